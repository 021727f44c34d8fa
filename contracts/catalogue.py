"""Loads what prices depend on once, and hands each contract its terms and its price book."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from typing import Any

from contracts.models import (
    Building,
    BuildingParameter,
    ChainFactor,
    Charge,
    Contract,
    ContractChange,
    IndexSeries,
    IndexValue,
    Network,
    NetworkYear,
    Parameter,
    Tariff,
)
from contracts.models.contracts import AREA, CAPACITY
from contracts.pricing.book import PriceBook
from contracts.pricing.clause import Clause, FromIndex, FromNetwork, FromParameter
from contracts.pricing.inputs import Sources
from contracts.pricing.price import Decision
from contracts.pricing.series import Series, parse_span
from contracts.pricing.units import MEASURES
from contracts.pricing.windows import Months
from heatutility.values.batches import grouped
from heatutility.values.errors import Missing
from heatutility.values.periods import EARLIEST, Period, Timeline, billing_year, parse_months

BOOKS_KEPT = 2000
_FIGURE_FIELDS = {
    "Brennstoffkosten": "fuel_cost",
    "Brennstoffmenge": "fuel_kwh",
    "Stromkosten": "power_cost",
    "Wärmeabsatz": "heat_sold_kwh",
}

HeatSold = Callable[[Network, int], Decimal]
"""Adds up a network's heat of one year. Raises `Missing`."""
_Parameters = tuple[tuple[str, tuple[date, ...], tuple[Decimal, ...]], ...]
"""Name, days and values of each parameter, in a form that can be the key of a cache."""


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
    def required_parameters(self) -> list[str]:
        clauses = self.versions.values
        return sorted({name for clause in clauses for name in clause.required_parameters})

    @cached_property
    def uses_network(self) -> bool:
        sources = (source for clause in self.versions.values for source in clause.sources)
        return any(isinstance(source, FromNetwork) for source in sources)

    @cached_property
    def uses_first_supply(self) -> bool:
        return any(_uses_first_supply(clause) for clause in self.versions.values)


def _uses_first_supply(clause: Clause) -> bool:
    if any(rule.changes_after_first_supply or rule.is_chained for rule in clause.prices):
        return True
    indices = [source for source in clause.sources if isinstance(source, FromIndex)]
    windows = [window for index in indices for window in (index.window, index.base_window)]
    return any(isinstance(window, Months) and window.from_first_supply for window in windows)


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

    def instalment_day(self, month: date) -> int | None:
        return self.own_instalment_days.get(month) or self.terms(month).instalment_day

    def instalment_months(self, day: date) -> frozenset[int]:
        text = self.own_instalment_months.get(day) or self.terms(day).instalment_months
        return parse_months(text or "1-12")

    def same_instalment_dates(self, first: date, second: date) -> bool:
        """Whether instalments fall due by the same rule in these two months."""

        def rule(month: date) -> object:
            day = self.instalment_day(month)
            working_day = None if day else self.terms(month).instalment_working_day
            return day, working_day, self.instalment_months(month)

        return rule(first) == rule(second)

    def parameter(self, name: str, day: date) -> Decimal | None:
        timeline = self.parameters.get(name.casefold())
        return timeline.get(day) if timeline else None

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


def _year_moves(contract: Contract, changes: Iterable[ContractChange]) -> Timeline[int]:
    moves = []
    month = contract.year_starts_in
    for change in sorted(changes, key=lambda change: change.valid_from):
        if change.year_starts_in and change.year_starts_in != month:
            month = change.year_starts_in
            moves.append((change.first_day_of_year, month))
    return Timeline(moves)


class Catalogue:
    """Reads each table at most once, so it shows the data as of the time it is first asked."""

    def __init__(self, heat_sold: HeatSold | None = None) -> None:
        self._heat_sold = heat_sold
        self._heat_totals: dict[tuple[int, int], Decimal | Missing] = {}
        self._cached_book = lru_cache(BOOKS_KEPT)(self._new_book)

    @cached_property
    def tariffs(self) -> dict[int, TariffData]:
        rows = Tariff.objects.prefetch_related("versions", "decisions", "charges", "former_terms")
        return {tariff.pk: TariffData(tariff) for tariff in rows}

    @cached_property
    def series(self) -> dict[str, Series]:
        rows = IndexValue.objects.order_by().values_list("series", "base_year", "span", "value")
        values = defaultdict(list)
        for series_id, base, span, value in rows:
            values[series_id].append((base, span, value))
        factors = grouped(ChainFactor.objects.all(), lambda factor: factor.series_id)
        return {
            row.key: Series(
                key=row.key,
                values=((base, parse_span(span), value) for base, span, value in values[row.pk]),
                factors={(link.old_base, link.new_base): link.factor for link in factors[row.pk]},
                source=row.source,
            )
            for row in IndexSeries.objects.all()
        }

    @cached_property
    def networks(self) -> dict[int, Network]:
        return Network.objects.in_bulk()

    @cached_property
    def network_years(self) -> dict[tuple[int, int], NetworkYear]:
        return {(row.network_id, row.year): row for row in NetworkYear.objects.all()}

    def agreements(self, contracts: Iterable[Contract]) -> list[Agreement]:
        """Two queries for any number of contracts, which should come with their supply point."""
        contracts = list(contracts)
        ids = [contract.pk for contract in contracts]
        all_changes = ContractChange.objects.filter(contract__in=ids).order_by()
        changes = grouped(all_changes, lambda change: change.contract_id)
        all_parameters = Parameter.objects.filter(contract__in=ids).order_by()
        parameters = grouped(all_parameters, lambda parameter: parameter.contract_id)
        return [
            self._agreement(contract, changes[contract.pk], parameters[contract.pk])
            for contract in contracts
        ]

    def agreement(self, contract: Contract) -> Agreement:
        return self.agreements([contract])[0]

    def of_building(self, building: Building) -> Agreement:
        """A building is priced like a contract that is never stored."""
        names = ("supply_point", "tariff_id", "start", "end", "year_starts_in", "capacity")
        contract = Contract(**{name: getattr(building, name) for name in names})
        return self._agreement(contract, changes=[], parameters=list(building.parameters.all()))

    def _agreement(
        self,
        contract: Contract,
        changes: list[ContractChange],
        parameters: Sequence[Parameter | BuildingParameter],
    ) -> Agreement:
        states: list[tuple[date | None, Contract | ContractChange]] = [(None, contract)]
        states += [(change.valid_from, change) for change in changes]
        figures: dict[str, list[tuple[date | None, Decimal | None]]] = {
            CAPACITY.casefold(): [(day, state.capacity) for day, state in states],
            AREA.casefold(): [(None, contract.supply_point.area)],
        }
        for row in parameters:
            figures.setdefault(row.name.casefold(), []).append((row.valid_from, row.value))

        def timeline(name: str) -> Timeline[Any]:
            return Timeline(
                (day, value) for day, state in states if (value := getattr(state, name))
            )

        return Agreement(
            contract=contract,
            tariffs=Timeline(
                (day, self.tariffs[state.tariff_id]) for day, state in states if state.tariff_id
            ),
            cycles=timeline("cycle"),
            parameters={
                name: Timeline((day, value) for day, value in dated if value is not None)
                for name, dated in figures.items()
            },
            year_moves=_year_moves(contract, changes),
            own_instalment_days=timeline("instalment_day"),
            own_instalment_months=timeline("instalment_months"),
        )

    def book(self, agreement: Agreement, day: date) -> PriceBook:
        """The prices under the tariff of that day. A change of tariff counts as a first supply."""
        tariff = self.tariffs[agreement.terms(day).pk]
        # Only what the tariff uses is passed on, so that more contracts share a book.
        first_supply = EARLIEST
        if tariff.uses_first_supply:
            first_supply = max(agreement.first_supply, agreement.tariffs.since(day))
        network_id = agreement.contract.supply_point.network_id if tariff.uses_network else None
        parameters = []
        for name in tariff.parameter_names:
            if timeline := agreement.parameters.get(name.casefold()):
                parameters.append((name, timeline.days, timeline.values))
        return self._cached_book(tariff, first_supply, network_id, tuple(parameters))

    def _new_book(
        self,
        tariff: TariffData,
        first_supply: date,
        network_id: int | None,
        parameters: _Parameters,
    ) -> PriceBook:
        timelines = {
            name: Timeline(zip(days, values, strict=True)) for name, days, values in parameters
        }
        sources = Sources(
            first_supply=first_supply,
            series=self.series,
            parameters=timelines,
            network=partial(self.network_figure, network_id),
        )
        return PriceBook(tariff.versions, sources, tariff.decisions)

    def network_figure(self, network_id: int | None, year: int, figure: str) -> Decimal:
        """The figure as entered; heat sold is added up if it is not. Raises `Missing`."""
        if network_id is None:
            raise Missing(f"Für „{figure}“ muss ein Netz gewählt sein.")
        row = self.network_years.get((network_id, year))
        value: Decimal | None = getattr(row, _FIGURE_FIELDS[figure], None)
        if value is not None:
            return value
        network = self.networks[network_id]
        if figure != "Wärmeabsatz" or not self._heat_sold:
            raise Missing(
                f"Netz {network}: {figure} für {year} fehlt. Bitte unter „Netzjahre“ erfassen."
            )
        if (network_id, year) not in self._heat_totals:
            try:
                self._heat_totals[network_id, year] = self._heat_sold(network, year)
            except Missing as missing:
                self._heat_totals[network_id, year] = missing
        total = self._heat_totals[network_id, year]
        if isinstance(total, Missing):
            raise Missing(*total.reasons)
        return total
