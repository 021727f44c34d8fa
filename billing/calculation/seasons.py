"""The share of a year's heat that falls on each day."""

from datetime import date
from fractions import Fraction
from functools import cache
from itertools import accumulate

from contracts.pricing.units import Medium
from heatutility.values.periods import Period, days_in_month

_SUMMER = Fraction(40, 3)
_PER_MILLE = (170, 150, 130, 80, 40, _SUMMER, _SUMMER, _SUMMER, 30, 80, 120, 160)
DEFAULT_WEIGHTS = tuple(Fraction(weight) / 1000 for weight in _PER_MILLE)


class Seasons:
    def __init__(self, weights: tuple[Fraction, ...]) -> None:
        self.weights = weights
        self._before_month = (Fraction(0), *accumulate(weights))
        self._between: dict[tuple[date, date], Fraction] = {}

    def _position(self, day: date) -> Fraction:
        """The year plus the share of its heat that falls before this day."""
        within = self.weights[day.month - 1] * (day.day - 1) / days_in_month(day)
        return day.year + self._before_month[day.month - 1] + within

    def between(self, start: date, end: date) -> Fraction:
        """From the start of one day to the start of another; a whole year weighs 1."""
        if (start, end) not in self._between:
            self._between[start, end] = self._position(end) - self._position(start)
        return self._between[start, end]

    def weight(self, period: Period) -> Fraction:
        return self.between(period.start, period.after)

    def parts(self, start: date, end: date) -> Fraction:
        """As an invoice counts: in thousandths of a year."""
        return 1000 * self.between(start, end)


class _EvenDays(Seasons):
    def between(self, start: date, end: date) -> Fraction:
        return Fraction((end - start).days, 365)

    def parts(self, start: date, end: date) -> Fraction:
        return Fraction((end - start).days)


EVEN_DAYS = _EvenDays(DEFAULT_WEIGHTS)
"""For water and cold, which do not follow the heating season."""


@cache
def seasons(weights: tuple[Fraction, ...] | None = None) -> Seasons:
    return Seasons(weights or DEFAULT_WEIGHTS)


def spread_of(medium: Medium, of_heat: Seasons) -> Seasons:
    """How a meter advances between two readings."""
    return of_heat if medium in (Medium.HEAT, Medium.STEAM) else EVEN_DAYS
