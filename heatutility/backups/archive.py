"""The format of a backup: one zip with every table and document, for SQLite and PostgreSQL alike.

Tables are read and written as the migrations applied at the time describe them, so an archive
stays readable by later releases.
"""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

import msgspec
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone

from heatutility.db.state import Migrations
from heatutility.tables.files import DAMAGED_ARCHIVE
from heatutility.values.batches import batched
from heatutility.values.calendars import german_moment
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted

FORMAT = 1
ROWS_AT_ONCE = 500
MANIFEST = "manifest.json"
DOCUMENTS = "documents/"
TABLES_LEFT_OUT = (
    "django_session",
    "heatutility_backup",
    "heatutility_batch",
    "heatutility_sharedrun",
)
_UNKNOWN = datetime.fromtimestamp(0, UTC)


class Manifest(msgspec.Struct):
    """Release 1.0.0 wrote only the first two fields."""

    format: int
    migrations: Migrations
    made_at: datetime = _UNKNOWN
    source: str = ""
    contents: list[str] = []
    """Like `source`, for people to read."""
    rows: dict[str, int] = {}
    """By table."""
    documents: int | None = None
    faults: list[str] = []
    """What was damaged in the data already."""

    @property
    def description(self) -> list[str]:
        rows = counted(sum(self.rows.values()), "Zeile", "Zeilen")
        files = counted(self.documents or 0, "PDF-Datei", "PDF-Dateien")
        return [self.source, *self.contents, f"Umfang: {rows}, {files}"]


def models_after(migrations: Migrations) -> list[Any]:
    """The models as they are after these migrations."""
    loader = MigrationExecutor(connection).loader
    models = loader.project_state(migrations).apps.get_models(include_auto_created=True)
    return [
        model
        for model in models
        if not model._meta.proxy and model._meta.db_table not in TABLES_LEFT_OUT
    ]


def _table_file(table: str) -> str:
    """Its first line names the fields, and each further line is one row."""
    return f"tables/{table}.jsonl"


def write_tables(archive: zipfile.ZipFile, migrations: Migrations) -> dict[str, int]:
    """Returns how many rows each table has."""
    encoder = msgspec.json.Encoder()
    counts = {}
    for model in models_after(migrations):
        table = model._meta.db_table
        names = [field.attname for field in model._meta.concrete_fields]
        rows = model._base_manager.order_by("pk").values_list(*names).iterator(ROWS_AT_ONCE)
        counts[table] = 0
        with archive.open(_table_file(table), "w", force_zip64=True) as file:
            file.write(encoder.encode_lines([names]))
            for batch in batched(rows, ROWS_AT_ONCE):
                file.write(encoder.encode_lines(batch))
                counts[table] += len(batch)
    return counts


@contextmanager
def read_table(archive: zipfile.ZipFile, model: Any) -> Iterator[tuple[list[Any], Iterator[Any]]]:
    """Yields the table's fields, and its rows as lists of plain values."""
    with archive.open(_table_file(model._meta.db_table)) as file:
        rows = map(msgspec.json.decode, file)
        yield [model._meta.get_field(name) for name in next(rows)], rows


def document_names(archive: zipfile.ZipFile) -> list[str]:
    names = archive.namelist()
    return [name for name in names if name.startswith(DOCUMENTS) and not name.endswith("/")]


def checked_manifest(file: IO[bytes], name: str) -> Manifest:
    """Reads the whole archive. Refuses one that is none, is damaged, or lacks something."""
    try:
        with zipfile.ZipFile(file) as archive:
            manifest = _manifest_of(archive, name)
            counts = {table: _rows_in(archive, table) for table in manifest.rows}
            is_whole = not archive.testzip() and counts == manifest.rows
            if is_whole and manifest.documents in (None, len(document_names(archive))):
                return manifest
    except (*DAMAGED_ARCHIVE, KeyError, msgspec.MsgspecError):
        pass
    raise Refused(
        f"{name} ist keine lesbare Sicherung: Die Datei ist beschädigt, unvollständig oder von "
        "anderer Art."
    )


def label(path: Path) -> str:
    """By which staff tell it from others. It is not checked."""
    with suppress(*DAMAGED_ARCHIVE, KeyError, msgspec.MsgspecError, Refused):
        with zipfile.ZipFile(path) as archive:
            manifest = _manifest_of(archive, path.name)
        flaw = ["Daten mit Fehlern"] if manifest.faults else []
        return ", ".join([german_moment(manifest.made_at), *manifest.contents[:1], *flaw])
    return path.name


def _manifest_of(archive: zipfile.ZipFile, name: str) -> Manifest:
    manifest = msgspec.json.decode(archive.read(MANIFEST), type=Manifest)
    if manifest.format > FORMAT:
        raise Refused(f"{name} stammt aus einer neueren Version. Bitte installieren Sie diese.")
    if not manifest.migrations:
        raise Refused(f"{name} enthält keine Daten: Gesichert wurde ein leerer Ordner.")
    if manifest.made_at == _UNKNOWN:
        written = archive.getinfo(MANIFEST).date_time
        manifest.made_at = datetime(*written, tzinfo=timezone.get_current_timezone())
    return manifest


def _rows_in(archive: zipfile.ZipFile, table: str) -> int:
    with archive.open(_table_file(table)) as file:
        return sum(1 for _ in file) - 1
