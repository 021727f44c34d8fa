"""A contract's consumption, notes and timeline."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django import forms
from django.db.models import Q
from django.utils.timezone import localdate

from billing.models import Entry, Invoice
from contracts.models import Contract, Note, Reading
from heatutility.admin.actions import Action, Data, Form, admin_url
from heatutility.admin.panels import panel
from heatutility.printing.blocks import Bar, Bars, Block, Column, Table, Text, row
from heatutility.values.numbers import euro, german
from heatutility.values.periods import Period, german_day

PERIODS_SHOWN = 12
EVENTS_SHOWN = 12


@panel(Contract, 42, "Abgerechneter Verbrauch", "billing.view_invoice")
def consumption(contract: Contract, today: date) -> Iterator[Block]:
    invoices = contract.invoices.exclude(kind=Invoice.Kind.SERVICE)
    heat = Counter[Period]()
    for start, end, kwh in invoices.values_list("start", "end", "kwh"):
        heat[Period(start, end)] += kwh
    # A cancelled period adds up to nothing.
    billed = sorted(period for period, kwh in heat.items() if kwh > 0)
    bars = [
        Bar(str(period), heat[period], f"{german(heat[period])} kWh")
        for period in billed[-PERIODS_SHOWN:]
    ]
    if bars:
        yield Bars(bars)


@panel(Contract, 25, "Notizen", "contracts.view_note")
def notes(contract: Contract, today: date) -> Iterator[Block]:
    for note in contract.notes.order_by("-pk"):
        yield Text(f"{german_day(localdate(note.written_at))}, {note.written_by}: {note.text}")


class _Event(NamedTuple):
    day: date
    text: str
    url: str = ""


@panel(Contract, 55, "Was zuletzt geschah", "billing.view_entry")
def timeline(contract: Contract, today: date) -> Iterator[Block]:
    events = [
        *_contract_events(contract),
        *_latest_documents(contract),
        *_latest_payments(contract),
        *_latest_readings(contract),
    ]
    newest = sorted(events, reverse=True)[:EVENTS_SHOWN]
    yield Table(
        [Column("", 76), Column("", 24, numeric=True)],
        [row(event.text, german_day(event.day), url=event.url) for event in newest],
    )


def _contract_events(contract: Contract) -> Iterator[_Event]:
    yield _Event(contract.start, "Lieferbeginn")
    if contract.end:
        yield _Event(contract.end, "Lieferende")
    for change in contract.changes.all():
        yield _Event(change.valid_from, "Vertrag geändert")


def _latest_documents(contract: Contract) -> Iterator[_Event]:
    for document in contract.documents.defer("content").order_by("-date")[:EVENTS_SHOWN]:
        yield _Event(document.date, document.title, document.get_absolute_url())


def _latest_payments(contract: Contract) -> Iterator[_Event]:
    payments = contract.entries.filter(kind__in=[Entry.Kind.PAYMENT, Entry.Kind.PAYOUT])
    slips = Q(reverses__isnull=False) | Q(reversal__text=Entry.TAKEN_OVER)
    payments = payments.exclude(slips, text=Entry.TAKEN_OVER)
    for entry in payments.order_by("-date")[:EVENTS_SHOWN]:
        text = f"{entry.label} {euro(abs(entry.amount))}"
        yield _Event(entry.date, text, admin_url(Entry, entry.pk))


def _latest_readings(contract: Contract) -> Iterator[_Event]:
    readings = Reading.objects.filter(
        meter__supply_point=contract.supply_point_id,
        day__range=(contract.start, contract.period.end),
    )
    for reading in readings.select_related("meter").order_by("-day")[:EVENTS_SHOWN]:
        text = f"Zählerstand {german(reading.value)} {reading.meter.unit}"
        yield _Event(reading.day, text, admin_url(Reading, reading.pk))


class NoteForm(Form):
    text = forms.CharField(label="Notiz", widget=forms.Textarea, max_length=4000)


class AddNote(Action[Contract]):
    slug = "notiz"
    title = "Notiz"
    permission = "contracts.add_note"
    submit = "Speichern"
    model = Contract
    form_class = NoteForm

    def intro(self) -> Iterator[Block]:
        yield Text("Eine Notiz bleibt, wie sie ist, und steht in der Datenauskunft des Kunden.")

    def perform(self, data: Data) -> str:
        Note.objects.create(contract=self.subject, text=data["text"], written_by=self.user)
        return "Die Notiz ist gespeichert."
