"""What others, and the same customer a year earlier, have used."""

from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from billing.calculation.heat import measure
from billing.calculation.seasons import Seasons, seasons
from billing.loading.groups import Group, LoadedContract, load_groups
from contracts.catalogue import Agreement, Catalogue
from contracts.models import Contract
from contracts.models.contracts import CAPACITY, EFFICIENCY
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO
from heatutility.values.periods import DAY, Period, add_months

SAMPLE_SIZE = 60


def seasons_of(agreement: Agreement, period: Period) -> Seasons:
    clause = agreement.tariffs.on(period.start).versions.get(period.start)
    return seasons(clause.monthly_weights if clause else None)


def used(group: Group, member: LoadedContract, period: Period) -> int | None:
    """From the readings alone; None where they do not reach."""
    efficiency = member.agreement.parameters.get(EFFICIENCY.casefold())
    with suppress(Refused):
        heat = measure(
            period, group.metering, seasons_of(member.agreement, period), None, efficiency
        )
        return heat.kwh if heat.parts else None
    return None


def a_year_before(period: Period) -> Period:
    return Period(
        add_months(period.start, -12),
        max(add_months(period.after, -12) - DAY, add_months(period.start, -12)),
    )


@dataclass(frozen=True)
class Average:
    kwh: Fraction
    count: int
    by_capacity: bool


class Neighbours:
    """Samples each category, which is a network and a kind of customer, once."""

    def __init__(self) -> None:
        self._groups: dict[tuple[int, str], list[Group]] = {}
        self._used: dict[tuple[int, str, Period], list[tuple[int, int, Decimal]]] = {}

    def _sample(self, network: int, kind: str) -> list[Group]:
        if (network, kind) not in self._groups:
            contracts = Contract.objects.filter(
                supply_point__network=network, customer__kind=kind
            ).order_by("pk")
            keys = dict.fromkeys(contracts.values_list("supply_point", flat=True)[:SAMPLE_SIZE])
            self._groups[network, kind] = load_groups(list(keys), Catalogue())
        return self._groups[network, kind]

    def average(self, member: LoadedContract, period: Period) -> Average | None:
        """Of the others in the category; scaled to this customer's capacity if all are known."""
        contract = member.contract
        key = (contract.supply_point.network_id, contract.customer.kind, period)
        if key not in self._used:
            self._used[key] = [
                (group.key, kwh, other.agreement.parameter(CAPACITY, period.end) or ZERO)
                for group in self._sample(*key[:2])
                for other in group.members
                if other.contract.period.covers(period)
                and (kwh := used(group, other, period) or 0) > 0
            ]
        if not (others := [row for row in self._used[key] if row[0] != contract.supply_point_id]):
            return None
        total = Fraction(sum(kwh for _, kwh, _ in others))
        own = member.agreement.parameter(CAPACITY, period.end)
        if own and all(row[2] for row in others):
            everyone = Fraction(sum(row[2] for row in others))
            return Average(total * Fraction(own) / everyone, len(others), True)
        return Average(total / len(others), len(others), False)
