"""Stores new master data with its first history entry."""

from collections.abc import Sequence
from typing import Any

from django.db import connection
from django.utils import timezone
from simple_history.utils import bulk_create_with_history, get_history_model_for_model

from heatutility.db.bulk import ROWS_PER_QUERY
from heatutility.db.records import MasterData
from heatutility.values.batches import batched


def create_with_history(model: type[MasterData], rows: Sequence[MasterData], reason: str) -> None:
    if rows and connection.features.can_return_rows_from_bulk_insert:
        model._default_manager.bulk_create(rows, batch_size=ROWS_PER_QUERY)
        _copy_into_history(model, rows, reason)
    else:
        bulk_create_with_history(
            rows, model, batch_size=ROWS_PER_QUERY, default_change_reason=reason
        )


def _copy_into_history(model: type[MasterData], rows: Sequence[MasterData], reason: str) -> None:
    """The database copies the rows: a history object for each costs a third of an import's time."""
    history: Any = get_history_model_for_model(model)
    user = history.get_default_history_user(rows[0])
    entry = {
        "history_date": connection.ops.adapt_datetimefield_value(timezone.now()),
        "history_change_reason": reason,
        "history_type": "+",
        "history_user_id": user.pk if user else None,
    }
    quote = connection.ops.quote_name
    copied = ", ".join(quote(field.column) for field in history.tracked_fields)
    statement = (
        f"INSERT INTO {quote(history._meta.db_table)} ({copied}, {', '.join(entry)}) "
        f"SELECT {copied}{', %s' * len(entry)} FROM {quote(model._meta.db_table)} WHERE id IN "
    )
    with connection.cursor() as cursor:
        for keys in batched([row.pk for row in rows], ROWS_PER_QUERY):
            placeholders = ", ".join(["%s"] * len(keys))
            cursor.execute(f"{statement}({placeholders})", [*entry.values(), *keys])
