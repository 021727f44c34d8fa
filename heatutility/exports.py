"""The kinds of export. The admin and the `export` command offer all that are registered."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import IO

from heatutility.tables.writer import Rows, write_csv, write_xlsx
from heatutility.values.errors import Refused
from heatutility.values.periods import Period


@dataclass(frozen=True)
class ExportRequest:
    today: date
    start: date | None = None
    end: date | None = None
    workbook: bool = False
    zipped: bool = False
    trial: bool = False
    """Only to look at: no day is closed, and no figure counts as reported."""

    def __post_init__(self) -> None:
        if self.start and self.end and self.end < self.start:
            raise Refused("Das Ende des Zeitraums liegt vor seinem Beginn.")

    @property
    def period(self) -> Period:
        return Period.open(self.start, self.end)


@dataclass(frozen=True)
class Export:
    key: str
    title: str
    permission: str
    write: Callable[[ExportRequest, IO[bytes]], None]
    fixed_file_name: str = ""
    zippable: bool = False
    would_close: Callable[[ExportRequest], bool] | None = None
    """For one that closes days or marks figures as reported: whether this request would."""

    def file_name(self, request: ExportRequest) -> str:
        ending = "xlsx" if request.workbook else "csv"
        name = self.fixed_file_name or f"{self.key}.{ending}"
        if self.zippable and request.zipped:
            name = f"{self.key}.zip"
        return name.replace(".", "_Probe.") if request.trial else name


exports: dict[str, Export] = {}
MAY_CLOSE = "billing.issue_invoice"
RowSource = Callable[[ExportRequest], Rows]


def write_table(
    request: ExportRequest, stream: IO[bytes], key: str, header: Sequence[str], rows: Rows
) -> None:
    if request.workbook:
        write_xlsx(stream, key, header, rows)
    else:
        write_csv(stream, header, rows)


def table_export(
    key: str,
    title: str,
    permission: str,
    header: Sequence[str],
    would_close: Callable[[ExportRequest], bool] | None = None,
) -> Callable[[RowSource], RowSource]:
    """Registers a function that yields rows as an export in CSV and xlsx."""

    def register(rows: RowSource) -> RowSource:
        def write(request: ExportRequest, stream: IO[bytes]) -> None:
            write_table(request, stream, key, header, rows(request))

        exports[key] = Export(key, title, permission, write, would_close=would_close)
        return rows

    return register
