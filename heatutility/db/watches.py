"""Triggers that run a statement for each changed row, whatever has changed it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from django.db import connections, transaction
from django.db.models import Model

from heatutility.db import state
from heatutility.db.locks import TAKE_LOCK
from heatutility.db.records import AppendOnly
from heatutility.values.batches import grouped

_ROWS = {"INSERT": ("NEW",), "UPDATE": ("OLD", "NEW"), "DELETE": ("OLD",)}


class Watch(NamedTuple):
    model: type[Model]
    statement: str
    """SQL for both databases, in which `{row}` stands for the row before or after the change."""


watches: list[Watch] = []


def _by_table() -> dict[str, list[Watch]]:
    return grouped(watches, lambda watch: watch.model._meta.db_table)


def remove(using: str) -> None:
    connection = connections[using]
    with connection.cursor() as cursor:
        for table in _by_table():
            if connection.vendor == "sqlite":
                for event in _ROWS:
                    cursor.execute(f"DROP TRIGGER IF EXISTS {table}_watch_{event.lower()}")
            else:
                cursor.execute(f"DROP FUNCTION IF EXISTS {table}_watch CASCADE")


def install(using: str) -> None:
    """Replaces them without a gap. Tables that are behind their models get none."""
    connection = connections[using]
    if not state.is_up_to_date():
        remove(using)
    elif connection.vendor == "sqlite":
        with transaction.atomic(using):
            remove(using)
            _create(connection, _for_sqlite)
    else:
        _create(connection, _for_postgresql)


def _create(connection: Any, statements: Callable[[str, dict[str, str]], Iterator[str]]) -> None:
    with connection.cursor() as cursor:
        for table, of_table in _by_table().items():
            for statement in statements(table, _bodies(of_table)):
                cursor.execute(statement)


def _bodies(of_table: list[Watch]) -> dict[str, str]:
    """By event."""
    events = ["INSERT"] if issubclass(of_table[0].model, AppendOnly) else list(_ROWS)
    return {
        event: "".join(
            f"{watch.statement.format(row=row)}; " for row in _ROWS[event] for watch in of_table
        )
        for event in events
    }


def _for_sqlite(table: str, bodies: dict[str, str]) -> Iterator[str]:
    for event, body in bodies.items():
        yield (
            f"CREATE TRIGGER {table}_watch_{event.lower()} AFTER {event} ON {table} "
            f"FOR EACH ROW BEGIN {body} END"
        )


def _for_postgresql(table: str, bodies: dict[str, str]) -> Iterator[str]:
    """A writer first takes the books' lock, as it does on SQLite, so that none can deadlock."""
    name = f"{table}_watch"
    branches = "".join(f"ELSIF TG_OP = '{event}' THEN {body}" for event, body in bodies.items())
    yield (
        f"CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        f"IF TG_WHEN = 'BEFORE' THEN PERFORM {TAKE_LOCK}; {branches} END IF; RETURN NULL; END $$"
    )
    on = f"{' OR '.join(bodies)} ON {table}"
    call = f"EXECUTE FUNCTION {name}()"
    yield f"CREATE OR REPLACE TRIGGER {name}_lock BEFORE {on} FOR EACH STATEMENT {call}"
    yield f"CREATE OR REPLACE TRIGGER {name} AFTER {on} FOR EACH ROW {call}"
