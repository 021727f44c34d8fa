"""The periods into which a contract's days are cut."""

from collections.abc import Iterable
from datetime import date

from heatutility.values.periods import Period, Timeline


def billing_periods(
    days: Period, first_month: int, cycles: Timeline[int], cuts: Iterable[date] = ()
) -> list[Period]:
    """`cycles` are in months. A period also begins where they change, and on each of `cuts`."""
    regular_starts = (
        day for day in days.month_starts() if (day.month - first_month) % cycles.on(day) == 0
    )
    return days.cut([*regular_starts, *cycles.days, *cuts])
