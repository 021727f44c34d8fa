"""How much heat a supply point is likely to use, from its own past or from its neighbours."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from billing.calculation.heat import measure
from billing.runs.groups import Group, Member, load_groups
from billing.runs.office import seasons_of
from contracts.catalogue import Catalogue
from contracts.models import Contract
from contracts.models.contracts import CAPACITY, EFFICIENCY
from heatutility.errors import Refused
from heatutility.numbers import counted, german, whole
from heatutility.periods import DAY, Period, add_months

NEIGHBOURS_TRIED = 60
SHORTEST_BASIS = Fraction(1, 10)
"""The least seasonal weight from which a year is inferred."""


@dataclass(frozen=True)
class Expectation:
    yearly_kwh: Fraction
    basis: str


def yearly_rate(group: Group, member: Member, period: Period) -> Fraction:
    seasons, efficiency = (
        seasons_of(member.agreement, period),
        member.agreement.parameters.get(EFFICIENCY.casefold()),
    )
    return measure(period, group.metering, seasons, None, efficiency).kwh / seasons.weight(period)


def from_own_past(group: Group, member: Member, until: date) -> Expectation | None:
    """From up to a year of readings that end on or before this day."""
    days = sorted(
        {read.day for meter in group.meters for read in meter.readings if read.day <= until}
    )
    if len(days) < 2:
        return None
    end = days[-1] - DAY if days[-1].day == 1 else days[-1]
    start = max(days[0] if days[0].day == 1 else days[0] + DAY, add_months(end + DAY, -12))
    with suppress(Refused, ValueError):
        period = Period(start, end)
        if seasons_of(member.agreement, period).weight(period) >= SHORTEST_BASIS:
            return Expectation(
                max(yearly_rate(group, member, period), Fraction(0)), f"nach dem Verbrauch {period}"
            )
    return None


def from_neighbours(member: Member, period: Period, catalogue: Catalogue) -> Expectation | None:
    """From the same network and kind of customer; per kW if the capacities are known."""
    contract = member.contract
    others = (
        Contract.objects.filter(
            supply_point__network=contract.supply_point.network_id,
            customer__kind=contract.customer.kind,
            start__lte=period.start,
        )
        .exclude(end__lt=period.end)
        .exclude(supply_point=contract.supply_point_id)
    )
    rates = []
    for group in load_groups(
        list(others.values_list("supply_point", flat=True)[:NEIGHBOURS_TRIED]), catalogue
    ):
        other = next((m for m in group.members if m.contract.period.covers(period)), None)
        with suppress(Refused):
            if other and (rate := yearly_rate(group, other, period)) > 0:
                rates.append((rate, other.agreement.parameter(CAPACITY, period.end)))
    if not rates:
        return None
    basis = f"nach {counted(len(rates), 'vergleichbarem Kunden', 'vergleichbaren Kunden')}"
    own = member.agreement.parameter(CAPACITY, period.end)
    if own and all(capacity for _, capacity in rates):
        per_kw = sum(rate for rate, _ in rates) / Fraction(sum(kw or 0 for _, kw in rates))
        return Expectation(
            per_kw * Fraction(own), f"{basis} ({german(whole(per_kw))} kWh je kW und Jahr)"
        )
    return Expectation(sum(rate for rate, _ in rates) / Fraction(len(rates)), basis)


def billed_last(member: Member) -> Expectation | None:
    if not (last := max(member.standing, key=lambda issued: issued.period, default=None)):
        return None
    weight = seasons_of(member.agreement, last.period).weight(last.period)
    return Expectation(max(last.kwh, 0) / weight, f"nach der Rechnung {last.invoice}")


def expected(group: Group, member: Member, day: date, catalogue: Catalogue) -> Expectation | None:
    """The best guess there is for the coming year."""
    stated = member.contract.expected_kwh
    return (
        billed_last(member)
        or (Expectation(Fraction(stated), "laut Vertrag") if stated else None)
        or from_own_past(group, member, day)
        or from_neighbours(member, Period.year(day.year - 1), catalogue)
    )
