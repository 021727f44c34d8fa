"""The plain list of readings, which may name the unit of each."""

from contracts.imports.readings.units import converted
from contracts.models import Meter
from heatutility.imports.context import Import, Record, Records
from heatutility.imports.kinds import Kind
from heatutility.imports.resources import ROWS_AT_ONCE, Column
from heatutility.imports.widgets import Reference
from heatutility.tables.cells import as_text


class ReadingKind(Kind):
    def columns(self) -> list[Column]:
        return [*super().columns(), Column("unit", "Einheit", also=("Maßeinheit",))]

    def run(self, records: Records, context: Import) -> None:
        meters = Reference(Meter)
        meters.load(cells.get("Zähler", "") for _, cells in records.rows if cells.get("Einheit"))
        rows: list[Record] = []
        for line, cells in records.rows:
            meter = meters.known.get(as_text(cells.get("Zähler", "")))
            unit = as_text(cells.get("Einheit", ""))
            count = cells.get("Stand", "")
            try:
                if isinstance(meter, Meter) and unit and count != "":
                    cells["Stand"] = converted(count, unit, meter, records.numbers)
                rows.append((line, cells))
            except ValueError as fault:
                context.fault(records.source, line, f"Stand: {fault}")
        if len(rows) > ROWS_AT_ONCE:
            # Each batch is checked against all readings of its meters, so keep those meters few.
            rows.sort(key=_meter_number)
        super().run(Records(records.source, rows, records.numbers), context)


def _meter_number(record: Record) -> str:
    _, cells = record
    return as_text(cells.get("Zähler", ""))
