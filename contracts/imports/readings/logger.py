"""Reads the list of an M-Bus logger: a row for each data record of each readout."""

from collections.abc import Iterator
from dataclasses import dataclass

from contracts.imports.readings import meters, units
from contracts.imports.readings.days import (
    DAY_TITLES,
    TIME_TITLES,
    carries_a_time,
    day_and_time,
    holds_moments,
    one_a_day,
)
from contracts.imports.readings.midnights import Count
from contracts.models import Meter
from heatutility.imports.context import Import, Record, Records
from heatutility.imports.kinds import HEADER_SEARCH_DEPTH, number_format
from heatutility.tables.cells import NumberFormat, as_text
from heatutility.tables.packed import in_groups, packed
from heatutility.tables.reader import Cell, Sheet, simplified

_TITLES = {
    "day": DAY_TITLES,
    "clock": TIME_TITLES,
    "meter": ("ID-Nr.", "ID", "ID-No.", "Sekundäradresse", "Seriennummer", "Zählernummer"),
    "value": ("Wert", "Value"),
    "unit": ("Einheit", "Unit"),
    "what": ("Beschreibung", "Description"),
    "function": ("Art", "Funktion", "Function", "Type"),
    "module": ("Modul", "Module", "Subunit"),
    "storage": ("SP-Nr.", "Speichernummer", "Speicher", "Storage", "Storage number", "Storage no."),
    "tariff": ("Tarif", "Tariff"),
}
_FIELDS = {simplified(title): name for name, titles in _TITLES.items() for title in titles}
_REQUIRED = {"day", "meter", "value", "unit", "what"}
_COUNTS = {
    units.ENERGY: {"energy", "energie", "heatenergy", "waermeenergie", "waermemenge"},
    units.VOLUME: {"volume", "volumen"},
    units.POINTS: {"hca", "hcaunit", "hcaunits", "unitsforhca"},
}
_PRESENT = ("inst", "momentan", "aktuell")


def _is_present_count(row: dict[str, Cell], meter: Meter) -> bool:
    """Whether the row holds what the meter's display shows, and no stored or partial value."""
    # That value has storage number, tariff and module 0.
    if any(as_text(row.get(name, "")).strip("0") for name in ("storage", "tariff", "module")):
        return False
    function = simplified(row.get("function", ""))
    wanted = _COUNTS[units.quantity_of(meter.unit) or ""]
    present = not function or function.startswith(_PRESENT)
    return present and simplified(row.get("what", "")) in wanted


def _meter_number(record: Record) -> str:
    _, row = record
    return as_text(row.get("meter", ""))


def _count(
    line: int, row: dict[str, Cell], meter: Meter, numbers: NumberFormat, among_moments: bool
) -> Count:
    """Raises ValueError if the unit, the value or the time cannot be used."""
    unit = as_text(row.get("unit", ""))
    if not unit:
        raise ValueError("Die Einheit fehlt.")
    value = units.converted(row.get("value", ""), unit, meter, numbers)
    written_day = row.get("day", "")
    clock = row.get("clock", "")
    day, time = day_and_time(written_day, clock)
    is_timed = carries_a_time(written_day, clock, among_moments=among_moments)
    return Count(line, meter, day, time, value, is_timed)


@dataclass(frozen=True)
class Layout:
    """`header` is a position among the sheet's lines; `names` says what each column holds."""

    sheet: Sheet
    header: int
    names: list[str]

    def records(self, context: Import) -> Records:
        return one_a_day(self.sheet.source, self._counts(context), context)

    def _rows(self, context: Import) -> Iterator[Record]:
        _, header = self.sheet.lines[self.header]
        for line, cells in self.sheet.lines[self.header + 1 :]:
            if len(cells) > len(header):
                surplus = f"„{as_text(cells[-1])}“ steht hinter der letzten Spalte."
                context.fault(self.sheet.source, line, surplus)
            elif cells != header:
                yield line, dict(zip(self.names, cells, strict=False))

    def _counts(self, context: Import) -> Iterator[Count]:
        source = self.sheet.source
        rows = packed(self._rows(context))
        numbers = number_format((row.get("value", "") for _, row in rows), self.sheet, context)
        _, header = self.sheet.lines[self.header]
        days = (row.get("day", "") for _, row in rows)
        among_moments = holds_moments(header[self.names.index("day")], days)
        known = meters.find(map(_meter_number, rows))
        for records in in_groups(rows, _meter_number):
            number = _meter_number(records[0])
            first_line, _ = records[0]
            if not (meter := known.get(number)):
                meters.report_unknown(source, first_line, number, context)
                continue
            present = [(line, row) for line, row in records if _is_present_count(row, meter)]
            if not present:
                lacking = f"Zähler {meter}: Die Datei hat keinen aktuellen Stand in {meter.unit}."
                context.fault(source, first_line, lacking)
            for line, row in present:
                try:
                    yield _count(line, row, meter, numbers, among_moments)
                except ValueError as fault:
                    context.fault(source, line, str(fault))


def recognise(sheet: Sheet) -> Layout | None:
    for header, (_, cells) in enumerate(sheet.lines[:HEADER_SEARCH_DEPTH]):
        names = [_FIELDS.get(simplified(as_text(cell)), "") for cell in cells]
        if set(names) >= _REQUIRED:
            return Layout(sheet, header, names)
    return None
