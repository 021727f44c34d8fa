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
    layout = logger.recognise(sheet) or columns.recognise(sheet)
    if not layout:
        return None
    kind = kinds[KIND]

    def run(context: Import) -> None:
        # Read only when the step runs: the same import may bring the meters.
        kind.resource().run(layout.records(context), context)

    return Step(kind.order, kind.permission, run)
