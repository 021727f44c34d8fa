"""How much heat a supply point is likely to use, from its own past or from its neighbours."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from billing.loading.comparisons import Neighbours, metered_kwh, seasons_of
from billing.loading.groups import Group, LoadedContract
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted
from heatutility.values.periods import DAY, Period, add_months

SHORTEST_BASIS = Fraction(1, 10)
"""The least seasonal weight from which a year is inferred."""


@dataclass(frozen=True)
class Expectation:
    yearly_kwh: Fraction
    basis: str


def from_own_past(group: Group, member: LoadedContract, until: date) -> Expectation | None:
    """From up to a year of readings that end on or before this day."""
    reading_days = {read.day for meter in group.meters for read in meter.readings}
    days = sorted(day for day in reading_days if day <= until)
    if len(days) < 2:
        return None
    first = days[0]
    last = days[-1]
    # A reading on the first of a month counts for the start of that day, any other for its end.
    earliest_start = first if first.day == 1 else first + DAY
    end = last - DAY if last.day == 1 else last
    start = max(earliest_start, add_months(end + DAY, -12))
    with suppress(Refused, ValueError):
        period = Period(start, end)
        weight = seasons_of(member.agreement, period).weight(period)
        kwh = metered_kwh(group, member, period)
        if weight >= SHORTEST_BASIS and kwh is not None:
            return Expectation(max(kwh, 0) / weight, f"nach dem Verbrauch {period}")
    return None


def from_neighbours(member: LoadedContract, period: Period) -> Expectation | None:
    average = Neighbours().average(member, period)
    if not average:
        return None
    basis = f"nach {counted(average.count, 'vergleichbarem Kunden', 'vergleichbaren Kunden')}"
    if average.by_capacity:
        basis += " im Verhältnis der Leistung"
    yearly_kwh = average.kwh / seasons_of(member.agreement, period).weight(period)
    return Expectation(yearly_kwh, basis)


def billed_last(member: LoadedContract) -> Expectation | None:
    """From the latest invoice that is not cancelled, scaled to a year."""
    last = max(member.standing, key=lambda issued: issued.period, default=None)
    if not last:
        return None
    weight = seasons_of(member.agreement, last.period).weight(last.period)
    return Expectation(max(last.kwh, 0) / weight, f"nach der Rechnung {last.invoice}")


def expected(group: Group, member: LoadedContract, day: date) -> Expectation | None:
    """The best guess there is for the coming year."""
    stated = member.contract.expected_kwh
    from_contract = Expectation(Fraction(stated), "laut Vertrag") if stated else None
    return (
        billed_last(member)
        or from_contract
        or from_own_past(group, member, day)
        or from_neighbours(member, Period.year(day.year - 1))
    )
