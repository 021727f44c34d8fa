"""What billing adds to a contract's page."""

from collections.abc import Iterator
from datetime import date

from django.db import transaction
from django.http import HttpResponseBase
from django.shortcuts import redirect

from billing.admin.runs import ISSUE
from billing.deadlines import Deadlines
from billing.ledger import store
from billing.ledger.instalments import Instalments
from billing.loading.heat_sold import load_catalogue
from billing.models import Entry, InterimRequest
from billing.runs import drafting
from contracts.models import Contract, Supplier
from heatutility.admin.actions import Action, Data, Form, admin_url
from heatutility.admin.panels import panel
from heatutility.db.formfields import DayField
from heatutility.printing.blocks import Block, Callout, Column, Table, Text, row
from heatutility.values.errors import Refused
from heatutility.values.numbers import euro, german
from heatutility.values.periods import german_day

ROWS_SHOWN = 8


@panel(Contract, 5, "Offene Abrechnung", "billing.view_draft", wide=True)
def pending(contract: Contract, today: date) -> Iterator[Block]:
    for hold in contract.holds.all():
        yield Text(f"{hold.period} ist zurückgestellt:\n{hold.reasons}", "warning")
    drafts = contract.drafts.defer("content").order_by("start")
    if rows := [
        row(
            f"Entwurf: {d.get_kind_display()} {d.period}", euro(d.balance), url=d.get_absolute_url()
        )
        for d in drafts
    ]:
        yield Table([Column("", 76), Column("", 24, True)], rows)


@panel(Contract, 20, "Konto", "billing.view_entry")
def account_state(contract: Contract, today: date) -> Iterator[Block]:
    account = store.load_one(contract)
    instalments = Instalments(account, Deadlines(Supplier.current()))
    balance = account.balance
    month = next(iter(instalments.months_due_from(today, 1)), None)
    amount = instalments.amount(month) if month else 0
    text = (
        f"Nächster Abschlag: {euro(amount)} am {german_day(instalments.due(month))}"
        if month and amount
        else "Kein Abschlag"
    )
    yield Callout("Guthaben" if balance < 0 else "Offen", euro(abs(balance)), text)
    items = [*account.open_claims(), *account.open_credits()]
    rows = [
        row(e.label, german_day(e.due or e.date), euro(e.open), url=admin_url(Entry, e.pk))
        for e in items[:ROWS_SHOWN]
    ]
    rows.append(
        row("Alle Buchungen", "", "", url=f"{admin_url(Entry)}?contract__id__exact={contract.pk}")
    )
    yield Table([Column("Posten", 50), Column("Fällig", 25), Column("Offen", 25, True)], rows)


@panel(Contract, 30, "Preise heute, netto")
def prices(contract: Contract, today: date) -> Iterator[Block]:
    catalogue = load_catalogue()
    day = min(max(today, contract.start), contract.period.end)
    book = catalogue.book(catalogue.agreement(contract), day)
    found = [book.newest(rule, day) for rule in book.clause(day).prices]
    rows = [
        row(
            p.rule.name,
            "vorläufig" if p.stands_in_for else f"seit {german_day(p.change)}" if p.change else "",
            f"{german(p.value)} {p.rule.unit_name}",
        )
        for p in found
    ]
    yield Table([Column("", 40), Column("", 27), Column("", 33, True)], rows)


@panel(Contract, 50, "Dokumente", "billing.view_document")
def documents(contract: Contract, today: date) -> Iterator[Block]:
    recent = (
        contract.documents.select_related("invoice").defer("content").order_by("-pk")[:ROWS_SHOWN]
    )
    rows = [
        row(d.title, german_day(d.date), url=getattr(d, "invoice", d).get_absolute_url())
        for d in recent
    ]
    if rows:
        yield Table([Column("", 76), Column("", 24, True)], rows)


def redraft(contract: Contract, until: date, today: date) -> HttpResponseBase:
    """Drafts the contract's supply point, and leads to the result."""
    drafting.draft(
        run=drafting.Run(min(until, today), today, provisional=None, contracts=(contract.pk,))
    )
    found = contract.drafts.order_by("-end", "-pk").first() or contract.holds.first()
    return redirect(admin_url(type(found), found.pk) if found else contract.get_absolute_url())


class InterimForm(Form):
    day = DayField(label="Abrechnen bis einschließlich")


class RequestInterim(Action[Contract]):
    slug = "zwischenabrechnung"
    title = "Zwischenabrechnung"
    permission = ISSUE
    submit = "Entwurf berechnen"
    model = Contract
    form_class = InterimForm
    group = "Abrechnen"

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Auf Wunsch des Kunden endet der laufende Zeitraum an diesem Tag. Sieht der Tarif ein "
            "Entgelt für Zusatzabrechnungen vor, steht es auf dem Entwurf. Verwerfen Sie den "
            "Entwurf, entfällt auch der Wunsch."
        )

    def perform(self, data: Data) -> HttpResponseBase:
        contract = self.subject
        day = data["day"]
        billed = contract.billed_periods.filter(start__lte=day, end__gte=day).exists()
        if billed or not contract.billable or day not in contract.billable:
            raise Refused(f"Der {german_day(day)} liegt in keinem offenen Zeitraum des Vertrags.")
        with transaction.atomic():
            InterimRequest.objects.get_or_create(contract=contract, day=day)
            return redraft(contract, day, self.today)
