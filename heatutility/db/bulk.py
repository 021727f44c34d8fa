"""Reads and inserts many rows at a third of the ORM's cost, for the ledger's long tables."""

from collections.abc import Container, Iterable, Iterator
from datetime import datetime
from functools import cache
from itertools import chain
from operator import itemgetter
from typing import Any, TypeVar

from django.db import connection, models
from django.db.models.base import ModelState
from django.db.models.expressions import RawSQL
from django.utils import timezone

from heatutility.db.records import SealField, seal_of
from heatutility.models import RowCount
from heatutility.values.batches import batched

M = TypeVar("M", bound=models.Model)
ROWS_PER_QUERY = 500


def among(keys: Iterable[int | None]) -> RawSQL | tuple[()]:
    """For an `__in` lookup. The ORM would prepare each key, and a database limits their number."""
    listed = ",".join([str(int(key)) for key in keys if key is not None])
    return RawSQL(listed, ()) if listed else ()


def values(rows: models.QuerySet[Any], *names: str) -> Iterator[Any]:
    """As the driver gives them: Django's converters would check each date once more."""
    compiler = rows.values_list(*names).query.get_compiler(rows.db)
    return chain.from_iterable(compiler.execute_sql())


def fetch(rows: models.QuerySet[M], deferred: Container[str] = ()) -> Iterator[M]:
    """Yields rows without calling `__init__`. Seal, timestamps and `deferred` load on demand."""
    model = rows.model
    fields = [
        field
        for field in model._meta.fields
        if not isinstance(field, SealField | models.DateTimeField) and field.name not in deferred
    ]
    names = [field.attname for field in fields]
    readers = [
        (each.attname, each.from_db_value) for each in fields if hasattr(each, "from_db_value")
    ]
    database = rows.db
    for columns in values(rows, *names):
        attributes = dict(zip(names, columns, strict=False))
        for name, read in readers:
            attributes[name] = read(attributes[name])
        attributes["_state"] = state = ModelState()
        state.adding = False
        state.db = database
        row = model.__new__(model)
        row.__dict__ = attributes
        yield row


def new(model: type[M], **values: Any) -> M:
    """Like `model(**values)`, for a model whose defaults are constants. Sends no signal.

    A linked row gets no link back, so that the two are freed as soon as they are done.
    """
    row = model.__new__(model)
    defaults = _defaults(model)
    state = ModelState()
    row.__dict__ = attributes = {**defaults, **values, "_state": state}
    if len(attributes) > len(defaults) + 1:
        for name in values.keys() - defaults.keys():
            link: Any = model._meta.get_field(name)
            state.fields_cache[name] = linked_row = attributes.pop(name)
            attributes[link.attname] = linked_row and linked_row.pk
    return row


@cache
def _defaults(model: type[models.Model]) -> dict[str, Any]:
    return {field.attname: field.get_default() for field in model._meta.fields}


def insert(rows: Iterable[M]) -> None:
    """Like `bulk_create`, for plain values only. Sets each row's key, and its timestamps to now."""
    rows = list(rows)
    if not rows:
        return
    meta = rows[0]._meta
    fields = [field for field in meta.fields if field is not meta.auto_field]
    now = timezone.now()
    database = connection.alias
    with connection.cursor() as cursor:
        for batch in batched(rows, ROWS_PER_QUERY):
            values = _values_to_store(batch, fields, now)
            cursor.execute(_insert_statement(meta, fields, row_count=len(batch)), values)
            # SQLite promises no order, but the keys that it gives out rise.
            keys = sorted(cursor.fetchall())
            for row, (key,) in zip(batch, keys, strict=True):
                row._state.adding = False
                row._state.db = database
                if meta.auto_field:
                    vars(row)[meta.auto_field.attname] = key
    if _is_sealed(fields):
        RowCount.objects.create(table=meta.db_table, added=len(rows))


def _is_sealed(fields: list[Any]) -> bool:
    return any(isinstance(field, SealField) for field in fields)


def _is_timestamp(field: Any) -> bool:
    return isinstance(field, models.DateTimeField) and not field.null


def _insert_statement(meta: Any, fields: list[Any], *, row_count: int) -> str:
    quote = connection.ops.quote_name
    columns = ", ".join(quote(field.column) for field in fields)
    placeholders = ",".join(["%s"] * len(fields))
    rows = ",".join([f"({placeholders})"] * row_count)
    return (
        f"INSERT INTO {quote(meta.db_table)} ({columns}) VALUES {rows} RETURNING {meta.pk.attname}"
    )


def _values_to_store(rows: list[Any], fields: list[Any], now: datetime) -> list[Any]:
    """The values of all rows in one flat list. Fills in timestamps, foreign keys and seals."""
    timestamps = {field.attname: now for field in fields if _is_timestamp(field)}
    links = {field.name: field.attname for field in fields if field.is_relation}
    is_sealed = _is_sealed(fields)
    for row in rows:
        attributes = vars(row)
        attributes.update(timestamps)
        # A linked row may have been given its key only after it was assigned.
        for name, linked_row in vars(row._state).get("fields_cache", {}).items():
            if linked_row and name in links:
                attributes[links[name]] = linked_row.pk
        if is_sealed:
            attributes["seal"] = seal_of(row)
    all_attributes = list(map(vars, rows))
    columns = (_stored(field, map(itemgetter(field.attname), all_attributes)) for field in fields)
    return list(chain.from_iterable(zip(*columns, strict=True)))


def _stored(field: Any, column: Iterator[Any]) -> Iterator[Any]:
    """The field's values as the database takes them."""
    if isinstance(field, models.DateTimeField):
        return map(cache(connection.ops.adapt_datetimefield_value), column)
    if isinstance(field, models.DateField):
        return map(cache(connection.ops.adapt_datefield_value), column)
    return map(field.get_prep_value, column) if hasattr(field, "from_db_value") else column
