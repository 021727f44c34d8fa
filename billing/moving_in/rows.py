"""Turns the lines of a sheet into rows of fields, and tells those that are no contract."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.moving_in.fields import NUMBERS, Field, Meaning
from billing.moving_in.layout import NOTHING, Layout
from heatutility.db.formfields import checked_amount
from heatutility.tables.cells import NumberFormat, as_day, as_text
from heatutility.tables.reader import Cell, Line, padded
from heatutility.values.errors import Refused
from heatutility.values.numbers import parse_number

_TOTAL = re.compile(r"(zwischen|gesamt|end)?summen?\b|(ins)?gesamt\b|total\b|durchschnitt|Σ", re.I)
_IDENTIFYING = (Field.NAME, Field.STREET, Field.METER, Field.IBAN)


@dataclass
class Row:
    """Its readers refuse a cell that is not what its field needs."""

    line: int
    cells: dict[Meaning, Cell]
    numbers: NumberFormat
    is_confirmed: bool = False
    """Whether the user has said that its remark changes nothing."""

    def cell(self, of: Field | Meaning) -> Cell:
        return self.cells.get(of if isinstance(of, Meaning) else Meaning(of), "")

    def text(self, of: Field) -> str:
        return as_text(self.cell(of))

    def all_of(self, *fields: Field) -> list[Meaning]:
        """Those that are filled."""
        return [meaning for meaning in self.cells if meaning.field in fields]

    def number(
        self, of: Field | Meaning, unit: str | None = None, *, signed: bool = False
    ) -> Decimal | None:
        if (cell := self.cell(of)) == "":
            return None
        try:
            value = self.numbers.read(cell, unit)
            if value < 0 and not signed:
                raise ValueError(f"„{as_text(cell)}“ ist negativ.")
            return checked_amount(value) if unit == "EUR" else value
        except ValueError as fault:
            raise Refused(f"{of if isinstance(of, Meaning) else of.value}: {fault}") from None

    def day(self, of: Field) -> date | None:
        try:
            return None if self.cell(of) == "" else as_day(self.cell(of))
        except ValueError as fault:
            raise Refused(f"{of.value}: {fault}") from None

    def type_in(self, texts: Mapping[Meaning, str]) -> None:
        """What a user types is German, however the file writes its numbers."""
        cells: dict[Meaning, Cell] = dict(texts)
        for meaning, text in texts.items():
            if meaning.field in NUMBERS:
                with suppress(ValueError):
                    cells[meaning] = parse_number(text)
        self.change(cells)

    def change(self, cells: Mapping[Meaning, Cell]) -> None:
        """An empty cell removes the field."""
        self.cells = {key: cell for key, cell in (self.cells | dict(cells)).items() if cell != ""}


def rows_of(layout: Layout, numbers: NumberFormat, skipped: list[str]) -> Iterator[Row]:
    """Names in `skipped` each line that is a title, a heading or a total."""
    skipped += [_skipped(line, "Überschrift") for line in layout.above]
    headers = [cells for _, cells in layout.header]
    width = max((column.position for column in layout.columns), default=0) + 1
    for line in layout.body:
        number, cells = line[0], padded(line[1], width)
        row = Row(number, {}, numbers)
        for column in layout.columns:
            cell = cells[column.position]
            if cell in NOTHING or column.meaning.field is Field.UNREAD:
                continue
            if column.meaning in row.cells:  # Only notes repeat.
                cell = f"{as_text(row.cells[column.meaning])}; {as_text(cell)}"
            row.cells[column.meaning] = cell
        filled = [as_text(cell) for cell in cells if cell not in NOTHING]
        identifying = row.all_of(*_IDENTIFYING)
        if line[1] in headers or len(filled) < 2:
            skipped.append(_skipped(line, "Überschrift"))
        elif len(identifying) < 2 and any(map(_TOTAL.match, filled)):
            skipped.append(_skipped(line, "Summe"))
        elif not identifying:
            skipped.append(_skipped(line, "Ohne Namen, Straße und Zähler"))
        else:
            yield row


def _skipped(line: Line, why: str) -> str:
    number, cells = line
    text = ", ".join(as_text(cell) for cell in cells if cell != "")
    return f"Zeile {number}: {why}, übersprungen: „{text[:60]}{'…' if text[60:] else ''}“."
