"""Converts a count into the unit of its meter."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from contracts.models import Meter
from heatutility.tables.cells import NumberFormat
from heatutility.tables.reader import Cell, simplified
from heatutility.values.numbers import trimmed

ENERGY = "energy"
VOLUME = "volume"
POINTS = "points"


class _Unit(NamedTuple):
    quantity: str
    size: Fraction
    """In kWh, m³ or points."""


_UNITS = {
    "wh": _Unit(ENERGY, Fraction(1, 1000)),
    "kwh": _Unit(ENERGY, Fraction(1)),
    "mwh": _Unit(ENERGY, Fraction(1000)),
    "mj": _Unit(ENERGY, Fraction(5, 18)),
    "gj": _Unit(ENERGY, Fraction(2500, 9)),
    "l": _Unit(VOLUME, Fraction(1, 1000)),
    "liter": _Unit(VOLUME, Fraction(1, 1000)),
    "m3": _Unit(VOLUME, Fraction(1)),
    "cbm": _Unit(VOLUME, Fraction(1)),
    "hca": _Unit(POINTS, Fraction(1)),
    "einheiten": _Unit(POINTS, Fraction(1)),
}


def quantity_of(unit: str) -> str | None:
    known = _UNITS.get(simplified(unit))
    return known.quantity if known else None


def factor(unit: str, meter: Meter) -> Fraction:
    """What turns a count in `unit` into the meter's unit. Raises ValueError if nothing does."""
    if not unit or unit == meter.unit:
        return Fraction(1)
    if quantity_of(unit) != quantity_of(meter.unit):
        raise ValueError(
            f"Zähler {meter} zählt in {meter.unit}; „{unit}“ lässt sich nicht darin umrechnen."
        )
    return _UNITS[simplified(unit)].size / _UNITS[simplified(meter.unit)].size


def converted(cell: Cell, unit: str, meter: Meter, numbers: NumberFormat) -> Decimal:
    """Without a `unit`, the count is in the meter's own."""
    scale = factor(unit, meter)
    value = numbers.read(cell, unit or meter.unit)
    return value if scale == 1 else trimmed(Fraction(value) * scale)
