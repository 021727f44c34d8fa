"""Fits counts that carry a time to the readings that are stored already."""

from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from datetime import date

from contracts import billed_readings
from contracts.imports.readings.midnights import Count, nearness
from contracts.models import Contract, Meter, Reading
from contracts.pricing.registers import counts_at_start
from heatutility.imports.context import Import
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import german
from heatutility.values.periods import DAY, german_day


class StoredReadings:
    """The real readings around the days of these counts, and the contracts of their meters."""

    def __init__(self, counts: Sequence[Count]) -> None:
        self.readings: dict[int, dict[date, Reading]] = defaultdict(dict)
        self.contracts: dict[int, list[Contract]] = defaultdict(list)
        timed = [count for count in counts if count.is_timed]
        if not timed:
            return
        days = [count.day for count in timed]
        meters = {count.meter.pk: count.meter for count in timed}
        around = (min(days) - 2 * DAY, max(days))
        real = Reading.objects.filter(meter__in=meters, day__range=around, estimate_reason="")
        for reading in real:
            self.readings[reading.meter_id][reading.day] = reading
        points = {meter.supply_point_id for meter in meters.values()}
        contracts = Contract.objects.filter(supply_point__in=points, is_void=False)
        self.contracts = grouped(contracts, lambda contract: contract.supply_point_id)

    def fit(
        self, counts: Sequence[Count], chosen: Mapping[date, Count], context: Import
    ) -> list[Count]:
        """Of one meter's `counts`, those of `chosen` that are to be stored.

        Removes each reading that holds one of the counts for the wrong midnight.
        """
        meter = counts[0].meter
        stored = self.readings[meter.pk]
        copies = _copies_by_date(counts, stored)
        kept: dict[date, Count] = {}
        for day, count in sorted(chosen.items()):
            copy = copies.get(count.day)
            is_stored = count.is_timed and copy is not None and copy.value == count.value
            if is_stored and self._is_in_place(count, chosen, kept):
                del copies[count.day]
                kept[count.day] = replace(count, is_timed=False)
            elif not self._gives_way(count, stored.get(day), copies, kept):
                kept[day] = count
        misplaced = [copy for day, copy in copies.items() if day not in chosen]
        _remove(misplaced, meter, context)
        return list(kept.values())

    def _counts_at_start(self, meter: Meter, day: date, arriving: Container[date]) -> bool:
        contracts = self.contracts[meter.supply_point_id]
        eve = day - DAY
        return counts_at_start(
            day,
            opens=day == meter.installed or any(contract.start == day for contract in contracts),
            days_read=[eve] if eve in self.readings[meter.pk] or eve in arriving else [],
            ends=[contract.end for contract in contracts if contract.end],
        )

    def _is_in_place(
        self, count: Count, chosen: Mapping[date, Count], kept: Mapping[date, Count]
    ) -> bool:
        """Whether the count's date alone already gives its midnight, and will go on doing so."""
        belongs_to_start = count.reading_day < count.day
        if belongs_to_start and count.day in chosen:
            return False
        return self._counts_at_start(count.meter, count.day, kept) == belongs_to_start

    def _gives_way(
        self,
        count: Count,
        stored: Reading | None,
        copies: Mapping[date, Reading],
        kept: Mapping[date, Count],
    ) -> bool:
        """Whether the reading that is stored for the count's day is the better one."""
        if not stored or not count.is_timed:
            return False
        if stored.time is not None:
            return nearness(stored.time) < nearness(count.time)
        meter = count.meter
        if stored.day in (meter.installed, meter.removed):
            return True
        # A period's opening reading is another midnight's, and nothing would stand in for it.
        return stored.day not in copies and self._counts_at_start(meter, stored.day, kept)


def _copies_by_date(counts: Sequence[Count], stored: Mapping[date, Reading]) -> dict[date, Reading]:
    """The readings that hold one of the counts without its time, as the first release stored it."""
    copies = {}
    for count in counts:
        reading = stored.get(count.day)
        is_swap = count.day in (count.meter.installed, count.meter.removed)
        if not reading or reading.time is not None or not count.is_timed or is_swap:
            continue
        if reading.value == count.value:
            copies[count.day] = reading
    return copies


def _remove(misplaced: list[Reading], meter: Meter, context: Import) -> None:
    for reading in misplaced:
        latest = reading.history.first()
        if latest and latest.history_user_id and not latest.history_change_reason:
            continue  # Typed in by staff: it merely equals the count.
        if objection := billed_readings.objection(reading, context.allowed):
            raise Refused(objection)
        context.changed(
            f"{meter} am {german_day(reading.day)}: Der Stand „{german(reading.value)}“ entfällt "
            "an diesem Tag, denn nach seiner Uhrzeit gehört er zum Ende des Vortags."
        )
        reading.delete()
