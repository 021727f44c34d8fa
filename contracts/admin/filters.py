"""The filters for meters and contracts that need attention, to which the work list links."""

from datetime import date

from django.db.models import F, Q

from contracts.models import Meter
from contracts.term import notice_ending
from heatutility.admin.attention import Attention
from heatutility.values.periods import add_months

CALIBRATION_YEARS = 6
NOTICE_AHEAD_MONTHS = 3


def in_service(today: date) -> Q:
    return Q(removed=None) | Q(removed__gt=today)


def running(today: date) -> Q:
    return (Q(end=None) | Q(end__gte=today)) & Q(is_void=False)


def _calibration_due(today: date) -> Q:
    """A meter without a year of calibration counts from its installation."""
    year = today.year - CALIBRATION_YEARS
    old = Q(calibrated_in__lte=year) | Q(calibrated_in=None, installed__lte=date(year, 12, 31))
    return in_service(today) & old & Q(kind__in=(Meter.Kind.HEAT, Meter.Kind.HOT_WATER))


def _lacks_shares(today: date) -> Q:
    tariff_needs_shares = Q(tariff__minimum_shares__gt=0)
    too_few = Q(customer__shares__lt=F("tariff__minimum_shares"))
    no_longer_member = Q(customer__member_until__lt=today)
    return running(today) & tariff_needs_shares & (too_few | no_longer_member)


CALIBRATION = Attention(
    "eichung", "Eichung läuft dieses Jahr ab oder ist abgelaufen", _calibration_due
)
NOT_REMOTE = Attention(
    "fernablesung", "Nicht fernablesbar", lambda today: in_service(today) & Q(remote=False)
)
NOTICE = Attention(
    "kuendigung",
    "Kündigungsfrist endet in den nächsten drei Monaten",
    lambda today: notice_ending(today, add_months(today, NOTICE_AHEAD_MONTHS)),
)
FEW_SHARES = Attention("anteile", "Zu wenige Geschäftsanteile", _lacks_shares)
