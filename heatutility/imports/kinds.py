"""The kinds of import, and how a sheet's name and columns tell which one it is."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import IO

from heatutility.exports import Export, ExportRequest, exports, write_table
from heatutility.imports import widgets
from heatutility.imports.context import ColumnMapping, Import, Record, Records, Step
from heatutility.imports.resources import Column, MasterResource, RowResource
from heatutility.tables.cells import NumberFormat, as_text, holds_data
from heatutility.tables.files import File
from heatutility.tables.packed import packed
from heatutility.tables.reader import Cell, Line, Sheet, column_letter, simplified
from heatutility.values.errors import Refused

NO_HEADER = -1
HEADER_SEARCH_DEPTH = 30
PARTS = (
    Column("", "Vorname", part_of="Name", in_front=True, also=("Vornamen",)),
    Column("", "Hausnummer", part_of="Straße", also=("Haus-Nr.", "HNr.")),
)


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
            exports[self.key] = Export(
                self.key, self.title, permission=self._permission("view"), write=self._export
            )
        return self

    def _export(self, request: ExportRequest, stream: IO[bytes]) -> None:
        header, rows = self.resource().exported()
        write_table(request, stream, self.key, header, rows)

    def columns(self) -> list[Column]:
        return self.resource.columns()

    def columns_and_parts(self) -> list[Column]:
        columns = self.columns()
        titles = {column.column_name for column in columns}
        return [*columns, *(part for part in PARTS if part.part_of in titles)]

    @cached_property
    def _by_title(self) -> dict[str, Column]:
        """A column's real title wins over another column's synonym."""
        columns = self.columns_and_parts()
        by_synonym = {simplified(name): column for column in columns for name in column.also}
        by_real_title = {simplified(column.column_name): column for column in columns}
        return by_synonym | by_real_title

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
hints: list[Callable[[Sheet], str]] = []
"""What else an unknown table might be, and what to do then."""
options: list[Option] = [
    Option(
        name="decimal_mark",
        label="Dezimalzeichen",
        help="Nur nötig, wenn die Datei es nicht erkennen lässt.",
        choices=[("komma", "Komma (1.234,5)"), ("punkt", "Punkt (1,234.5)")],
    )
]


def number_format(cells: Iterator[Cell], sheet: Sheet, context: Import) -> NumberFormat:
    """The format that the user chose, or else the one that the cells suggest."""
    if chosen := context.option("decimal_mark"):
        return NumberFormat("," if chosen == "komma" else ".")
    return NumberFormat.of(cells, sheet.delimiter)


@dataclass(frozen=True)
class _Match:
    """How well one line of a sheet, taken as its header, fits one kind."""

    kind: Kind
    header_position: int
    columns: list[Column | None]
    """One for each cell of the header; None where the kind does not know the title."""
    name_fits: bool

    @property
    def titles(self) -> list[str]:
        return [column.column_name for column in self.columns if column]

    @property
    def missing_titles(self) -> list[str]:
        required = (column.column_name for column in self.kind.columns() if column.required)
        return [title for title in required if title not in self.titles]

    @property
    def is_plausible(self) -> bool:
        return self.name_fits or not self.missing_titles or len(self.titles) > 1

    @property
    def rank(self) -> tuple[bool, bool, int]:
        """The name counts most, then having all required columns, then the number of columns."""
        return self.name_fits, not self.missing_titles, len(set(self.titles))


def _best_match(kind: Kind, sheet: Sheet) -> _Match:
    """Tries each of the sheet's top lines as its header."""
    names = [simplified(name).rstrip("0123456789") for name in sheet.names]
    name_fits = simplified(kind.key) in names
    candidates = []
    for position, (_, cells) in enumerate(sheet.lines[:HEADER_SEARCH_DEPTH]):
        columns = [kind.column(as_text(cell)) for cell in cells]
        candidates.append(
            _Match(kind, header_position=position, columns=columns, name_fits=name_fits)
        )
    return max(candidates, key=lambda match: match.rank)


def is_unrelated_sheet(sheet: Sheet) -> bool:
    """Whether this is a cover, notes or the like: neither its name nor its columns fit a kind."""
    without_file_name = replace(sheet, names=sheet.names[:1])
    return not any(_best_match(kind, without_file_name).is_plausible for kind in kinds.values())


def has_columns_of_a_kind(sheet: Sheet) -> bool:
    return any(not _best_match(kind, sheet).missing_titles for kind in kinds.values())


def _recognise(sheet: Sheet) -> _Match:
    """Refuses a sheet whose kind is unclear, or whose header lacks or repeats a column."""
    matches = [_best_match(kind, sheet) for kind in kinds.values()]
    matches.sort(key=lambda match: match.rank)
    best = matches[-1]
    # Where the name does not tell, the columns must be complete and fit no other kind as well.
    if not best.name_fits and (best.missing_titles or best.rank == matches[-2].rank):
        raise _unrecognised(sheet, matches)
    return _complete(sheet, best)


def _complete(sheet: Sheet, match: _Match, for_all: Collection[str] = ()) -> _Match:
    line, _ = sheet.lines[max(match.header_position, 0)]
    where = f"{sheet.source}, Zeile {line}"
    if missing := [title for title in match.missing_titles if title not in for_all]:
        raise Refused(f"{where}: Es fehlt die Spalte {', '.join(missing)}.")
    if doubled := {title for title in match.titles if match.titles.count(title) > 1}:
        raise Refused(f"{where}: Die Spalte {', '.join(sorted(doubled))} kommt mehrmals vor.")
    return match


def likeliest_kind(sheet: Sheet) -> Kind:
    matches = (_best_match(kind, sheet) for kind in kinds.values())
    return max(matches, key=lambda match: (match.rank, -len(match.missing_titles))).kind


def mapped_columns(sheet: Sheet, mapping: ColumnMapping) -> tuple[int, list[Column | None]]:
    """The header's position among the lines, and what each of its cells is read as.

    The position is `NO_HEADER` if the first line is a row like the others.
    """
    kind = kinds[mapping.kind]
    match = _best_match(kind, sheet)
    position = match.header_position
    if not match.titles:
        # Titles above a header are shorter than it is.
        head = sheet.lines[:HEADER_SEARCH_DEPTH]
        position = max(range(len(head)), key=lambda place: len(head[place][1]))
        if holds_data(head[0][1]) or holds_data(head[position][1]):
            position = NO_HEADER
    titles = (
        mapping.columns.get(column_letter(place), as_text(cell))
        for place, cell in enumerate(header_of(sheet, position))
    )
    return position, list(map(kind.column, titles))


def header_of(sheet: Sheet, position: int) -> list[Cell]:
    if position == NO_HEADER:
        return [""] * max(len(cells) for _, cells in sheet.lines)
    return list(sheet.lines[position][1])


def _as_mapped(sheet: Sheet, mapping: ColumnMapping) -> _Match:
    position, columns = mapped_columns(sheet, mapping)
    match = _Match(kinds[mapping.kind], position, columns, name_fits=True)
    return _complete(sheet, match, mapping.values)


def _unrecognised(sheet: Sheet, matches: list[_Match]) -> Refused:
    closest = max(matches, key=lambda match: len(match.titles) - len(match.missing_titles))
    hint = ""
    if closest.titles and closest.missing_titles:
        hint = f" Für „{closest.kind.key}“ fehlt: {', '.join(closest.missing_titles)}."
    return Refused(
        f"{sheet.source}: Weder der Name noch die Spalten zeigen, was die Tabelle enthält.{hint} "
        f"Mögliche Dateinamen: {', '.join(kinds)}.",
        *filter(None, (further(sheet) for further in hints)),
    )


@dataclass(frozen=True)
class _LazyRecords:
    """Makes each record when it is asked for, since a million at once would fill the memory."""

    titles: list[str]
    lines: Sequence[Line]
    for_all: Mapping[str, str]

    def __iter__(self) -> Iterator[Record]:
        parts = [part for part in PARTS if part.column_name in self.titles]
        for line, cells in self.lines:
            record = dict(zip(self.titles, cells, strict=False))
            for title, text in self.for_all.items():
                if record.get(title, "") == "":
                    record[title] = text
            for part in parts:
                if (piece := record.get(part.column_name, "")) != "":
                    record[part.part_of] = part.joined(piece, record.get(part.part_of, ""))
            yield line, record


def table_step(sheet: Sheet, context: Import) -> Step:
    """The step that imports a sheet as the kind it is recognised to be. Refuses if it is none."""
    mapping = context.mappings.get(sheet.source)
    context.mappable.append(sheet)
    match = _as_mapped(sheet, mapping) if mapping else _recognise(sheet)
    if not _note_unknown_columns(sheet, match, context) and not mapping:
        context.mappable.pop()
    titles = [column.column_name if column else "" for column in match.columns]
    lines = packed(_lines_below_header(sheet, match, context))
    rows = _LazyRecords(titles, lines, mapping.values if mapping else {})
    numbers = number_format(_numeric_cells(rows, match), sheet, context)
    return match.kind.step(Records(sheet.source, rows, numbers))


def _note_unknown_columns(sheet: Sheet, match: _Match, context: Import) -> bool:
    """Returns whether there are any."""
    titles = map(as_text, header_of(sheet, match.header_position))
    if match.header_position == NO_HEADER:
        titles = map(column_letter, range(len(match.columns)))
    unknown = "" if sheet.source in context.mappings else "ist unbekannt und "
    notes = [
        f"{sheet.source}: Die Spalte „{title}“ {unknown}wurde nicht gelesen."
        for title, column in zip(titles, match.columns, strict=True)
        if title and not column
    ]
    context.notes += notes
    return bool(notes)


def _lines_below_header(sheet: Sheet, match: _Match, context: Import) -> Iterator[Line]:
    """Skips repetitions of the header, and reports lines that are longer than it as faults."""
    header = header_of(sheet, match.header_position)
    for line in sheet.lines[match.header_position + 1 :]:
        number, cells = line
        if len(cells) > len(header):
            surplus = as_text(cells[-1])
            context.fault(sheet.source, number, f"„{surplus}“ steht hinter der letzten Spalte.")
        elif list(cells) != header:
            yield line


def _numeric_cells(rows: _LazyRecords, match: _Match) -> Iterator[Cell]:
    titles = [
        column.column_name
        for column in match.columns
        if column and isinstance(column.widget, widgets.Number)
    ]
    for _, cells in rows:
        for title in titles:
            yield cells.get(title, "")
