"""Turns a CSV file or a workbook into sheets of trimmed cells."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from pathlib import PurePosixPath

from heatutility.tables import workbooks
from heatutility.tables.files import File, unpacked
from heatutility.tables.packed import packed
from heatutility.tables.workbooks import Percentage
from heatutility.values.errors import Refused
from heatutility.values.numbers import german

MAX_ROWS = 2_000_000
MAX_COLUMNS = 2000
Cell = str | Decimal | date | time
Line = tuple[int, Sequence[Cell]]

_DELIMITERS = ";\t,|"
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\u00ad\u200b-\u200f\u2060\ufeff]")
SHOWN_DIGITS = 15
"""By a spreadsheet. Any further ones are binary noise."""
_ESCAPED = ("'=", "'+", "'-", "'@")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, each with its line number.

    `names` has the sheet's title, if it is part of a workbook, and then the file's name.
    """

    source: str
    names: tuple[str, ...]
    lines: Sequence[Line]
    delimiter: str = ""


@lru_cache(maxsize=4096, typed=True)
def simplified(name: object) -> str:
    """A name without case, umlauts, blanks and punctuation, for comparing."""
    text = unicodedata.normalize("NFKC", str(name)).casefold().translate(_UMLAUTS)
    return re.sub(r"[\W_]", "", text)


def column_letter(position: int) -> str:
    """A for 0, as a spreadsheet has it."""
    before, last = divmod(position, 26)
    return (column_letter(before - 1) if before else "") + chr(ord("A") + last)


def padded(cells: Sequence[Cell], length: int) -> list[Cell]:
    """Gives a row back the empty cells at its end, which the reader drops."""
    return [*cells, *[""] * (length - len(cells))]


def read_sheets(file: File) -> list[Sheet]:
    """The visible sheets that are not empty. Refuses a file that has none."""
    sheets = _read_workbook(file) if file.is_workbook else [_read_csv(file)]
    filled = [sheet for sheet in sheets if sheet.lines]
    if not filled:
        raise Refused(f"{file.name}: Die Datei ist leer.")
    return filled


def _text_cell(text: str) -> str:
    """Without invisible characters, spare blanks, and what makes a spreadsheet keep it as text."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text.startswith(_ESCAPED) else text


def as_shown(value: float) -> Decimal:
    return Decimal(f"{value:.{SHOWN_DIGITS}g}")


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return _text_cell(value)
    if isinstance(value, bool):
        return "ja" if value else "nein"
    if isinstance(value, int):
        return Decimal(value)
    if isinstance(value, float):
        return as_shown(value)
    if isinstance(value, datetime):
        return value.date() if value.time() == time.min else f"{value:%d.%m.%Y %H:%M:%S}"
    if isinstance(value, date | time | Percentage):
        return value
    return "" if value is None else str(value)


def _too_large(source: str) -> Refused:
    return Refused(
        f"{source}: Die Tabelle hat mehr als {german(MAX_ROWS)} Zeilen "
        f"oder {german(MAX_COLUMNS)} Spalten."
    )


def _lines(source: str, rows: Iterable[tuple[int, Sequence[object]]]) -> Iterator[Line]:
    # Dates, amounts and numbers repeat, so equal texts share one cell.
    shared_cell = lru_cache(maxsize=50_000)(_text_cell)
    for number, values in rows:
        cells = [shared_cell(value) if type(value) is str else _cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if number > MAX_ROWS or len(cells) > MAX_COLUMNS:
            raise _too_large(source)
        if cells:
            yield number, tuple(cells)


def _delimiter(text: str) -> str:
    """The first candidate that half of the top lines have outside quotes, or the commonest."""
    if declared := re.match(rf"sep=([{_DELIMITERS}])\s", text):
        return declared[1]
    sample = re.sub(r'"[^"]*"', "x", text[:50_000])
    lines = [line for line in sample.splitlines() if line.strip()][:50]
    counts = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    common = [mark for mark, count in counts.items() if 2 * count >= len(lines)]
    return common[0] if common else max(counts, key=lambda mark: counts[mark])


def _read_csv(file: File) -> Sheet:
    text = file.text()
    if text.count("\n") > MAX_ROWS:
        raise _too_large(file.name)
    delimiter = _delimiter(text)
    # A StringIO would take four bytes for each character.
    stream = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)
    first_line = 1

    def rows() -> Iterable[tuple[int, list[str]]]:
        nonlocal first_line
        for values in reader:
            yield first_line, values
            first_line = reader.line_num + 1

    try:
        lines = packed(_lines(file.name, rows()))
    except csv.Error:
        raise Refused(
            f"{file.name}, Zeile {first_line}: Ein Anführungszeichen steht falsch "
            "oder wird nicht geschlossen."
        ) from None
    names = (PurePosixPath(file.name).stem,)
    return Sheet(source=file.name, names=names, lines=lines, delimiter=delimiter)


def _read_workbook(file: File) -> list[Sheet]:
    unpacked(file)  # only to refuse an archive that is damaged or too large
    sheets = []
    count = 0
    try:
        for tab in workbooks.tabs(file, MAX_COLUMNS):
            count += 1
            if tab.is_visible:
                source = f"{file.name} ({tab.title})"
                names = (tab.title, PurePosixPath(file.name).stem)
                sheets.append(
                    Sheet(source=source, names=names, lines=packed(_lines(source, tab.rows)))
                )
    except Refused:
        raise
    except Exception:  # The libraries raise all sorts of things for a damaged file.
        raise Refused(f"{file.name}: Die Arbeitsmappe ist beschädigt oder verschlüsselt.") from None
    return [replace(sheet, source=file.name) for sheet in sheets] if count == 1 else sheets
