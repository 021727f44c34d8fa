"""How far the database has come: whether it has tables, is up to date, and holds anyone's work."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.apps import apps
from django.conf import settings
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from simple_history.models import HistoricalChanges

from heatutility.db.records import AppendOnly
from heatutility.values.errors import Refused

Migrations = list[tuple[str, str]]
APPS = ("heatutility", "contracts", "billing", "dunning")


def applied_migrations() -> Migrations:
    """Refuses a database that a later release has written to."""
    loader = MigrationExecutor(connection).loader
    applied = set(loader.applied_migrations)
    require_known([each for each in applied if each[0] in APPS])
    return sorted(applied & set(loader.graph.nodes))


def require_known(migrations: Migrations) -> None:
    if unknown := set(migrations) - set(all_migrations()):
        raise Refused(
            f"Die Daten stammen aus einer neueren Version ({'.'.join(min(unknown))}). "
            "Bitte installieren Sie diese."
        )


def all_migrations() -> Migrations:
    return sorted(MigrationExecutor(connection).loader.graph.nodes)


def is_up_to_date() -> bool:
    return applied_migrations() == all_migrations()


def is_in_use() -> bool:
    """Whether anything was ever entered or booked. Accounts and defaults do not count."""
    existing = set(connection.introspection.table_names())
    questions = [
        f"EXISTS (SELECT 1 FROM {connection.ops.quote_name(model._meta.db_table)})"
        for model in apps.get_models()
        if issubclass(model, AppendOnly | HistoricalChanges) and model._meta.db_table in existing
    ]
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {' OR '.join(questions) or 'FALSE'}")
        return bool(cursor.fetchone()[0])


def sign_of_loss() -> str:
    """Empty unless the data folder has documents of which the database knows nothing."""
    if not any(Path(settings.DOCUMENT_DIR).rglob("*.pdf")) or is_in_use():
        return ""
    return (
        f"In {settings.DOCUMENT_DIR} liegen Dokumente, aber die Datenbank ist leer. Bitte stellen "
        "Sie eine Sicherung wieder her, bevor Sie etwas eingeben."
    )


def require_no_loss() -> None:
    if sign := sign_of_loss():
        raise Refused(sign)


@contextmanager
def snapshot() -> Iterator[None]:
    """A transaction that sees one moment and blocks no writer. Nothing may be written in it."""
    database: Any = connection
    if database.in_atomic_block:
        yield
        return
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
