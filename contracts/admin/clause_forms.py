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

_PARAMETER_PREFIX = "p_"


def _text(label: str, help_text: str = "", parse: Callable[[str], object] | None = None) -> Any:
    """`parse` only checks the text: what it refuses becomes the field's error."""

    def readable(text: str) -> None:
        if parse is None:
            return
        try:
            parse(text)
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
    """Takes a date, or the words of `AFTER_FIRST_SUPPLY`."""

    def prepare_value(self, value: Any) -> Any:
        return german_day(value) if isinstance(value, date) else value

    def clean(self, value: Any) -> date | str:
        text = super().clean(value)
        if not text:
            return ""
        if text.casefold() == AFTER_FIRST_SUPPLY.casefold():
            return AFTER_FIRST_SUPPLY
        try:
            return parse_day(text)
        except ValueError as fault:
            raise ValidationError(str(fault)) from None


def _is_filled(value: object) -> bool:
    """An unticked box is not filled, but the number 0 is."""
    return value is not False and value not in (None, "", [])


class EntryForm(Form):
    """The first `usual` fields are always shown, the others on request."""

    usual: ClassVar[int]
    own: ClassVar[tuple[str, ...]] = ("DELETE",)
    """The fields that are no keys of the entry."""

    def entry(self) -> Data:
        """The filled fields, as a table of the TOML notation."""
        return {
            key: value
            for key, value in self.cleaned_data.items()
            if key not in self.own and _is_filled(value)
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
    formel = _text("Statt einer Reihe: Formel", parse=parse_formula)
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
            self.fields[_PARAMETER_PREFIX + name] = NumberField(label=name, required=False)

    def parameters(self) -> dict[str, Decimal]:
        return {
            key.removeprefix(_PARAMETER_PREFIX): value
            for key, value in self.cleaned_data.items()
            if key.startswith(_PARAMETER_PREFIX) and value is not None
        }


def _formset(form: type[Form], sent: Any, *, prefix: str, stored: Iterable[Data]) -> Any:
    factory = forms.formset_factory(form, can_delete=True, can_delete_extra=False)
    # What was sent is the whole clause, so it must not be compared with stored entries.
    return factory(sent, prefix=prefix, initial=[] if sent else list(stored))


def _kept_forms(formset: Any) -> list[EntryForm]:
    """Without the empty ones and those marked for deletion."""
    return [form for form in formset if form.has_changed() and form not in formset.deleted_forms]


class ClauseForms:
    """All forms of one clause. They show `sent` (the POST data) or else `entries` and `head`."""

    def __init__(self, sent: Any, entries: Mapping[str, Any], head: Data) -> None:
        values = [{"symbol": symbol, **entry} for symbol, entry in entries.get("wert", {}).items()]
        self.head = VersionForm(sent, initial={**entries, **head})
        self.prices = _formset(PriceForm, sent, prefix="preis", stored=entries.get("preis", []))
        self.values = _formset(ValueForm, sent, prefix="wert", stored=values)

    def is_valid(self) -> bool:
        return all(part.is_valid() for part in (self.head, self.prices, self.values))

    def entries(self) -> Data:
        """The clause as the tables of the TOML notation. Refuses a symbol that is used twice."""
        value_forms = _kept_forms(self.values)
        values = {plain_name(form.cleaned_data["symbol"]): form.entry() for form in value_forms}
        if len(values) < len(value_forms):
            raise Refused("Zwei Werte haben dasselbe Kürzel.")
        entries = self.head.entry()
        entries["preis"] = [form.entry() for form in _kept_forms(self.prices)]
        if values:
            entries["wert"] = values
        return entries
