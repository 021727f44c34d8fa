"""DATEV's EXTF files: the Buchungsstapel and the debtors."""

import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, islice
from typing import IO, NamedTuple

from django.db.models import Max, Q, QuerySet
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
_HEADER_FIELDS = 31


class Row(NamedTuple):
    """A booking as it is stored when its day is first exported."""

    day: date
    amount: Decimal
    debtor: int
    account: int
    reference: str
    text: str
    due: date | None


def _encoded(value: Field) -> bytes:
    if value is None:
        return b""
    if isinstance(value, bytes):
        return value
    if isinstance(value, str):
        text = " ".join(value.split()).replace('"', '""')
        return f'"{text}"'.encode("cp1252", "replace")
    return ungrouped(value).encode()


def _record(count: int, values: dict[int, Field]) -> bytes:
    """A line of `count` fields, given by DATEV's numbers from 1. The others stay empty."""
    fields: list[Field] = [None] * count
    for number, value in values.items():
        fields[number - 1] = value
    return b";".join(map(_encoded, fields)) + b"\r\n"


def _head(settings: BookSettings, period: Period | None, today: date, created: datetime) -> bytes:
    """The header and the column titles: for a period's bookings or, without one, for debtors."""
    supplier = Supplier.current()
    _require_datev_numbers(supplier)
    year = billing_year(period.start if period else today, settings.year_starts_in)
    stamp = f"{timezone.localtime(created):%Y%m%d%H%M%S%f}"[:17]
    header: dict[int, Field] = {
        1: "EXTF",
        2: 700,  # version of the header
        6: int(stamp),  # created, to the millisecond
        8: "RE",  # origin
        9: "heatutility",  # exported by
        11: supplier.consultant_number,
        12: supplier.client_number,
        13: int(f"{year.start:%Y%m%d}"),
        14: settings.digits,
        27: settings.chart,
    }
    # Unused text fields keep their quotes in the header.
    header |= dict.fromkeys((10, 17, 18, 22, 24, 30, 31), "")
    if period:
        titles = datev_columns.BOOKINGS
        header |= _bookings_header(period)
    else:
        titles = datev_columns.DEBTORS
        header |= {3: 16, 4: "Debitoren/Kreditoren", 5: 5}  # the format's number, name and version
    return _record(_HEADER_FIELDS, header) + ";".join(titles).encode("cp1252") + b"\r\n"


def _bookings_header(period: Period) -> dict[int, Field]:
    return {
        3: 21,  # the format's number
        4: "Buchungsstapel",
        5: 13,  # the format's version
        15: int(f"{period.start:%Y%m%d}"),
        16: int(f"{period.end:%Y%m%d}"),
        17: "Wärmeabrechnung",
        19: 1,  # Buchungstyp: Finanzbuchführung
        20: 0,  # Rechnungslegungszweck: unabhängig
        21: 0,  # Festschreibung: keine
        22: "EUR",
    }


def _require_datev_numbers(supplier: Supplier) -> None:
    has_consultant = 1001 <= (supplier.consultant_number or 0) < 10**7
    has_client = 1 <= (supplier.client_number or 0) < 10**5
    if not (has_consultant and has_client):
        raise Refused(
            "Für DATEV fehlen Beraternummer (ab 1001) und Mandantennummer. "
            "Bitte beim Versorger eintragen."
        )


class _Chart:
    """The account numbers of debtors and ledger accounts."""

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

    def debtor(self, customer_id: int) -> int:
        """The number that staff chose for the customer, or else one that follows from the id."""
        first = 10**self.settings.digits
        number = self.chosen.get(customer_id) or first + customer_id
        in_debtor_range = first <= number < 7 * first
        chosen_for_another = customer_id not in self.chosen and number in self.taken
        if not in_debtor_range or chosen_for_another:
            customer = Customer.objects.get(pk=customer_id)
            raise Refused(
                f"Das Debitorenkonto {number} von {customer} ist vergeben "
                "oder passt nicht zur Länge der Sachkonten. "
                "Bitte beim Kunden oder in den Einstellungen für DATEV ändern."
            )
        return number

    def account(self, booking: journal.Booking) -> int:
        """The ledger account. One of up to four digits is padded with zeros to the set length."""
        number = booking.bank_account or self.accounts.get((booking.purpose, booking.percent))
        if not number:
            name = purpose_name(booking.purpose, booking.percent)
            raise Refused(
                f"Für „{name}“ fehlt das Konto im SKR{self.settings.chart}. "
                "Bitte unter „Sachkonten“ eintragen."
            )
        if number < 10**4:
            number *= 10 ** (self.settings.digits - 4)
        return int(number)


class _PastExport(NamedTuple):
    period: Period
    marks: dict[str, int]
    """The highest key that each of the journal's sources had at the time."""


def _selection(days: Period) -> journal.Selection:
    """These days, and what was booked on earlier exported days after they were exported."""
    past = [
        _PastExport(row.period, thaw(row.marks, dict[str, int]))
        for row in ExportedPeriod.objects.order_by("pk")
    ]

    def select(source: str, field: str) -> Q:
        selected = journal.within(days)(source, field)
        for position, (period, marks) in enumerate(past):
            if period.end >= days.start:
                continue
            # A later export of later days has carried what had been added to this period by then.
            carried = [
                later.marks[source] for later in past[position:] if later.period.start > period.end
            ]
            last_exported = max([marks[source], *carried])
            selected |= journal.within(period)(source, field) & Q(pk__gt=last_exported)
        return selected

    return select


def _store_rows(days: Period, chart: _Chart) -> None:
    """Fixes the rows of days that are exported for the first time, so that they never change."""
    marks = {
        source: model._default_manager.aggregate(last=Max("pk"))["last"] or 0
        for source, model in journal.SOURCES.items()
    }
    bookings = journal.bookings(_selection(days))
    period = ExportedPeriod.objects.create(start=days.start, end=days.end, marks=freeze(marks))
    for batch in batched(bookings, ROWS_PER_CHUNK):
        rows = [_row(booking, days, chart) for booking in batch]
        ExportedRows.objects.create(period=period, content=freeze(rows))


def _row(booking: journal.Booking, days: Period, chart: _Chart) -> Row:
    """A booking from before these days moves to the first of them, and its text says so."""
    text = booking.text
    if booking.day not in days:
        text = f"Vom {german_day(booking.day)}: {text}"
    return Row(
        day=max(booking.day, days.start),
        amount=booking.amount,
        debtor=chart.debtor(booking.customer),
        account=chart.account(booking),
        reference=re.sub(r"[^A-Za-z0-9$&%*+/-]", "-", booking.reference)[:36],
        text=text[:60],
        due=booking.due,
    )


def _booking_line(row: Row) -> bytes:
    values: dict[int, Field] = {
        1: abs(row.amount),
        2: "S" if row.amount > 0 else "H",
        7: row.debtor,
        8: row.account,
        10: f"{row.day:%d%m}".encode(),
        11: row.reference,
        14: row.text,
        114: 0,  # Festschreibung: keine
        117: f"{row.due:%d%m%Y}".encode() if row.due else None,
    }
    return _record(len(datev_columns.BOOKINGS), values)


def write_bookings(request: ExportRequest, stream: IO[bytes]) -> None:
    """Stores the rows of days that were never exported, then writes all from what is stored."""
    settings = BookSettings.objects.first() or BookSettings()
    period = request.period
    if not (request.start and request.end):
        raise Refused("Für DATEV sind Anfang und Ende nötig (--from, --to).")
    year = billing_year(period.start, settings.year_starts_in)
    if not year.covers(period):
        raise Refused(f"Eine DATEV-Datei bleibt in einem Wirtschaftsjahr, hier {year}.")
    with books_locked():
        exported = ExportedPeriod.objects.filter(start__lte=period.end, end__gte=period.start)
        for days in period.without([row.period for row in exported.all()]):
            _store_rows(days, _Chart(settings))
        head = _head(settings, period, request.today, created=exported.latest("pk").created_at)
        _write(request, stream, head, _stored_lines(exported.all(), period))


def _stored_lines(exported: QuerySet[ExportedPeriod], period: Period) -> Iterator[bytes]:
    chunks = ExportedRows.objects.filter(period__in=exported).order_by("period__start", "pk")
    for chunk in chunks.iterator(chunk_size=5):
        for row in thaw(chunk.content, list[Row]):
            if row.day in period:
                yield _booking_line(row)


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
    name_column = 2 if customer.is_business else 6
    mandate_iban = mandate.iban if mandate else ""
    values: dict[int, Field] = {
        1: chart.debtor(customer.pk),
        name_column: customer.name[:50],
        7: "2" if customer.is_business else "0",  # Adressattyp: Unternehmen, or keine Angabe
        8: customer.name[:15],  # Kurzbezeichnung
        15: "STR",  # Adressart: Straße
        16: customer.street[:36],
        18: customer.postcode,
        19: customer.city[:30],
        20: customer.country,
        33: customer.email[:60],
        45: customer.iban or mandate_iban,
        99: customer.number[:15],
        222: mandate.reference if mandate else "",
    }
    return _record(len(datev_columns.DEBTORS), values)


def write_debtors(request: ExportRequest, stream: IO[bytes]) -> None:
    settings = BookSettings.objects.first() or BookSettings()
    chart = _Chart(settings)
    stream.write(_head(settings, period=None, today=request.today, created=timezone.now()))
    for customers in batched(Customer.objects.order_by("pk").iterator(), 2000):
        running = Mandate.objects.filter(
            contract__customer__in=customers, ended_on=None
        ).select_related("contract")
        mandates = {mandate.contract.customer_id: mandate for mandate in running}
        stream.writelines(
            _debtor_line(customer, mandates.get(customer.pk), chart) for customer in customers
        )


exports["datev"] = Export(
    key="datev",
    title="DATEV-Buchungsstapel",
    permission=PERMISSION,
    write=write_bookings,
    fixed_file_name="EXTF_Buchungsstapel.csv",
    zippable=True,
)
exports["datev-debitoren"] = Export(
    key="datev-debitoren",
    title="DATEV-Debitoren",
    permission=PERMISSION,
    write=write_debtors,
    fixed_file_name="EXTF_Debitoren.csv",
)
