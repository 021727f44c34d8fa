"""Model fields. SQLite keeps Django's decimals as floats, so these store numbers their own way."""

import re
import sqlite3
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.db.backends.base.operations import BaseDatabaseOperations
from django.db.backends.sqlite3.base import DatabaseWrapper
from typing_extensions import TypeVar

from heatutility.db import formfields
from heatutility.values import ibans
from heatutility.values.calendars import today
from heatutility.values.numbers import ungrouped
from heatutility.values.periods import EARLIEST, LATEST, add_months, german_day

Set = TypeVar("Set", contravariant=True, default=Decimal)
Get = TypeVar("Get", covariant=True, default=Decimal)


class _DecimalValued(models.Field[Set, Get]):
    # django-stubs reads these two to type the attribute, adding None where the field allows it.
    _pyi_private_set_type: Decimal
    _pyi_private_get_type: Decimal
    empty_strings_allowed = False
    form_class: type[forms.Field]

    def to_python(self, value: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def formfield(self, *args: Any, **kwargs: Any) -> forms.Field | None:
        return super().formfield(**{"form_class": self.form_class, **kwargs})


@lru_cache(maxsize=4096)
def _in_cents(euros: Any) -> int:
    in_cents, rest = divmod(Decimal(euros) * 100, 1)
    if rest:
        raise ValueError(f"{euros} is not a whole number of cents")
    return int(in_cents)


@lru_cache(maxsize=4096, typed=True)
def _in_euros(in_cents: int) -> Decimal:
    return Decimal(in_cents).scaleb(-2)


class MoneyField(_DecimalValued[Set, Get]):
    """Euros, stored as whole cents, so that the database adds them up exactly."""

    form_class = formfields.AmountField

    def get_internal_type(self) -> str:
        return "BigIntegerField"

    def get_prep_value(self, value: Any) -> int | None:
        return None if value is None else _in_cents(value)

    def from_db_value(self, value: int | None, *_: object) -> Decimal | None:
        return None if value is None else _in_euros(value)


class NumberField(_DecimalValued[Set, Get]):
    """A decimal with the digits it was entered with. It is text to SQL: never sort by it."""

    form_class = formfields.NumberField

    def get_internal_type(self) -> str:
        return "TextField"

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else f"{Decimal(value):f}"

    def from_db_value(self, value: str | None, *_: object) -> Decimal | None:
        return self.to_python(value)


def limit_sqlites_integers() -> None:
    """Has forms and imports refuse on SQLite too what PostgreSQL's columns cannot hold."""
    usual_range = BaseDatabaseOperations.integer_field_range
    DatabaseWrapper.ops_class.integer_field_range = usual_range  # type: ignore[method-assign]


def remember_sqlites_dates() -> None:
    """A ledger names the same few days over and over, and Django would parse each anew."""
    sqlite3.register_converter("date", lru_cache(maxsize=8192)(sqlite3.converters["DATE"]))


def not_negative(value: Decimal) -> None:
    if value < 0:
        raise ValidationError(f"„{ungrouped(value)}“ darf nicht negativ sein.")


def positive(value: Decimal) -> None:
    if value <= 0:
        raise ValidationError(f"„{ungrouped(value)}“ muss größer als 0 sein.")


def percentage(value: Decimal) -> None:
    if not 0 <= value <= 100:
        raise ValidationError(f"„{ungrouped(value)}“ muss zwischen 0 und 100 liegen.")


def valid_iban(value: str) -> None:
    if not ibans.is_valid(value):
        raise ValidationError("„%(iban)s“ ist keine gültige IBAN.", params={"iban": value})


def require_sepa_account(iban: str, bic: str) -> None:
    if ibans.is_valid(iban) and (reason := ibans.why_unusable(iban, bic)):
        raise ValidationError({"iban": reason})


valid_bic = RegexValidator("^[A-Z]{6}[A-Z0-9]{2}([A-Z0-9]{3})?$", "Eine BIC hat 8 oder 11 Zeichen.")
valid_postcode = RegexValidator(r"^\d{5}$", "„%(value)s“ ist keine fünfstellige Postleitzahl.")


def not_far_ahead(day: date) -> None:
    """Catches a mistyped year."""
    if day > add_months(today(), 15):
        raise ValidationError(f"„{german_day(day)}“ liegt zu weit in der Zukunft.")


def plausible_year(value: int) -> None:
    if not EARLIEST.year <= value <= LATEST.year:
        raise ValidationError(f"„{value}“ ist keine vierstellige Jahreszahl.")


def valid_creditor_id(value: str) -> None:
    well_formed = re.fullmatch(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{4,31}", value)
    if not (well_formed and _check_digits_fit(value)):
        raise ValidationError(
            "„%(value)s“ ist keine gültige Gläubiger-ID.", params={"value": value}
        )


def _check_digits_fit(creditor_id: str) -> bool:
    """Modulo 97 as for an IBAN, but without the three characters of the business code."""
    country_and_check_digits = creditor_id[:4]
    national_id = creditor_id[7:]
    # In base 36, A is 10 and Z is 35.
    digits = (str(int(character, 36)) for character in national_id + country_and_check_digits)
    return int("".join(digits)) % 97 == 1
