"""VAT by month and rate. A row that was exported once comes out the same ever after."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from django.db.models import Max, QuerySet, Sum
from django.utils import timezone

from billing.models import JournalRow, VatReport
from billing.models.books import Purpose
from heatutility.db.locks import books_locked
from heatutility.exports import ExportRequest, table_export
from heatutility.tables.writer import Rows
from heatutility.values.periods import Period, month_end

_KINDS: dict[str, str] = {
    Purpose.REVENUE: "Rechnungen",
    Purpose.ADVANCE: "Abschläge",
    Purpose.BAD_DEBT: "Forderungsverluste",
}


class _Key(NamedTuple):
    month: str
    percent: Decimal
    kind: str
    report: int
    """The position of the report that first showed these bookings."""
    booked_on: date
    """`date.min` for what was booked within its month, and before the month was reported."""


def _has_unreported_rows(request: ExportRequest) -> bool:
    reports = _reports_with_this_one(replace(request, trial=True))
    return any(report.pk is None for report in reports)


@table_export(
    "umsatzsteuer",
    "Umsatzsteuer nach Monat und Satz",
    "billing.view_entry",
    ["Monat", "USt %", "Art", "Netto", "USt", "Brutto", "Nachtrag gebucht am"],
    would_close=_has_unreported_rows,
)
def vat_rows(request: ExportRequest) -> Rows:
    reports = _reports_with_this_one(request)
    gross: defaultdict[_Key, Decimal] = defaultdict(Decimal)
    vat: defaultdict[_Key, Decimal] = defaultdict(Decimal)
    for key, sums in _sums(request.period, reports):
        gross[key] += sums.gross
        vat[key] += sums.tax
    return [
        (
            key.month,
            key.percent,
            key.kind,
            gross[key] - vat[key],
            vat[key],
            gross[key],
            None if key.booked_on == date.min else key.booked_on,
        )
        for key in sorted(gross)
    ]


def _taxed(period: Period) -> QuerySet[JournalRow]:
    rows = JournalRow.to_export().filter(taxed_on__range=(period.start, period.end))
    return rows.exclude(percent=None).order_by()


def _reports_with_this_one(request: ExportRequest) -> list[VatReport]:
    """Oldest first. Unless this is a trial, it is stored, so that what follows gets new rows."""
    period = request.period
    with books_locked():
        reports = list(VatReport.objects.order_by("pk"))
        last = _taxed(period).aggregate(row=Max("pk"), day=Max("taxed_on"))
        if not last["row"]:
            return reports
        days = Period(period.start, min(period.end, month_end(last["day"])))
        if days.without(report.period for report in reports if report.last_row >= last["row"]):
            last_row = JournalRow.objects.latest("pk").pk
            reports.append(VatReport(start=days.start, end=days.end, last_row=last_row))
            if not request.trial:
                reports[-1].save()
    return reports


def _sums(period: Period, reports: list[VatReport]) -> Iterator[tuple[_Key, Any]]:
    """Goes through the journal from one report's end to the next."""
    columns = ("taxed_on", "day", "booked_at", "percent", "purpose")
    for after, until in pairwise(sorted({0, *(report.last_row for report in reports)})):
        rows = _taxed(period).filter(pk__gt=after, pk__lte=until).values(*columns)
        grouped = rows.annotate(gross=Sum("amount"), tax=Sum("vat"))
        for sums in grouped.values_list(*columns, "gross", "tax", named=True):
            covering = [
                (position, report)
                for position, report in enumerate(reports)
                if sums.taxed_on in report.period
            ]
            position = next(place for place, report in covering if report.last_row >= until)
            booked_on = date.min
            if sums.day > month_end(sums.taxed_on):
                booked_on = sums.day
            elif any(report.last_row < until for _, report in covering):
                booked_on = timezone.localdate(sums.booked_at)
            month = f"{sums.taxed_on:%Y-%m}"
            yield _Key(month, sums.percent, _KINDS[sums.purpose], position, booked_on), sums
