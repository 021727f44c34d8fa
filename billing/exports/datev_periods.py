"""Closes days for DATEV by storing their rows, and opens them again."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Max, Q, QuerySet

from billing.exports import journal
from billing.exports.datev_chart import Chart
from billing.models import (
    BookSettings,
    ExportedPeriod,
    ExportedRows,
    ExportWithdrawal,
    JournalRow,
)
from heatutility.db.locks import books_locked
from heatutility.exports import ExportRequest
from heatutility.values.batches import batched
from heatutility.values.errors import Refused
from heatutility.values.frozen import freeze, thaw
from heatutility.values.periods import DAY, Period, german_day

ROWS_PER_CHUNK = 5000


class Row(NamedTuple):
    """A booking as it is stored when its day is first exported."""

    day: date
    amount: Decimal
    debtor: int
    account: int
    reference: str
    text: str
    due: date | None
    supplied_on: date | None = None
    """The Leistungsdatum, which decides the month for the VAT."""


def _last_row(export: ExportedPeriod) -> int:
    return thaw(export.marks, dict[str, int])[journal.JOURNAL]


def _not_yet_exported(days: Period) -> Q:
    """These days, and what was booked on earlier exported days after they were exported."""
    past = list(ExportedPeriod.standing().order_by("pk"))
    selected = Q(day__range=(days.start, days.end))
    for position, export in enumerate(past):
        if export.end < days.start:
            # A later export of later days has carried what had been added to this period by then.
            carriers = [later for later in past[position:] if later.start > export.end]
            last_exported = max(map(_last_row, [export, *carriers]))
            selected |= Q(day__range=(export.start, export.end), pk__gt=last_exported)
    return selected


def has_open_days(request: ExportRequest) -> bool:
    return bool(request.period.without([export.period for export in ExportedPeriod.standing()]))


def close(period: Period, settings: BookSettings, request: ExportRequest) -> list[ExportedPeriod]:
    """Fixes the rows of those days that were never exported. Returns all exports of the period.

    Call it while the books are locked.
    """
    exported = ExportedPeriod.standing().filter(start__lte=period.end, end__gte=period.start)
    for days in period.without([row.period for row in exported.all()]):
        if days.end >= request.today and not request.trial:
            raise Refused(
                f"Der {german_day(days.end)} ist noch nicht vorüber, und ein DATEV-Export schreibt "
                f"seine Tage fest. Exportieren Sie bis zum {german_day(request.today - DAY)}, "
                "oder nur zur Probe (--trial)."
            )
        _store_rows(days, settings)
    exports = list(exported.order_by("start"))
    if len({export.numbering for export in exports}) > 1:
        raise Refused(
            "Diese Tage gehören zu Exporten mit verschiedenen Kontenrahmen oder Kontenlängen. "
            "Bitte einzeln exportieren, oder die Exporte unter „DATEV-Exporte“ zurücknehmen."
        )
    return exports


def _store_rows(days: Period, settings: BookSettings) -> None:
    last_row = JournalRow.objects.aggregate(last=Max("pk"))["last"] or 0
    selected = _not_yet_exported(days)
    chart = Chart(settings)
    period = ExportedPeriod.objects.create(
        start=days.start,
        end=days.end,
        marks=freeze({journal.JOURNAL: last_row}),
        chart=settings.chart,
        digits=settings.digits,
    )
    for batch in batched(journal.bookings(lambda source, field: selected), ROWS_PER_CHUNK):
        rows = [_row(booking, days, chart) for booking in batch]
        ExportedRows.objects.create(period=period, content=freeze(rows))


def _row(booking: journal.Booking, days: Period, chart: Chart) -> Row:
    """A booking from before these days moves to the first of them, and its text says so."""
    text = booking.text
    if booking.day not in days:
        text = f"Vom {german_day(booking.day)}: {text}"
    day = max(booking.day, days.start)
    is_time_of_supply = booking.taxed_on == booking.period_end
    is_taxed_earlier = booking.percent is not None and booking.taxed_on != day
    return Row(
        day=day,
        amount=booking.amount,
        debtor=chart.debtor(booking.customer),
        account=chart.account(booking),
        reference=re.sub(r"[^A-Za-z0-9$&%*+/-]", "-", booking.reference)[:36],
        text=text[:60],
        due=booking.due,
        supplied_on=booking.taxed_on if is_time_of_supply or is_taxed_earlier else None,
    )


def stored_rows(exports: list[ExportedPeriod], period: Period) -> Iterator[Row]:
    chunks = ExportedRows.objects.filter(period__in=exports).order_by("period__start", "pk")
    for chunk in chunks.iterator(chunk_size=5):
        yield from (row for row in thaw(chunk.content, list[Row]) if row.day in period)


def taken_back_with(export: ExportedPeriod) -> QuerySet[ExportedPeriod]:
    """This export and those made after it, which may have carried late rows of its days."""
    return ExportedPeriod.standing().filter(pk__gte=export.pk).order_by("pk")


def take_back(*, export: ExportedPeriod, reason: str, user: str = "") -> list[ExportedPeriod]:
    """Opens the days again, and returns the exports that no longer count. Their rows are kept."""
    if not reason.strip():
        raise Refused("Bitte nennen Sie den Grund.")
    with books_locked():
        exports = list(taken_back_with(export))
        if export not in exports:
            raise Refused(f"Der Export {export} ist schon zurückgenommen.")
        for each in exports:
            ExportWithdrawal.objects.create(period=each, reason=reason, done_by=user)
    return exports
