"""Finds the meters that a foreign file names."""

from collections.abc import Iterable

from contracts.models import Meter
from heatutility.imports.context import Import
from heatutility.imports.widgets import Reference


def find(numbers: Iterable[str]) -> dict[str, Meter]:
    reference = Reference(Meter)
    spellings = {number: (number, number.upper()) for number in numbers}
    reference.load(spelling for both in spellings.values() for spelling in both)
    found = {n: reference.known.get(a) or reference.known.get(b) for n, (a, b) in spellings.items()}
    return {number: row for number, row in found.items() if isinstance(row, Meter)}


def report_unknown(source: str, line: int, number: str, context: Import) -> None:
    if context.options.get("skip_unknown_meters"):
        context.notes.append(f"{source}: Der unbekannte Zähler „{number}“ wurde übersprungen.")
    elif (Meter, number) not in context.refused_keys:
        context.fault(
            source,
            line,
            f"Zähler „{number}“ ist nicht angelegt. Bitte anlegen oder unbekannte Zähler "
            "überspringen (--skip-unknown-meters).",
        )
