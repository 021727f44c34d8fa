"""What others, and the same customer a year earlier, have used."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

from billing.calculation.heat import Metering, measure
from billing.calculation.seasons import Seasons, seasons
from billing.loading.groups import Group, LoadedContract
from billing.loading.meters import billed_of_kind, load_meters, metering_for
from billing.models import BilledPeriod
from contracts.agreement import Agreement
from contracts.catalogue import Catalogue
from contracts.models import Contract, Meter
from contracts.models.contracts import CAPACITY, EFFICIENCY
from heatutility.db import bulk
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
    return _kwh(group.metering, member.agreement, period)


def _kwh(metering: Metering, agreement: Agreement, period: Period) -> int | None:
    try:
        heat = measure(
            period, metering, seasons_of(agreement, period), efficiency=efficiency_of(agreement)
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


_Sample = list[tuple[Agreement, Metering]]


def _load_sample(network: int, kind: str, catalogue: Catalogue) -> _Sample:
    """The contracts at the category's first supply points. Flats have no meters to compare."""
    first = Contract.objects.filter(supply_point__network=network, customer__kind=kind)
    points = set(first.order_by("pk").values_list("supply_point", flat=True)[:SAMPLE_SIZE])
    contracts = Contract.objects.filter(
        supply_point__in=points, supply_point__building=None, is_void=False
    )
    agreements = catalogue.agreements(contracts.select_related("supply_point").order_by("start"))
    periods = BilledPeriod.objects.filter(contract__in=contracts)
    billed = grouped(bulk.fetch(periods), lambda row: row.contract_id)
    meters = load_meters(points)
    sample = []
    for point, here in grouped(agreements, lambda each: each.contract.supply_point_id).items():
        metering = metering_for(
            billed_of_kind(meters[point], Meter.Kind.HEAT, Meter.Kind.GAS),
            [each.contract for each in here],
            [row.period for each in here for row in billed[each.contract.pk]],
            {each.contract.pk: each.year_moves for each in here},
        )
        sample += [(agreement, metering) for agreement in here]
    return sample


class Neighbours:
    """Samples each category, which is a network and a kind of customer, once."""

    def __init__(self, catalogue: Catalogue | None = None) -> None:
        self._sample = cache(partial(_load_sample, catalogue=catalogue or Catalogue()))
        self._sums: dict[tuple[int, str, Period], tuple[_Sums, dict[int, list[_Consumption]]]] = {}

    def _measure_sample(self, network: int, kind: str, period: Period) -> Iterator[_Consumption]:
        """Leaves out those who were not supplied throughout, were not read, or used nothing."""
        for agreement, metering in self._sample(network, kind):
            if not agreement.contract.period.covers(period):
                continue
            kwh = _kwh(metering, agreement, period)
            if kwh is not None and kwh > 0:
                capacity = agreement.parameter(CAPACITY, period.end) or ZERO
                yield _Consumption(agreement.contract.supply_point_id, kwh, capacity)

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
