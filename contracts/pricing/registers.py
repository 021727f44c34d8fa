"""When a reading counts, and how far a meter's register has moved between two readings."""

from collections.abc import Container
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from heatutility.values.periods import DAY, Period

KWH_PER_UNIT = {"kWh": Fraction(1), "MWh": Fraction(1000), "GJ": Fraction(2500, 9)}


class Read(NamedTuple):
    day: date
    value: Decimal
    estimate_reason: str = ""
    closes_day: bool = False
    """Known to count at the end of its day, whatever day that is."""


class Fall(NamedTuple):
    """A reading below the one before it that is no rollover."""

    days: tuple[date, ...]
    """Of the readings involved, the likeliest culprit first."""
    reason: str

    @property
    def period(self) -> Period:
        """The days whose use it spoils."""
        last = max(self.days)
        return Period(min(min(self.days) + DAY, last), last)


def counts_at_start(
    day: date, *, opens: bool, days_read: Container[date], ends: Container[date]
) -> bool:
    """Whether a reading that has only a date counts at the start of its day, not at the end.

    `opens` says that a contract or the meter's service begins that day. Contracts end on `ends`.
    """
    return (opens or day.day == 1) and day - DAY not in days_read and day not in ends


def in_top_tenth(value: Decimal, digits: int) -> bool:
    return value * 10 >= 9 * Decimal(10) ** digits


def under_half_the_range(use: Decimal, digits: int) -> bool:
    return use * 2 < Decimal(10) ** digits


def advance(earlier: Decimal, later: Decimal, digits: int | None) -> Decimal:
    """The distance between two readings, negative if the later one is lower.

    A fall out of the top tenth of the register's range counts as a rollover instead, if that
    makes a use of less than half the range.
    """
    if later < earlier and digits and in_top_tenth(earlier, digits):
        use = later + Decimal(10**digits) - earlier
        if under_half_the_range(use, digits):
            return use
    return later - earlier
