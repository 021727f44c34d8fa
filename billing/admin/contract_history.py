"""A contract's consumption, notes and timeline."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from django import forms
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
    heat = Counter[Period]()
    for start, end, kwh in contract.invoices.exclude(kind=Invoice.Kind.SERVICE).values_list(
        "start", "end", "kwh"
    ):
        heat[Period(start, end)] += kwh
    if periods := sorted(+heat)[-PERIODS_SHOWN:]:
        yield Bars([Bar(str(days), heat[days], f"{german(heat[days])} kWh") for days in periods])


@panel(Contract, 25, "Notizen", "contracts.view_note")
def notes(contract: Contract, today: date) -> Iterator[Block]:
    for note in contract.notes.order_by("-pk"):
        yield Text(f"{german_day(localdate(note.written_at))}, {note.written_by}: {note.text}")


@panel(Contract, 55, "Was zuletzt geschah", "billing.view_entry")
def timeline(contract: Contract, today: date) -> Iterator[Block]:
    events = [(contract.start, "Lieferbeginn", "")]
    events += [(contract.end, "Lieferende", "")] if contract.end else []
    events += [(change.valid_from, "Vertrag geändert", "") for change in contract.changes.all()]
    letters = contract.documents.defer("content").order_by("-date")[:EVENTS_SHOWN]
    events += [(letter.date, letter.title, letter.get_absolute_url()) for letter in letters]
    money = contract.entries.filter(kind__in=[Entry.Kind.PAYMENT, Entry.Kind.PAYOUT])
    events += [
        (entry.date, f"{entry.label} {euro(abs(entry.amount))}", admin_url(Entry, entry.pk))
        for entry in money.order_by("-date")[:EVENTS_SHOWN]
    ]
    readings = Reading.objects.filter(
        meter__supply_point=contract.supply_point_id,
        day__range=(contract.start, contract.period.end),
    )
    events += [
        (r.day, f"Zählerstand {german(r.value)} {r.meter.unit}", admin_url(Reading, r.pk))
        for r in readings.select_related("meter").order_by("-day")[:EVENTS_SHOWN]
    ]
    newest = sorted(events, reverse=True)[:EVENTS_SHOWN]
    yield Table(
        [Column("", 76), Column("", 24, True)],
        [row(text, german_day(day), url=url) for day, text, url in newest],
    )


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
