"""The kinds of import, and how a sheet's name and columns tell which one it is."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import IO

from heatutility.exports import Export, ExportRequest, exports, write_table
from heatutility.imports import widgets
from heatutility.imports.context import Import, Record, Records, Step
from heatutility.imports.resources import Column, MasterResource, RowResource
from heatutility.tables.cells import NumberFormat, as_text
from heatutility.tables.files import File
from heatutility.tables.reader import Cell, Line, Sheet, simplified
from heatutility.values.errors import Refused

HEADER_SEARCH_DEPTH = 30


@dataclass(frozen=True)
class Option:
    """A choice that some file needs: a flag of `import_data` and a field of the upload form."""

    name: str
    label: str
    help: str
    switch: bool = False
    choices: Sequence[tuple[str, str]] = ()


class Kind:
    """A table with known columns. `resource` reads it, and exports it if it is master data."""

    def __init__(
        self, key: str, order: int, resource: type[RowResource], permission: str = ""
    ) -> None:
        self.key = key
        self.order = order
        self.resource = resource
        self.title = resource.label
        self.permission = permission or self._permission("change")

    def _permission(self, action: str) -> str:
        options = self.resource.model._meta
        return f"{options.app_label}.{action}_{options.model_name}"

    def register(self) -> "Kind":
        kinds[self.key] = self
        if issubclass(self.resource, MasterResource):
            exports[self.key] = Export(self.key, self.title, self._permission("view"), self._export)
        return self

    def _export(self, request: ExportRequest, stream: IO[bytes]) -> None:
        write_table(request, stream, self.key, *self.resource().exported())

    def columns(self) -> list[Column]:
        return self.resource.columns()

    @cached_property
    def _by_title(self) -> dict[str, Column]:
        synonyms = {simplified(name): c for c in self.columns() for name in c.also}
        return synonyms | {simplified(c.column_name): c for c in self.columns()}

    def column(self, title: str) -> Column | None:
        return self._by_title.get(simplified(title))

    def run(self, records: Records, context: Import) -> None:
        self.resource().run(records, context)

    def step(self, records: Records) -> Step:
        return Step(self.order, self.permission, lambda context: self.run(records, context))


FileReader = Callable[[File, Import], Step | None]
SheetReader = Callable[[Sheet, Import], Step | None]

kinds: dict[str, Kind] = {}
file_readers: list[FileReader] = []
"""For files that are no tables. A reader returns None for a file that is not its own."""
sheet_readers: list[SheetReader] = []
"""For tables in other people's layouts."""
options: list[Option] = [
    Option(
        "decimal_mark",
        "Dezimalzeichen",
        "Nur nötig, wenn die Datei es nicht erkennen lässt.",
        choices=[("komma", "Komma (1.234,5)"), ("punkt", "Punkt (1,234.5)")],
    )
]


def number_format(cells: Iterator[Cell], sheet: Sheet, context: Import) -> NumberFormat:
    if chosen := context.options.get("decimal_mark"):
        return NumberFormat("," if chosen == "komma" else ".")
    return NumberFormat.of(cells, sheet.delimiter)


@dataclass(frozen=True)
class _Match:
    kind: Kind
    header: int
    columns: list[Column | None]
    named: bool

    @property
    def titles(self) -> list[str]:
        return [column.column_name for column in self.columns if column]

    @property
    def lacking(self) -> list[str]:
        required = (c.column_name for c in self.kind.columns() if c.required)
        return [title for title in required if title not in self.titles]

    @property
    def rank(self) -> tuple[bool, bool, int]:
        return self.named, not self.lacking, len(set(self.titles))


def _match(kind: Kind, sheet: Sheet) -> _Match:
    named = any(
        simplified(name).rstrip("0123456789") == simplified(kind.key) for name in sheet.names
    )
    candidates = (
        _Match(kind, position, [kind.column(as_text(cell)) for cell in cells], named)
        for position, (_, cells) in enumerate(sheet.lines[:HEADER_SEARCH_DEPTH])
    )
    return max(candidates, key=lambda match: match.rank)


def is_aside(sheet: Sheet) -> bool:
    """Such as a cover or notes: neither its name nor any two columns belong to a kind."""
    by_own_name = replace(sheet, names=sheet.names[:1])
    matches = (_match(kind, by_own_name) for kind in kinds.values())
    return not any(match.named or not match.lacking or len(match.titles) > 1 for match in matches)


def _recognise(sheet: Sheet) -> _Match:
    matches = sorted((_match(kind, sheet) for kind in kinds.values()), key=lambda m: m.rank)
    best = matches[-1]
    if not best.named and (best.lacking or best.rank == matches[-2].rank):
        closest = max(matches, key=lambda match: len(match.titles) - len(match.lacking))
        hint = f" Für „{closest.kind.key}“ fehlt: {', '.join(closest.lacking)}."
        raise Refused(
            f"{sheet.source}: Weder der Name noch die Spalten zeigen, was die Tabelle enthält."
            f"{hint if closest.titles and closest.lacking else ''} "
            f"Mögliche Namen: {', '.join(kinds)}."
        )
    where = f"{sheet.source}, Zeile {sheet.lines[best.header][0]}"
    if best.lacking:
        raise Refused(f"{where}: Es fehlt die Spalte {', '.join(best.lacking)}.")
    if doubled := {title for title in best.titles if best.titles.count(title) > 1}:
        raise Refused(f"{where}: Die Spalte {', '.join(sorted(doubled))} kommt mehrmals vor.")
    return best


@dataclass(frozen=True)
class _Titled:
    """Makes each record when it is asked for, since a million at once would fill the memory."""

    titles: list[str]
    lines: list[Line]

    def __iter__(self) -> Iterator[Record]:
        return ((line, dict(zip(self.titles, cells, strict=False))) for line, cells in self.lines)


def table_step(sheet: Sheet, context: Import) -> Step:
    match = _recognise(sheet)
    header = sheet.lines[match.header][1]
    titles = [column.column_name if column else "" for column in match.columns]
    context.notes += [
        f"{sheet.source}: Die Spalte „{as_text(cell)}“ ist unbekannt und wurde nicht gelesen."
        for cell, title in zip(header, titles, strict=True)
        if cell != "" and not title
    ]
    lines: list[Line] = []
    for numbered in sheet.lines[match.header + 1 :]:
        line, cells = numbered
        if len(cells) > len(titles):
            surplus = as_text(cells[-1])
            context.fault(sheet.source, line, f"„{surplus}“ steht hinter der letzten Spalte.")
        elif cells != header:
            lines.append(numbered)
    rows = _Titled(titles, lines)
    numeric = [c.column_name for c in match.columns if c and isinstance(c.widget, widgets.Number)]
    numbers = (cells.get(title, "") for _, cells in rows for title in numeric)
    return match.kind.step(Records(sheet.source, rows, number_format(numbers, sheet, context)))
