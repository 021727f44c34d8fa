"""Reads the flat and the table layouts of GENESIS-Online. Markers and rates are left out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from heatutility.tables.cells import as_text
from heatutility.tables.reader import Cell, Line, Sheet
from heatutility.values.errors import Refused
from heatutility.values.numbers import parse_number
from heatutility.values.periods import MONTH_NAMES

_BASE_YEAR = re.compile(r"(\d{4}) ?= ?100")
_RATE = re.compile(r"%|prozent|percent|veränderung|change|CH000", re.IGNORECASE)
_PRICE_UNIT = re.compile(r"(?<![a-z])(EUR|ct|Cent)(?![a-z])", re.IGNORECASE)
_MARKERS = {"", "...", "…", ".", "-", "x", "/"}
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
    """None if the sheet is no Destatis download."""
    first = as_text(sheet.lines[0][1][0])
    table_number = re.fullmatch(r"(?:GENESIS-)?(?:Tabelle|Table): ?(\d{5})-\d{4}", first)
    table_number = table_number or re.fullmatch(r"(\d{5})-\d{4}", sheet.names[0])
    if first.lower() in ("statistik_code", "statistics_code"):
        statistic = as_text(sheet.lines[-1][1][0])
        values = list(_flat(sheet))
    elif table_number:
        statistic = table_number[1]
        values = list(_table(sheet))
    else:
        return None
    if not values:
        raise Refused(f"{sheet.source}: Der Destatis-Download enthält keine Indexwerte.")
    return Download(statistic, values)


def _number(sheet: Sheet, line: int, cell: Cell) -> Decimal | None:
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
    if match := re.fullmatch(r"MONAT(\d\d)", text):
        return f"-{match[1]}"
    if match := re.fullmatch(r"QUART([1-4])|([1-4])(?:\.|st|nd|rd|th) [Qq]uart(?:al|er)", text):
        return f"-Q{match[1] or match[2]}"
    return _MONTHS.get(text)


def _flat(sheet: Sheet) -> Iterator[Value]:
    titles = [as_text(cell) for cell in sheet.lines[0][1]]
    dimensions = [
        n for n, t in enumerate(titles) if re.fullmatch(r"\d+_(Merkmal_Code|variable_code)", t)
    ]
    measures = {t: b for t in titles if "__" in t and (b := _base_year(t)) is not None}
    found = []
    for line, cells in sheet.lines[1:]:
        texts = [*map(as_text, cells), *[""] * (len(titles) + 4)]
        row = dict(zip(titles, cells, strict=False))
        span = as_text(row.get("time", row.get("Zeit", "")))
        codes = []
        labels = []
        for position in dimensions:
            dimension, _, code, label = texts[position : position + 4]
            if part := _part_of_year(code):
                span += part
            elif dimension not in _WHOLE_COUNTRY and code:
                codes.append(code)
                labels.append(label)
        measured = [(t.split("__")[0], row.get(t, ""), base) for t, base in measures.items()]
        if (base := _base_year(as_text(row.get("value_unit", "")))) is not None:
            measured.append(
                (as_text(row.get("value_variable_code", "")), row.get("value", ""), base)
            )
        for measure, cell, base_year in measured:
            if (number := _number(sheet, line, cell)) is not None:
                label = ", ".join(labels) or texts[1]
                found.append((measure, codes, line, label, span, number, base_year))
    several = len({measure for measure, *_ in found}) > 1
    for measure, codes, line, label, span, number, base_year in found:
        code = " ".join([*codes, measure] if several else codes)
        yield Value(line, code, label, span, number, base_year)


def _is_year(cell: Cell) -> bool:
    return bool(re.fullmatch(r"(19|20|21)\d\d", as_text(cell)))


def _table(sheet: Sheet) -> Iterator[Value]:
    """Time runs down the rows, or across the columns with one series per row."""
    lines = sheet.lines
    start = next((n for n, (_, cells) in enumerate(lines) if any(map(_is_year, cells[:4]))), None)
    if start is None:
        return
    end = next((n for n, (_, c) in enumerate(lines) if as_text(c[0]).startswith("___")), len(lines))
    head = lines[:start][-_TITLE_ROWS:]
    body = lines[start:end]
    if body:
        yield from (_down if _is_year(body[0][1][0]) else _across)(sheet, head, body)


def _title_base(head: Sequence[Line]) -> str | None:
    bases = (_base_year(as_text(cells[0])) for _, cells in head if len(cells) == 1)
    return next((base for base in bases if base is not None), None)


def _is_flag(cell: Cell) -> bool:
    return as_text(cell) in ("e", "p", "r", "v", "s", "()")


def _down(sheet: Sheet, head: Sequence[Line], body: Sequence[Line]) -> Iterator[Value]:
    first = 2 if len(body[0][1]) > 1 and _part_of_year(as_text(body[0][1][1])) else 1
    columns = {}
    for position in range(first, max(len(cells) for _, cells in body)):
        above = [as_text(cells[position]) for _, cells in head if len(cells) > position]
        base = _base_year(" ".join(above))
        if base is None and not _RATE.search(" ".join(above)):
            base = _title_base(head)
        flags = any(len(cells) > position and _is_flag(cells[position]) for _, cells in body)
        if base is not None and not flags:
            columns[position] = (" ".join(t for t in above if t and _base_year(t) is None), base)
    year = ""
    for line, cells in body:
        year = as_text(cells[0]) or year
        part = _part_of_year(as_text(cells[1])) if first > 1 and len(cells) > 1 else ""
        if part is None or not _is_year(year):
            continue
        for position, (label, base) in columns.items():
            number = _number(sheet, line, cells[position]) if len(cells) > position else None
            if number is not None:
                code = "" if label.lower() in _HEADLINE_TITLES else label[:70]
                yield Value(line, code, label, year + part, number, base)


def _names_a_rate(name: str) -> bool:
    """A product's name may have a percentage in it, as in "Heizöl, bis 1 % Schwefel"."""
    return bool(_RATE.match(name) or re.search(r"\(%\)|\bin (%|prozent|percent)", name.lower()))


def _across(sheet: Sheet, head: Sequence[Line], body: Sequence[Line]) -> Iterator[Value]:
    years = [as_text(cell) for cell in body[0][1]]
    below = [_part_of_year(as_text(cell)) for cell in body[1][1]] if len(body) > 1 else []
    spans = dict[str, int]()
    year = ""
    for position in range(max(len(years), len(below))):
        written = years[position] if position < len(years) else ""
        year = written if _is_year(written) else year
        part = below[position] if position < len(below) else None
        if year and (part or (written and not any(below))):
            spans.setdefault(year + (part or ""), position)
    base = _title_base(head)
    for line, cells in body[2 if any(below) else 1 :]:
        names = [as_text(cell) for cell in cells[: min(spans.values(), default=0)] if cell != ""]
        if base is None or not names or any(map(_names_a_rate, names)):
            continue
        for span, position in spans.items():
            number = _number(sheet, line, cells[position]) if len(cells) > position else None
            if number is not None:
                yield Value(line, names[0][:70], names[-1], span, number, base)
