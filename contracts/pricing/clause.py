"""A tariff version's prices and the values that they are calculated from."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import Enum
from fractions import Fraction

from contracts.pricing.formula import Formula
from contracts.pricing.windows import Window
from heatutility.values.numbers import german
from heatutility.values.periods import EARLIEST, Period

PREVIOUS_PRICE = "Vorpreis"
FUEL = "Brennstoff"
MARKET = "Markt"
COST = "Kosten"
NETWORK_FIGURES = {
    "Brennstoffkosten": "EUR",
    "Brennstoffmenge": "kWh",
    "Stromkosten": "EUR",
    "Wärmeabsatz": "kWh",
}


MEASURES = {"kW": "Leistung", "m²": "Fläche", "Wohnung": "Wohnungen", "l/h": "Durchfluss"}
"""What a monthly or yearly price can be charged per, and the contract's figure for it."""


class Unit(Enum):
    EUR_PER_KWH = "EUR/kWh"
    CT_PER_KWH = "ct/kWh"
    EUR_PER_MWH = "EUR/MWh"
    EUR_PER_MONTH = "EUR/Monat"
    EUR_PER_YEAR = "EUR/Jahr"

    @property
    def is_for_heat(self) -> bool:
        return self not in (Unit.EUR_PER_MONTH, Unit.EUR_PER_YEAR)

    @property
    def to_euros(self) -> Fraction:
        """The factor that turns a price in this unit into euros per kWh, month or year."""
        divisors = {Unit.CT_PER_KWH: 100, Unit.EUR_PER_MWH: 1000}
        return Fraction(1, divisors.get(self, 1))

    @property
    def of_quantity(self) -> str:
        return "kWh" if self.is_for_heat else self.value.removeprefix("EUR/")


@dataclass(frozen=True)
class Successor:
    series: str
    linked_on: date
    """The last change date that is calculated from the old series."""


@dataclass(frozen=True)
class FromIndex:
    series: str
    window: Window
    base_window: Window | None = None
    base_year: int | None = None
    rebased_places: int | None = None
    rebased_upwards: bool = False
    weights: tuple[Decimal, ...] = ()
    """Of the calendar months, from January."""
    successor: Successor | None = None

    @property
    def all_series(self) -> list[str]:
        return [self.series, self.successor.series] if self.successor else [self.series]


@dataclass(frozen=True)
class FromParameter:
    name: str


@dataclass(frozen=True)
class FromNetwork:
    figure: str


@dataclass(frozen=True)
class ShareOf:
    """One value ÷ the sum of several, rounded; the largest takes what is left of 1."""

    part: str
    among: tuple[str, ...]


@dataclass(frozen=True)
class Variable:
    """A named value. One with a base also defines its name followed by 0."""

    symbol: str
    label: str
    source: FromIndex | FromParameter | FromNetwork | ShareOf | Formula
    places: int | None = None
    base_value: Decimal | None = None
    elements: frozenset[str] = frozenset()

    @property
    def base_symbol(self) -> str:
        return f"{self.symbol}0"

    @property
    def has_base(self) -> bool:
        by_window = isinstance(self.source, FromIndex) and self.source.base_window is not None
        return by_window or self.base_value is not None

    @property
    def needs(self) -> tuple[str, ...]:
        """The names of the other values that this one is calculated from."""
        if isinstance(self.source, ShareOf):
            return self.source.among
        return self.source.names if isinstance(self.source, Formula) else ()


@dataclass(frozen=True, eq=False)
class PriceRule:
    name: str
    unit: Unit
    places: int
    formula: Formula
    base_price: Formula | None = None
    changes_on: tuple[tuple[int, int], ...] = ()
    """Month and day of each change date in a year."""
    first_change: date = EARLIEST
    changes_after_first_supply: bool = False
    by_months: bool = False
    above_kwh: int = 0
    up_to_kwh: int | None = None
    minimum_kwh: int = 0
    note: str = ""
    follows_values: bool = False
    """Such a price, a levy for one, changes on whatever day one of its series does."""
    per: str = ""
    """One of `MEASURES`."""
    above: Decimal = Decimal(0)
    up_to: Decimal | None = None

    @property
    def is_fixed(self) -> bool:
        return not (self.changes_on or self.follows_values)

    def charged_units(self, agreed: Decimal) -> Decimal:
        """The part of the agreed kW or other units that lies in this price's zone."""
        capped = agreed if self.up_to is None else min(agreed, self.up_to)
        return max(capped - self.above, Decimal(0))

    @property
    def is_chained(self) -> bool:
        """Whether each price is calculated from the one before it."""
        return PREVIOUS_PRICE in self.formula.names

    @property
    def is_block(self) -> bool:
        """Whether the price applies only to a range of the yearly kWh."""
        return bool(self.above_kwh) or self.up_to_kwh is not None

    @property
    def unit_name(self) -> str:
        return self.unit.value.replace("/", f"/{self.per}/") if self.per else self.unit.value

    @property
    def in_words(self) -> str:
        days = ", ".join(f"{day:02}.{month:02}." for month, day in self.changes_on)
        parts = [f"ändert sich am {days}" if days else "ohne feste Änderungstermine"]
        if self.above:
            parts.append(f"für jede Einheit über {german(self.above)} {self.per}")
        if self.up_to:
            parts.append(f"bis {german(self.up_to)} {self.per}")
        if self.base_price:
            parts.append(f"Basispreis {self.base_price.text}")
        if self.above_kwh:
            parts.append(f"über {german(self.above_kwh)} kWh im Jahr")
        if self.up_to_kwh:
            parts.append(f"bis {german(self.up_to_kwh)} kWh im Jahr")
        if self.minimum_kwh:
            parts.append(f"Mindestabnahme {german(self.minimum_kwh)} kWh im Jahr")
        return "; ".join(parts)

    def change_dates(self, period: Period) -> Iterator[date]:
        for year in range(period.start.year, period.end.year + 1):
            days = (date(year, month, day) for month, day in self.changes_on)
            yield from (day for day in days if day in period)


@dataclass(frozen=True, eq=False)
class Clause:
    prices: tuple[PriceRule, ...]
    variables: Mapping[str, Variable]
    """By symbol, and by base symbol where there is one."""
    one_rate_for_all: bool = False
    """Whether the block that the yearly quantity falls into prices all of it."""
    monthly_weights: tuple[Fraction, ...] | None = None

    def price(self, name: str) -> PriceRule | None:
        return next((rule for rule in self.prices if rule.name == name), None)

    def needed(self, names: Iterable[str]) -> list[Variable]:
        """The variables behind these names, each after those that it needs."""
        ordered: dict[str, Variable] = {}

        def visit(name: str) -> None:
            variable = self.variables.get(name)
            if variable and variable.symbol not in ordered:
                for other in variable.needs:
                    visit(other)
                ordered[variable.symbol] = variable

        for name in names:
            visit(name)
        return list(ordered.values())

    @property
    def sources(self) -> list[object]:
        return [variable.source for variable in self.variables.values()]

    @property
    def parameters(self) -> list[str]:
        """The names of the figures that a contract must agree."""
        in_formulas = [source.name for source in self.sources if isinstance(source, FromParameter)]
        charged_per = [MEASURES[rule.per] for rule in self.prices if rule.per]
        return list(dict.fromkeys(in_formulas + charged_per))

    def indices(self, rule: PriceRule) -> list[FromIndex]:
        sources = (variable.source for variable in self.needed(rule.formula.names))
        return [source for source in sources if isinstance(source, FromIndex)]

    @property
    def series(self) -> list[str]:
        indices = (source for source in self.sources if isinstance(source, FromIndex))
        return list(dict.fromkeys(key for index in indices for key in index.all_series))
