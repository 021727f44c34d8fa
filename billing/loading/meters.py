"""Loads meters with their readings."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from billing.calculation.heat import Metering
from billing.calculation.late_readings import without_replaced_estimates
from billing.calculation.meters import MeterData
from contracts.models import Contract, Meter, MeterTest, Reading
from contracts.models.capacities import Capacities
from contracts.models.falls import impossible_falls
from contracts.pricing.registers import Read
from heatutility.db import bulk
from heatutility.values.batches import grouped
from heatutility.values.periods import Period, Timeline, billing_year


def load_meters(supply_points: Collection[int]) -> dict[int, list[tuple[Meter, MeterData]]]:
    """By supply point. Looking up one that has no meters gives an empty list."""
    ids = bulk.among(supply_points)
    by_day = Reading.objects.filter(meter__supply_point__in=ids).order_by("day")
    rows = by_day.values_list("meter", "day", "value", "estimate_reason", "time")
    readings: dict[int, list[Read]] = defaultdict(list)
    for meter_id, day, value, estimate_reason, time in rows:
        readings[meter_id].append(Read(day, value, estimate_reason, closes_day=time is not None))
    capacities = Capacities(supply_points)
    failed = MeterTest.objects.filter(meter__supply_point__in=ids, exceeds_limits=True)
    tests = grouped(failed, lambda test: test.meter_id)
    meters: dict[int, list[tuple[Meter, MeterData]]] = defaultdict(list)
    for meter in bulk.fetch(Meter.objects.filter(supply_point__in=ids)):
        data = _meter_data(meter, readings[meter.pk], capacities)
        if meter.pk in tests:
            errors = (
                (days, test.deviation) for test in tests[meter.pk] if (days := test.corrected_days)
            )
            data = replace(data, errors=tuple(errors))
        meters[meter.supply_point_id].append((meter, data))
    return meters


def _meter_data(meter: Meter, readings: list[Read], capacities: Capacities) -> MeterData:
    return MeterData(
        id=meter.pk,
        number=meter.number,
        unit=meter.unit,
        service=meter.service,
        readings=tuple(readings),
        digits=meter.digits,
        gas=meter.gas,
        rating=meter.rating,
        falls=tuple(impossible_falls(meter, readings, capacities)),
        medium=meter.medium,
    )


def billed_of_kind(meters: Iterable[tuple[Meter, MeterData]], *kinds: str) -> list[MeterData]:
    return [data for meter, data in meters if meter.kind in kinds and not meter.not_billed]


def metering_for(
    meters: Sequence[MeterData],
    contracts: Sequence[Contract],
    billed: Collection[Period] = (),
    year_moves: Mapping[int, Timeline[int]] | None = None,
) -> Metering:
    """Without the estimates that were replaced.

    `billed` are the periods of standing invoices, and `year_moves` the agreements', by contract.
    """
    metering = Metering(
        meters,
        starts={contract.start for contract in contracts},
        ends={contract.end for contract in contracts if contract.end},
    )
    for contract in contracts:
        moves = (year_moves or {}).get(contract.pk, Timeline())
        if last := _last_period(contract, billed, moves):
            meters = [without_replaced_estimates(meter, last, metering) for meter in meters]
    return replace(metering, meters=meters)


def _last_period(
    contract: Contract, billed: Collection[Period], year_moves: Timeline[int]
) -> Period | None:
    """The days of an ended contract that no later invoice will follow."""
    end = contract.end
    if not end or not contract.billable:
        return None
    year = billing_year(end, year_moves.get(end) or contract.year_starts_in)
    starts = [contract.billable.start, year.start]
    starts += [period.after for period in billed if period.end < end]
    return Period(max(starts), end)
