"""Estimates a meter's state where it was not read or is broken (AVBFernwärmeV §§ 20, 21)."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Literal

from billing.calculation.heat import kwh_per_unit
from billing.calculation.meters import MeterData, Point, points
from billing.calculation.seasons import Seasons, spread_of
from billing.lifecycle.consumption import Expectation, from_neighbours, from_own_past
from billing.loading.comparisons import seasons_of
from billing.loading.groups import Group, LoadedContract, load_member
from contracts.catalogue import Catalogue
from contracts.editing import saved
from contracts.models import Contract, Meter, Reading
from contracts.models.contracts import EFFICIENCY
from contracts.pricing.units import Medium
from heatutility.db.locks import books_locked
from heatutility.values.errors import Refused
from heatutility.values.numbers import trimmed, whole
from heatutility.values.periods import DAY, Period, german_day

Method = Literal["past", "neighbours"]


@dataclass(frozen=True)
class Estimate:
    reading: Reading
    period: Period
    kwh: int
    basis: str
    replaced: int
    """How many readings of a broken meter were dropped."""


def estimate(
    *,
    contract: Contract,
    meter: Meter,
    day: date,
    method: Method,
    reason: str,
    last_good: date | None = None,
) -> Estimate:
    """With `last_good`, the meter's later readings up to `day` count as wrong and are replaced."""
    with books_locked():
        replaced = _drop_replaced_readings(meter, day, last_good)
        if meter.readings.filter(day=day).exists():
            raise Refused(
                f"Zähler {meter} wurde am {german_day(day)} abgelesen. Ist er defekt, nennen Sie "
                "bitte den Tag des letzten richtigen Stands."
            )
        group, member = load_member(contract, Catalogue())
        meter_data = next(
            (data for data in [*group.meters, *group.other_meters] if data.id == meter.pk), None
        )
        start = _last_point(meter_data, group, day) if meter_data else None
        if not meter_data or not start or not start.read:
            raise Refused(
                f"Zähler {meter} hat keinen früheren Stand, von dem die Schätzung ausgehen kann."
            )
        # A reading on the first of a month counts for the start of that day.
        end = day - DAY if day.day == 1 and start.moment < day else day
        period = Period(start.moment, end)
        seasons = spread_of(meter.medium, seasons_of(member.agreement, period))
        if meter.medium is Medium.HEAT:
            expectation = _expectation(method, group, member, period, last_read_on=start.read.day)
        else:
            expectation = _own_rate(meter_data, group, start, seasons, method)
        kwh = whole(expectation.yearly_kwh * seasons.weight(period))
        factor = kwh_per_unit(meter_data, member.agreement.parameter(EFFICIENCY, day))
        state = Fraction(start.read.value) + kwh / factor
        if meter.digits:
            state %= 10**meter.digits
        reading = saved(
            Reading(meter=meter, day=day),
            value=trimmed(state, 4),
            estimate_reason=f"{reason.rstrip('.')}; geschätzt {expectation.basis}"[:300],
        )
        return Estimate(reading, period, kwh, expectation.basis, replaced)


def _drop_replaced_readings(meter: Meter, day: date, last_good: date | None) -> int:
    """Returns how many went. Without `last_good`, only an earlier estimate for the day goes."""
    if last_good:
        readings = meter.readings.filter(day__gt=last_good, day__lte=day)
    else:
        readings = meter.readings.filter(day=day).exclude(estimate_reason="")
    count, _ = readings.delete()
    return count


def _last_point(meter: MeterData, group: Group, day: date) -> Point | None:
    """The meter's latest known state up to the start of this day."""
    known = points(meter, group.metering.starts, group.metering.ends)
    return next((point for point in reversed(known) if point.moment <= day), None)


def _own_rate(
    meter: MeterData, group: Group, last: Point, seasons: Seasons, method: Method
) -> Expectation:
    """For a meter of water, steam or cold. Without a unit of energy, its "kWh" are its units."""
    known = points(meter, group.metering.starts, group.metering.ends)
    earlier = [point for point in known if point.moment < last.moment]
    if method != "past" or not earlier:
        raise Refused(
            "Dieser Zähler lässt sich nur nach zwei eigenen früheren Ständen schätzen. Sonst "
            "erfassen Sie bitte einen Stand und füllen „Geschätzt, weil“ aus."
        )
    a_year_before = [point for point in earlier if (last.moment - point.moment).days >= 365]
    first = a_year_before[-1] if a_year_before else earlier[0]
    used = (last.total - first.total) * kwh_per_unit(meter, efficiency=None)
    days = Period(first.moment, last.moment - DAY)
    return Expectation(used / seasons.weight(days), f"nach dem Verbrauch {days}")


def _expectation(
    method: Method, group: Group, member: LoadedContract, period: Period, *, last_read_on: date
) -> Expectation:
    """Refuses if the method has nothing to go on."""
    if method == "past":
        expectation = from_own_past(group, member, last_read_on)
        lacking = "frühere Zählerstände"
    else:
        expectation = from_neighbours(member, period)
        lacking = "abgelesene Nachbarn im selben Netz"
    if not expectation:
        raise Refused(
            f"Für diese Schätzung fehlen {lacking}. Bitte wählen Sie das andere Verfahren."
        )
    return expectation
