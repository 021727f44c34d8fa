"""Loads what prices depend on once, and hands each contract its terms and its price book."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from typing import Any

from contracts.agreement import Agreement, TariffData
from contracts.models import (
    Building,
    BuildingParameter,
    ChainFactor,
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
from contracts.pricing.inputs import Sources
from contracts.pricing.series import Series, parse_span
from heatutility.db import bulk
from heatutility.values.batches import grouped
from heatutility.values.errors import Missing
from heatutility.values.periods import EARLIEST, Timeline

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


def _year_moves(contract: Contract, changes: Iterable[ContractChange]) -> Timeline[int]:
    """A change replaces any earlier one whose new year would begin after its own."""
    moves: list[tuple[date, int]] = []
    for change in sorted(changes, key=lambda change: change.valid_from):
        if change.year_starts_in:
            moves = [(day, month) for day, month in moves if day < change.first_day_of_year]
            current = moves[-1][1] if moves else contract.year_starts_in
            if change.year_starts_in != current:
                moves.append((change.first_day_of_year, change.year_starts_in))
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
        ids = bulk.among(contract.pk for contract in contracts)
        all_changes = ContractChange.objects.filter(contract__in=ids).order_by()
        changes = grouped(all_changes, lambda change: change.contract_id)
        all_parameters = Parameter.objects.filter(contract__in=ids).order_by()
        parameters = grouped(bulk.fetch(all_parameters), lambda parameter: parameter.contract_id)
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
