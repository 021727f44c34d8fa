"""A count that carries a time belongs to the nearest midnight, and closes the day before it."""

from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal

from contracts.models import Meter
from heatutility.tables.reader import Cell
from heatutility.values.periods import DAY

_NOON = time(12)
_SECONDS_A_DAY = 86_400


def day_closed(day: date, at: time) -> date:
    """The day that ends at the midnight nearest to this moment."""
    return day - DAY if at < _NOON else day


def day_counted(closed: date, at: time) -> date:
    """The reverse of `day_closed`."""
    return closed + DAY if at < _NOON else closed


def nearness(at: time) -> tuple[int, time]:
    """Sorts the count that is nearest to its midnight first, and of two the later one."""
    seconds = (at.hour * 60 + at.minute) * 60 + at.second
    return min(seconds, _SECONDS_A_DAY - seconds), at


@dataclass(frozen=True, slots=True)
class Count:
    line: int
    meter: Meter
    day: date
    time: time
    value: Decimal
    is_timed: bool = True
    """If not, only its day is known, and it is taken like a reading by hand."""
    as_written: dict[str, Cell] | None = None
    """The row of a plain list, which may have further columns."""

    @property
    def reading_day(self) -> date:
        return day_closed(self.day, self.time) if self.is_timed else self.day
