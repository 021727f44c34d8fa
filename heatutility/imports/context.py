"""What the steps of one import share."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from heatutility.tables.cells import NumberFormat
from heatutility.tables.reader import Cell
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


@dataclass
class Import:
    today: date
    user: str = ""
    options: Mapping[str, str | bool | None] = field(default_factory=dict)
    counts: defaultdict[tuple[str, str], Counter[str]] = field(
        default_factory=lambda: defaultdict(Counter)
    )
    changes: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: dict[str, None] = field(default_factory=dict)
    refused_keys: set[tuple[type, str]] = field(default_factory=set)
    """Rows that were refused: a reference to one of them is no further fault."""

    def fault(self, source: str, line: int, text: str) -> None:
        self.faults[f"{source}, Zeile {line}: {text}"] = None

    def count(self, source: str, what: str, outcome: str, number: int = 1) -> None:
        if number:
            self.counts[source, what][outcome] += number

    def changed(self, text: str) -> None:
        if len(self.changes) < MAX_CHANGES_SHOWN:
            self.changes.append(text)

    def refuse_if_faulty(self) -> None:
        if self.faults:
            shown = list(self.faults)[:MAX_FAULTS_SHOWN]
            more = len(self.faults) - MAX_FAULTS_SHOWN
            rest = [f"… und {more} weitere Fehler."] if more > 0 else []
            raise Refused(*shown, *rest, "Es wurde nichts importiert.")

    def summary(self) -> list[str]:
        counted = [
            f"{source}: {what}: " + ", ".join(f"{n} {outcome}" for outcome, n in counts.items())
            for (source, what), counts in self.counts.items()
        ]
        return [*counted, *self.changes, *self.notes] or ["Die Dateien enthalten keine Zeilen."]


@dataclass(frozen=True)
class Step:
    """The import of one table or file. Steps run by rising `order`, so references resolve."""

    order: int
    permission: str
    run: Callable[[Import], None]
