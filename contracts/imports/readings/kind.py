"""The plain list of readings, which may name the unit and the time of each."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, filterfalse

from contracts.imports.readings import meters
from contracts.imports.readings.days import carries_a_time, day_and_time, one_a_day, writes_a_time
from contracts.imports.readings.midnights import Count
from contracts.imports.readings.units import converted
from contracts.models import Meter
from heatutility.imports.context import Import, Record, Records
from heatutility.imports.kinds import Kind
from heatutility.imports.resources import ROWS_AT_ONCE, Column
from heatutility.imports.widgets import Reference
from heatutility.tables.cells import as_text
from heatutility.tables.packed import in_groups, packed
from heatutility.values.batches import batched


class ReadingKind(Kind):
    def columns(self) -> list[Column]:
        return [*super().columns(), Column("unit", "Einheit", also=("Maßeinheit",))]

    def run(self, records: Records, context: Import) -> None:
        rows = packed(_in_meters_units(records, context))
        rows = packed(_one_for_each_midnight(replace(records, rows=rows), context))
        if len(rows) > ROWS_AT_ONCE:
            # Each batch is checked against all readings of its meters, so keep those meters few.
            rows = packed(chain.from_iterable(in_groups(rows, _meter_number)))
        super().run(replace(records, rows=rows), context)


def _in_meters_units(records: Records, context: Import) -> Iterator[Record]:
    known = Reference(Meter)
    for batch in batched(records.rows, ROWS_AT_ONCE):
        known.load(cells.get("Zähler", "") for _, cells in batch if cells.get("Einheit"))
        for line, cells in batch:
            meter = known.known.get(as_text(cells.get("Zähler", "")))
            unit = as_text(cells.get("Einheit", ""))
            count = cells.get("Stand", "")
            try:
                if isinstance(meter, Meter) and unit and count != "":
                    cells["Stand"] = converted(count, unit, meter, records.numbers)
            except ValueError as fault:
                context.fault(records.source, line, f"Stand: {fault}")
            else:
                yield line, cells


def _one_for_each_midnight(records: Records, context: Import) -> Iterator[Record]:
    """Treats the rows with a time like a logger's counts, and leaves the others as they are."""
    among_moments = any(writes_a_time(cells.get("Datum", "")) for _, cells in records.rows)

    def is_timed(record: Record) -> bool:
        _, cells = record
        day, clock = cells.get("Datum", ""), cells.get("Uhrzeit", "")
        return carries_a_time(day, clock, among_moments=among_moments)

    yield from filterfalse(is_timed, records.rows)
    timed = packed(filter(is_timed, records.rows))
    known = meters.find(map(_meter_number, timed))
    # An unknown meter is left for the resource to report.
    yield from (record for record in timed if _meter_number(record) not in known)
    counts = _counts(Records(records.source, timed, records.numbers), known, context)
    yield from one_a_day(records.source, counts, context).rows


def _counts(records: Records, known: dict[str, Meter], context: Import) -> Iterator[Count]:
    for line, cells in records.rows:
        if not (meter := known.get(as_text(cells.get("Zähler", "")))):
            continue
        try:
            value = converted(cells.get("Stand", ""), "", meter, records.numbers)
            day, time = day_and_time(cells.get("Datum", ""), cells.get("Uhrzeit", ""))
        except ValueError as fault:
            context.fault(records.source, line, f"Zähler {meter}: {fault}")
        else:
            yield Count(line, meter, day, time, value, as_written=cells)


def _meter_number(record: Record) -> str:
    _, cells = record
    return as_text(cells.get("Zähler", ""))
