"""Today's date and working days."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cache

from django.utils import timezone

from heatutility.values.periods import DAY

SATURDAY = 5


def today() -> date:
    """The date in Germany. Only commands, views and tasks ask; services take it as an argument."""
    return timezone.localdate()


def german_moment(moment: datetime) -> str:
    return f"{timezone.localtime(moment):%d.%m.%Y, %H:%M} Uhr"


@cache
def _holidays(state: str, year: int) -> frozenset[date]:
    import holidays

    return frozenset(holidays.country_holidays("DE", subdiv=state, years=year))


@dataclass(frozen=True)
class WorkingDays:
    """Monday to Friday without the public holidays of one Bundesland."""

    state: str

    def __contains__(self, day: date) -> bool:
        return day.weekday() < SATURDAY and day not in _holidays(self.state, day.year)

    def on_or_after(self, day: date) -> date:
        while day not in self:
            day += DAY
        return day

    def nth_from(self, day: date, count: int) -> date:
        """The `count`-th working day, where `day` itself can be the first."""
        day = self.on_or_after(day)
        for _ in range(count - 1):
            day = self.on_or_after(day + DAY)
        return day


def next_bank_day(day: date) -> date:
    """This day or the next on which banks clear payments, which is a calendar of its own."""
    import holidays

    closed = holidays.financial_holidays("XECB")
    while day.weekday() >= SATURDAY or day in closed:
        day += DAY
    return day
