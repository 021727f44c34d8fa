"""Form fields that take numbers and dates as Germans type them."""

from datetime import date, time
from decimal import Decimal
from typing import Any

from django import forms
from unfold.widgets import UnfoldAdminTextInputWidget

from heatutility.tables.cells import as_time
from heatutility.values.numbers import cents, parse_number, ungrouped
from heatutility.values.periods import german_day, parse_day

MAX_AMOUNT = Decimal(10**10)


def checked_amount(value: Decimal) -> Decimal:
    """The amount with two decimals. Raises ValueError if it splits a cent or is too large."""
    if value != cents(value):
        raise ValueError(f"„{ungrouped(value)}“ hat mehr als zwei Nachkommastellen.")
    if abs(value) >= MAX_AMOUNT:
        raise ValueError(f"„{ungrouped(value)}“ ist als Betrag zu groß.")
    return cents(value)


class _ParsedField(forms.Field):
    attributes: dict[str, str]

    def __init__(self, **kwargs: Any) -> None:
        kwargs["widget"] = UnfoldAdminTextInputWidget(self.attributes)
        super().__init__(**kwargs)

    def parse(self, text: str) -> object:
        raise NotImplementedError

    def prepare_value(self, value: object) -> object:
        if isinstance(value, date):
            return german_day(value)
        return ungrouped(value) if isinstance(value, Decimal) else value

    def to_python(self, value: object) -> object:
        text = str(self.prepare_value(value) or "").strip()
        try:
            return self.parse(text) if text else None
        except ValueError as fault:
            raise forms.ValidationError(str(fault)) from None


class NumberField(_ParsedField):
    attributes = {"inputmode": "decimal", "autocomplete": "off"}

    def parse(self, text: str) -> Decimal:
        return parse_number(text)


class AmountField(NumberField):
    def parse(self, text: str) -> Decimal:
        return checked_amount(parse_number(text.removesuffix("EUR").removesuffix("€")))


class DayField(_ParsedField):
    attributes = {"placeholder": "TT.MM.JJJJ", "autocomplete": "off"}

    def parse(self, text: str) -> date:
        return parse_day(text)


class TimeField(_ParsedField):
    attributes = {"placeholder": "14:30", "autocomplete": "off"}

    def parse(self, text: str) -> time:
        return as_time(text)
