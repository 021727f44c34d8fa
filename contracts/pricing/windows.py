"""Which months of an index count for a price."""

import re
from dataclasses import dataclass
from datetime import date

from heatutility.values.errors import Refused
from heatutility.values.periods import Period, month_start

MAX_MONTHS_AWAY = 240
FORMS = (
    "„Jahr 0“, „Jahr -1“, „Quartal -2“, „Monat -1“, „Monate -15 bis -4“, "
    "„Jahr des Lieferbeginns“, „Stichtag“ oder „Stichtag 31.12.“"
)
_LENGTHS = {"jahr": 12, "quartal": 3, "monat": 1}


@dataclass(frozen=True)
class Months:
    """Months counted from the start of the year, quarter or month in which the price changes."""

    first: int
    last: int
    aligned_to: int = 1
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
        anchor = month_start(day, -((day.month - 1) % self.aligned_to))
        return Period.of_months(month_start(anchor, self.first), self.last - self.first + 1)


@dataclass(frozen=True)
class InForce:
    """The value in force on the change date, or on a given day of its year."""

    month_and_day: tuple[int, int] | None = None

    def __str__(self) -> str:
        return (
            "gültig am {1:02}.{0:02}.".format(*self.month_and_day)
            if self.month_and_day
            else "gültig am Tag der Änderung"
        )

    def resolve(self, change: date, first_supply: date) -> date:
        return date(change.year, *self.month_and_day) if self.month_and_day else change


@dataclass(frozen=True)
class Fixed:
    """A window that is already resolved."""

    days: Period | date

    def resolve(self, change: date, first_supply: date) -> Period | date:
        return self.days


Window = Months | InForce | Fixed


def parse_month_and_day(text: str) -> tuple[int, int]:
    try:
        day, month = map(int, text.strip().removesuffix(".").split("."))
        date(2001, month, day)
    except (ValueError, OverflowError):
        raise Refused(f"„{text}“ ist kein Tag der Form „01.07.“.") from None
    return month, day


def parse_window(text: str) -> Window:
    words = " ".join(text.lower().replace("−", "-").replace("–", "-").split())
    if words == "jahr des lieferbeginns":
        return Months(0, 11, 12, from_first_supply=True)
    if match := re.fullmatch(r"stichtag( .+)?", words):
        return InForce(parse_month_and_day(match[1]) if match[1] else None)
    pattern = r"(jahr|quartal|monat)e? ([+-]?[0-9]{1,3})(?: bis ([+-]?[0-9]{1,3}))?"
    if match := re.fullmatch(pattern, words):
        length = _LENGTHS[match[1]]
        first = int(match[2]) * length
        last = (int(match[3] or match[2]) + 1) * length - 1
        if -MAX_MONTHS_AWAY <= first <= last <= MAX_MONTHS_AWAY:
            return Months(first, last, length)
    raise Refused(f"„{text}“ ist kein Zeitfenster. Möglich sind zum Beispiel {FORMS}.")
