"""Makes SQLite's writers take turns.

SQLite has a waiting writer poll, so a run that begins its next batch at once would starve staff.
Whoever waits for the database holds a file lock meanwhile, and the run has to pass that too.
"""

import fcntl
from collections.abc import Callable
from pathlib import Path
from typing import Any

_WRITES = ("BEGIN IMMEDIATE", "INSERT", "UPDATE", "DELETE")


def _in_turn(execute: Callable[..., Any], sql: str, params: Any, many: bool, context: Any) -> Any:
    database = context["connection"]
    if database.connection.in_transaction or not sql.startswith(_WRITES):
        return execute(sql, params, many, context)
    with Path(f"{database.settings_dict['NAME']}-turn").open("a") as turn:
        fcntl.flock(turn, fcntl.LOCK_EX)
        return execute(sql, params, many, context)


def install(connection: Any, **_: object) -> None:
    on_disk = connection.vendor == "sqlite" and not connection.is_in_memory_db()
    if on_disk and _in_turn not in connection.execute_wrappers:
        connection.execute_wrappers.append(_in_turn)
