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


class Neighbours:
    """Samples each category, which is a network and a kind of customer, once."""

    def __init__(self) -> None:
        self._groups: dict[tuple[int, str], list[Group]] = {}
        self._consumptions: dict[tuple[int, str, Period], list[_Consumption]] = {}

    def _sample(self, network: int, kind: str) -> list[Group]:
        if (network, kind) not in self._groups:
            contracts = Contract.objects.filter(
                supply_point__network=network, customer__kind=kind
            ).order_by("pk")
            keys = dict.fromkeys(contracts.values_list("supply_point", flat=True)[:SAMPLE_SIZE])
            self._groups[network, kind] = load_groups(list(keys), Catalogue())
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
        if key not in self._consumptions:
            self._consumptions[key] = list(self._measure_sample(network, kind, period))
        sample = self._consumptions[key]
        others = [other for other in sample if other.supply_point != contract.supply_point_id]
        if not others:
            return None
        total_kwh = Fraction(sum(other.kwh for other in others))
        capacity = member.agreement.parameter(CAPACITY, period.end)
        if capacity and all(other.capacity for other in others):
            total_capacity = Fraction(sum(other.capacity for other in others))
            scaled = total_kwh * Fraction(capacity) / total_capacity
            return Average(scaled, count=len(others), by_capacity=True)
        return Average(total_kwh / len(others), count=len(others), by_capacity=False)
