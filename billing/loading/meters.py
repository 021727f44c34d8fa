"""Loads meters with their readings."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from billing.calculation.heat import Metering
from billing.calculation.meters import MeterData, Read
from contracts.models import Contract, Meter, Reading


def load_meters(supply_points: Collection[int]) -> dict[int, list[tuple[Meter, MeterData]]]:
    """By supply point. Looking up one that has no meters gives an empty list."""
    by_day = Reading.objects.filter(meter__supply_point__in=supply_points).order_by("day")
    rows = by_day.values_list("meter", "day", "value", "estimate_reason")
    readings: dict[int, list[Read]] = defaultdict(list)
    for meter_id, day, value, estimate_reason in rows:
        readings[meter_id].append(Read(day, value, estimate_reason))
    meters: dict[int, list[tuple[Meter, MeterData]]] = defaultdict(list)
    for meter in Meter.objects.filter(supply_point__in=supply_points):
        meters[meter.supply_point_id].append((meter, _meter_data(meter, readings[meter.pk])))
    return meters


def _meter_data(meter: Meter, readings: list[Read]) -> MeterData:
    gas = None
    if meter.kind == Meter.Kind.GAS and meter.state_number and meter.calorific_value:
        gas = (meter.state_number, meter.calorific_value)
    return MeterData(
        id=meter.pk,
        number=meter.number,
        unit=meter.unit,
        service=meter.service,
        readings=tuple(readings),
        digits=meter.digits,
        gas=gas,
        rating=meter.rating,
    )


def metering_for(meters: Sequence[MeterData], contracts: Sequence[Contract]) -> Metering:
    return Metering(
        meters,
        starts={contract.start for contract in contracts},
        ends={contract.end for contract in contracts if contract.end},
    )
