"""Reads a table with a row per date and a column per meter."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from contracts.imports.readings import meters, units
from contracts.imports.readings.days import DAY_TITLES, TIME_TITLES, Count, moment, one_a_day
from contracts.models import Meter
from heatutility.imports.context import Import, Records
from heatutility.imports.kinds import HEADER_SEARCH_DEPTH, kinds, number_format
from heatutility.tables.cells import as_text
from heatutility.tables.reader import Line, Sheet, padded, simplified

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
_REMARKS = {"bemerkung", "bemerkungen", "notiz", "kommentar", "ableser", "remarks"}


@dataclass(frozen=True)
class _Title:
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
        return cls(text, parts.get("number", text), medium, unit)


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    header: int
    day: int
    clock: int | None
    titles: dict[int, _Title]

    def records(self, context: Import) -> Records:
        return one_a_day(self.sheet.source, self._counts(context), context)

    def _body(self) -> tuple[dict[int, str], list[Line]]:
        """The units, if they have a row of their own under the header, and the rows of counts."""
        header = self.sheet.lines[self.header][1]
        body = [line for line in self.sheet.lines[self.header + 1 :] if line[1] != header]
        first = padded(body[0][1] if body else (), len(header))
        written = {position: as_text(first[position]).strip("()[]") for position in self.titles}
        return (written, body[1:]) if any(map(units.quantity_of, written.values())) else ({}, body)

    def _meters(self, written: dict[int, str], context: Import) -> Iterator[tuple[int, Meter, str]]:
        source = self.sheet.source
        line = self.sheet.lines[self.header][0]
        known = meters.find(name for t in self.titles.values() for name in (t.text, t.number))
        for position, title in self.titles.items():
            if not (meter := known.get(title.text) or known.get(title.number)):
                meters.report_unknown(source, line, title.text, context)
            elif title.text not in known and title.medium not in ("", meter.kind):
                context.notes.append(
                    f"{source}: Die Spalte „{title.text}“ wurde nicht gelesen: Zähler {meter} "
                    f"hat die Art {meter.get_kind_display()}."
                )
            else:
                unit = written.get(position) or title.unit
                try:
                    units.factor(unit, meter)
                    yield position, meter, unit
                except ValueError as fault:
                    context.fault(source, line, f"{title.text}: {fault}")

    def _counts(self, context: Import) -> Iterator[Count]:
        source = self.sheet.source
        header = self.sheet.lines[self.header][1]
        written, body = self._body()
        columns = list(self._meters(written, context))
        filled = (cells[p] for _, cells in body for p in self.titles if p < len(cells))
        numbers = number_format(filled, self.sheet, context)
        for line, given in body:
            if len(given) > len(header):
                context.fault(source, line, f"„{given[-1]}“ steht hinter der letzten Spalte.")
                continue
            cells = padded(given, len(header))
            try:
                when = moment(cells[self.day], "" if self.clock is None else cells[self.clock])
            except ValueError as fault:
                context.fault(source, line, f"Datum: {fault}")
                continue
            for position, meter, unit in columns:
                try:
                    if cells[position] not in ("", "-"):
                        value = units.converted(cells[position], unit, meter, numbers)
                        yield Count(line, meter, *when, value)
                except ValueError as fault:
                    context.fault(source, line, f"Zähler {meter}: {fault}")


def _belongs_to_a_list(title: str) -> bool:
    return any((column := kind.column(title)) and column.required for kind in kinds.values())


def recognise(sheet: Sheet) -> Layout | None:
    """The header has a date column, and no other column that a plain list needs."""
    head = [
        {position: as_text(cell) for position, cell in enumerate(cells) if cell != ""}
        for _, cells in sheet.lines[:HEADER_SEARCH_DEPTH]
    ]
    if any(sum(map(_belongs_to_a_list, titles.values())) > 1 for titles in head):
        return None
    for header, titles in enumerate(head):
        days = [p for p, title in titles.items() if simplified(title) in DAY_TITLES]
        clocks = [p for p, title in titles.items() if simplified(title) in TIME_TITLES]
        when = [*days[:1], *clocks[:1]]
        named = {p: t for p, t in titles.items() if p not in when and simplified(t) not in _REMARKS}
        # "Stichtag;31.12.2025" is a title above the header.
        if when and named and not any(map(_DATE.match, named.values())):
            clock = clocks[0] if days and clocks else None
            columns = {position: _Title.of(title) for position, title in named.items()}
            return Layout(sheet, header, when[0], clock, columns)
    return None
