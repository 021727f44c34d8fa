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
    period: Period
    principal: Decimal
    percent: Decimal

    @property
    def year_days(self) -> int:
        return 365 + calendar.isleap(self.period.start.year)

    @property
    def exact(self) -> Fraction:
        return Fraction(self.principal * self.percent) * self.period.days / (100 * self.year_days)


def half_year(day: date) -> date:
    return date(day.year, 1 if day.month < 7 else 7, 1)


def stretches(
    period: Period,
    principal: Decimal,
    payments: Iterable[tuple[date, Decimal]],
    base_rates: Mapping[date, Decimal],
    points: Decimal,
) -> list[Stretch]:
    """Cut at each half-year and after each payment, whose own day still bears interest."""
    payments = list(payments)
    cuts = [*map(half_year, period.month_starts()), *(day + DAY for day, _ in payments)]
    found = []
    for piece in period.cut(cuts):
        if (
            rest := principal - sum((amount for day, amount in payments if day < piece.start), ZERO)
        ) > 0:
            if (since := half_year(piece.start)) not in base_rates:
                raise Missing(
                    f"Der Basiszinssatz ab {german_day(since)} fehlt. Bitte unter "
                    "„Basiszinssätze“ erfassen."
                )
            found.append(Stretch(piece, rest, max(base_rates[since] + points, ZERO)))
    return found


def total(parts: Iterable[Stretch]) -> Decimal:
    """Rounded once."""
    return cents(sum((part.exact for part in parts), Fraction(0)))
