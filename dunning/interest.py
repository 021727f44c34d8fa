"""Interest by the day on the base rate. Plain values in and out."""

import calendar
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from heatutility.values.errors import Missing
from heatutility.values.numbers import ZERO, cents
from heatutility.values.periods import DAY, Period, german_day


@dataclass(frozen=True)
class Stretch:
    """Days within one half-year on which the same principal bears the same rate."""

    period: Period
    principal: Decimal
    percent: Decimal

    @property
    def year_days(self) -> int:
        return 365 + calendar.isleap(self.period.start.year)

    @property
    def exact(self) -> Fraction:
        """The interest in euros, not rounded."""
        return Fraction(self.principal * self.percent) * self.period.days / (100 * self.year_days)


def half_year(day: date) -> date:
    """The first day of this day's half-year: 1 January or 1 July."""
    return date(day.year, 1 if day.month < 7 else 7, 1)


def stretches(
    period: Period,
    principal: Decimal,
    payments: Iterable[tuple[date, Decimal]],
    base_rates: Mapping[date, Decimal],
    points: Decimal,
) -> list[Stretch]:
    """The period, cut at each half-year and after each payment, for as long as something is owed.

    The day of a payment still bears interest. Raises `Missing` if a base rate is not on record.
    """
    payments = list(payments)
    cuts = [*map(half_year, period.month_starts()), *(day + DAY for day, _ in payments)]
    parts = []
    for piece in period.cut(cuts):
        paid = sum((amount for day, amount in payments if day < piece.start), ZERO)
        owed = principal - paid
        if owed <= 0:
            continue
        since = half_year(piece.start)
        if since not in base_rates:
            raise Missing(
                f"Der Basiszinssatz ab {german_day(since)} fehlt. "
                "Bitte unter „Basiszinssätze“ erfassen."
            )
        parts.append(Stretch(piece, principal=owed, percent=max(base_rates[since] + points, ZERO)))
    return parts


def total(parts: Iterable[Stretch]) -> Decimal:
    """Adds the exact interest of the stretches, and rounds only the sum to cents."""
    return cents(sum((part.exact for part in parts), Fraction(0)))
