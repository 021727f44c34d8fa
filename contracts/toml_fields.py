"""Reads a model's fields from a TOML table, and writes them back. `keys` maps key to field."""

from datetime import date, time
from decimal import Decimal
from typing import Any

from django.db import models

from contracts.pricing.sections import Section
from heatutility.db.fields import MoneyField, NumberField
from heatutility.db.formfields import checked_amount
from heatutility.tables.cells import as_time
from heatutility.values.errors import Refused

_TOML_TYPES = {
    NumberField: Decimal,
    models.BooleanField: bool,
    models.IntegerField: int,
    models.DateField: date,
}


def _field(model: type[models.Model], name: str) -> models.Field[Any, Any]:
    return next(field for field in model._meta.fields if field.name == name)


def read_fields(
    model: type[models.Model], section: Section, keys: dict[str, str]
) -> dict[str, Any]:
    """All these fields; one that the file leaves out gets its default."""
    values = {}
    for key, name in keys.items():
        field = _field(model, name)
        try:
            value = _read_value(section, key, field)
        except ValueError as fault:
            raise Refused(f"{key}: {fault}") from None
        values[name] = field.get_default() if value is None else value
    section.finish()
    return values


def _read_value(section: Section, key: str, field: models.Field[Any, Any]) -> object:
    if field.choices:
        return section.choice(key, {str(label): value for value, label in field.flatchoices})
    if isinstance(field, models.TimeField):
        return section.parsed(key, as_time)
    if isinstance(field, MoneyField):
        amount = section.get(key, Decimal)
        return None if amount is None else checked_amount(amount)
    for field_class, toml_type in _TOML_TYPES.items():
        if isinstance(field, field_class):
            return section.get(key, toml_type)
    return section.get(key, str)


def entries_of(row: models.Model, keys: dict[str, str]) -> dict[str, object]:
    entries = {}
    for key, name in keys.items():
        field = _field(type(row), name)
        value = getattr(row, name)
        if value is not None and value != field.get_default():
            label = dict(field.flatchoices).get(value, value)
            entries[key] = f"{value:%H:%M}" if isinstance(value, time) else label
    return entries
