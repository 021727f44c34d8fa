"""The SEPA files for debits and refunds, in the admin."""

from collections.abc import Iterator
from datetime import date
from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.db.models import Count, Exists, F, OuterRef, QuerySet, Sum
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from billing import tasks
from billing.admin.previews import LetterAction
from billing.bank import balances, lost_sums, matching, orders, sepa
from billing.ledger.account import REFUNDABLE_KINDS
from billing.lifecycle import debits
from billing.models import Document, OpenItem, SepaFile, SepaOrder
from contracts.models import Contract
from heatutility.admin.actions import Action, Data, Form, download
from heatutility.admin.base import RecordPage, money
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.db.formfields import DayField
from heatutility.jobs import JobKind
from heatutility.printing.blocks import Block, Callout, Column, Heading, Table, Text, row
from heatutility.values.calendars import next_bank_day
from heatutility.values.numbers import counted, euro
from heatutility.values.periods import DAY, german_day

PAY = "billing.add_sepafile"
ORDERS_SHOWN = 300


@admin.register(SepaFile)
class SepaFilePage(RecordPage):
    menu = Menu("Geld", 20, "payments", in_sidebar=True)
    list_display = ("kind", "date", "count", money("total", "Summe"), "state", "created_by")
    ordering = ("-pk",)
    when_empty = "Hier entstehen die Dateien, die Sie im Online-Banking hochladen."

    def get_queryset(self, request: HttpRequest) -> Any:
        states = {
            f"has_{state}": Exists(SepaOrder.objects.filter(file=OuterRef("pk"), state=state))
            for state in SepaOrder.State.values
        }
        return super().get_queryset(request).defer("xml").annotate(**states)

    @admin.display(description="Stand")
    def state(self, file: SepaFile) -> str:
        states = [str(each.label) for each in SepaOrder.State if getattr(file, f"has_{each}")]
        return ", teils ".join(states)


def _has_freed_orders(file: SepaFile) -> bool:
    """The XML still holds them, and so may the next file."""
    return file.orders.filter(state__in=(SepaOrder.State.VOID, SepaOrder.State.REJECTED)).exists()


@panel(SepaFile, 10, "Posten", wide=True)
def file_orders(file: SepaFile, today: date) -> Iterator[Block]:
    if _has_freed_orders(file):
        yield Text(
            "Diese Datei enthält verworfene oder abgelehnte Posten. "
            "Bitte reichen Sie sie nicht mehr ein.",
            "warning",
        )
    listed = file.orders.select_related("contract__customer", "claim__invoice")
    troubled_first = listed.order_by(F("returned_on").asc(nulls_last=True), "pk")
    columns = [
        Column("Vertrag", 30),
        Column("Für", 26),
        Column("Stand", 30),
        Column("Betrag", 14, numeric=True),
    ]
    rows = [
        row(
            f"{order.contract} {order.contract.customer.name}",
            order.purpose,
            order.state_and_reason,
            euro(order.amount),
            url=order.contract.get_absolute_url(),
        )
        for order in troubled_first[:ORDERS_SHOWN]
    ]
    yield Table(columns, rows)
    if file.count > ORDERS_SHOWN:
        yield Text(f"Gezeigt sind die ersten {ORDERS_SHOWN} Posten.", "small")


class DayForm(Form):
    day = DayField(label="Ausführen am")


class Collect(Action[Any]):
    slug = "lastschriften"
    title = "Lastschriften einziehen"
    permission = PAY
    submit = "Datei erstellen"
    form_class = DayForm
    lists = (SepaFile,)
    primary = True
    has_preview = True
    rehearses = False
    job: ClassVar[JobKind[tasks.SepaRun]] = tasks.collect_debits
    explanation = (
        "Eingezogen wird alles, was bis zu diesem Tag fällig ist und ein gültiges Mandat hat. "
        "Was noch kein Brief angekündigt hat, kündigt der Lauf erst an. "
        "Ausgenommen ist, was ruht oder per Überweisung angefordert wurde. "
        "Solange ein Posten bei der Bank liegt, wird er weder gemahnt noch erneut eingezogen."
    )

    def require_ready(self) -> None:
        lost_sums.require_none_missing()

    def intro(self) -> Iterator[Block]:
        yield Text(
            f"{self.explanation} "
            "Laden Sie die Datei danach bei Ihrer Bank hoch, oder verwerfen Sie sie."
        )

    def initial(self) -> Data:
        first_bank_day = next_bank_day(self.today + DAY)
        second_bank_day = next_bank_day(first_bank_day + DAY)
        return {"day": second_bank_day}

    def preview(self, data: Data) -> Iterator[Block]:
        result = sepa.preview(day=data["day"], today=self.today)
        debits = counted(result.count, "Lastschrift", "Lastschriften")
        yield Callout(
            f"{debits} zum {german_day(data['day'])}", euro(result.total), _compared(result)
        )
        if result.letters:
            yield Text(tasks.announced_text(result.letters))
        yield from (Text(line, "small") for line in balances.how_current(self.today))
        pending = SepaOrder.objects.filter(state=SepaOrder.State.PENDING).exclude(claim=None)
        if count := pending.count():
            are = counted(count, "frühere Lastschrift ist", "frühere Lastschriften sind")
            yield Text(f"{are} noch bei der Bank und diesmal nicht dabei.", "warning")
        for title, lines in (("Auffällig", result.unusual), ("Nicht eingezogen", result.notes)):
            if lines:
                yield Heading(title)
                yield Table([Column("", 100)], [row(line) for line in lines[:ORDERS_SHOWN]])
            if len(lines) > ORDERS_SHOWN:
                yield Text(f"Dazu kommen {len(lines) - ORDERS_SHOWN} weitere.", "small")

    def perform(self, data: Data) -> HttpResponseBase:
        run = tasks.SepaRun(day=data["day"], today=self.today, user=self.user)
        return redirect(type(self).job.start(run, user=self.user))


def _compared(result: sepa.Result) -> str:
    debits = SepaOrder.objects.exclude(state=SepaOrder.State.VOID).exclude(claim=None)
    if not (last := debits.select_related("file").defer("file__xml").order_by("pk").last()):
        return "Es gab noch keinen Lauf."
    before = debits.filter(file__date=last.file.date).aggregate(n=Count("pk"), total=Sum("amount"))
    change = result.total - before["total"]
    now = f"{euro(abs(change))} {'mehr' if change > 0 else 'weniger'}" if change else "gleich viel"
    return (
        f"Der letzte Lauf zum {german_day(last.file.date)} hatte "
        f"{counted(before['n'], 'Lastschrift', 'Lastschriften')} über {euro(before['total'])}. "
        f"Diesmal ist es {now}."
    )


class Refund(Collect):
    slug = "erstattungen"
    title = "Guthaben erstatten"
    primary = False
    has_preview = False
    job = tasks.refund_credits
    explanation = "Alle Guthaben aus Rechnungen werden als Auszahlung gebucht."

    def intro(self) -> Iterator[Block]:
        credits = OpenItem.objects.filter(kind__in=REFUNDABLE_KINDS, amount__lt=0)
        count, total = credits.aggregate(n=Count("pk"), total=Sum("amount", default=0)).values()
        yield Callout(
            counted(count, "offenes Guthaben", "offene Guthaben"),
            euro(abs(total)),
            "Was davon verrechnet wird oder noch warten muss, kommt nicht in die Datei.",
        )
        yield from super().intro()


class AnnounceDebit(LetterAction[Contract]):
    slug = "einzug-ankuendigen"
    title = "Einzug ankündigen"
    permission = PAY
    model = Contract
    group = "Rückstände"

    def available(self) -> bool:
        contract = self.subject
        has_mandate = contract.mandates.exists() or contract.shared_mandates.exists()
        return has_mandate and contract.open_items.filter(amount__gt=0).exists()

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Was eine Rechnung oder Mahnung per Überweisung verlangt hat, wird nicht eingezogen. "
            "Dasselbe gilt nach einem Widerspruch und nach der zweiten Rücklastschrift. "
            "Dieser Brief kündigt den Einzug an; bis zu dessen Tag wird nicht gemahnt."
        )

    def issue(self, data: Data) -> Document:
        return debits.announce(contract=self.subject, today=self.today, user=self.user)


class DownloadFile(Action[SepaFile]):
    slug = "sepa-datei"
    title = "Datei herunterladen"
    permission = "billing.view_sepafile"
    model = SepaFile
    only_reads = True
    primary = True

    def available(self) -> bool:
        return not _has_freed_orders(self.subject)

    def perform(self, data: Data) -> HttpResponseBase:
        file = self.subject
        return download(file.xml.encode(), f"{file.get_kind_display()}-{file.date}-{file.pk}.xml")


class OnPending(Action[SepaFile]):
    model = SepaFile
    permission = PAY

    def available(self) -> bool:
        return self.subject.orders.filter(state=SepaOrder.State.PENDING).exists()


class MarkExecuted(OnPending):
    slug = "sepa-ausgefuehrt"
    title = "Als ausgeführt buchen"

    def available(self) -> bool:
        return super().available() and self.subject.date <= self.today

    def intro(self) -> Iterator[Block]:
        yield Text(
            f"Alle Posten gelten als am {german_day(self.subject.date)} gezahlt. "
            "Wer Kontoauszüge einliest, braucht das nicht."
        )

    def perform(self, data: Data) -> str:
        sepa.mark_executed(file=self.subject, day=self.subject.date, user=self.user)
        return "Die Posten sind gebucht."


class Withdraw(OnPending):
    slug = "sepa-verwerfen"
    title = "Verwerfen"

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Nur wenn die Bank die Datei nicht ausführt: Ihre Posten kommen in die nächste Datei.",
            "warning",
        )

    def perform(self, data: Data) -> str:
        sepa.withdraw(file=self.subject, today=self.today, user=self.user)
        return "Die Datei ist verworfen."


class OrdersForm(Form):
    orders = forms.TypedMultipleChoiceField(
        label="Posten", coerce=int, widget=forms.CheckboxSelectMultiple
    )


class OnChosenOrders(Action[SepaFile]):
    permission = PAY
    model = SepaFile
    form_class = OrdersForm

    def offered(self) -> QuerySet[SepaOrder]:
        raise NotImplementedError

    def available(self) -> bool:
        return self.offered().exists()

    def adapt(self, form: Any) -> None:
        rows = self.offered().select_related("contract__customer", "claim__invoice")
        form.fields["orders"].choices = [
            (
                order.pk,
                f"Vertrag {order.contract}, {order.contract.customer.name}: "
                f"{order.purpose}, {euro(order.amount)}",
            )
            for order in rows.order_by("contract__number", "pk")
        ]


class FreeOrders(OnChosenOrders):
    slug = "sepa-freigeben"
    title = "Einzelne Posten freigeben"
    submit = "Freigeben"

    def offered(self) -> QuerySet[SepaOrder]:
        return orders.unconfirmed(self.subject)

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Wählen Sie, was die Bank ausgelassen hat. Diese Posten kommen in den nächsten Lauf; "
            "die übrigen bucht der Kontoauszug. Haben Sie einen Statusbericht der Bank (pain.002), "
            "lesen Sie besser diesen ein."
        )

    def perform(self, data: Data) -> str:
        chosen = self.offered().filter(pk__in=data["orders"])
        count = orders.free(orders=chosen, today=self.today, user=self.user)
        done = f"{counted(count, 'Posten ist', 'Posten sind')} freigegeben."
        if matching.match_waiting(user=self.user):
            done += " Der Kontoauszug hat die übrigen gebucht."
        return done


class BookFreedOrders(OnChosenOrders):
    slug = "sepa-doch-ausgefuehrt"
    title = "Doch ausgeführt"
    submit = "Buchen"

    def offered(self) -> QuerySet[SepaOrder]:
        return self.subject.orders.filter(state=SepaOrder.State.VOID, file__date__lte=self.today)

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Wählen Sie, was die Bank ausgeführt hat, obwohl es freigegeben oder verworfen ist. "
            f"Es gilt dann als am {german_day(self.subject.date)} gezahlt."
        )

    def perform(self, data: Data) -> str:
        chosen = self.offered().filter(pk__in=data["orders"])
        sepa.book_as_executed(chosen=chosen, day=self.subject.date, user=self.user)
        warnings = [warning for _, warning in orders.collecting_twice()]
        return " ".join(["Die Posten sind gebucht.", *warnings])
