"""Imports readings that come as one column per meter or from an M-Bus logger."""

from contracts.imports.readings import columns, logger
from heatutility.imports.context import Import, Step
from heatutility.imports.kinds import Option, kinds
from heatutility.tables.reader import Sheet

KIND = "zaehlerstaende"
OPTIONS = [
    Option(
        "skip_unknown_meters",
        "Unbekannte Zähler überspringen",
        "Nur für Logger-Dateien und Tabellen mit einer Spalte je Zähler.",
        switch=True,
    )
]


def step(sheet: Sheet, context: Import) -> Step | None:
    if not (layout := logger.recognise(sheet) or columns.recognise(sheet)):
        return None
    kind = kinds[KIND]
    # Read only when the step runs: the same import may bring the meters.
    return Step(kind.order, kind.permission, lambda c: kind.run(layout.records(c), c))
