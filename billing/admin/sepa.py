"""Mandates, and the SEPA files for debits and refunds, in the admin."""

from collections.abc import Iterator
from datetime import date
from typing import Any, ClassVar

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from billing import tasks
from billing.admin.previews import LetterAction
from billing.bank import sepa
from billing.lifecycle import debits
from billing.models import Document, Mandate, SepaFile, SepaOrder
from contracts.models import Contract
from heatutility.admin.actions import Action, Data, Form, admin_url, download
from heatutility.admin.base import CUSTOMER, MasterPage, RecordPage, money
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.db.formfields import DayField
from heatutility.jobs import JobKind
from heatutility.printing.blocks import Block, Column, Table, Text, row
from heatutility.values.calendars import next_bank_day
from heatutility.values.numbers import euro
from heatutility.values.periods import DAY, german_day

PAY = "billing.add_sepafile"
ORDERS_SHOWN = 300


@admin.register(Mandate)
class MandatePage(MasterPage):
    menu = Menu("Geld", 30, "signature")
    exchanges = ("mandate",)
    list_display = (
        "reference",
        "contract",
        CUSTOMER,
        "iban",
        "signed_on",
        "ended_on",
        "last_used",
    )
    list_select_related = ("contract__customer",)
    search_fields = ("reference", "iban", "contract__number", "contract__customer__name")
    autocomplete_fields = ("contract",)
    when_empty = "Mit einem Mandat ziehen Sie Abschläge und Rechnungen per Lastschrift ein."


@panel(Contract, 22, "Lastschrift", "billing.view_mandate")
def contract_mandates(contract: Contract, today: date) -> Iterator[Block]:
    rows = [
        row(
            mandate.reference,
            mandate.iban,
            _validity(mandate, today),
            url=admin_url(Mandate, mandate.pk),
        )
        for mandate in contract.mandates.all()
    ]
    if rows:
        yield Table([Column("Mandat", 28), Column("IBAN", 54), Column("Stand", 18)], rows)


def _validity(mandate: Mandate, today: date) -> str:
    if mandate.is_valid_on(today):
        return "gilt"
    if today in mandate.period:
        return "verfallen"
    return "gilt nicht"


@admin.register(SepaFile)
class SepaFilePage(RecordPage):
    menu = Menu("Geld", 20, "payments")
    list_display = ("kind", "date", "count", money("total", "Summe"), "created_by")
    ordering = ("-pk",)
    when_empty = "Hier entstehen die Dateien, die Sie im Online-Banking hochladen."

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("xml")


@panel(SepaFile, 10, "Posten", wide=True)
def file_orders(file: SepaFile, today: date) -> Iterator[Block]:
    orders = file.orders.select_related("contract__customer", "claim__invoice")[:ORDERS_SHOWN]
    columns = [
        Column("Vertrag", 36),
        Column("Für", 30),
        Column("Stand", 18),
        Column("Betrag", 16, numeric=True),
    ]
    rows = [
        row(
            f"{order.contract} {order.contract.customer.name}",
            order.claim.label if order.claim else "Guthaben",
            order.get_state_display(),
            euro(order.amount),
            url=order.contract.get_absolute_url(),
        )
        for order in orders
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
    job: ClassVar[JobKind[tasks.SepaRun]] = tasks.collect_debits
    explanation = (
        "Eingezogen wird alles, was bis zu diesem Tag fällig ist und ein gültiges Mandat hat. "
        "Ausgenommen ist, was ruht oder per Überweisung angefordert wurde. "
        "Solange ein Posten bei der Bank liegt, wird er weder gemahnt noch erneut eingezogen."
    )

    def intro(self) -> Iterator[Block]:
        yield Text(
            f"{self.explanation} "
            "Laden Sie die Datei danach bei Ihrer Bank hoch, oder verwerfen Sie sie."
        )

    def initial(self) -> Data:
        first_bank_day = next_bank_day(self.today + DAY)
        second_bank_day = next_bank_day(first_bank_day + DAY)
        return {"day": second_bank_day}

    def perform(self, data: Data) -> HttpResponseBase:
        run = tasks.SepaRun(day=data["day"], today=self.today, user=self.user)
        return redirect(type(self).job.start(run, user=self.user))


class Refund(Collect):
    slug = "erstattungen"
    title = "Guthaben erstatten"
    primary = False
    job = tasks.refund_credits
    explanation = "Alle Guthaben aus Rechnungen werden als Auszahlung gebucht."


class AnnounceDebit(LetterAction[Contract]):
    slug = "einzug-ankuendigen"
    title = "Einzug ankündigen"
    permission = PAY
    model = Contract
    group = "Rückstände"

    def available(self) -> bool:
        return (
            self.subject.mandates.exists() and self.subject.open_items.filter(amount__gt=0).exists()
        )

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Was eine Rechnung oder Mahnung per Überweisung verlangt hat, wird nicht eingezogen. "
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
