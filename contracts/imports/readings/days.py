"""Makes one reading a day of the counts that a device has logged."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, time
from typing import Any

from contracts.imports.readings.midnights import Count, nearness
from contracts.imports.readings.stored import StoredReadings
from contracts.models import Meter
from heatutility.imports.context import Import, Record, Records
from heatutility.tables.cells import as_day, as_text, as_time, time_in
from heatutility.tables.packed import in_groups, packed
from heatutility.tables.reader import Cell, simplified
from heatutility.values.batches import grouped
from heatutility.values.numbers import german

_MOMENT_TITLES = (
    "Zeitpunkt", "Zeitstempel", "Datum/Uhrzeit", "Datum/Zeit", "Date/Time", "Timestamp",
)  # fmt: skip
_DATE_TITLES = ("Datum", "Ablesedatum", "Ablesetag", "Stichtag", "Tag", "Date")
DAY_TITLES = frozenset(map(simplified, (*_DATE_TITLES, *_MOMENT_TITLES)))
TIME_TITLES = frozenset({"zeit", "uhrzeit", "time"})
_TIME_AFTER_DATE = re.compile(r"[ T]\d\d?:\d\d")
_COUNTS_AT_ONCE = 2000


def day_and_time(day: Cell, clock: Cell) -> tuple[date, time]:
    """If `clock` is empty, the time is the one written after the date, or midnight."""
    if clock == "":
        return as_day(day), time_in(as_text(day))
    return as_day(day), as_time(clock)


def writes_a_time(day: Cell) -> bool:
    return isinstance(day, str) and _TIME_AFTER_DATE.search(day) is not None


def holds_moments(title: Cell, column: Iterable[Cell]) -> bool:
    """Whether a column of dates has times. A workbook's cell cannot tell midnight from none."""
    titles = {*map(simplified, _MOMENT_TITLES), *TIME_TITLES}
    return simplified(as_text(title)) in titles or any(map(writes_a_time, column))


def carries_a_time(day: Cell, clock: Cell, *, among_moments: bool) -> bool:
    return clock != "" or writes_a_time(day) or (among_moments and isinstance(day, date))


def one_a_day(source: str, counts: Iterable[Count], context: Import) -> Records:
    """Keeps, for each meter and midnight, the nearest count, be it in the file or stored.

    The rows come meter by meter, with the date and time that the file gave.
    """
    total = 0

    def fitted() -> Iterator[Count]:
        nonlocal total
        for batch in _some_meters_at_a_time(counts):
            distinct = list(_once_each(source, batch, context))
            total += len(distinct)
            stored = StoredReadings(distinct)
            for of_meter in grouped(distinct, lambda count: count.meter.pk).values():
                yield from stored.fit(of_meter, _by_reading_day(of_meter), context)

    rows = packed(map(_row, fitted()))
    if any(cells["Uhrzeit"] != "" for _, cells in rows):
        context.notes.append(
            f"{source}: Ein Stand mit Uhrzeit gilt zur nächstgelegenen Mitternacht. "
            "Vor 12 Uhr schließt er also den Vortag ab."
        )
    if skipped := total - len(rows):
        context.notes.append(
            f"{source}: Je Zähler und Tag gilt ein Stand. Übersprungen: {german(skipped)}."
        )
    return Records(source, rows)


def _some_meters_at_a_time(counts: Iterable[Count]) -> Iterator[list[Count]]:
    """Each meter comes with all of its counts. The others wait compressed."""
    meters: dict[int, Meter] = {}

    def plain(count: Count) -> tuple[Any, ...]:
        meters[count.meter.pk] = count.meter
        rest = (count.day, count.time, count.value, count.is_timed, count.as_written)
        return count.meter.pk, count.line, rest

    batch: list[Count] = []
    for of_meter in in_groups(packed(map(plain, counts)), lambda row: str(row[0])):
        batch += [Count(line, meters[key], *rest) for key, line, rest in of_meter]
        if len(batch) >= _COUNTS_AT_ONCE:
            yield batch
            batch = []
    yield batch


def _row(count: Count) -> Record:
    return count.line, {
        **(count.as_written or {}),
        "Zähler": count.meter.number,
        "Datum": count.day,
        "Uhrzeit": count.time if count.is_timed else "",
        "Stand": count.value,
    }


def _once_each(source: str, counts: Iterable[Count], context: Import) -> Iterator[Count]:
    """Of two counts for the same moment the first is kept; if they differ, that is a fault."""
    seen: dict[tuple[int, date, time, int, bool], Count] = {}
    for count in counts:
        # `fold` tells apart the hour that comes twice when summer time ends.
        moment = (count.meter.pk, count.day, count.time, count.time.fold, count.is_timed)
        first = seen.setdefault(moment, count)
        if first is count:
            yield count
        elif first.value != count.value:
            context.fault(
                source,
                count.line,
                f"Zähler {count.meter}: Für denselben Zeitpunkt steht „{german(count.value)}“ "
                f"hier und „{german(first.value)}“ in Zeile {first.line}.",
            )


def _by_reading_day(counts: Sequence[Count]) -> dict[date, Count]:
    """One meter's best count for each day. One that has only its date goes before timed ones."""
    meter = counts[0].meter
    timed = [count for count in counts if count.is_timed]
    on_first_day = [count for count in timed if count.day == meter.installed]
    on_last_day = [count for count in timed if count.day == meter.removed]
    chosen: dict[date, Count] = {}
    for count in sorted(timed, key=lambda count: nearness(count.time)):
        if count.day != meter.installed:
            chosen.setdefault(count.reading_day, count)
    # A swap happens during the day. None of what either meter counted may be lost.
    if on_last_day and (last := max(on_last_day, key=lambda count: count.time)).time != time.min:
        chosen = {day: count for day, count in chosen.items() if count is not last}
        chosen[last.day] = replace(last, is_timed=False)
    if on_first_day:
        first = min(on_first_day, key=lambda count: count.time)
        chosen[first.day] = replace(first, is_timed=False)
    return chosen | {count.day: count for count in counts if not count.is_timed}
