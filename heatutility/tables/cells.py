"""Reads numbers, dates and text out of cells."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from django.utils import timezone

from heatutility.tables.reader import SHOWN_DIGITS, Cell, as_shown, simplified
from heatutility.tables.workbooks import Percentage
from heatutility.values.numbers import MAX_DIGITS, DecimalMark, parse_number, ungrouped
from heatutility.values.periods import EARLIEST, LATEST, german_day, parse_day

_UNIT = r"€|EUR|Euro|%|°C|[kM]Wh|kW|GJ|m[²³23]|qm|kg|Einheiten"
_WITH_UNIT = re.compile(
    rf"(?:(?P<currency>€|EUR) ?)?(?P<number>.*?)(?:,[-–]{{1,2}})?(?: ?(?P<unit>{_UNIT}))?",
    re.IGNORECASE,
)
_SAME_UNIT = {"€": "eur", "euro": "eur", "qm": "m2"}
_AMBIGUOUS_NUMBER = re.compile(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}")
_ZONED = re.compile(r"(\d{4}-\d\d-\d\d[ T]\d\d:\d\d[\d:.]*) ?(?:Z|UTC|([+-]\d\d(?::?\d\d)?))")
_EXCEL_EPOCH = date(1899, 12, 30)
_EXCEL_DAYS = range(20_000, 80_000)


def as_text(cell: Cell) -> str:
    if isinstance(cell, Decimal):
        return ungrouped(cell)
    return german_day(cell) if isinstance(cell, date) else str(cell)


def zoned(text: str) -> datetime | None:
    """An ISO time that names its zone, in German time."""
    if not (match := _ZONED.fullmatch(text)):
        return None
    try:
        return timezone.localtime(datetime.fromisoformat(match[1] + (match[2] or "Z")))
    except (ValueError, OverflowError):
        raise ValueError(f"Den Zeitpunkt „{text}“ gibt es nicht.") from None


def as_day(cell: Cell) -> date:
    if isinstance(cell, date) and EARLIEST <= cell <= LATEST:
        return date(cell.year, cell.month, cell.day)
    text = as_text(cell)
    if moment := zoned(text):
        text = german_day(moment)
    if re.fullmatch(r"\d{5}", text) and int(text) in _EXCEL_DAYS:
        return _EXCEL_EPOCH + timedelta(days=int(text))
    return parse_day(text)


def as_time(cell: Cell) -> time:
    if isinstance(cell, time):
        return cell
    match = re.fullmatch(r"([01]?\d|2[0-3])[:.]([0-5]\d)(?::\d\d)?(?: Uhr)?", as_text(cell))
    if not match:
        raise ValueError(f"„{as_text(cell)}“ ist keine Uhrzeit der Form 14:30.")
    hour, minute = map(int, match.groups())
    return time(hour, minute)


def time_in(timestamp: str) -> time:
    """The time of day after a date; midnight if there is none."""
    if moment := zoned(timestamp):
        return moment.time().replace(microsecond=0)
    match = re.search(r"[ T](\d\d?):(\d\d)(?::(\d\d))?", timestamp)
    if not match:
        return time.min
    hour, minute, second = map(int, match.groups(default="0"))
    try:
        return time(hour, minute, second)
    except ValueError:
        raise ValueError(f"Die Uhrzeit in „{timestamp}“ gibt es nicht.") from None


def unit_key(unit: str) -> str:
    """The same text for all spellings of one unit, such as €, EUR and Euro."""
    return _SAME_UNIT.get(unit.lower(), simplified(unit) or unit)


def _split_unit(text: str) -> tuple[str, str]:
    """The number as written, and the unit before or after it, which may be empty."""
    match = _WITH_UNIT.fullmatch(text)
    if not match:
        return text, ""
    return match["number"], match["currency"] or match["unit"] or ""


def holds_data(cells: Iterable[Cell]) -> bool:
    """Whether a line has a plain number other than a year, as no line of titles has."""
    numbers = (_split_unit(as_text(cell))[0] for cell in cells)
    return any(
        (_parses(text, ",") or _parses(text, ".")) and not re.fullmatch(r"(19|20)\d\d", text)
        for text in numbers
    )


def _parses(text: str, mark: DecimalMark) -> bool:
    try:
        parse_number(text, mark)
    except ValueError:
        return False
    return True


@dataclass(frozen=True)
class NumberFormat:
    """How one file writes its numbers. Where it is not `certain`, 1.234 is refused."""

    mark: DecimalMark = ","
    certain: bool = True

    @classmethod
    def of(cls, cells: Iterable[Cell], delimiter: str) -> "NumberFormat":
        """One decimal comma makes a file German. So does a semicolon, failing other signs."""
        has_decimal_point = False
        for cell in cells:
            if isinstance(cell, str) and ("," in cell or "." in cell):
                text, _ = _split_unit(cell)
                as_german = _parses(text, ",")
                as_english = _parses(text, ".")
                if as_german and not as_english:
                    return cls(",")
                if as_english and not as_german:
                    has_decimal_point = True
        if has_decimal_point:
            return cls(".", certain=delimiter == ",")
        return cls(",", certain=delimiter != ",")

    def is_in_doubt(self, cell: Cell) -> bool:
        if self.certain or not isinstance(cell, str):
            return False
        return bool(_AMBIGUOUS_NUMBER.fullmatch(_split_unit(cell)[0]))

    def read(self, cell: Cell, unit: str | None = None) -> Decimal:
        """A unit beside the number is dropped, but must be `unit` if that is given."""
        if isinstance(cell, Decimal) and cell.is_finite() and cell.adjusted() < MAX_DIGITS:
            if unit == "%" and isinstance(cell, Percentage):
                return cell.scaleb(2)
            return Decimal(cell)
        text, written_unit = _split_unit(as_text(cell))
        if written_unit and unit is not None and unit_key(written_unit) != unit_key(unit):
            wanted = f"in {unit}" if unit else "ohne Einheit"
            raise ValueError(f"„{cell}“: Erwartet wird eine Zahl {wanted}.")
        if self.is_in_doubt(cell):
            raise ValueError(
                f"„{cell}“ ist mehrdeutig: Das Trennzeichen kann Tausender oder Nachkommastellen "
                "meinen. Bitte beim Import das Dezimalzeichen angeben (--decimal-mark)."
            )
        number = parse_number(text, self.mark)
        # Programs write 85,635 as 85,63500000000001, which no spreadsheet would show.
        has_noise = number % 1 and len(number.as_tuple().digits) > SHOWN_DIGITS
        return as_shown(float(number)) if has_noise else number
