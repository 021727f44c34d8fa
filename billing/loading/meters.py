"""Loads meters with their readings."""

from collections.abc import Collection

from billing.calculation.meters import MeterData, Read
from contracts.models import Meter, Reading
from heatutility.values.batches import grouped


def load_meters(supply_points: Collection[int]) -> dict[int, list[tuple[Meter, MeterData]]]:
    rows = Reading.objects.filter(meter__supply_point__in=supply_points).order_by("day")
    readings = grouped(
        rows.values_list("meter", "day", "value", "estimate_reason"), lambda row: row[0]
    )

    def data(meter: Meter) -> MeterData:
        reads = tuple(Read(*row[1:]) for row in readings[meter.pk])
        factors = (meter.state_number, meter.calorific_value)
        gas = (
            (factors[0], factors[1])
            if meter.kind == Meter.Kind.GAS and factors[0] and factors[1]
            else None
        )
        return MeterData(
            meter.pk,
            meter.number,
            meter.unit,
            meter.service,
            reads,
            meter.digits,
            gas,
            meter.rating,
        )

    meters = Meter.objects.filter(supply_point__in=supply_points)
    return grouped(((meter, data(meter)) for meter in meters), lambda pair: pair[0].supply_point_id)
