"""The controls with which a user says what a table and its columns are."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from heatutility.imports import kinds
from heatutility.imports.context import ColumnMapping
from heatutility.tables.cells import as_text
from heatutility.tables.reader import Cell, Sheet, column_letter, padded

UNREAD = "nicht lesen"
SAMPLES = 3


class Input(NamedTuple):
    name: str
    label: str
    value: str
    placeholder: str = ""


class ColumnChoice(NamedTuple):
    name: str
    title: str
    cells: Sequence[Cell]
    choices: Sequence[str]
    chosen: str
    doubt: str = ""

    @property
    def samples(self) -> str:
        # A formula's result often ends in noise.
        short = (re.sub(r"(,\d{4})\d{5,}$", r"\1…", as_text(cell)) for cell in self.cells[:SAMPLES])
        return " · ".join(text[:30] for text in short)


def _columns(prefix: str, sheet: Sheet, mapping: ColumnMapping) -> Iterator[ColumnChoice]:
    position, columns = kinds.mapped_columns(sheet, mapping)
    header = kinds.header_of(sheet, position)
    below = [padded(cells, len(header)) for _, cells in sheet.lines[position + 1 :][:20]]
    offered = [column.column_name for column in kinds.kinds[mapping.kind].columns_and_parts()]
    for place, column in enumerate(columns):
        letter, chosen = column_letter(place), column.column_name if column else UNREAD
        yield ColumnChoice(
            name=f"{prefix}-spalte-{letter}",
            title=f"{letter}: {as_text(header[place])}",
            cells=[row[place] for row in below if row[place] != ""],
            choices=list(dict.fromkeys([UNREAD, *offered, chosen])),
            chosen=chosen,
        )


def controls(number: int, sheet: Sheet, mapping: ColumnMapping | None) -> dict[str, Any]:
    """For the template, with the likeliest kind if the user has named none."""
    prefix = f"tabelle{number}"
    mapping = mapping or ColumnMapping(kinds.likeliest_kind(sheet).key)
    columns = list(_columns(prefix, sheet, mapping))
    with_column = {column.chosen for column in columns}
    lacking = [
        column.column_name
        for column in kinds.kinds[mapping.kind].columns()
        if column.required and column.column_name not in with_column
    ]
    return {
        "prefix": prefix,
        "source": sheet.source,
        "kind": mapping.kind,
        "kinds": kinds.kinds.values(),
        "columns": columns,
        "for_all": [
            Input(f"{prefix}-alle-{title}", title, mapping.values.get(title, ""))
            for title in lacking
        ],
    }


def sent_mappings(sent: Mapping[str, Any]) -> dict[str, ColumnMapping]:
    """By source. Another kind than was shown starts afresh, since its titles are others."""
    mappings = {}
    for key, source in sent.items():
        prefix, _, control = key.partition("-")
        if control != "quelle" or (kind := sent.get(f"{prefix}-art")) not in kinds.kinds:
            continue
        if kind != sent.get(f"{prefix}-art-gezeigt"):
            mappings[source] = ColumnMapping(kind)
            continue
        values = {title: text for title, text in _under(f"{prefix}-alle-", sent).items() if text}
        mappings[source] = ColumnMapping(kind, _under(f"{prefix}-spalte-", sent), values)
    return mappings


def _under(start: str, sent: Mapping[str, Any]) -> dict[str, str]:
    return {
        key.removeprefix(start): text.strip() for key, text in sent.items() if key.startswith(start)
    }


def as_shown(tables: Sequence[dict[str, Any]]) -> dict[str, ColumnMapping]:
    """What `sent_mappings` gives if nobody touches these controls."""
    return {
        table["source"]: ColumnMapping(
            table["kind"],
            {each.name.rpartition("-")[2]: each.chosen for each in table["columns"]},
            {each.label: each.value for each in table["for_all"] if each.value},
        )
        for table in tables
    }
