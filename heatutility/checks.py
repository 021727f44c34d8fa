"""This package's part of `verify`: no append-only row was changed."""

from collections.abc import Iterator

from django.apps import apps

from heatutility.db.records import AppendOnly
from heatutility.registry import check


@check("Siegel")
def rows_unchanged() -> Iterator[str]:
    for model in apps.get_models():
        if issubclass(model, AppendOnly):
            for row in model._default_manager.iterator(chunk_size=500):
                if row.seal != row.expected_seal():
                    yield f"Zeile {row.pk} der Tabelle {model._meta.db_table} wurde verändert."
