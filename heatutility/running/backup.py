"""One archive with every table and document, which restores into SQLite or PostgreSQL.

Tables are read and written as the migrations applied at the time describe them, so an archive
stays readable by later releases.
"""

import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec
from django.conf import settings
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone

from heatutility.tables.files import DAMAGED_ARCHIVE
from heatutility.values.batches import batched
from heatutility.values.errors import Refused

FORMAT = 1
ROWS_AT_ONCE = 500
DAILY_KEPT = 7
_TABLES_LEFT_OUT = ("django_session",)
Migrations = list[tuple[str, str]]


class Manifest(msgspec.Struct):
    format: int
    migrations: Migrations


def new_path(occasion: str = "sicherung") -> Path:
    folder = settings.BACKUP_DIR or settings.DATA_DIR / "backups"
    return Path(folder, f"{occasion}-{timezone.localtime():%Y-%m-%d-%H%M%S}.zip")


def _models(migrations: Migrations) -> list[Any]:
    """The models as they are after these migrations. Refuses migrations of a later release."""
    loader = MigrationExecutor(connection).loader
    if unknown := set(migrations) - set(loader.graph.nodes):
        raise Refused(f"Die Daten stammen aus einer neueren Version ({'.'.join(min(unknown))}).")
    models = loader.project_state(migrations).apps.get_models(include_auto_created=True)
    return [
        model
        for model in models
        if not model._meta.proxy and model._meta.db_table not in _TABLES_LEFT_OUT
    ]


@contextmanager
def _snapshot() -> Iterator[None]:
    """A transaction that sees one moment and blocks no writer."""
    database: Any = connection
    database.ensure_connection()
    if database.vendor == "sqlite":
        usual_mode = database.transaction_mode
        database.transaction_mode = "DEFERRED"
    try:
        with transaction.atomic():
            if database.vendor == "postgresql":
                database.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield
    finally:
        if database.vendor == "sqlite":
            database.transaction_mode = usual_mode


def write(path: Path) -> None:
    """The archive appears at `path` only once it is complete. Refuses if it cannot be written."""
    partial = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        partial.touch(mode=0o600)
        with partial.open("wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                _write_tables(archive)
                # A file is there before its row, so every row of the snapshot finds its file.
                _write_documents(archive)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as fault:
        raise Refused(
            f"Die Sicherung {path} ließ sich nicht schreiben: {fault.strerror}."
        ) from fault
    finally:
        if partial.exists():
            partial.unlink()


def _table_file(model: Any) -> str:
    """Its first line names the fields, and each further line is one row."""
    return f"tables/{model._meta.db_table}.jsonl"


def _write_tables(archive: zipfile.ZipFile) -> None:
    encoder = msgspec.json.Encoder()
    with _snapshot():
        loader = MigrationExecutor(connection).loader
        migrations = sorted(set(loader.applied_migrations) & set(loader.graph.nodes))
        archive.writestr("manifest.json", encoder.encode(Manifest(FORMAT, migrations)))
        for model in _models(migrations):
            names = [field.attname for field in model._meta.concrete_fields]
            rows = model._base_manager.order_by("pk").values_list(*names).iterator(ROWS_AT_ONCE)
            with archive.open(_table_file(model), "w", force_zip64=True) as table:
                table.write(encoder.encode_lines([names]))
                for batch in batched(rows, ROWS_AT_ONCE):
                    table.write(encoder.encode_lines(batch))


def _write_documents(archive: zipfile.ZipFile) -> None:
    for document in Path(settings.DOCUMENT_DIR).rglob("*.pdf"):
        name = f"documents/{document.relative_to(settings.DOCUMENT_DIR)}"
        archive.write(document, name, compress_type=zipfile.ZIP_STORED)


def write_daily() -> Path:
    """Writes a backup, and deletes all daily ones but the newest `DAILY_KEPT`."""
    path = new_path("taeglich")
    write(path)
    oldest_first = sorted(path.parent.glob("taeglich-*.zip"))
    for outdated in oldest_first[:-DAILY_KEPT]:
        outdated.unlink()
    return path


def restore(path: Path) -> None:
    """Refuses a database that has tables, and a damaged archive. `migrate` must follow."""
    if connection.introspection.table_names():
        raise Refused(
            "Die Datenbank ist nicht leer. "
            "Wiederhergestellt wird nur in einen neuen Datenordner oder eine leere Datenbank."
        )
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = _checked_manifest(archive)
            models = _models(manifest.migrations)
            documents = [name for name in archive.namelist() if name.startswith("documents/")]
            archive.extractall(settings.DATA_DIR, documents)
            # The migrations are sorted, so each app's last one stays in the dict.
            newest_by_app = dict(manifest.migrations)
            MigrationExecutor(connection).migrate(list(newest_by_app.items()))
            _restore_tables(archive, models)
    except (OSError, KeyError, zipfile.BadZipFile, msgspec.MsgspecError):
        raise Refused(
            f"{path} ist keine lesbare Sicherung, oder der Datenträger ist voll."
        ) from None


def _checked_manifest(archive: zipfile.ZipFile) -> Manifest:
    """Raises BadZipFile for an archive that is damaged, encrypted or of a later format."""
    try:
        manifest = msgspec.json.decode(archive.read("manifest.json"), type=Manifest)
        damaged = archive.testzip()
    except DAMAGED_ARCHIVE as error:
        raise zipfile.BadZipFile from error
    if damaged or manifest.format > FORMAT:
        raise zipfile.BadZipFile
    return manifest


def _restore_tables(archive: zipfile.ZipFile, models: list[Any]) -> None:
    quote = connection.ops.quote_name
    with transaction.atomic(), connection.cursor() as cursor:
        # Migrations fill some tables with defaults.
        for model in models:
            cursor.execute(f"DELETE FROM {quote(model._meta.db_table)}")
        for model in models:
            with archive.open(_table_file(model)) as table:
                rows = map(msgspec.json.decode, table)
                fields = [model._meta.get_field(name) for name in next(rows)]
                insert = _insert_statement(model, fields)
                for batch in batched(rows, ROWS_AT_ONCE):
                    cursor.executemany(insert, [_prepared(fields, row) for row in batch])
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)


def _insert_statement(model: Any, fields: list[Any]) -> str:
    quote = connection.ops.quote_name
    columns = ", ".join(quote(field.column) for field in fields)
    placeholders = ", ".join(["%s"] * len(fields))
    return f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES ({placeholders})"


def _prepared(fields: list[Any], row: list[Any]) -> list[Any]:
    pairs = zip(fields, row, strict=True)
    return [field.get_db_prep_save(field.to_python(value), connection) for field, value in pairs]
