"""Rules that the database itself enforces.

SQLite loses a table's triggers whenever a migration rebuilds it, so they are removed before
migrating and installed afterwards instead of being part of a migration.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from django.apps import apps
from django.db import DEFAULT_DB_ALIAS, connections

from heatutility.db import watches
from heatutility.db.locks import books_locked
from heatutility.db.records import UNCHANGEABLE, AppendOnly


class Trigger(NamedTuple):
    table: str
    event: str
    condition: str
    message: str

    @property
    def name(self) -> str:
        return f"{self.table}_refuse_{self.event.lower()}"


def _triggers() -> Iterator[Trigger]:
    for model in apps.get_models():
        table = model._meta.db_table
        if issubclass(model, AppendOnly):
            yield Trigger(table, "UPDATE", condition="TRUE", message=UNCHANGEABLE)
            yield Trigger(table, "DELETE", condition="TRUE", message=UNCHANGEABLE)
        if rule := getattr(model, "refuse_insert", None):
            condition, message = rule
            yield Trigger(table, "INSERT", condition=condition, message=message)


@contextmanager
def lifted() -> Iterator[None]:
    """Removes the refusals within one transaction, so no other connection finds them missing."""
    with books_locked():
        _remove_refusals(DEFAULT_DB_ALIAS)
        yield
        _install_refusals(DEFAULT_DB_ALIAS)


def remove(using: str, plan: object = None, **_: object) -> None:
    """With nothing to migrate, a server may be running, whose changes must all be noted."""
    _remove_refusals(using)
    if plan != []:
        watches.remove(using)


def install(using: str, **_: object) -> None:
    _install_refusals(using)
    watches.install(using)


def _remove_refusals(using: str) -> None:
    connection = connections[using]
    with connection.cursor() as cursor:
        for trigger in _triggers():
            if connection.vendor == "sqlite":
                cursor.execute(f"DROP TRIGGER IF EXISTS {trigger.name}")
            else:
                cursor.execute(f"DROP FUNCTION IF EXISTS {trigger.name} CASCADE")


def _install_refusals(using: str) -> None:
    _remove_refusals(using)
    connection = connections[using]
    tables = connection.introspection.table_names()
    with connection.cursor() as cursor:
        for trigger in _triggers():
            if trigger.table in tables:
                for statement in _create_statements(trigger, connection.vendor):
                    cursor.execute(statement)


def _create_statements(trigger: Trigger, vendor: str) -> list[str]:
    head = f"CREATE TRIGGER {trigger.name} BEFORE {trigger.event} ON {trigger.table} FOR EACH ROW"
    if vendor == "sqlite":
        body = f"BEGIN SELECT RAISE(ABORT, '{trigger.message}'); END"
        return [f"{head} WHEN {trigger.condition} {body}"]
    create_function = (
        f"CREATE FUNCTION {trigger.name}() RETURNS trigger LANGUAGE plpgsql AS $$ "
        f"BEGIN IF {trigger.condition} THEN RAISE integrity_constraint_violation "
        f"USING MESSAGE = '{trigger.message}'; END IF; RETURN NEW; END $$"
    )
    return [create_function, f"{head} EXECUTE FUNCTION {trigger.name}()"]
