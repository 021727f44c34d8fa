"""Puts an archive's tables into the database, and brings those of an earlier release up to date."""

import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.apps import apps
from django.conf import settings
from django.core.management.color import no_style
from django.db import DEFAULT_DB_ALIAS, connection, connections, transaction
from django.db.backends.sqlite3.base import DatabaseWrapper
from django.db.migrations.executor import MigrationExecutor

from heatutility.backups import archive
from heatutility.db import state
from heatutility.db.records import AppendOnly, update_without_history
from heatutility.values.batches import batched


def replace_tables(zipped: zipfile.ZipFile, migrations: state.Migrations) -> list[str]:
    """Call it in a transaction, with the triggers lifted. Returns what it had to alter."""
    models = archive.models_after(migrations)
    quote = connection.ops.quote_name
    altered: list[tuple[Any, Any]] = []
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            for model in models:
                for column, wider in _too_narrow(zipped, model).items():
                    table = quote(model._meta.db_table)
                    cursor.execute(f"ALTER TABLE {table} ALTER {quote(column)} TYPE {wider}")
        # Migrations fill some tables with defaults.
        left_out = set(archive.TABLES_LEFT_OUT) & set(connection.introspection.table_names())
        for table in (*left_out, *(model._meta.db_table for model in models)):
            cursor.execute(f"DELETE FROM {quote(table)}")
        for model in models:
            altered += [(model, key) for key in _insert(cursor, zipped, model)]
    connection.check_constraints()
    reset_sequences(models)
    return [_resealed(model, key) for model, key in altered]


def reset_sequences(models: list[Any]) -> None:
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)


def _too_narrow(zipped: zipfile.ZipFile, model: Any) -> dict[str, str]:
    """SQLite ignores a column's size. By column, the type with which PostgreSQL takes it all."""
    wider = {}
    with archive.read_table(zipped, model) as (fields, rows):
        ranges = connection.ops.integer_field_ranges
        limits = [(field, ranges.get(field.get_internal_type())) for field in fields]
        for row in rows:
            for (field, limit), value in zip(limits, row, strict=True):
                if isinstance(value, str) and len(value) > (field.max_length or len(value)):
                    wider[field.column] = "varchar"
                elif isinstance(value, int) and limit and not limit[0] <= value <= limit[1]:
                    wider[field.column] = "bigint"
    return wider


def _insert(cursor: Any, zipped: zipfile.ZipFile, model: Any) -> Iterator[Any]:
    """Yields the keys of the rows that lost a NUL character, which PostgreSQL cannot store."""
    quote = connection.ops.quote_name
    drops_nul = connection.vendor == "postgresql"
    with archive.read_table(zipped, model) as (fields, rows):
        columns = ", ".join(quote(field.column) for field in fields)
        placeholders = ", ".join(["%s"] * len(fields))
        insert = f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES ({placeholders})"
        for batch in batched(rows, archive.ROWS_AT_ONCE):
            for row in batch if drops_nul else ():
                if any(isinstance(value, str) and "\0" in value for value in row):
                    row[:] = [_without_nul(value) for value in row]
                    yield row[fields.index(model._meta.pk)]
            cursor.executemany(insert, [_prepared(fields, row) for row in batch])


def _without_nul(value: Any) -> Any:
    return value.replace("\0", "") if isinstance(value, str) else value


def _prepared(fields: list[Any], row: list[Any]) -> list[Any]:
    pairs = zip(fields, row, strict=True)
    return [field.get_db_prep_save(field.to_python(value), connection) for field, value in pairs]


def _resealed(model: Any, key: Any) -> str:
    current = apps.get_model(model._meta.label)
    if issubclass(current, AppendOnly):
        update_without_history(current._default_manager.get(pk=key))
    return f"Zeile {key} der Tabelle {model._meta.db_table}: Ein Nullzeichen wurde entfernt."


@contextmanager
def up_to_date(zipped: zipfile.ZipFile, migrations: state.Migrations) -> Iterator[zipfile.ZipFile]:
    """Yields an archive with today's tables. Older ones are migrated in a database of their own."""
    current = state.all_migrations()
    if sorted(migrations) == current:
        yield zipped
        return
    with tempfile.TemporaryDirectory(dir=settings.UPLOAD_DIR) as folder:
        path = Path(folder, "tables.zip")
        with _scratch_database(Path(folder, "tables.sqlite3")):
            _migrate_to(migrations)
            with transaction.atomic():
                replace_tables(zipped, migrations)
            _migrate_to(current)
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as migrated:
                archive.write_tables(migrated, current)
        with zipfile.ZipFile(path) as migrated:
            yield migrated


def _migrate_to(migrations: state.Migrations) -> None:
    # The migrations are sorted, so each app's last one stays in the dict.
    newest_by_app = dict(sorted(migrations))
    MigrationExecutor(connection).migrate(list(newest_by_app.items()))


@contextmanager
def _scratch_database(path: Path) -> Iterator[None]:
    """Stands in for the real one in this thread, because migrations use the default database."""
    real = connections[DEFAULT_DB_ALIAS]
    options = {"init_command": "PRAGMA synchronous=OFF"}
    scratch = DatabaseWrapper({**real.settings_dict, "NAME": path, "OPTIONS": options})
    connections[DEFAULT_DB_ALIAS] = scratch
    try:
        yield
    finally:
        scratch.close()
        connections[DEFAULT_DB_ALIAS] = real
