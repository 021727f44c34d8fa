"""A tariff and a contract in memory, with everything about them that is dated."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from contracts.models import (
    Charge,
    Contract,
    Tariff,
)
from contracts.models.contracts import CAPACITY
from contracts.pricing.clause import Clause, FromIndex, FromNetwork, FromParameter
from contracts.pricing.price import Decision
from contracts.pricing.units import MEASURES
from contracts.pricing.windows import Months
from heatutility.values.batches import grouped
from heatutility.values.periods import (
    EARLIEST,
    Period,
    Timeline,
    billing_year,
    month_start,
    parse_months,
)

ALL_MONTHS = "1-12"


class TariffData:
    """A tariff in memory, with its versions other than drafts, its decisions and its charges."""

    def __init__(self, tariff: Tariff) -> None:
        self.terms = tariff
        self.versions: Timeline[Clause] = Timeline(
            (version.valid_from, version.clause)
            for version in tariff.versions.all()
            if not version.is_draft
        )
        self.decisions = {
            (row.price_name, row.change_date): Decision(row.value, row.reason)
            for row in tariff.decisions.all()
        }
        charges_by_name = grouped(tariff.charges.all(), lambda charge: charge.name.casefold())
        self.charges = {
            name: Timeline((charge.valid_from, charge) for charge in charges)
            for name, charges in charges_by_name.items()
        }

    def charge(self, name: str, day: date) -> Charge | None:
        timeline = self.charges.get(name.casefold())
        charge = timeline.get(day) if timeline else None
        if not charge and name.casefold() == Charge.METER_TEST.casefold():
            # The law allows it, whether or not the terms name it (AVBFernwärmeV § 19 (2)).
            return Charge(tariff=self.terms, name=Charge.METER_TEST, at_cost=True)
        return charge

    def connection_charges(self, contract: Contract, day: date) -> list[Charge]:
        """Those that the contract owes for being connected, unless it was taken over."""
        if contract.billed_until or contract.first_supply:
            return []
        charges = (self.charge(name, day) for name in self.service_names(day))
        return [
            charge
            for charge in charges
            if charge and charge.comes_with(contract.signed_on, contract.term_years)
        ]

    def service_names(self, day: date) -> list[str]:
        in_force = (timeline.get(day) for timeline in self.charges.values())
        return [charge.name for charge in in_force if charge and charge.is_service]

    @cached_property
    def parameter_names(self) -> list[str]:
        return sorted({name for clause in self.versions.values for name in clause.parameters})

    @cached_property
    def uses_network(self) -> bool:
        sources = (source for clause in self.versions.values for source in clause.sources)
        return any(isinstance(source, FromNetwork) for source in sources)

    @cached_property
    def uses_heat_sold(self) -> bool:
        sources = (source for clause in self.versions.values for source in clause.sources)
        return FromNetwork("Wärmeabsatz") in sources

    @cached_property
    def uses_first_supply(self) -> bool:
        return any(_uses_first_supply(clause) for clause in self.versions.values)


def _uses_first_supply(clause: Clause) -> bool:
    if any(rule.changes_after_first_supply or rule.is_chained for rule in clause.prices):
        return True
    indices = [source for source in clause.sources if isinstance(source, FromIndex)]
    windows = [window for index in indices for window in (index.window, index.base_window)]
    return any(isinstance(window, Months) and window.from_first_supply for window in windows)


class InstalmentDates(NamedTuple):
    """When instalments fall due, under the names of a tariff's terms."""

    instalment_day: int | None
    instalment_working_day: int | None
    instalment_months: str

    @property
    def months(self) -> frozenset[int]:
        return parse_months(self.instalment_months)


@dataclass(frozen=True)
class Agreement:
    """A contract with everything about it that is dated."""

    contract: Contract
    tariffs: Timeline[TariffData]
    cycles: Timeline[int]
    parameters: Mapping[str, Timeline[Decimal]]
    """By name in lower case."""
    year_moves: Timeline[int] = field(default_factory=Timeline)
    """Each first day of a billing year that begins in another month than the one before."""
    own_instalment_days: Timeline[int] = field(default_factory=Timeline)
    own_instalment_months: Timeline[str] = field(default_factory=Timeline)

    def first_month(self, day: date) -> int:
        return self.year_moves.get(day) or self.contract.year_starts_in

    def year(self, day: date) -> Period:
        """The twelve months by which this day is billed. A move may cut them short."""
        return billing_year(day, self.first_month(day))

    @property
    def cuts(self) -> list[date]:
        """The days before which a year is settled early."""
        return [*self.tariffs.days, *self.year_moves.days]

    @property
    def first_supply(self) -> date:
        return self.contract.first_supply or self.contract.start

    def terms(self, day: date) -> Tariff:
        return self.tariffs.on(day).terms.on(day)

    @cached_property
    def _instalment_terms(self) -> Timeline[InstalmentDates]:
        days = {EARLIEST, *self.tariffs.days}
        days.update(self.own_instalment_days.days, self.own_instalment_months.days)
        days.update(day for each in self.tariffs.values for day in each.terms.through_time.days)
        return Timeline((day, self._instalment_dates(day)) for day in days)

    def instalment_dates(self, month: date) -> InstalmentDates:
        return self._instalment_terms.on(month)

    def _instalment_dates(self, month: date) -> InstalmentDates:
        terms = self.terms(month)
        day = self.own_instalment_days.get(month) or terms.instalment_day
        months = self.own_instalment_months.get(month) or terms.instalment_months or ALL_MONTHS
        return InstalmentDates(day, None if day else terms.instalment_working_day, months)

    def instalment_months(self, day: date) -> frozenset[int]:
        return parse_months(self._instalment_terms.on(day).instalment_months)

    def instalments_a_year(self, first: date) -> int:
        """In the twelve months from this one on, as a letter would name them now."""
        named = self.instalment_months(first)
        if self._instalment_terms.days[-1] <= month_start(first):
            return len(named)
        months = Period.of_months(month_start(first), 12).month_starts()
        kept = sum(month.month in named & self.instalment_months(month) for month in months)
        return kept or len(named)

    def same_instalment_dates(self, first: date, second: date) -> bool:
        """Whether instalments fall due by the same rule in these two months."""
        one, other = self.instalment_dates(first), self.instalment_dates(second)
        return one[:2] == other[:2] and one.months == other.months

    def parameter(self, name: str, day: date) -> Decimal | None:
        timeline = self.parameters.get(name.casefold())
        return timeline.get(day) if timeline else None

    def lacking_parameters(self, day: date) -> list[str]:
        """Those that the day's prices need, and the contract does not give."""
        clause = self.tariffs.on(day).versions.get(day)
        required = clause.required_parameters if clause else []
        return [name for name in required if self.parameter(name, day) is None]

    def priced_by_capacity(self, day: date) -> list[str]:
        """The parameters in which it agrees standing prices that no formula ties to the kW."""
        clause = self.tariffs.on(day).versions.get(day)
        if not clause:
            return []
        names = []
        for rule in clause.billed_prices:
            sources = clause.rests_on(rule)
            used = [source.name for source in sources if isinstance(source, FromParameter)]
            follows_capacity = CAPACITY.casefold() in map(str.casefold, [*used, rule.measure])
            if rule.unit.is_for_time and not follows_capacity:
                names += [name for name in used if name not in MEASURES.values()]
        return [name for name in dict.fromkeys(names) if self.parameter(name, day) is not None]
