"""What a price is charged for."""

from enum import Enum
from fractions import Fraction
from typing import NamedTuple

MEASURES = {"kW": "Leistung", "m²": "Fläche", "Wohnung": "Wohnungen", "l/h": "Durchfluss"}
"""Units of monthly and yearly prices whose figure in the contract has another name."""


class Unit(Enum):
    EUR_PER_KWH = "EUR/kWh"
    CT_PER_KWH = "ct/kWh"
    EUR_PER_MWH = "EUR/MWh"
    EUR_PER_GJ = "EUR/GJ"
    EUR_PER_CUBIC_METRE = "EUR/m³"
    EUR_PER_TONNE = "EUR/t"
    EUR_PER_MONTH = "EUR/Monat"
    EUR_PER_YEAR = "EUR/Jahr"
    PERCENT = "%"

    @property
    def is_for_heat(self) -> bool:
        """Whether it is a price of energy."""
        return self.of_quantity == "kWh"

    @property
    def is_for_time(self) -> bool:
        return self in (Unit.EUR_PER_MONTH, Unit.EUR_PER_YEAR)

    @property
    def is_metered(self) -> bool:
        return not self.is_for_time and self is not Unit.PERCENT

    @property
    def to_euros(self) -> Fraction:
        """The factor that turns a price in this unit into euros for each `of_quantity`."""
        return _CONVERSIONS[self.value][1]

    @property
    def of_quantity(self) -> str:
        return _CONVERSIONS[self.value][0]


_CONVERSIONS = {
    "EUR/kWh": ("kWh", Fraction(1)),
    "ct/kWh": ("kWh", Fraction(1, 100)),
    "EUR/MWh": ("kWh", Fraction(1, 1000)),
    "EUR/GJ": ("kWh", Fraction(9, 2500)),
    "EUR/m³": ("m³", Fraction(1)),
    "EUR/t": ("t", Fraction(1)),
    "EUR/Monat": ("Monat", Fraction(1)),
    "EUR/Jahr": ("Jahr", Fraction(1)),
    "%": ("EUR", Fraction(1, 100)),
}


class Medium(Enum):
    """What a meter measures."""

    HEAT = "Wärme"
    HOT_WATER = "Warmwasser"
    COLD_WATER = "Kaltwasser"
    MAKE_UP_WATER = "Heizwasser"
    STEAM = "Dampf"
    COLD = "Kälte"

    @property
    def quantities(self) -> tuple[str, ...]:
        """What it can be measured and priced in."""
        return {
            Medium.HOT_WATER: ("m³", "kWh"),
            Medium.COLD_WATER: ("m³",),
            Medium.MAKE_UP_WATER: ("m³",),
            Medium.STEAM: ("t", "m³", "kWh"),
        }.get(self, ("kWh",))


MAKE_UP_WATER_NAMES = ("Nachspeisewasser", "Ergänzungswasser", "Zusatzwasser", "Nachfüllwasser")


class Gauge(NamedTuple):
    """A price bills the meters that have its gauge."""

    medium: Medium
    unit: str
    """kWh for all units of energy."""


HEAT = Gauge(Medium.HEAT, "kWh")


class VatKind(Enum):
    HEAT = "wie Wärme"
    STANDARD = "Regelsatz"
    REDUCED = "ermäßigt"
    NONE = "keine"
