"""Converts a count into the unit of its meter."""

from decimal import Decimal
from fractions import Fraction

from contracts.models import Meter
from heatutility.tables.cells import NumberFormat
from heatutility.tables.reader import Cell, simplified
from heatutility.values.numbers import trimmed

ENERGY = "energy"
VOLUME = "volume"
POINTS = "points"
_UNITS = {
    "wh": (ENERGY, Fraction(1, 1000)),
    "kwh": (ENERGY, Fraction(1)),
    "mwh": (ENERGY, Fraction(1000)),
    "mj": (ENERGY, Fraction(5, 18)),
    "gj": (ENERGY, Fraction(2500, 9)),
    "l": (VOLUME, Fraction(1, 1000)),
    "liter": (VOLUME, Fraction(1, 1000)),
    "m3": (VOLUME, Fraction(1)),
    "cbm": (VOLUME, Fraction(1)),
    "hca": (POINTS, Fraction(1)),
    "einheiten": (POINTS, Fraction(1)),
}


def quantity_of(unit: str) -> str | None:
    known = _UNITS.get(simplified(unit))
    return known[0] if known else None


def factor(unit: str, meter: Meter) -> Fraction:
    if not unit or unit == meter.unit:
        return Fraction(1)
    if quantity_of(unit) != quantity_of(meter.unit):
        raise ValueError(
            f"Zähler {meter} zählt in {meter.unit}; „{unit}“ lässt sich nicht darin umrechnen."
        )
    return _UNITS[simplified(unit)][1] / _UNITS[simplified(meter.unit)][1]


def converted(cell: Cell, unit: str, meter: Meter, numbers: NumberFormat) -> Decimal:
    """Without a `unit`, the count is in the meter's own."""
    scale = factor(unit, meter)
    value = numbers.read(cell, unit or meter.unit)
    return value if scale == 1 else trimmed(Fraction(value) * scale)
