"""The most heat that a supply point can draw, by the capacity that is agreed for it."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from contracts.models.buildings import Building, BuildingParameter
from contracts.models.contracts import CAPACITY, EFFICIENCY, Contract, Parameter
from heatutility.values.periods import Period, Timeline

HOURS_A_DAY = 24
_Dated = list[tuple[date | None, Decimal | None]]


@dataclass(frozen=True)
class _Agreed:
    """The figures of one contract or building."""

    kw: Timeline[Decimal]
    efficiency: Timeline[Decimal]


class Capacities:
    """Of these supply points. Nothing is loaded until it is needed, which is seldom."""

    def __init__(self, supply_points: Collection[int]) -> None:
        self._supply_points = supply_points

    @cached_property
    def _agreed(self) -> dict[int, Timeline[_Agreed]]:
        """By supply point, from the first day of each contract."""
        agreed: dict[int, list[tuple[date, _Agreed]]] = defaultdict(list)
        contracts = Contract.objects.filter(supply_point__in=self._supply_points, is_void=False)
        for contract in contracts.prefetch_related("changes", "parameters"):
            kw: _Dated = [(None, contract.capacity)]
            kw += [(change.valid_from, change.capacity) for change in contract.changes.all()]
            figures = _figures(kw, contract.parameters.all())
            agreed[contract.supply_point_id].append((contract.start, figures))
        buildings = Building.objects.filter(supply_point__in=self._supply_points)
        for building in buildings.prefetch_related("parameters"):
            figures = _figures([(None, building.capacity)], building.parameters.all())
            agreed[building.supply_point_id].append((building.start, figures))
        return {point: Timeline(dated) for point, dated in agreed.items()}

    def first_days(self, supply_point: int) -> tuple[date, ...]:
        """The days on which its contracts begin."""
        return self._agreed.get(supply_point, Timeline()).days

    def most_kwh(self, supply_point: int, days: Period, *, of_gas: bool = False) -> Fraction | None:
        """The heat at full capacity, or the gas burnt for it. None unless known for every day.

        Days without a contract have the capacity of the one before, or else of the first.
        """
        contracts = self._agreed.get(supply_point)
        if not contracts:
            return None
        kwh = Fraction(0)
        for days_of_contract in days.cut(contracts.days):
            agreed = contracts.on(days_of_contract.start)
            for piece in days_of_contract.cut([*agreed.kw.days, *agreed.efficiency.days]):
                kw = agreed.kw.get(piece.start)
                efficiency = agreed.efficiency.get(piece.start) if of_gas else 1
                if not kw or not efficiency:
                    return None
                kwh += piece.days * HOURS_A_DAY * Fraction(kw) / Fraction(efficiency)
        return kwh


def _figures(kw: _Dated, parameters: Iterable[Parameter | BuildingParameter]) -> _Agreed:
    by_name: dict[str, _Dated] = defaultdict(list, {CAPACITY.casefold(): kw})
    for parameter in parameters:
        by_name[parameter.name.casefold()].append((parameter.valid_from, parameter.value))

    def timeline(name: str) -> Timeline[Decimal]:
        return Timeline((day, value) for day, value in by_name[name.casefold()] if value)

    return _Agreed(kw=timeline(CAPACITY), efficiency=timeline(EFFICIENCY))
