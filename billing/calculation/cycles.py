"""Billing years, and the periods into which a contract's days are cut."""

from collections.abc import Iterable
from datetime import date

from heatutility.values.periods import Period, Timeline


def billing_year(day: date, first_month: int) -> Period:
    year = day.year - (day.month < first_month)
    return Period.of_months(date(year, first_month, 1), 12)


def billing_periods(
    days: Period, first_month: int, cycles: Timeline[int], cuts: Iterable[date] = ()
) -> list[Period]:
    """A period also begins where the cycle changes, and on each day of `cuts`."""
    regular = (
        day for day in days.month_starts() if (day.month - first_month) % cycles.on(day) == 0
    )
    return days.cut([*regular, *cycles.days, *cuts])
