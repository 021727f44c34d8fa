"""This package's part of `verify`: the database is whole, and no sealed row has changed."""

from collections.abc import Iterator

from django.apps import apps
from django.db import connection
from django.db.models import Sum

from heatutility.db.records import AppendOnly
from heatutility.models import RowCount
from heatutility.registry import check
from heatutility.values.numbers import counted


def _sealed_models() -> list[type[AppendOnly]]:
    return [model for model in apps.get_models() if issubclass(model, AppendOnly)]


@check("Datenbank")
def file_is_whole() -> Iterator[str]:
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("PRAGMA integrity_check(1)")
            if cursor.fetchone()[0] != "ok":
                yield "Die Datei der Datenbank ist beschädigt."


@check("Siegel")
def rows_unchanged() -> Iterator[str]:
    for model in _sealed_models():
        for row in model._default_manager.iterator(chunk_size=500):
            if row.seal != row.expected_seal():
                yield f"Zeile {row.pk} der Tabelle {model._meta.db_table} wurde verändert."


@check("Vollständigkeit")
def no_row_removed() -> Iterator[str]:
    # These are read first, so a booking in the meantime cannot look like a loss.
    added = dict(RowCount.objects.values_list("table").annotate(total=Sum("added")))
    for model in _sealed_models():
        table = model._meta.db_table
        missing = added.get(table, 0) - model._default_manager.count()
        if missing > 0:
            rows_were = counted(missing, "Zeile wurde", "Zeilen wurden")
            yield f"{rows_were} aus der Tabelle {table} entfernt."
