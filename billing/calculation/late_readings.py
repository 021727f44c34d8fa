"""What a reading changes that arrives after its days were estimated, extended or billed.

As a rule nothing, because the next invoice evens it out. But none follows a contract's end, and
none counts a meter that was removed.
"""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from billing.calculation.heat import MAX_DAYS_EXTENDED, Metering
from billing.calculation.meters import MeterData, Origin, points
from contracts.pricing.registers import Read, advance
from heatutility.values.numbers import trimmed
from heatutility.values.periods import DAY, LATEST, Period


def without_replaced_estimates(meter: MeterData, last: Period, metering: Metering) -> MeterData:
    """Drops the estimates for a contract's `last` period that a reading after its end replaces."""
    real = _real(meter)
    following = next((read for read in real if read.day >= last.end), None)
    if not following or following.day in (last.end, meter.readings[0].day):
        return meter
    # The first reading stays in any case: it is where the meter starts.
    known_until = max(read.day for read in [meter.readings[0], *real] if read.day < following.day)
    replaced = []
    for estimate in meter.readings:
        if not known_until < estimate.day <= last.after or not estimate.estimate_reason:
            continue
        if estimate.day > last.start or estimate.day >= last.end:
            is_replaced = _replaces(following, estimate.value, last.end, meter, metering)
        else:
            # The last invoice evens out an older estimate, but cannot interpolate downwards.
            is_interpolated = following.day > last.after
            is_replaced = is_interpolated and _lies_below(following, estimate.value, meter)
        if is_replaced:
            replaced.append(estimate)
    return replace(meter, readings=tuple(read for read in meter.readings if read not in replaced))


def as_billed(
    meter: MeterData,
    metering: Metering,
    period: Period,
    days: Collection[date],
    closing: Fraction | None,
) -> MeterData:
    """The meter with only the readings of `days`, on which an invoice closed at `closing`.

    It keeps all its readings if those no longer stand, or a late one replaces the last state.
    """
    billed = replace(meter, readings=tuple(read for read in meter.readings if read.day in days))
    if not days or len(billed.readings) != len(days) or _falls(billed):
        return meter
    billed = _with_opening(billed, meter, period)
    is_last = period.end in metering.ends or meter.service.end <= period.end
    if not is_last:
        return billed
    end = min(period.end, meter.service.end)
    late = _closer_to_the_end(meter, billed, end, metering)
    if not late:
        return billed
    if closing is None or _replaces(late, trimmed(closing), end, meter, metering):
        return meter
    return billed


def _real(meter: MeterData) -> list[Read]:
    return [read for read in meter.readings if not read.estimate_reason]


def _with_opening(billed: MeterData, meter: MeterData, period: Period) -> MeterData:
    """Adds the reading before, if the one that opened the period has turned out to close a day."""
    first = billed.readings[0]
    if not first.closes_day or first.day < period.start:
        return billed
    earlier = [read for read in meter.readings if read.day < first.day]
    return replace(billed, readings=(*earlier[-1:], *billed.readings))


def _falls(meter: MeterData) -> bool:
    """Whether a rollover shows only with readings that were left out."""
    return any(advance(a.value, b.value, meter.digits) < 0 for a, b in pairwise(_real(meter)))


def _closer_to_the_end(
    meter: MeterData, billed: MeterData, end: date, metering: Metering
) -> Read | None:
    """The first real reading that says more about the state at `end` than those that were used."""
    for point in points(billed, metering.starts, metering.ends):
        if point.moment == end + DAY and point.origin is Origin.READ:
            return None
    before = max((read.day for read in billed.readings if read.day <= end), default=end)
    after = min((read.day for read in _real(billed) if read.day > end), default=LATEST)
    return next((read for read in _real(meter) if before < read.day < after), None)


def _replaces(read: Read, state: Decimal, end: date, meter: MeterData, metering: Metering) -> bool:
    """A successor's reading says little about the handover unless it is close, or refutes it."""
    has_successor = end + DAY in metering.starts
    is_close = (read.day - end).days <= MAX_DAYS_EXTENDED
    return not has_successor or is_close or _lies_below(read, state, meter)


def _lies_below(read: Read, state: Decimal, meter: MeterData) -> bool:
    return advance(state, read.value, meter.digits) < 0
