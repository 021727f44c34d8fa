"""A meter's state at any moment. A moment is the start of a day."""

from bisect import bisect_right
from collections.abc import Container
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from typing import NamedTuple

from billing.calculation.seasons import Seasons
from contracts.pricing.registers import KWH_PER_UNIT, Fall, Read, advance, counts_at_start
from contracts.pricing.units import Gauge, Medium
from heatutility.values.numbers import german, trimmed, whole
from heatutility.values.periods import DAY, Period


class Origin(Enum):
    READ = "abgelesen"
    ESTIMATED = "geschätzt"
    INTERPOLATED = "errechnet"
    EXTENDED = "hochgerechnet"
    FINAL = "letzter Stand"
    CARRIED = "aus der letzten Rechnung"


@dataclass(frozen=True)
class MeterData:
    id: int
    number: str
    unit: str
    service: Period
    readings: tuple[Read, ...]
    """Oldest first."""
    digits: int | None = None
    gas: tuple[Decimal, Decimal] | None = None
    """Zustandszahl and Brennwert."""
    rating: Decimal | None = None
    """Bewertungsfaktor."""
    falls: tuple[Fall, ...] = ()
    """Stored readings that cannot be true."""
    medium: Medium = Medium.HEAT
    errors: tuple[tuple[Period, Decimal], ...] = ()
    """The days on which a test has shown it to be wrong, and by how many percent."""

    @property
    def gauge(self) -> Gauge:
        is_energy = self.unit in KWH_PER_UNIT or self.medium is Medium.HEAT
        return Gauge(self.medium, "kWh" if is_energy else self.unit)


class Point(NamedTuple):
    moment: date
    total: Fraction
    """The state as if the register never rolled over."""
    origin: Origin
    read: Read | None = None


class _Register(NamedTuple):
    shown: Decimal
    total: Decimal


def points(meter: MeterData, starts: Container[date], ends: Container[date]) -> list[Point]:
    """Each reading at the moment it counts. Contracts begin on `starts` and end on `ends`.

    A reading counts at the end of its day. On the first day of a month, a contract or the meter
    it counts at the start, unless the day before was read too, a contract ends on that day, or
    the reading is known to close it.
    """
    result: list[Point] = []
    reading_days = {read.day for read in meter.readings}
    # Rollovers are told from the last real reading, because an estimate may have been too high.
    last_real: _Register | None = None
    for read in meter.readings:
        day = read.day
        opens = day in starts or day == meter.service.start
        at_start = counts_at_start(day, opens=opens, days_read=reading_days, ends=ends)
        moment = day if at_start and not read.closes_day else day + DAY
        total = read.value
        if last_real:
            total = last_real.total + advance(last_real.shown, read.value, meter.digits)
        if not read.estimate_reason or not last_real:
            last_real = _Register(read.value, total)
        origin = Origin.ESTIMATED if read.estimate_reason else Origin.READ
        result.append(Point(moment, Fraction(total), origin, read))
    return result


class Curve:
    """Between two points the meter advances by seasonal weight; outside them it stands still."""

    def __init__(self, meter: MeterData, known: list[Point], seasons: Seasons) -> None:
        self.meter = meter
        self.points = known
        self.seasons = seasons
        self.extension = ""
        """The working of its last point, if that is extrapolated."""

    def at(self, moment: date) -> Point:
        position = bisect_right(self.points, moment, key=lambda point: point.moment)
        before = self.points[max(position - 1, 0)]
        if before.moment >= moment:
            return before
        if position == len(self.points):
            return Point(moment, before.total, Origin.FINAL)
        after = self.points[position]
        elapsed = self.seasons.between(before.moment, moment)
        share = elapsed / self.seasons.between(before.moment, after.moment)
        total = before.total + (after.total - before.total) * share
        return Point(moment, total, Origin.INTERPOLATED)

    def working(self, moment: date) -> str:
        """How a state that was not read follows from its neighbours."""
        origin = self.at(moment).origin
        if origin is not Origin.INTERPOLATED:
            return self.extension if origin is Origin.EXTENDED else ""
        position = bisect_right(self.points, moment, key=lambda point: point.moment)
        before, after = self.points[position - 1 : position + 1]
        days = (before.moment, moment), (before.moment, after.moment)
        return self.advanced(before, after.total - before.total, *days)

    def advanced(
        self, base: Point, units: Fraction, part: tuple[date, date], of: tuple[date, date]
    ) -> str:
        """In words: the state at `base`, plus the share of `units` that one span is of another."""
        figures = (
            self.shown(base.total),
            units,
            self.seasons.parts(*part),
            self.seasons.parts(*of),
        )
        return "{} + {} × {}/{}".format(*(german(trimmed(each, 3)) for each in figures))

    def shown(self, total: Fraction) -> Fraction:
        """What the register displays."""
        return total % 10**self.meter.digits if self.meter.digits else total

    def opened_at(self, moment: date, state: Fraction) -> "Curve":
        """The same curve, but starting from the state at which an earlier invoice closed."""
        current = self.at(moment) if self.points else Point(moment, state, Origin.CARRIED)
        if self.meter.digits:
            # The invoice kept what the register showed, so its rollovers are added back.
            size = 10**self.meter.digits
            state += size * whole((current.total - state) / size)
        if current.read and current.moment == moment and current.total == state:
            first = current
        else:
            first = Point(moment, state, Origin.CARRIED)
        later = [point for point in self.points if point.moment > moment]
        return Curve(self.meter, [first, *later], self.seasons)
