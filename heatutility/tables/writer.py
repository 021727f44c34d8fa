"""Writes tables that German Excel opens by double click, and in which text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import IO

from heatutility.values.numbers import ungrouped
from heatutility.values.periods import german_day

Value = str | Decimal | int | date | bool | None
Rows = Iterable[Sequence[Value]]

_STARTS_A_FORMULA = ("=", "+", "-", "@")
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")


def csv_text(value: Value) -> str:
    if isinstance(value, bool):
        return "ja" if value else "nein"
    if isinstance(value, Decimal | int):
        return ungrouped(value)
    if isinstance(value, date):
        return german_day(value)
    text = value or ""
    return f"'{text}" if text.lstrip().startswith(_STARTS_A_FORMULA) else text


def write_csv(stream: IO[bytes], header: Sequence[str], rows: Rows) -> None:
    text = io.TextIOWrapper(stream, encoding="utf-8-sig", newline="")
    writer = csv.writer(text, delimiter=";")
    writer.writerow(map(csv_text, header))
    writer.writerows(map(csv_text, row) for row in rows)
    text.detach()


def _number_format(value: Value) -> str | None:
    """How a workbook is to show a date, or a Decimal with all its decimals."""
    if isinstance(value, date):
        return "DD.MM.YYYY"
    if isinstance(value, Decimal):
        _, _, decimals = f"{value:f}".partition(".")
        if decimals:
            return "0." + "0" * len(decimals)
    return None


def write_xlsx(stream: IO[bytes], title: str, header: Sequence[str], rows: Rows) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for position, name in enumerate(header, 1):
        sheet.column_dimensions[get_column_letter(position)].width = max(len(name) + 3, 14)

    def cell(value: Value) -> object:
        if isinstance(value, bool):
            value = csv_text(value)
        if isinstance(value, str):
            text_cell = WriteOnlyCell(sheet, _CONTROL_CHARACTERS.sub("", value))
            text_cell.data_type = "s"  # or a leading = would make it a formula
            return text_cell
        value_cell = WriteOnlyCell(sheet, value)  # type: ignore[arg-type]
        if number_format := _number_format(value):
            value_cell.number_format = number_format
        return value_cell

    sheet.append([cell(name) for name in header])
    for row in rows:
        sheet.append([cell(value) for value in row])
    book.save(stream)
