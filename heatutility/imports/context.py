"""What the steps of one import share."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from msgspec import Struct

from heatutility.tables.cells import NumberFormat
from heatutility.tables.reader import Cell, Sheet
from heatutility.values.errors import Refused

MAX_FAULTS_SHOWN = 200
MAX_CHANGES_SHOWN = 200

Record = tuple[int, dict[str, Cell]]


@dataclass(frozen=True)
class Records:
    """Rows by column name, each with its line in the source."""

    source: str
    rows: Iterable[Record]
    numbers: NumberFormat = field(default_factory=NumberFormat)


class ColumnMapping(Struct, frozen=True):
    """What a user says of a table whose titles are not recognised."""

    kind: str
    columns: dict[str, str] = {}
    """By column letter, one of the kind's titles; empty for a column that is not to be read."""
    values: dict[str, str] = {}
    """By the kind's title, for all rows."""


@dataclass
class Import:
    """One run over a set of files: its options, and all that it has to report."""

    today: date
    user: str = ""
    options: Mapping[str, str | bool | None] = field(default_factory=dict)
    counts: defaultdict[tuple[str, str], Counter[str]] = field(
        default_factory=lambda: defaultdict(Counter)
    )
    """By source and kind of row, how many rows had each outcome."""
    changes: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: dict[str, None] = field(default_factory=dict)
    """A set that keeps its order."""
    refused_keys: set[tuple[type, str]] = field(default_factory=set)
    """Rows that were refused: a reference to one of them is no further fault."""
    at_end: dict[str, Callable[[], object]] = field(default_factory=dict)
    """What is to be done once after all steps, under any name, unless one of them had a fault."""
    mappings: Mapping[str, ColumnMapping] = field(default_factory=dict)
    """By a sheet's `source`."""
    mappable: list[Sheet] = field(default_factory=list)
    """The sheets that have a mapping, or a title that is not recognised."""
    consulted: set[str] = field(default_factory=set)
    """The options that matter for these files."""
    allowed: Callable[[str], bool] = lambda permission: True
    """Whether the user has a permission."""

    def option(self, name: str) -> str | bool | None:
        self.consulted.add(name)
        return self.options.get(name)

    def fault(self, source: str, line: int, text: str) -> None:
        self.faults[f"{source}, Zeile {line}: {text}"] = None

    def count(self, source: str, what: str, outcome: str, number: int = 1) -> None:
        if number:
            self.counts[source, what][outcome] += number

    def changed(self, text: str) -> None:
        if len(self.changes) < MAX_CHANGES_SHOWN:
            self.changes.append(text)

    def refuse_if_faulty(self) -> None:
        if not self.faults:
            return
        reasons = list(self.faults)[:MAX_FAULTS_SHOWN]
        not_shown = len(self.faults) - MAX_FAULTS_SHOWN
        if not_shown > 0:
            reasons.append(f"… und {not_shown} weitere Fehler.")
        raise Refused(*reasons, "Es wurde nichts importiert.")

    def summary(self) -> list[str]:
        lines = []
        for (source, what), counts in self.counts.items():
            outcomes = ", ".join(f"{number} {outcome}" for outcome, number in counts.items())
            lines.append(f"{source}: {what}: {outcomes}")
        lines += [*self.changes, *self.notes]
        return lines or ["Die Dateien enthalten keine Zeilen."]


@dataclass(frozen=True)
class Step:
    """The import of one table or file. Steps run by rising `order`, so references resolve."""

    order: int
    permission: str
    run: Callable[[Import], None]
