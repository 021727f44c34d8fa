"""What others, and the same customer a year earlier, have used."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from billing.calculation.heat import measure
from billing.calculation.seasons import Seasons, seasons
from billing.loading.groups import Group, LoadedContract, load_groups
from contracts.agreement import Agreement
from contracts.catalogue import Catalogue
from contracts.models import Contract
from contracts.models.contracts import CAPACITY, EFFICIENCY
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO
from heatutility.values.periods import DAY, Period, Timeline, add_months

SAMPLE_SIZE = 60


def seasons_of(agreement: Agreement, period: Period) -> Seasons:
    clause = agreement.tariffs.on(period.start).versions.get(period.start)
    return seasons(clause.monthly_weights if clause else None)


def efficiency_of(agreement: Agreement) -> Timeline[Decimal] | None:
    return agreement.parameters.get(EFFICIENCY.casefold())


def metered_kwh(group: Group, member: LoadedContract, period: Period) -> int | None:
    """The period's kWh from the readings alone; None where they do not reach."""
    agreement = member.agreement
    try:
        heat = measure(
            period,
            group.metering,
            seasons_of(agreement, period),
            efficiency=efficiency_of(agreement),
        )
    except Refused:
        return None
    return heat.kwh if heat.parts else None


def a_year_before(period: Period) -> Period:
    start = add_months(period.start, -12)
    end = add_months(period.after, -12) - DAY
    # Around 29 February, a period of one day would otherwise end before it begins.
    return Period(start, max(end, start))


@dataclass(frozen=True)
class Average:
    kwh: Fraction
    count: int
    by_capacity: bool


class _Consumption(NamedTuple):
    supply_point: int
    kwh: int
    capacity: Decimal
    """0 if it is not known."""


class _Sums(NamedTuple):
    size: int
    kwh: int
    capacity: Decimal
    without_capacity: int

    @classmethod
    def of(cls, sample: list[_Consumption]) -> "_Sums":
        return cls(
            size=len(sample),
            kwh=sum(each.kwh for each in sample),
            capacity=sum((each.capacity for each in sample), ZERO),
            without_capacity=sum(not each.capacity for each in sample),
        )


class Neighbours:
    """Samples each category, which is a network and a kind of customer, once."""

    def __init__(self) -> None:
        self._groups: dict[tuple[int, str], list[Group]] = {}
        self._sums: dict[tuple[int, str, Period], tuple[_Sums, dict[int, list[_Consumption]]]] = {}

    def _sample(self, network: int, kind: str) -> list[Group]:
        if (network, kind) not in self._groups:
            contracts = Contract.objects.filter(
                supply_point__network=network, customer__kind=kind
            ).order_by("pk")
            keys = dict.fromkeys(contracts.values_list("supply_point", flat=True)[:SAMPLE_SIZE])
            self._groups[network, kind] = load_groups(list(keys), Catalogue(), whole=False)
        return self._groups[network, kind]

    def _measure_sample(self, network: int, kind: str, period: Period) -> Iterator[_Consumption]:
        """Leaves out those who were not supplied throughout, were not read, or used nothing."""
        for group in self._sample(network, kind):
            for member in group.members:
                if not member.contract.period.covers(period):
                    continue
                kwh = metered_kwh(group, member, period)
                if kwh is not None and kwh > 0:
                    capacity = member.agreement.parameter(CAPACITY, period.end) or ZERO
                    yield _Consumption(group.key, kwh, capacity)

    def average(self, member: LoadedContract, period: Period) -> Average | None:
        """Of the others in the category; scaled to this customer's capacity if all are known."""
        contract = member.contract
        network = contract.supply_point.network_id
        kind = contract.customer.kind
        key = (network, kind, period)
        if key not in self._sums:
            sample = list(self._measure_sample(network, kind, period))
            self._sums[key] = _Sums.of(sample), grouped(sample, lambda each: each.supply_point)
        everyone, by_point = self._sums[key]
        own = _Sums.of(by_point.get(contract.supply_point_id, []))
        count = everyone.size - own.size
        if not count:
            return None
        total_kwh = Fraction(everyone.kwh - own.kwh)
        capacity = member.agreement.parameter(CAPACITY, period.end)
        if capacity and everyone.without_capacity == own.without_capacity:
            scaled = total_kwh * Fraction(capacity) / Fraction(everyone.capacity - own.capacity)
            return Average(scaled, count=count, by_capacity=True)
        return Average(total_kwh / count, count=count, by_capacity=False)
