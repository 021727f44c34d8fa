"""DATEV's EXTF files: the Buchungsstapel and the debtors."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, islice
from typing import IO, NamedTuple

from django.db.models import Max, Q
from django.utils import timezone

from billing.calculation.cycles import billing_year
from billing.exports import datev_columns, journal
from billing.models import BookSettings, ExportedPeriod, ExportedRows, LedgerAccount, Mandate
from billing.models.books import purpose_name
from contracts.models import Customer, Supplier
from heatutility.db.locks import books_locked
from heatutility.exports import Export, ExportRequest, exports
from heatutility.values.batches import batched
from heatutility.values.errors import Refused
from heatutility.values.frozen import freeze, thaw
from heatutility.values.numbers import ungrouped
from heatutility.values.periods import Period, german_day

MAX_BOOKINGS = 99_999
ROWS_PER_CHUNK = 5000
PERMISSION = "billing.view_entry"
Field = str | int | Decimal | bytes | None
"""Bytes are written as they are, without quotes."""


class Row(NamedTuple):
    day: date
    amount: Decimal
    debtor: int
    account: int
    reference: str
    text: str
    due: date | None


def _line(fields: Iterable[Field]) -> bytes:
    def written(value: Field) -> bytes:
        if isinstance(value, str):
            return f'"{" ".join(value.split()).replace(chr(34), chr(34) * 2)}"'.encode(
                "cp1252", "replace"
            )
        return (
            value
            if isinstance(value, bytes)
            else b""
            if value is None
            else ungrouped(value).encode()
        )

    return b";".join(map(written, fields)) + b"\r\n"


def _record(count: int, values: dict[int, Field]) -> bytes:
    """By column number; DATEV takes an empty field for text and numbers alike."""
    fields: list[Field] = [None] * count
    for number, value in values.items():
        fields[number - 1] = value
    return _line(fields)


def _head(settings: BookSettings, period: Period | None, today: date, created: datetime) -> bytes:
    supplier = Supplier.current()
    if not (
        1001 <= (supplier.consultant_number or 0) < 10**7
        and 1 <= (supplier.client_number or 0) < 10**5
    ):
        raise Refused(
            "Für DATEV fehlen Beraternummer (ab 1001) und Mandantennummer. Bitte beim Versorger "
            "eintragen."
        )
    year = billing_year(period.start if period else today, settings.year_starts_in)
    kind: list[Field] = [21, "Buchungsstapel", 13] if period else [16, "Debitoren/Kreditoren", 5]
    batch: list[Field] = [None, None, "", "", None, None, None, ""]
    if period:
        batch = [
            int(f"{period.start:%Y%m%d}"),
            int(f"{period.end:%Y%m%d}"),
            "Wärmeabrechnung",
            "",
            1,
            0,
            0,
            "EUR",
        ]
    stamp = int(f"{timezone.localtime(created):%Y%m%d%H%M%S%f}"[:17])
    header = [
        "EXTF",
        700,
        *kind,
        stamp,
        None,
        "RE",
        "heatutility",
        "",
        supplier.consultant_number,
        supplier.client_number,
    ]
    header += [
        int(f"{year.start:%Y%m%d}"),
        settings.digits,
        *batch,
        None,
        "",
        None,
        None,
        settings.chart,
        None,
        None,
        "",
        "",
    ]
    titles = datev_columns.BOOKINGS if period else datev_columns.DEBTORS
    return _line(header) + ";".join(titles).encode("cp1252") + b"\r\n"


class _Chart:
    def __init__(self, settings: BookSettings) -> None:
        self.settings = settings
        rows = LedgerAccount.objects.all()
        self.accounts = {
            (row.purpose, row.percent): getattr(row, f"skr{settings.chart}") for row in rows
        }
        self.chosen = dict(
            Customer.objects.exclude(debtor_account=None).values_list("pk", "debtor_account")
        )
        self.taken = set(self.chosen.values())

    def debtor(self, customer: int) -> int:
        first = 10**self.settings.digits
        number = self.chosen.get(customer) or first + customer
        if not first <= number < 7 * first or (
            customer not in self.chosen and number in self.taken
        ):
            raise Refused(
                f"Das Debitorenkonto {number} von {Customer.objects.get(pk=customer)} ist "
                "vergeben oder passt "
                "nicht zur Länge der Sachkonten. Bitte beim Kunden oder in den Einstellungen "
                "für DATEV ändern."
            )
        return number

    def account(self, booking: journal.Booking) -> int:
        if not (
            number := booking.bank_account or self.accounts.get((booking.purpose, booking.percent))
        ):
            name = purpose_name(booking.purpose, booking.percent)
            raise Refused(
                f"Für „{name}“ fehlt das Konto im SKR{self.settings.chart}. Bitte unter "
                "„Sachkonten“ eintragen."
            )
        return int(number * 10 ** (self.settings.digits - 4) if number < 10**4 else number)


def _selection(days: Period) -> journal.Selection:
    """These days, and what was booked on earlier exported days after they were exported."""
    earlier = [
        (row, thaw(row.marks, dict[str, int])) for row in ExportedPeriod.objects.order_by("pk")
    ]

    def select(source: str, field: str) -> Q:
        found = journal.within(days)(source, field)
        for position, (row, marks) in enumerate(earlier):
            if row.end < days.start:
                carried = (
                    later[source] for other, later in earlier[position:] if other.start > row.end
                )
                found |= journal.within(row.period)(source, field) & Q(
                    pk__gt=max([marks[source], *carried])
                )
        return found

    return select


def _fix(days: Period, chart: _Chart) -> None:
    marks = {
        name: model._default_manager.aggregate(last=Max("pk"))["last"] or 0
        for name, model in journal.SOURCES.items()
    }
    found = journal.bookings(_selection(days))
    period = ExportedPeriod.objects.create(start=days.start, end=days.end, marks=freeze(marks))
    for batch in batched(found, ROWS_PER_CHUNK):
        rows = [
            Row(
                max(booking.day, days.start),
                booking.amount,
                chart.debtor(booking.customer),
                chart.account(booking),
                re.sub(r"[^A-Za-z0-9$&%*+/-]", "-", booking.reference)[:36],
                (
                    booking.text
                    if booking.day in days
                    else f"Vom {german_day(booking.day)}: {booking.text}"
                )[:60],
                booking.due,
            )
            for booking in batch
        ]
        ExportedRows.objects.create(period=period, content=freeze(rows))


def _booking_line(row: Row) -> bytes:
    values: dict[int, Field] = {
        1: abs(row.amount),
        2: "S" if row.amount > 0 else "H",
        7: row.debtor,
        8: row.account,
    }
    values |= {10: f"{row.day:%d%m}".encode(), 11: row.reference, 14: row.text, 114: 0}
    return _record(
        len(datev_columns.BOOKINGS),
        values | {117: f"{row.due:%d%m%Y}".encode() if row.due else None},
    )


def write_bookings(request: ExportRequest, stream: IO[bytes]) -> None:
    settings = BookSettings.objects.first() or BookSettings()
    period = request.period
    if not (request.start and request.end):
        raise Refused("Für DATEV sind Anfang und Ende nötig (--from, --to).")
    if not (year := billing_year(period.start, settings.year_starts_in)).covers(period):
        raise Refused(f"Eine DATEV-Datei bleibt in einem Wirtschaftsjahr, hier {year}.")
    with books_locked():
        fixed = ExportedPeriod.objects.filter(start__lte=period.end, end__gte=period.start)
        for days in period.without([row.period for row in fixed.all()]):
            _fix(days, _Chart(settings))
        head = _head(settings, period, request.today, fixed.latest("pk").created_at)
        chunks = ExportedRows.objects.filter(period__in=fixed.all()).order_by("period__start", "pk")
        rows = (
            row for chunk in chunks.iterator(chunk_size=5) for row in thaw(chunk.content, list[Row])
        )
        _write(request, stream, head, (_booking_line(row) for row in rows if row.day in period))


def _write(request: ExportRequest, stream: IO[bytes], head: bytes, lines: Iterator[bytes]) -> None:
    if not request.zipped:
        stream.writelines(chain([head], islice(lines, MAX_BOOKINGS)))
        if next(lines, None):
            raise Refused(
                "DATEV nimmt höchstens 99.999 Buchungen je Datei. Bitte als zip-Archiv exportieren."
            )
        return
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, batch in enumerate(batched(lines, MAX_BOOKINGS), 1):
            archive.writestr(f"EXTF_Buchungsstapel_{number}.csv", b"".join([head, *batch]))


def _debtor_line(customer: Customer, mandate: Mandate | None, chart: _Chart) -> bytes:
    name: dict[int, Field] = (
        {2: customer.name[:50], 7: "2"} if customer.is_business else {6: customer.name[:50], 7: "0"}
    )
    address: dict[int, Field] = {
        15: "STR",
        16: customer.street[:36],
        18: customer.postcode,
        19: customer.city[:30],
        20: customer.country,
    }
    bank: dict[int, Field] = {
        45: customer.iban or (mandate.iban if mandate else ""),
        222: mandate.reference if mandate else "",
    }
    rest: dict[int, Field] = {
        1: chart.debtor(customer.pk),
        8: customer.name[:15],
        33: customer.email[:60],
        99: customer.number[:15],
    }
    return _record(len(datev_columns.DEBTORS), name | address | bank | rest)


def write_debtors(request: ExportRequest, stream: IO[bytes]) -> None:
    settings = BookSettings.objects.first() or BookSettings()
    chart = _Chart(settings)
    stream.write(_head(settings, None, request.today, timezone.now()))
    for customers in batched(Customer.objects.order_by("pk").iterator(), 2000):
        running = Mandate.objects.filter(
            contract__customer__in=customers, ended_on=None
        ).select_related("contract")
        mandates = {mandate.contract.customer_id: mandate for mandate in running}
        stream.writelines(
            _debtor_line(customer, mandates.get(customer.pk), chart) for customer in customers
        )


exports["datev"] = Export(
    "datev",
    "DATEV-Buchungsstapel",
    PERMISSION,
    write_bookings,
    "EXTF_Buchungsstapel.csv",
    zippable=True,
)
exports["datev-debitoren"] = Export(
    "datev-debitoren", "DATEV-Debitoren", PERMISSION, write_debtors, "EXTF_Debitoren.csv"
)
