"""Reads and inserts many rows at a third of the ORM's cost, for the ledger's long tables."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cache
from typing import Any, TypeVar

from django.db import connection, models
from django.db.models.base import ModelState
from django.utils import timezone

from heatutility.db.records import SealField
from heatutility.values.batches import batched

M = TypeVar("M", bound=models.Model)
ROWS_PER_QUERY = 500


def fetch(rows: models.QuerySet[M]) -> Iterator[M]:
    """As iterating does, but without `__init__`. Seal and timestamps are deferred."""
    model = rows.model
    fields = (f for f in model._meta.fields if not isinstance(f, SealField | models.DateTimeField))
    names = [field.attname for field in fields]
    for values in rows.values_list(*names):
        row = model.__new__(model)
        state = ModelState()
        state.adding = False
        state.db = rows.db
        row.__dict__ = dict(zip(names, values, strict=True), _state=state)
        yield row


@cache
def _converter(field: Any) -> Callable[[Any], Any] | None:
    if isinstance(field, models.DateField):
        return date.isoformat
    return field.get_prep_value if hasattr(field, "from_db_value") else None


def insert(rows: Iterable[M]) -> None:
    """As `bulk_create` does, for plain values. Rows get their keys, and now as any timestamp."""
    if not (rows := list(rows)):
        return
    meta = rows[0]._meta
    quote = connection.ops.quote_name
    fields: list[Any] = [field for field in meta.fields if field is not meta.auto_field]
    links = [field for field in fields if field.is_relation]
    now = timezone.now()
    stamps = {f.attname: now for f in fields if isinstance(f, models.DateTimeField)}
    sealed = any(isinstance(field, SealField) for field in fields)
    stored_now = connection.ops.adapt_datetimefield_value(now)
    columns = [
        (f.attname, (lambda _: stored_now) if f.attname in stamps else _converter(f))
        for f in fields
    ]
    head = (
        f"INSERT INTO {quote(meta.db_table)} ({', '.join(quote(f.column) for f in fields)}) VALUES "
    )
    one = f"({', '.join(['%s'] * len(fields))})"
    key = meta.pk.attname
    with connection.cursor() as cursor:
        for batch in batched(rows, ROWS_PER_QUERY):
            values = []
            for row in batch:
                own = row.__dict__
                own |= stamps
                if related := row._state.fields_cache:
                    own |= {f.attname: other.pk for f in links if (other := related.get(f.name))}
                if sealed:
                    own["seal"] = row.expected_seal()  # type: ignore[attr-defined]
                values += [
                    own[name] if not convert or own[name] is None else convert(own[name])
                    for name, convert in columns
                ]
            cursor.execute(f"{head}{', '.join([one] * len(batch))} RETURNING {key}", values)
            # SQLite promises no order, but the keys that it gives out rise.
            keys = sorted(cursor.fetchall())
            for row, (new,) in zip(batch, keys, strict=True):
                row._state.adding = False
                row._state.db = connection.alias
                if meta.auto_field:
                    row.pk = new
