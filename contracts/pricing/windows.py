"""Which months of an index count for a price."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from contracts.pricing.series import parse_span, span_in_words
from heatutility.values.errors import Refused
from heatutility.values.periods import Period, german_day, month_start

MAX_MONTHS_AWAY = 240
FORMS = (
    "„Jahr 0“, „Jahr -1“, „Quartal -2“, „Monat -1“, „Monate -15 bis -4“, "
    "„Jahr des Lieferbeginns“, „Stichtag“, „Stichtag 31.12.“, „2021“, „2021-Q3“ oder "
    "„2020-10 bis 2021-09“"
)
_LENGTHS = {"jahr": 12, "quartal": 3, "monat": 1}


@dataclass(frozen=True)
class Months:
    """Months counted from the start of the year, quarter or month in which the price changes."""

    first: int
    last: int
    aligned_to: int = 1
    """12, 3 or 1: whether to count from the start of the year, the quarter or the month."""
    from_first_supply: bool = False

    def __str__(self) -> str:
        if self.from_first_supply:
            return "Jahr des Lieferbeginns"
        unit = {12: "Jahr", 3: "Quartal", 1: "Monat"}[self.aligned_to]
        first = self.first // self.aligned_to
        last = self.last // self.aligned_to
        if first == last == 0:
            return f"Mittel im {unit} der Änderung"
        steps = str(first) if first == last else f"{first} bis {last}"
        return f"Mittel von {unit} {steps.replace('-', '−')}, gezählt vom {unit} der Änderung"

    def resolve(self, change: date, first_supply: date) -> Period:
        day = first_supply if self.from_first_supply else change
        months_elapsed = (day.month - 1) % self.aligned_to
        anchor = month_start(day, -months_elapsed)
        return Period.of_months(month_start(anchor, self.first), self.last - self.first + 1)


@dataclass(frozen=True)
class InForce:
    """The value in force on the change date, or on a given day of its year."""

    month_and_day: tuple[int, int] | None = None

    def __str__(self) -> str:
        if not self.month_and_day:
            return "gültig am Tag der Änderung"
        month, day = self.month_and_day
        return f"gültig am {day:02}.{month:02}."

    def resolve(self, change: date, first_supply: date) -> date:
        return date(change.year, *self.month_and_day) if self.month_and_day else change


@dataclass(frozen=True)
class Fixed:
    """A window that is the same for every change."""

    days: Period | date

    def __str__(self) -> str:
        if isinstance(self.days, date):
            return f"gültig am {german_day(self.days)}"
        return f"Mittel {span_in_words(self.days)}"

    def resolve(self, change: date, first_supply: date) -> Period | date:
        return self.days


Window = Months | InForce | Fixed


def parse_month_and_day(text: str) -> tuple[int, int]:
    try:
        day, month = map(int, text.strip().removesuffix(".").split("."))
        date(2001, month, day)  # No leap year, since the day must exist in every year.
    except (ValueError, OverflowError):
        raise Refused(f"„{text}“ ist kein Tag der Form „01.07.“.") from None
    return month, day


def parse_window(text: str) -> Window:
    words = " ".join(text.lower().replace("−", "-").replace("–", "-").split())
    if words == "jahr des lieferbeginns":
        return Months(first=0, last=11, aligned_to=12, from_first_supply=True)
    if match := re.fullmatch(r"stichtag( .+)?", words):
        return InForce(parse_month_and_day(match[1]) if match[1] else None)
    pattern = r"(jahr|quartal|monat)e? ([+-]?[0-9]{1,3})(?: bis ([+-]?[0-9]{1,3}))?"
    if match := re.fullmatch(pattern, words):
        unit, first_step, last_step = match.groups()
        length = _LENGTHS[unit]
        first = int(first_step) * length
        last = (int(last_step or first_step) + 1) * length - 1
        if -MAX_MONTHS_AWAY <= first <= last <= MAX_MONTHS_AWAY:
            return Months(first, last, aligned_to=length)
    with suppress(ValueError):
        return _fixed(words)
    raise Refused(f"„{text}“ ist kein Zeitfenster. Möglich sind zum Beispiel {FORMS}.")


def _fixed(words: str) -> Fixed:
    """A year, quarter or month as index values name it, a range of those, or a day."""
    first, _, last = words.partition(" bis ")
    days = Period(parse_span(first).start, parse_span(last or first).end)
    if days.days == 1:
        return Fixed(days.start)
    if days.start.day != 1 or days.after.day != 1 or len(days.months()) > MAX_MONTHS_AWAY:
        raise ValueError(words)
    return Fixed(days)
