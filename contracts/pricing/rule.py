"""How one price is calculated, and what it is charged for."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import ceil

from contracts.pricing.formula import Formula
from contracts.pricing.units import HEAT, MEASURES, Gauge, Medium, Unit, VatKind
from contracts.pricing.wording import in_words
from heatutility.values.numbers import german
from heatutility.values.periods import DAY, EARLIEST, MONTH_NAMES, Period

PREVIOUS_PRICE = "Vorpreis"
_LIMIT_WORDS = {"above_kwh": "über", "up_to_kwh": "bis", "minimum_kwh": "Mindestabnahme"}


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
    """One of `MEASURES`, or the name of a parameter."""
    above: Decimal = Decimal(0)
    up_to: Decimal | None = None
    least_units: Decimal = Decimal(0)
    default_units: Decimal | None = None
    step: Decimal | None = None
    """The price is for each started step of this many units."""
    limit_formulas: tuple[tuple[str, Formula], ...] = ()
    """The kWh fields that depend on the contract. A `PriceSpan`'s rule has them filled in."""
    medium: Medium = Medium.HEAT
    vat: VatKind = VatKind.HEAT
    is_gross: bool = False
    months: frozenset[int] = frozenset()
    """Empty: all year."""
    percent_of: tuple[str, ...] = ()
    is_billed: bool = True

    @property
    def is_fixed(self) -> bool:
        return not (self.changes_on or self.follows_values)

    @cached_property
    def gauge(self) -> Gauge | None:
        return Gauge(self.medium, self.unit.of_quantity) if self.unit.is_metered else None

    @cached_property
    def bills_heat(self) -> bool:
        return self.gauge == HEAT

    @property
    def measure(self) -> str:
        """The name of the contract's figure that the price is charged per."""
        return MEASURES.get(self.per, self.per)

    def charged_units(self, agreed: Decimal) -> Decimal:
        """The part of the agreed kW or other units that lies in this price's zone."""
        counted = max(agreed, self.least_units)
        capped = counted if self.up_to is None else min(counted, self.up_to)
        units = max(capped - self.above, Decimal(0))
        return Decimal(ceil(Fraction(units) / Fraction(self.step))) if self.step else units

    def applies_on(self, day: date) -> bool:
        return not self.months or day.month in self.months

    def season_changes(self, period: Period) -> list[date]:
        if not self.months:
            return []
        starts = period.month_starts()
        return [day for day in starts if self.applies_on(day) != self.applies_on(day - DAY)]

    @property
    def formulas(self) -> list[Formula]:
        """Those that give the price."""
        return [self.formula, self.base_price] if self.base_price else [self.formula]

    @property
    def is_chained(self) -> bool:
        """Whether each price is calculated from the one before it."""
        return PREVIOUS_PRICE in self.formula.names

    @property
    def is_upper_block(self) -> bool:
        return bool(self.above_kwh) or "above_kwh" in dict(self.limit_formulas)

    @property
    def is_first_block(self) -> bool:
        """Whether it bills all heat until the year is settled. Needs the limits filled in."""
        return not self.above_kwh and self.up_to_kwh != 0

    @property
    def is_block(self) -> bool:
        """Whether the price applies only to a range of the yearly kWh."""
        has_upper_limit = self.up_to_kwh is not None or "up_to_kwh" in dict(self.limit_formulas)
        return self.is_upper_block or has_upper_limit

    @property
    def has_limits(self) -> bool:
        return bool(self.is_block or self.minimum_kwh or self.limit_formulas)

    @property
    def per_name(self) -> str:
        return f"{german(self.step)} {self.per}" if self.step and self.step != 1 else self.per

    @property
    def unit_name(self) -> str:
        return self.unit.value.replace("/", f"/{self.per_name}/") if self.per else self.unit.value

    @property
    def shown_unit(self) -> str:
        return (
            f"{self.unit_name} brutto" if self.is_gross and not self.percent_of else self.unit_name
        )

    @property
    def in_words(self) -> str:
        days = ", ".join(f"{day:02}.{month:02}." for month, day in self.changes_on)
        otherwise = "ändert sich mit seinen Werten" if self.formula.names else "fester Preis"
        parts = [f"ändert sich am {days}" if days else otherwise]
        if self.base_price:
            parts.append(f"Basispreis {in_words(self.base_price)}")
        return "; ".join([*parts, *self.conditions])

    @property
    def conditions(self) -> Iterator[str]:
        """What the price is charged for, beyond what its unit says."""
        if not self.is_billed:
            yield "nur ein Rechenschritt"
        if self.percent_of:
            yield f"von {', '.join(self.percent_of)}"
        if self.medium is not Medium.HEAT:
            yield f"{'für' if self.gauge else 'nur mit Zähler für'} {self.medium.value}"
        if self.months:
            yield f"nur {_months_in_words(self.months)}"
        if self.step:
            yield f"je angefangene {self.per_name}"
        if self.least_units:
            yield f"mindestens {german(self.least_units)} {self.per}"
        if self.above:
            yield f"für jede Einheit über {german(self.above)} {self.per}"
        if self.up_to:
            yield f"bis {german(self.up_to)} {self.per}"
        formulas = dict(self.limit_formulas)
        for limit, word in _LIMIT_WORDS.items():
            if limit in formulas:
                yield f"{word} {in_words(formulas[limit])} kWh im Jahr"
            elif kwh := getattr(self, limit):
                yield f"{word} {german(kwh)} kWh im Jahr"
        if self.vat is not VatKind.HEAT:
            yield f"Umsatzsteuer: {self.vat.value}"

    def change_dates(self, period: Period) -> Iterator[date]:
        for year in range(period.start.year, period.end.year + 1):
            days = (date(year, month, day) for month, day in self.changes_on)
            yield from (day for day in days if day in period)


def _months_in_words(months: frozenset[int]) -> str:
    """Such as "Oktober bis März"."""
    runs = []
    for first in sorted(months):
        if (first - 2) % 12 + 1 in months:
            continue
        last = first
        while last % 12 + 1 in months:
            last = last % 12 + 1
        runs.append(" bis ".join(MONTH_NAMES[month - 1] for month in dict.fromkeys((first, last))))
    return ", ".join(runs)
