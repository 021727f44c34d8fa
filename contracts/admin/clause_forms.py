"""A clause as form fields. Their names are the keys of the TOML notation."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar

from django import forms
from django.core.exceptions import ValidationError

from contracts.models import Network
from contracts.pricing.clause import COST, FUEL, MARKET, MEASURES, NETWORK_FIGURES, Unit
from contracts.pricing.formula import parse_formula, plain_name
from contracts.pricing.functions import MAX_PLACES
from contracts.pricing.notation import AFTER_FIRST_SUPPLY
from contracts.pricing.windows import parse_window
from heatutility.admin.actions import Data, Form
from heatutility.db.formfields import DayField, NumberField
from heatutility.values.errors import Refused
from heatutility.values.numbers import german, parse_number
from heatutility.values.periods import german_day, parse_day


def _text(label: str, help_text: str = "", parse: Callable[[str], object] | None = None) -> Any:
    def readable(text: str) -> None:
        try:
            parse and parse(text)
        except Refused as refusal:
            raise ValidationError(list(refusal.reasons)) from None

    return forms.CharField(label=label, required=False, help_text=help_text, validators=[readable])


def _choice(label: str, choices: Iterable[str], help_text: str = "") -> forms.ChoiceField:
    options = [("", "–"), *((choice, choice) for choice in choices)]
    return forms.ChoiceField(label=label, choices=options, required=False, help_text=help_text)


def _whole(label: str, help_text: str = "", highest: int | None = None) -> forms.IntegerField:
    return forms.IntegerField(
        label=label, required=False, min_value=0, max_value=highest, help_text=help_text
    )


def _switch(label: str, help_text: str = "") -> forms.BooleanField:
    return forms.BooleanField(label=label, required=False, help_text=help_text)


class ListField(forms.CharField):
    """Items set apart by spaces, semicolons, or a comma and a space."""

    def __init__(self, label: str, help_text: str, item: Callable[[str], object] = str) -> None:
        super().__init__(label=label, required=False, help_text=help_text)
        self.item = item

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, list):
            return "; ".join(item if isinstance(item, str) else german(item) for item in value)
        return value

    def clean(self, value: Any) -> list[object]:
        try:
            items = re.split(r",?\s+|;|(?<=\.),", super().clean(value))
            return [self.item(item) for item in items if item]
        except ValueError as fault:
            raise ValidationError(str(fault)) from None


class FirstChangeField(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        return german_day(value) if isinstance(value, date) else value

    def clean(self, value: Any) -> date | str:
        if not (text := super().clean(value)) or text.casefold() == AFTER_FIRST_SUPPLY.casefold():
            return text and AFTER_FIRST_SUPPLY
        try:
            return parse_day(text)
        except ValueError as fault:
            raise ValidationError(str(fault)) from None


class EntryForm(Form):
    """The first `usual` fields are always shown, the others on request."""

    usual: ClassVar[int]
    own: ClassVar[tuple[str, ...]] = ("DELETE",)
    """The fields that are no keys of the entry."""

    def entry(self) -> Data:
        given = (item for item in self.cleaned_data.items() if item[0] not in self.own)
        return {
            key: value for key, value in given if value is not False and value not in (None, "", [])
        }

    def usual_fields(self) -> list[forms.BoundField]:
        return list(self)[: self.usual]

    def other_fields(self) -> list[forms.BoundField]:
        return list(self)[self.usual :]

    def others_matter(self) -> bool:
        return any(field.value() or field.errors for field in self.other_fields())


class PriceForm(EntryForm):
    usual = 6

    name = forms.CharField(label="Name des Preises")
    einheit = _choice("Einheit", (unit.value for unit in Unit))
    stellen = _whole("Nachkommastellen", highest=MAX_PLACES)
    formel = _text(
        "Formel oder fester Preis", "Wie im Vertrag: 8,5 × [0,4 + 0,6 × G/G0]", parse_formula
    )
    termine = ListField("Ändert sich am", "Etwa 01.01.; 01.07. Leer: fester Preis.")
    je = _choice("Je", MEASURES, "Für Monats- und Jahrespreise.")
    erstmals = FirstChangeField(
        label="Erste Änderung", required=False, help_text=f"Ein Datum oder „{AFTER_FIRST_SUPPLY}“."
    )
    basispreis = _text("Basispreis", "Gilt bis zur ersten Änderung.", parse_formula)
    laufend = _switch("Ändert sich mit jedem neuen Wert", "Für Umlagen.")
    ab_menge = NumberField(label="Zone: über kW, m² …", required=False)
    bis_menge = NumberField(label="Zone: bis kW, m² …", required=False)
    nach_monaten = _switch("Jahrespreis in Zwölfteln", "Sonst nach Tagen.")
    ab_kwh = _whole("Staffel: über kWh im Jahr")
    bis_kwh = _whole("Staffel: bis kWh im Jahr")
    mindestabnahme_kwh = _whole("Mindestabnahme kWh im Jahr")
    hinweis = _text("Hinweis auf der Rechnung")


class ValueForm(EntryForm):
    usual = 6
    own = ("DELETE", "symbol")

    symbol = forms.CharField(label="Kürzel in der Formel")
    name = _text("Bedeutung")
    reihe = _text("Indexreihe", "Ihr Name unter „Indexwerte“.")
    fenster = _text("Zeitfenster", "Jahr -1, Quartal -2, Monate -15 bis -4, Stichtag", parse_window)
    basiswert = NumberField(label="Basiswert", required=False, help_text="Für G heißt er G0.")
    element = forms.MultipleChoiceField(
        label="Steht für",
        required=False,
        choices=[(name, name) for name in (FUEL, MARKET, COST)],
        widget=forms.CheckboxSelectMultiple,
    )
    parameter = _text(
        "Statt einer Reihe: Angabe im Vertrag", "Leistung, Fläche oder ein Parameter."
    )
    formel = _text("Statt einer Reihe: Formel", "", parse_formula)
    netz = _choice("Statt einer Reihe: Kennzahl des Netzes", NETWORK_FIGURES)
    stellen = _whole("Vorher runden auf Stellen", highest=MAX_PLACES)
    basisfenster = _text("Zeitfenster des Basiswerts", "Statt einer festen Zahl.", parse_window)
    basisjahr = _whole("Basisjahr des Basiswerts")
    gewichte = ListField("Gewichte der Monate", "Zwölf Zahlen ab Januar.", parse_number)
    nachfolger = _text("Nachfolgereihe")
    verkettet_am = DayField(label="Letzter Termin mit der alten Reihe", required=False)
    umbasiert_stellen = _whole("Umbasierten Basiswert runden auf Stellen", highest=MAX_PLACES)
    umbasiert_aufrunden = _switch("Dabei aufrunden")
    anteil = _text("Statt einer Reihe: Anteil des Werts")
    von = ListField("An der Summe von", "Kürzel, etwa A; B")


class VersionForm(EntryForm):
    usual = 2
    own = ("valid_from", "is_draft")

    valid_from = DayField(label="Gültig ab", required=False, help_text="Leer: von Anfang an.")
    is_draft = _switch("Nur ein Entwurf", "Er gilt nur in „Was wäre, wenn“.")
    staffel = _choice("Mengenstaffel", ("Zonen", "ein Satz"), "Ein Satz: für die ganze Menge.")
    monatsgewichte = ListField("Verbrauch je Monat", "Zwölf Gewichte ab Januar.", parse_number)


class TrialForm(Form):
    """What the preview assumes."""

    day = DayField(label="Preise am")
    first_supply = DayField(label="Lieferbeginn")
    network = forms.ModelChoiceField(
        Network.objects.all(), label="Netz", required=False, help_text="Nur für seine Kennzahlen."
    )

    def ask_for(self, parameters: Iterable[str]) -> None:
        for name in parameters:
            self.fields[f"p_{name}"] = NumberField(label=name, required=False)

    def parameters(self) -> dict[str, Decimal]:
        given = self.cleaned_data.items()
        return {key[2:]: value for key, value in given if key[:2] == "p_" and value is not None}


class ClauseForms:
    def __init__(self, sent: Any, entries: Mapping[str, Any], head: Data) -> None:
        def formset(form: type[Form], prefix: str, rows: list[Data]) -> Any:
            factory = forms.formset_factory(form, can_delete=True, can_delete_extra=False)
            return factory(sent, prefix=prefix, initial=rows)

        values = [{"symbol": symbol, **entry} for symbol, entry in entries.get("wert", {}).items()]
        self.head = VersionForm(sent, initial={**entries, **head})
        # What was sent is the whole clause, so it must not be compared with stored entries.
        self.prices = formset(PriceForm, "preis", [] if sent else list(entries.get("preis", [])))
        self.values = formset(ValueForm, "wert", [] if sent else values)

    def is_valid(self) -> bool:
        return all(part.is_valid() for part in (self.head, self.prices, self.values))

    def entries(self) -> Data:
        def kept(formset: Any) -> list[EntryForm]:
            return [f for f in formset if f.has_changed() and f not in formset.deleted_forms]

        values = [(plain_name(f.cleaned_data["symbol"]), f.entry()) for f in kept(self.values)]
        if len(dict(values)) < len(values):
            raise Refused("Zwei Werte haben dasselbe Kürzel.")
        prices = [form.entry() for form in kept(self.prices)]
        return self.head.entry() | {"preis": prices} | ({"wert": dict(values)} if values else {})
