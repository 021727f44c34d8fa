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


def moment(day: Cell, clock: Cell) -> tuple[date, time]:
    return as_day(day), time_in(as_text(day)) if clock == "" else as_time(clock)


def one_a_day(source: str, counts: Iterable[Count], context: Import) -> Records:
    """The count nearest to the moment for which billing takes that day's reading."""
    days: defaultdict[tuple[int, date], dict[time, Count]] = defaultdict(dict)
    for count in counts:
        first = days[count.meter.pk, count.day].setdefault(count.time, count)
        if first.value != count.value:
            context.fault(
                source,
                count.line,
                f"Zähler {count.meter}: Für denselben Zeitpunkt steht „{german(count.value)}“ "
                f"hier und „{german(first.value)}“ in Zeile {first.line}.",
            )
    eves = {day - _DAY for (_, day), found in days.items() if day.day == 1 and len(found) > 1}
    read = {*days, *Reading.objects.filter(day__in=eves).values_list("meter", "day")}
    rows: list[Record] = []
    for (meter, day), found in days.items():
        opens = day.day == 1 or day == next(iter(found.values())).meter.installed
        count = found[min(found) if opens and (meter, day - _DAY) not in read else max(found)]
        rows.append(
            (count.line, {"Zähler": count.meter.number, "Datum": day, "Stand": count.value})
        )
    if surplus := sum(map(len, days.values())) - len(rows):
        context.notes.append(
            f"{source}: Je Zähler und Tag gilt ein Stand. Übersprungen: {german(surplus)}."
        )
    return Records(source, rows)
