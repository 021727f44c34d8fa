"""Makes one reading a day of the counts that a device has logged."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal

from contracts.models import Meter, Reading
from heatutility.imports.context import Import, Record, Records
from heatutility.tables.cells import as_day, as_text, as_time, time_in
from heatutility.tables.reader import Cell, simplified
from heatutility.values.numbers import german

DAY_TITLES = frozenset(
    map(
        simplified,
        (
            "Datum", "Ablesedatum", "Ablesetag", "Stichtag", "Tag", "Zeitpunkt", "Zeitstempel",
            "Datum/Uhrzeit", "Datum/Zeit", "Date", "Date/Time", "Timestamp",
        ),
    )
)  # fmt: skip
TIME_TITLES = frozenset({"zeit", "uhrzeit", "time"})
_DAY = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class Count:
    line: int
    meter: Meter
    day: date
    time: time
    value: Decimal


_MeterDay = tuple[int, date]
"""A meter's id and a day."""


def day_and_time(day: Cell, clock: Cell) -> tuple[date, time]:
    """If `clock` is empty, the time is the one written after the date, or midnight."""
    if clock == "":
        return as_day(day), time_in(as_text(day))
    return as_day(day), as_time(clock)


def one_a_day(source: str, counts: Iterable[Count], context: Import) -> Records:
    """Keeps, for each meter and day, the count nearest to when billing takes that day's reading.

    That is the day's last count. On the first of a month and on the day of installation it is
    the first, unless the day before has a reading.
    """
    logged = _by_meter_and_day(source, counts, context)
    days_read = _days_read(logged)
    rows: list[Record] = []
    for (meter_id, day), by_time in logged.items():
        earliest = by_time[min(by_time)]
        opens_period = day.day == 1 or day == earliest.meter.installed
        if opens_period and (meter_id, day - _DAY) not in days_read:
            count = earliest
        else:
            count = by_time[max(by_time)]
        rows.append(
            (count.line, {"Zähler": count.meter.number, "Datum": day, "Stand": count.value})
        )
    skipped = sum(map(len, logged.values())) - len(rows)
    if skipped:
        context.notes.append(
            f"{source}: Je Zähler und Tag gilt ein Stand. Übersprungen: {german(skipped)}."
        )
    return Records(source, rows)


def _by_meter_and_day(
    source: str, counts: Iterable[Count], context: Import
) -> dict[_MeterDay, dict[time, Count]]:
    """Of two counts for the same moment the first is kept; if they differ, that is a fault."""
    logged: dict[_MeterDay, dict[time, Count]] = defaultdict(dict)
    for count in counts:
        first = logged[count.meter.pk, count.day].setdefault(count.time, count)
        if first.value != count.value:
            context.fault(
                source,
                count.line,
                f"Zähler {count.meter}: Für denselben Zeitpunkt steht „{german(count.value)}“ "
                f"hier und „{german(first.value)}“ in Zeile {first.line}.",
            )
    return logged


def _days_read(logged: dict[_MeterDay, dict[time, Count]]) -> set[_MeterDay]:
    """The logged days, and stored readings on the eve of a month's first with several counts."""
    eves = {day - _DAY for (_, day), by_time in logged.items() if day.day == 1 and len(by_time) > 1}
    stored = Reading.objects.filter(day__in=eves).values_list("meter", "day")
    return {*logged, *stored}
