"""Loads what prices depend on once, and hands each contract its terms and its price book."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache, partial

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
from contracts.pricing.clause import Clause, FromIndex, FromNetwork
from contracts.pricing.inputs import Sources
from contracts.pricing.price import Decision
from contracts.pricing.series import Series, parse_span
from contracts.pricing.windows import Months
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


class TariffData:
    def __init__(self, tariff: Tariff) -> None:
        self.terms = tariff
        self.versions: Timeline[Clause] = Timeline(
            (v.valid_from, v.clause) for v in tariff.versions.all() if not v.is_draft
        )
        self.decisions = {
            (row.price_name, row.change_date): Decision(row.value, row.reason)
            for row in tariff.decisions.all()
        }
        self.charges = {
            name: Timeline((charge.valid_from, charge) for charge in charges)
            for name, charges in grouped(tariff.charges.all(), lambda c: c.name.casefold()).items()
        }

    def charge(self, name: str, day: date) -> Charge | None:
        timeline = self.charges.get(name.casefold())
        return timeline.get(day) if timeline else None

    def service_names(self, day: date) -> list[str]:
        in_force = (timeline.get(day) for timeline in self.charges.values())
        return [charge.name for charge in in_force if charge and charge.is_service]

    @cached_property
    def parameter_names(self) -> list[str]:
        return sorted({name for clause in self.versions.values for name in clause.parameters})

    @cached_property
    def uses_network(self) -> bool:
        return any(isinstance(s, FromNetwork) for c in self.versions.values for s in c.sources)

    @cached_property
    def uses_first_supply(self) -> bool:
        clauses = self.versions.values
        indices = [s for clause in clauses for s in clause.sources if isinstance(s, FromIndex)]
        windows = [window for index in indices for window in (index.window, index.base_window)]
        return any(isinstance(w, Months) and w.from_first_supply for w in windows) or any(
            rule.changes_after_first_supply or rule.is_chained for c in clauses for rule in c.prices
        )


@dataclass(frozen=True)
class Agreement:
    """A contract with everything about it that is dated."""

    contract: Contract
    tariffs: Timeline[TariffData]
    cycles: Timeline[int]
    parameters: Mapping[str, Timeline[Decimal]]
    """By name in lower case."""

    @property
    def first_supply(self) -> date:
        return self.contract.first_supply or self.contract.start

    def terms(self, day: date) -> Tariff:
        return self.tariffs.on(day).terms

    def parameter(self, name: str, day: date) -> Decimal | None:
        timeline = self.parameters.get(name.casefold())
        return timeline.get(day) if timeline else None


class Catalogue:
    """Reads each table at most once, so it shows the data as of the time it is first asked."""

    def __init__(self, heat_sold: HeatSold | None = None) -> None:
        self._heat_sold = heat_sold
        self._sums: dict[tuple[int, int], Decimal | Missing] = {}
        self._book = lru_cache(BOOKS_KEPT)(self._new_book)

    @cached_property
    def tariffs(self) -> dict[int, TariffData]:
        rows = Tariff.objects.prefetch_related("versions", "decisions", "charges")
        return {tariff.pk: TariffData(tariff) for tariff in rows}

    @cached_property
    def series(self) -> dict[str, Series]:
        rows = IndexValue.objects.order_by().values_list("series", "base_year", "span", "value")
        values = grouped(rows, lambda row: row[0])
        factors = grouped(ChainFactor.objects.all(), lambda factor: factor.series_id)
        return {
            row.key: Series(
                row.key,
                ((base, parse_span(span), value) for _, base, span, value in values[row.pk]),
                {(factor.old_base, factor.new_base): factor.factor for factor in factors[row.pk]},
                row.source,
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
        changes = grouped(
            ContractChange.objects.filter(contract__in=ids).order_by(), lambda c: c.contract_id
        )
        parameters = grouped(
            Parameter.objects.filter(contract__in=ids).order_by(), lambda p: p.contract_id
        )
        return [self._agreement(c, changes[c.pk], parameters[c.pk]) for c in contracts]

    def agreement(self, contract: Contract) -> Agreement:
        return self.agreements([contract])[0]

    def of_building(self, building: Building) -> Agreement:
        """A building is priced like a contract that is never stored."""
        names = ("supply_point", "tariff_id", "start", "end", "year_starts_in", "capacity")
        contract = Contract(**{name: getattr(building, name) for name in names})
        return self._agreement(contract, [], list(building.parameters.all()))

    def _agreement(
        self,
        contract: Contract,
        changes: list[ContractChange],
        parameters: Sequence[Parameter | BuildingParameter],
    ) -> Agreement:
        states: list[tuple[date | None, Contract | ContractChange]] = [(None, contract)]
        states += [(change.valid_from, change) for change in changes]
        values = [(CAPACITY, day, state.capacity) for day, state in states]
        values.append((AREA, None, contract.supply_point.area))
        values += [(row.name, row.valid_from, row.value) for row in parameters]
        return Agreement(
            contract,
            Timeline(
                (day, self.tariffs[state.tariff_id]) for day, state in states if state.tariff_id
            ),
            Timeline((day, state.cycle) for day, state in states if state.cycle),
            {
                name: Timeline((day, value) for _, day, value in dated if value is not None)
                for name, dated in grouped(values, lambda item: item[0].casefold()).items()
            },
        )

    def book(self, agreement: Agreement, day: date) -> PriceBook:
        """The prices under the tariff of that day. A change of tariff counts as a first supply."""
        tariff = self.tariffs[agreement.terms(day).pk]
        first_supply = max(agreement.first_supply, agreement.tariffs.since(day))
        lines = (
            (name, agreement.parameters.get(name.casefold())) for name in tariff.parameter_names
        )
        return self._book(
            tariff,
            first_supply if tariff.uses_first_supply else EARLIEST,
            agreement.contract.supply_point.network_id if tariff.uses_network else None,
            tuple((name, line.days, line.values) for name, line in lines if line),
        )

    def _new_book(
        self, tariff: TariffData, first_supply: date, network: int | None, parameters: _Parameters
    ) -> PriceBook:
        lines = {
            name: Timeline(zip(days, values, strict=True)) for name, days, values in parameters
        }
        sources = Sources(first_supply, self.series, lines, partial(self.network_figure, network))
        return PriceBook(tariff.versions, sources, tariff.decisions)

    def network_figure(self, network_id: int | None, year: int, figure: str) -> Decimal:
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
        if (network_id, year) not in self._sums:
            try:
                self._sums[network_id, year] = self._heat_sold(network, year)
            except Missing as missing:
                self._sums[network_id, year] = missing
        if isinstance(total := self._sums[network_id, year], Missing):
            raise Missing(*total.reasons)
        return total
