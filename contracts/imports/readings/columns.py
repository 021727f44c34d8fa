"""Reads a table with a row per date and a column per meter."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from contracts.imports.readings import meters, units
from contracts.imports.readings.days import (
    DAY_TITLES,
    TIME_TITLES,
    carries_a_time,
    day_and_time,
    holds_moments,
    one_a_day,
)
from contracts.imports.readings.midnights import Count
from contracts.models import Meter
from heatutility.imports.context import Import, Records
from heatutility.imports.kinds import HEADER_SEARCH_DEPTH, kinds, number_format
from heatutility.tables.cells import as_text
from heatutility.tables.packed import packed
from heatutility.tables.reader import Cell, Line, Sheet, padded, simplified

_MEDIA = {
    "energyheat": Meter.Kind.HEAT,
    "heat": Meter.Kind.HEAT,
    "wärme": Meter.Kind.HEAT,
    "hotwater": Meter.Kind.HOT_WATER,
    "warmwasser": Meter.Kind.HOT_WATER,
    "gas": Meter.Kind.GAS,
}
_TITLE = re.compile(
    rf"(?:Zähler(?:nummer|-?nr\.?)?:? )?(?P<number>.*?)(?:[ _](?P<medium>{'|'.join(_MEDIA)}))?"
    r"(?: ?[(\[](?:in )?(?P<bracketed>[^()\[\]]+)[)\]]|[ _](?:in )?(?P<unit>[kM]?Wh|[MG]J|m[³3]))?",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d\d?\.\d\d?\.\d\d|\d{4}-\d\d-\d\d")
_WORD = re.compile(r"[^\W\d]{4}")
_REMARKS = {"bemerkung", "bemerkungen", "notiz", "kommentar", "ableser", "remarks"}


@dataclass(frozen=True)
class _Title:
    """A column's title, such as "Zähler 4711 Wärme (MWh)", and its parts."""

    text: str
    number: str
    medium: str
    unit: str

    @classmethod
    def of(cls, text: str) -> "_Title":
        match = _TITLE.fullmatch(text)
        parts = match.groupdict("") if match else {}
        medium = _MEDIA.get(parts.get("medium", "").lower(), "")
        unit = parts.get("bracketed") or parts.get("unit", "")
        return cls(text, number=parts.get("number", text), medium=medium, unit=unit)


class _MeterColumn(NamedTuple):
    position: int
    meter: Meter
    unit: str


@dataclass(frozen=True)
class Layout:
    """`header` is a position among the sheet's lines; `day` and `clock` are among its columns."""

    sheet: Sheet
    header: int
    day: int
    clock: int | None
    titles: dict[int, _Title]

    def records(self, context: Import) -> Records:
        return one_a_day(self.sheet.source, self._counts(context), context)

    def _units_and_body(self) -> tuple[dict[int, str], Sequence[Line]]:
        """The units, if they have a row of their own under the header, and the rows of counts."""
        _, header = self.sheet.lines[self.header]
        below = self.sheet.lines[self.header + 1 :]
        body = packed((line, cells) for line, cells in below if cells != header)
        if not body:
            return {}, body
        _, first_row = body[0]
        cells = padded(first_row, len(header))
        unit_row = {position: as_text(cells[position]).strip("()[]") for position in self.titles}
        if any(map(units.quantity_of, unit_row.values())):
            return unit_row, body[1:]
        return {}, body

    def _meter_columns(self, unit_row: dict[int, str], context: Import) -> Iterator[_MeterColumn]:
        """Reports and leaves out a column whose meter is unknown or has another kind or unit."""
        source = self.sheet.source
        line, _ = self.sheet.lines[self.header]
        known = meters.find(
            name for title in self.titles.values() for name in (title.text, title.number)
        )
        for position, title in self.titles.items():
            meter = known.get(title.text) or known.get(title.number)
            if not meter:
                meters.report_unknown(source, line, title.text, context)
                continue
            if title.text not in known and title.medium not in ("", meter.kind):
                context.notes.append(
                    f"{source}: Die Spalte „{title.text}“ wurde nicht gelesen: Zähler {meter} "
                    f"hat die Art {meter.get_kind_display()}."
                )
                continue
            unit = unit_row.get(position) or title.unit
            try:
                units.factor(unit, meter)
            except ValueError as fault:
                context.fault(source, line, f"{title.text}: {fault}")
            else:
                yield _MeterColumn(position, meter, unit)

    def _meter_cells(self, body: Sequence[Line]) -> Iterator[Cell]:
        for _, cells in body:
            for position in self.titles:
                if position < len(cells):
                    yield cells[position]

    def _counts(self, context: Import) -> Iterator[Count]:
        source = self.sheet.source
        _, header = self.sheet.lines[self.header]
        unit_row, body = self._units_and_body()
        columns = list(self._meter_columns(unit_row, context))
        numbers = number_format(self._meter_cells(body), self.sheet, context)
        days = (cells[self.day] for _, cells in body if self.day < len(cells))
        among_moments = holds_moments(header[self.day], days)
        for line, given in body:
            if len(given) > len(header):
                context.fault(source, line, f"„{given[-1]}“ steht hinter der letzten Spalte.")
                continue
            cells = padded(given, len(header))
            clock = "" if self.clock is None else cells[self.clock]
            try:
                day, time = day_and_time(cells[self.day], clock)
            except ValueError as fault:
                context.fault(source, line, f"Datum: {fault}")
                continue
            is_timed = carries_a_time(cells[self.day], clock, among_moments=among_moments)
            for position, meter, unit in columns:
                if cells[position] in ("", "-"):
                    continue
                try:
                    value = units.converted(cells[position], unit, meter, numbers)
                except ValueError as fault:
                    context.fault(source, line, f"Zähler {meter}: {fault}")
                else:
                    yield Count(line, meter, day, time, value, is_timed)


def _belongs_to_a_list(title: str) -> bool:
    """Whether some plain kind of import requires a column of this title."""
    columns = (kind.column(title) for kind in kinds.values())
    return any(column.required for column in columns if column)


def _filled_texts(cells: Sequence[Cell]) -> dict[int, str]:
    return {position: as_text(cell) for position, cell in enumerate(cells) if cell != ""}


def _holds_prose(body: Sequence[Line], titles: dict[int, str]) -> bool:
    """Whether a column is all words, as that of a statement's purposes is."""
    rows = [_filled_texts(cells) for _, cells in body[:HEADER_SEARCH_DEPTH]]
    columns = ([row[position] for row in rows if position in row] for position in titles)
    return any(texts and all(map(_WORD.match, texts)) for texts in columns)


def recognise(sheet: Sheet) -> Layout | None:
    """The header has a date column, and no other column that a plain list needs."""
    head = [_filled_texts(cells) for _, cells in sheet.lines[:HEADER_SEARCH_DEPTH]]
    if any(sum(map(_belongs_to_a_list, titles.values())) > 1 for titles in head):
        return None
    for header, titles in enumerate(head):
        if layout := _layout_under(sheet, header, titles):
            return layout
    return None


def _layout_under(sheet: Sheet, header: int, titles: dict[int, str]) -> Layout | None:
    """None if the row with these titles is not the header."""
    days = [position for position, title in titles.items() if simplified(title) in DAY_TITLES]
    clocks = [position for position, title in titles.items() if simplified(title) in TIME_TITLES]
    if days:
        day = days[0]
        clock = clocks[0] if clocks else None
    elif clocks:
        # Without a date column, "Zeit" holds the date too.
        day = clocks[0]
        clock = None
    else:
        return None
    meter_titles = {
        position: title
        for position, title in titles.items()
        if position not in (day, clock) and simplified(title) not in _REMARKS
    }
    # "Stichtag;31.12.2025" is a title above the header.
    if not meter_titles or any(map(_DATE.match, meter_titles.values())):
        return None
    if _holds_prose(sheet.lines[header + 1 :], meter_titles):
        return None
    parsed = {position: _Title.of(title) for position, title in meter_titles.items()}
    return Layout(sheet, header=header, day=day, clock=clock, titles=parsed)
