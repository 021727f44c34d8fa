"""Days, periods and values that change on a date."""

import calendar
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Generic, TypeVar

DAY = timedelta(days=1)
EARLIEST = date(1900, 1, 1)
LATEST = date(2199, 12, 31)
MONTH_NAMES = (
    "Januar", "Februar", "März", "April", "Mai", "Juni",
    "Juli", "August", "September", "Oktober", "November", "Dezember",
)  # fmt: skip
_MONTHS_BY_NAME = {name.casefold(): month for month, name in enumerate(MONTH_NAMES, 1)} | {
    "january": 1, "jänner": 1, "february": 2, "march": 3, "maerz": 3, "mrz": 3, "may": 5,
    "june": 6, "july": 7, "october": 10, "december": 12,
}  # fmt: skip

_TIME = r"(?:[ T]\d{1,2}:\d{2}(?::\d{2}(?:\.\d+)?)?)?"
_GERMAN_DAY = re.compile(rf"(\d{{1,2}})\. ?(\d{{1,2}})\. ?(\d{{4}}|\d{{2}}){_TIME}")
_ISO_DAY = re.compile(rf"(\d{{4}})[-/](\d{{1,2}})[-/](\d{{1,2}}){_TIME}")
_CENTURY_PIVOT = 70

T = TypeVar("T")


def german_day(day: date) -> str:
    return f"{day.day:02}.{day.month:02}.{day.year}"


def german_month(day: date) -> str:
    return f"{MONTH_NAMES[day.month - 1]} {day.year}"


def german_months(months: Iterable[date]) -> str:
    """Such as "Januar bis März, Mai 2025"."""
    ordered = sorted(set(months))
    firsts = (month for month in ordered if month_start(month, -1) not in ordered)
    lasts = (month for month in ordered if month_start(month, 1) not in ordered)
    is_one_year = ordered[0].year == ordered[-1].year

    def name(month: date) -> str:
        return MONTH_NAMES[month.month - 1] if is_one_year else german_month(month)

    runs = (" bis ".join(dict.fromkeys(map(name, run))) for run in zip(firsts, lasts, strict=True))
    return ", ".join(runs) + (f" {ordered[0].year}" if is_one_year else "")


def month_named(name: str) -> int | None:
    """From its German or English name, whole or shortened to three letters or more."""
    word = name.casefold().rstrip(".")
    fitting = (month for known, month in _MONTHS_BY_NAME.items() if known.startswith(word))
    return next(fitting, None) if len(word) >= 3 else None


def full_year(digits: str) -> int:
    """Two-digit years lie between 1970 and 2069."""
    year = int(digits)
    if len(digits) == 2:
        year += 2000 if year < _CENTURY_PIVOT else 1900
    return year


def parse_day(text: str) -> date:
    """31.12.2024, 31.12.24 or 2024-12-31."""
    if match := _GERMAN_DAY.fullmatch(text.strip()):
        day, month, year = int(match[1]), int(match[2]), full_year(match[3])
    elif match := _ISO_DAY.fullmatch(text.strip()):
        year, month, day = map(int, match.groups())
    else:
        raise ValueError(f"„{text}“ ist kein Datum der Form 31.12.2024.")
    try:
        parsed = date(year, month, day)
    except ValueError:
        raise ValueError(f"Den Tag „{text}“ gibt es nicht.") from None
    if not EARLIEST <= parsed <= LATEST:
        raise ValueError(f"„{text}“ liegt nicht zwischen {EARLIEST.year} und {LATEST.year}.")
    return parsed


@lru_cache(maxsize=256)
def parse_months(text: str) -> frozenset[int]:
    """Such as "2 bis 12", "10-3" or "3, 6, 9, 12"."""
    months = set[int]()
    for part in re.split(r"[,;]", text):
        match = re.fullmatch(r"(1[0-2]|0?[1-9])(?: *(?:-|–|bis) *(1[0-2]|0?[1-9]))?", part.strip())
        if not match:
            raise ValueError(f"„{text}“ nennt keine Monate wie „2 bis 12“ oder „3, 6, 9, 12“.")
        first = int(match[1])
        count = (int(match[2] or first) - first) % 12 + 1
        months.update((first - 1 + later) % 12 + 1 for later in range(count))
    return frozenset(months)


def days_in_month(day: date) -> int:
    return calendar.monthrange(day.year, day.month)[1]


@lru_cache(maxsize=16384)
def month_start(day: date, months_later: int = 0) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months_later, 12)
    return date(year, month + 1, 1)


def month_end(day: date, months_later: int = 0) -> date:
    return month_start(day, months_later + 1) - DAY


def add_months(day: date, months: int) -> date:
    """The same day number, or the month's end where it has none (BGB § 188)."""
    end = month_end(day, months)
    return end.replace(day=min(day.day, end.day))


@dataclass(frozen=True, order=True, slots=True)
class Period:
    """A run of days that includes its first and its last."""

    start: date
    end: date

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise ValueError(f"Der Zeitraum {self} endet vor seinem Beginn.")

    @classmethod
    def open(cls, start: date | None = None, end: date | None = None) -> "Period":
        return cls(start or EARLIEST, end or LATEST)

    @classmethod
    def year(cls, year: int) -> "Period":
        return cls(date(year, 1, 1), date(year, 12, 31))

    @classmethod
    def of_months(cls, first: date, count: int = 1) -> "Period":
        return cls(month_start(first), month_end(first, count - 1))

    def __str__(self) -> str:
        if self.start == self.end:
            return german_day(self.start)
        return f"{german_day(self.start)} – {german_day(self.end)}"

    def __contains__(self, day: date) -> bool:
        return self.start <= day <= self.end

    def __and__(self, other: "Period") -> "Period | None":
        start = max(self.start, other.start)
        end = min(self.end, other.end)
        return Period(start, end) if start <= end else None

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    @property
    def after(self) -> date:
        return self.end + DAY

    def covers(self, other: "Period") -> bool:
        return self.start <= other.start and other.end <= self.end

    def cut(self, starts: Iterable[date]) -> list["Period"]:
        """The pieces that arise when a new one begins on each of these days."""
        cuts = sorted({day for day in starts if self.start < day <= self.end})
        if not cuts:
            return [self]
        first_days = [self.start, *cuts]
        last_days = [*(day - DAY for day in cuts), self.end]
        return [Period(first, last) for first, last in zip(first_days, last_days, strict=True)]

    def without(self, others: Iterable["Period"]) -> list["Period"]:
        """The pieces that none of the others covers."""
        pieces = []
        start = self.start
        for first, last in sorted([(other.start, other.end) for other in others]):
            if start < first <= self.end:
                pieces.append(Period(start, first - DAY))
            if first <= self.end and last >= start:
                start = min(last, self.end) + DAY
        if start <= self.end:
            pieces.append(Period(start, self.end))
        return pieces

    def month_starts(self) -> Iterator[date]:
        """Each first of a month that lies in the period."""
        day = self.start if self.start.day == 1 else month_start(self.start, 1)
        while day <= self.end:
            yield day
            day = month_start(day, 1)

    def months(self) -> list["Period"]:
        return self.cut(self.month_starts())


shared_period = lru_cache(maxsize=4096)(Period)
"""For stored periods, of which most contracts have the same."""


def billing_year(day: date, first_month: int) -> Period:
    """The twelve months that begin with `first_month` and contain this day."""
    year = day.year if day.month >= first_month else day.year - 1
    return Period.of_months(date(year, first_month, 1), 12)


class Timeline(Generic[T]):
    """Values that are each in force from a day until the next one takes over."""

    __slots__ = ("days", "values")

    def __init__(self, values: Iterable[tuple[date | None, T]] = ()) -> None:
        by_day = {day or EARLIEST: value for day, value in values}
        self.days = tuple(sorted(by_day))
        self.values = tuple(map(by_day.__getitem__, self.days))

    def get(self, day: date) -> T | None:
        """The value in force; None before the first one."""
        position = bisect_right(self.days, day)
        return self.values[position - 1] if position else None

    def on(self, day: date) -> T:
        """The value in force; the first value also covers all earlier days."""
        return self.values[bisect_right(self.days, day, 1) - 1]

    def since(self, day: date) -> date:
        """The day on which the value in force took over."""
        position = bisect_right(self.days, day)
        return self.days[position - 1] if position else EARLIEST
