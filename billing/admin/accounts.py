"""Customers' accounts in the admin: entries, open items, payments by hand and statements."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet, Sum
from django.http import HttpResponseBase

from billing.admin.runs import contract_link
from billing.bank import precedents
from billing.content import Letter
from billing.documents.account_statement import statement_blocks
from billing.documents.letters import as_pdf
from billing.ledger import open_items, payments, standing, store
from billing.ledger.account import REFUNDABLE_KINDS, Account
from billing.models import Entry, OpenItem, SepaOrder, Tie
from billing.stationery import Stationery
from contracts.models import Contract
from heatutility.admin.actions import Action, Data, Form, admin_url, download
from heatutility.admin.attention import Attention, attention_filter
from heatutility.admin.base import CUSTOMER, RecordPage, money
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.db.formfields import AmountField, DayField
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Block, Column, Row, Table, Text, facts, row
from heatutility.values.errors import Refused
from heatutility.values.numbers import euro
from heatutility.values.periods import Period, german_day

BOOK = "billing.add_entry"
_SEEN_FROM_CLAIM: dict[str, str] = {Tie.Kind.REPLACES: "Ersetzt durch", Tie.Kind.COSTS: "Kosten"}
OVERDUE = Attention("ueberfaellig", "Überfällig", open_items.overdue)
PAUSED = Attention("ruht", "Ruht oder ist im Einzug", open_items.paused)
LIMITATION = Attention(
    "verjaehrung",
    "Verjährung droht",
    lambda today: Q(amount__gt=0, due__lt=date(today.year - 2, 1, 1)),
)
NEEDLESS_COSTS = Attention(
    "vorher-gezahlt", "Vor der Mahnung gezahlt", lambda today: open_items.costs_after_payment()
)
REFUNDS = Attention(
    "guthaben",
    "Guthaben zum Auszahlen",
    lambda today: Q(amount__lt=0) & (Q(kind__in=REFUNDABLE_KINDS) | Q(contract__end__lt=today)),
)


@admin.register(Entry)
class EntryPage(RecordPage):
    menu = Menu("Geld", 50, "account_balance_wallet")
    exchanges = ("zahlungen",)
    list_display = ("what", "date", "contract", "due", money("amount", "Betrag"), "text")
    list_filter = ("kind",)
    list_select_related = ("contract", "invoice")
    search_fields = ("contract__number", "contract__customer__name")
    ordering = ("-pk",)
    when_empty = "Hier erscheinen Abschläge, Rechnungen und Zahlungen aller Verträge."

    @admin.display(description="Buchung")
    def what(self, entry: Entry) -> str:
        return entry.label


@panel(Entry, 10, "Buchung", wide=True)
def entry_details(stored: Entry, today: date) -> Iterator[Block]:
    account = store.load_one(stored.contract)
    entry = account.entry(stored.pk)
    yield contract_link(stored.contract, stored.contract.customer.name)
    yield facts(
        ("Text", entry.text),
        ("Fällig", german_day(entry.due) if entry.due else ""),
        ("Offen", euro(abs(entry.open))),
        ("Stand", standing.describe(account, entry, today)),
        ("Gebucht von", entry.booked_by),
    )
    rows = []
    for link in account.links:
        if entry is link.claim:
            rows.append(row(str(link.credit), euro(link.row.amount)))
        elif entry is link.credit:
            rows.append(row(str(link.claim), euro(link.row.amount)))
    if rows:
        yield Table([Column("Ausgeglichen mit", 76), Column("Betrag", 24, numeric=True)], rows)
    if related := list(_related_rows(account, entry)):
        yield Table([Column("Zusammenhang", 24), Column("Buchung", 76)], related)


def _related_rows(account: Account, entry: Entry) -> Iterator[Row]:
    for tie in account.ties:
        if entry is tie.entry and tie.amount >= 0:
            yield row(tie.get_kind_display(), str(tie.claim), url=admin_url(Entry, tie.claim_id))
        elif entry is tie.claim and account.stands(tie.entry):
            yield row(
                _SEEN_FROM_CLAIM[tie.kind], str(tie.entry), url=admin_url(Entry, tie.entry_id)
            )


class PaymentForm(Form):
    day = DayField(label="Datum")
    amount = AmountField(
        label="Betrag", help_text="Eine Auszahlung an den Kunden mit Minuszeichen."
    )
    names = forms.TypedChoiceField(label="Bestimmt für", coerce=int, required=False)
    text = forms.CharField(label="Text", required=False, max_length=300)
    overpaid = forms.BooleanField(
        label="Zu viel ausgezahlt",
        required=False,
        help_text="Nur für eine Auszahlung ohne Guthaben. Sie wird dann zurückgefordert.",
    )
    again = forms.BooleanField(
        label="Ist eine weitere Zahlung",
        required=False,
        help_text="Nur wenn derselbe Betrag außerdem über die Bank geht.",
    )


class RecordPayment(Action[Contract]):
    slug = "zahlung"
    title = "Zahlung buchen"
    permission = BOOK
    submit = "Buchen"
    model = Contract
    form_class = PaymentForm

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Die Zahlung wird sofort gebucht. Ein Irrtum lässt sich stornieren, nicht löschen."
        )

    def initial(self) -> Data:
        return {"day": self.today}

    def adapt(self, form: Any) -> None:
        claims = store.load_one(self.subject).open_claims()
        choices = [(claim.pk, f"{claim.label}: {euro(claim.open)} offen") for claim in claims]
        form.fields["names"].choices = [("", "die älteste Forderung"), *choices]

    def perform(self, data: Data) -> str:
        if data["day"] > self.today:
            raise Refused("Der Tag der Zahlung liegt in der Zukunft.")
        payment = payments.Payment(
            contract_id=self.subject.pk,
            day=data["day"],
            amount=data["amount"],
            text=data["text"],
            names=[data["names"]] if data["names"] else [],
        )
        with books_locked():
            key = (payment.contract_id, payment.day, payment.amount)
            if key in precedents.from_bank([key]) and not data["again"]:
                raise Refused(
                    "Dieser Betrag ist für diesen Tag schon von der Bank gebucht. Kam er zweimal, "
                    "kreuzen Sie bitte „Ist eine weitere Zahlung“ an."
                )
            pending = self.subject.sepa_orders.filter(state=SepaOrder.State.PENDING)
            if pending.filter(amount=abs(payment.amount)).exists() and not data["again"]:
                raise Refused(
                    "Ein SEPA-Auftrag über diesen Betrag liegt bei der Bank; ihn bucht der "
                    "Kontoauszug. Sonst kreuzen Sie bitte „Ist eine weitere Zahlung“ an."
                )
            [entry] = payments.book_payments(payments=[payment], user=self.user)
            if (doubt := payments.not_covered(entry)) and not data["overpaid"]:
                raise Refused(
                    f"{doubt} Ist das Geld wirklich abgeflossen, kreuzen Sie bitte "
                    "„Zu viel ausgezahlt“ an."
                )
        return f"{entry} ist gebucht."


class OpeningForm(Form):
    amount = AmountField(
        label="Der Kunde schuldet",
        help_text="Ein Guthaben mit Minuszeichen. Es mindert die nächste Forderung.",
    )
    due = DayField(label="Fällig am")
    text = forms.CharField(label="Wofür", max_length=300, help_text="Etwa: Abrechnung 2025.")


class RecordOpening(Action[Contract]):
    slug = "saldovortrag"
    title = "Saldovortrag"
    permission = BOOK
    submit = "Buchen"
    model = Contract
    form_class = OpeningForm
    group = "Abrechnen"

    def available(self) -> bool:
        return self.subject.billed_until is not None

    def intro(self) -> Iterator[Block]:
        yield Text("Was aus Ihren früheren Rechnungen heute noch offen ist.")
        for entry in Entry.not_reversed().filter(contract=self.subject, kind=Entry.Kind.OPENING):
            yield Text(f"Schon gebucht: {entry}.", "warning")

    def perform(self, data: Data) -> str:
        if not data["amount"]:
            raise Refused("Bitte geben Sie einen Betrag an.")
        balance = payments.Payment(
            self.subject.pk,
            min(data["due"], self.today),
            data["amount"],
            data["text"],
            due=data["due"],
        )
        payments.book_openings(balances=[balance], user=self.user)
        return "Der Saldovortrag ist gebucht."


class ReasonForm(Form):
    reason = forms.CharField(label="Grund", max_length=300)


class ReverseEntry(Action[Entry]):
    slug = "buchung-stornieren"
    title = "Stornieren"
    permission = BOOK
    model = Entry
    form_class = ReasonForm

    def available(self) -> bool:
        entry = self.subject
        return (
            entry.kind in payments.REVERSIBLE
            and not entry.reverses_id
            and not hasattr(entry, "reversal")
        )

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Eine Gegenbuchung hebt diese Buchung auf. "
            "Was sie ausgeglichen hat, ist dann wieder offen."
        )

    def perform(self, data: Data) -> str:
        entry = self.subject
        payments.reverse_payment(
            contract=entry.contract,
            entry_id=entry.pk,
            day=self.today,
            reason=data["reason"],
            user=self.user,
        )
        return "Die Buchung ist storniert."


@admin.register(OpenItem)
class OpenItemPage(RecordPage):
    menu = Menu("Geld", 40, "pending", in_sidebar=True)
    list_display = ("what", "contract", CUSTOMER, "due", money("amount", "Offen"))
    list_filter = (attention_filter(OVERDUE, PAUSED, REFUNDS, LIMITATION, NEEDLESS_COSTS), "kind")
    list_select_related = ("contract__customer", "entry__invoice")
    search_fields = ("contract__number", "contract__customer__name")
    ordering = ("due", "pk")
    when_empty = "Alle Konten sind ausgeglichen."

    def sums(self, rows: QuerySet[Any]) -> list[str]:
        sums = rows.aggregate(
            claims=Sum("amount", filter=Q(amount__gt=0), default=0),
            credits=Sum("amount", filter=Q(amount__lt=0), default=0),
        )
        return [f"Forderungen {euro(sums['claims'])}", f"Guthaben {euro(-sums['credits'])}"]

    @admin.display(description="Posten")
    def what(self, item: OpenItem) -> str:
        return item.entry.label

    def page_of(self, subject: OpenItem) -> str:
        return admin_url(Entry, subject.pk)


class StatementForm(Form):
    start = DayField(label="Ab", required=False, help_text="Leer: von Anfang an.")


class ShowAccount(Action[Contract]):
    slug = "konto"
    title = "Kontoauszug"
    permission = "billing.view_entry"
    submit = "Als PDF drucken"
    model = Contract
    form_class = StatementForm

    def intro(self) -> Iterator[Block]:
        return statement_blocks(store.load_one(self.subject), Period.open())

    def perform(self, data: Data) -> HttpResponseBase:
        account = store.load_one(self.subject)
        blocks = list(statement_blocks(account, Period.open(data["start"])))
        envelope = Stationery().envelope(self.subject)
        letter = Letter(envelope, date=self.today, subject="Ihr Kundenkonto", blocks=blocks)
        return download(as_pdf(letter), "Kontoauszug.pdf")
