"""Finds the invoice that rests on a reading."""

from django.db.models import Q

from billing.models import BilledPeriod
from contracts.models import Reading
from contracts.models.meters import READING_TOLERANCE


def invoice_resting_on(reading: Reading) -> str:
    """Its number: one whose period has the reading, or whose last state was worked out from it."""
    point = reading.meter.supply_point_id
    at_meter = Q(contract__supply_point=point) | Q(contract__supply_point__building=point)
    periods = BilledPeriod.objects.filter(at_meter).select_related("invoice").order_by("end")
    if covering := periods.filter(end__gte=reading.day).first():
        return covering.invoice.number
    if not (last := periods.last()):
        return ""
    # A flat's invoice does not list the days of its readings.
    used = last.invoice.details.calculation.reading_days.get(reading.meter_id)
    is_used = reading.day in used if used else reading.day <= last.end + READING_TOLERANCE
    return last.invoice.number if is_used else ""
