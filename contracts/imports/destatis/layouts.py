"""Reads the flat and the table layouts of GENESIS-Online. Markers and rates are left out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import zip_longest
from typing import NamedTuple

from heatutility.tables.cells import as_text
from heatutility.tables.reader import Cell, Line, Sheet, padded
from heatutility.values.errors import Refused
from heatutility.values.numbers import parse_number
from heatutility.values.periods import MONTH_NAMES

_BASE_YEAR = re.compile(r"(\d{4}) ?= ?100")
_RATE = re.compile(r"%|prozent|percent|veränderung|change|CH000", re.IGNORECASE)
_PRICE_UNIT = re.compile(r"(?<![a-z])(EUR|ct|Cent)(?![a-z])", re.IGNORECASE)
_DIMENSION_TITLE = re.compile(r"\d+_(Merkmal_Code|variable_code)")
_COLUMNS_PER_DIMENSION = 4
_MARKERS = {"", "...", "…", ".", "-", "x", "/"}
"""What stands in place of a value that is unknown or withheld."""
_QUALITY_FLAGS = ("e", "p", "r", "v", "s", "()")
_WHOLE_COUNTRY = {"DINSG"}
_ENGLISH_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
_MONTHS = {
    name: f"-{number:02}"
    for names in (MONTH_NAMES, _ENGLISH_MONTHS)
    for number, name in enumerate(names, 1)
}
_HEADLINE_TITLES = ("verbraucherpreisindex", "consumer price index")
_TITLE_ROWS = 15
_MAX_CODE_LENGTH = 70


@dataclass(frozen=True)
class Value:
    line: int
    code: str
    """Tells the series of one file apart; empty for a statistic's headline index."""
    label: str
    span: str
    number: Decimal
    base_year: str


@dataclass(frozen=True)
class Download:
    statistic: str
    values: list[Value]


def read_download(sheet: Sheet) -> Download | None:
    """None if the sheet is no Destatis download. Refuses one that holds no index values."""
    corner = _first_text(sheet.lines[0])
    if corner.lower() in ("statistik_code", "statistics_code"):
        statistic = _first_text(sheet.lines[-1])
        values = list(_flat_values(sheet))
    elif table_number := _table_number(corner, sheet.names[0]):
        statistic = table_number["statistic"]
        values = list(_table_values(sheet))
    else:
        return None
    if not values:
        raise Refused(f"{sheet.source}: Der Destatis-Download enthält keine Indexwerte.")
    return Download(statistic, values)


def _table_number(corner: str, sheet_name: str) -> re.Match[str] | None:
    """A table names its number, such as 61111-0002, in its first cell or as its sheet's name."""
    number = r"(?P<statistic>\d{5})-\d{4}"
    in_corner = re.fullmatch(rf"(?:GENESIS-)?(?:Tabelle|Table): ?{number}", corner)
    return in_corner or re.fullmatch(number, sheet_name)


def _first_text(line: Line) -> str:
    _, cells = line
    return as_text(cells[0])


def _cell_at(cells: Sequence[Cell], position: int) -> Cell:
    return cells[position] if position < len(cells) else ""


def _number(sheet: Sheet, line: int, cell: Cell) -> Decimal | None:
    """None for a marker. Refuses any other text that is no number."""
    if isinstance(cell, Decimal):
        return cell
    if (text := as_text(cell)) in _MARKERS:
        return None
    try:
        # Downloads never group thousands, so either mark is the decimal one.
        return parse_number(text, "." if "." in text else ",")
    except ValueError as fault:
        raise Refused(f"{sheet.source}, Zeile {line}: {fault}") from None


def _base_year(unit: str) -> str | None:
    """The base year of an index, "" for a price, and None for anything else."""
    if _RATE.search(unit):
        return None
    if match := _BASE_YEAR.search(unit):
        return match[1]
    return "" if _PRICE_UNIT.search(unit) else None


def _part_of_year(text: str) -> str | None:
    """What follows the year in a span: "-03" for March, "-Q1" for the first quarter."""
    if match := re.fullmatch(r"MONAT(\d\d)", text):
        return f"-{match[1]}"
    if match := re.fullmatch(r"QUART([1-4])|([1-4])(?:\.|st|nd|rd|th) [Qq]uart(?:al|er)", text):
        return f"-Q{match[1] or match[2]}"
    return _MONTHS.get(text)


# The flat layouts: one row for each span and series.


class _Subject(NamedTuple):
    """The span and the series that a row is about."""

    span: str
    codes: list[str]
    label: str


class _Measurement(NamedTuple):
    measure: str
    cell: Cell
    base_year: str


def _flat_values(sheet: Sheet) -> Iterator[Value]:
    _, header = sheet.lines[0]
    titles = [as_text(cell) for cell in header]
    dimensions = [
        position for position, title in enumerate(titles) if _DIMENSION_TITLE.fullmatch(title)
    ]
    base_years = _base_years_by_title(titles)
    numbers = []
    measures = set()
    for line, cells in sheet.lines[1:]:
        row = dict(zip(titles, cells, strict=False))
        year = as_text(row.get("time", row.get("Zeit", "")))
        subject = _subject(year, padded(cells, len(titles) + _COLUMNS_PER_DIMENSION), dimensions)
        for measurement in _measurements(row, base_years):
            number = _number(sheet, line, measurement.cell)
            if number is not None:
                numbers.append((line, subject, measurement, number))
                measures.add(measurement.measure)
    for line, subject, measurement, number in numbers:
        # The measure is part of the code only where it tells series apart.
        codes = [*subject.codes, measurement.measure] if len(measures) > 1 else subject.codes
        yield Value(
            line=line,
            code=" ".join(codes),
            label=subject.label,
            span=subject.span,
            number=number,
            base_year=measurement.base_year,
        )


def _base_years_by_title(titles: list[str]) -> dict[str, str]:
    """For the old layout's columns of indices and prices, such as "PREIS1__Index__2020=100"."""
    base_years = {}
    for title in titles:
        base_year = _base_year(title)
        if "__" in title and base_year is not None:
            base_years[title] = base_year
    return base_years


def _subject(year: str, cells: list[Cell], dimensions: list[int]) -> _Subject:
    """Each dimension, given by its first column, narrows either the span or the series."""
    texts = [as_text(cell) for cell in cells]
    span = year
    codes = []
    labels = []
    for position in dimensions:
        dimension, _, code, label = texts[position : position + _COLUMNS_PER_DIMENSION]
        if part := _part_of_year(code):
            span += part
        elif dimension not in _WHOLE_COUNTRY and code:
            codes.append(code)
            labels.append(label)
    statistic_label = texts[1]
    return _Subject(span, codes, ", ".join(labels) or statistic_label)


def _measurements(row: dict[str, Cell], base_years: dict[str, str]) -> Iterator[_Measurement]:
    # The old layout has a column for each measure.
    for title, base_year in base_years.items():
        measure, _, _ = title.partition("__")
        yield _Measurement(measure, row.get(title, ""), base_year)
    # The new one has a single value in each row, with its measure and unit beside it.
    unit_base_year = _base_year(as_text(row.get("value_unit", "")))
    if unit_base_year is not None:
        measure = as_text(row.get("value_variable_code", ""))
        yield _Measurement(measure, row.get("value", ""), unit_base_year)


# The table layouts: titles, then a body of values, then footnotes under a rule.


class _SeriesColumn(NamedTuple):
    position: int
    code: str
    label: str
    base_year: str


def _is_year(cell: Cell) -> bool:
    return bool(re.fullmatch(r"(19|20|21)\d\d", as_text(cell)))


def _table_values(sheet: Sheet) -> Iterator[Value]:
    """Time runs down the rows, or across the columns with one series per row."""
    start = _body_start(sheet.lines)
    head = sheet.lines[:start][-_TITLE_ROWS:]
    body = sheet.lines[start : _body_end(sheet.lines)]
    if not body:
        return
    if _is_year(_first_text(body[0])):
        yield from _values_down(sheet, head, body)
    else:
        yield from _values_across(sheet, head, body)


def _body_start(lines: Sequence[Line]) -> int:
    """The first row with a year in one of its first four cells; past the end if there is none."""
    for position, (_, cells) in enumerate(lines):
        if any(map(_is_year, cells[:4])):
            return position
    return len(lines)


def _body_end(lines: Sequence[Line]) -> int:
    for position, line in enumerate(lines):
        if _first_text(line).startswith("___"):
            return position
    return len(lines)


def _title_base_year(head: Sequence[Line]) -> str | None:
    """From the first title above the table that names a base year or a price unit."""
    titles = (as_text(cells[0]) for _, cells in head if len(cells) == 1)
    for title in titles:
        if (base_year := _base_year(title)) is not None:
            return base_year
    return None


def _values_down(sheet: Sheet, head: Sequence[Line], body: Sequence[Line]) -> Iterator[Value]:
    """The first column holds the year where it changes; the second may hold a month or quarter."""
    _, first_row = body[0]
    has_parts = bool(_part_of_year(as_text(_cell_at(first_row, 1))))
    columns = list(_series_columns(head, body, start=2 if has_parts else 1))
    year = ""
    for line, cells in body:
        year = as_text(cells[0]) or year
        part = _part_of_year(as_text(cells[1])) if has_parts and len(cells) > 1 else ""
        if part is None or not _is_year(year):
            continue
        for column in columns:
            number = _number(sheet, line, _cell_at(cells, column.position))
            if number is not None:
                yield Value(
                    line=line,
                    code=column.code,
                    label=column.label,
                    span=year + part,
                    number=number,
                    base_year=column.base_year,
                )


def _series_columns(
    head: Sequence[Line], body: Sequence[Line], *, start: int
) -> Iterator[_SeriesColumn]:
    """The columns that hold an index or a price, and neither a rate nor quality flags."""
    width = max(len(cells) for _, cells in body)
    for position in range(start, width):
        titles = [as_text(cells[position]) for _, cells in head if len(cells) > position]
        heading = " ".join(titles)
        base_year = _base_year(heading)
        if base_year is None and not _RATE.search(heading):
            base_year = _title_base_year(head)
        has_flags = any(as_text(_cell_at(cells, position)) in _QUALITY_FLAGS for _, cells in body)
        if base_year is None or has_flags:
            continue
        label = " ".join(title for title in titles if title and _base_year(title) is None)
        code = "" if label.lower() in _HEADLINE_TITLES else label[:_MAX_CODE_LENGTH]
        yield _SeriesColumn(position, code, label, base_year)


def _names_a_rate(name: str) -> bool:
    """A product's name may have a percentage in it, as in "Heizöl, bis 1 % Schwefel"."""
    return bool(_RATE.match(name) or re.search(r"\(%\)|\bin (%|prozent|percent)", name.lower()))


def _values_across(sheet: Sheet, head: Sequence[Line], body: Sequence[Line]) -> Iterator[Value]:
    """The first row holds the years; the second may hold months or quarters."""
    base_year = _title_base_year(head)
    if base_year is None:
        return
    _, year_row = body[0]
    parts = []
    if len(body) > 1:
        _, second_row = body[1]
        parts = [_part_of_year(as_text(cell)) for cell in second_row]
    positions = _positions_by_span(year_row, parts)
    first_value_column = min(positions.values(), default=0)
    series_rows = body[2:] if any(parts) else body[1:]
    for line, cells in series_rows:
        names = [as_text(cell) for cell in cells[:first_value_column] if cell != ""]
        if not names or any(map(_names_a_rate, names)):
            continue
        for span, position in positions.items():
            number = _number(sheet, line, _cell_at(cells, position))
            if number is not None:
                yield Value(
                    line=line,
                    code=names[0][:_MAX_CODE_LENGTH],
                    label=names[-1],
                    span=span,
                    number=number,
                    base_year=base_year,
                )


def _positions_by_span(year_row: Sequence[Cell], parts: list[str | None]) -> dict[str, int]:
    """The first column of each span. A year holds for the columns to its right, up to the next."""
    has_parts = any(parts)
    positions: dict[str, int] = {}
    year = ""
    for position, (cell, part) in enumerate(zip_longest(year_row, parts, fillvalue="")):
        written = as_text(cell)
        if _is_year(written):
            year = written
        if year and part:
            positions.setdefault(year + part, position)
        elif year and written and not has_parts:
            positions.setdefault(year, position)
    return positions
