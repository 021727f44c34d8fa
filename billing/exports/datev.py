"""DATEV's EXTF files: the Buchungsstapel and the debtors."""

import unicodedata
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, islice
from typing import IO

from django.utils import timezone

from billing.exports import datev_columns, datev_periods
from billing.exports.datev_chart import Chart
from billing.exports.datev_periods import Row
from billing.models import BookSettings, FurtherContract, Mandate
from contracts.models import Customer, Supplier
from heatutility.db.locks import books_locked
from heatutility.exports import Export, ExportRequest, exports
from heatutility.values.batches import batched
from heatutility.values.errors import Refused
from heatutility.values.numbers import ungrouped
from heatutility.values.periods import Period, billing_year

MAX_BOOKINGS = 99_999
PERMISSION = "billing.view_entry"
Field = str | int | Decimal | bytes | None
"""Bytes are written as they are, without quotes."""
_HEADER_FIELDS = 31


def _in_windows_1252(text: str, length: int | None = None) -> str:
    """Transliterates each letter that DATEV's encoding lacks, and only then cuts the text."""
    if not text.isascii():
        from text_unidecode import unidecode

        letters = unicodedata.normalize("NFC", text)
        text = "".join(
            letter if letter.encode("cp1252", "ignore") else unidecode(letter) for letter in letters
        )
    return " ".join(text.split())[:length]


def _encoded(value: Field) -> bytes:
    if value is None:
        return b""
    if isinstance(value, bytes):
        return value
    if isinstance(value, str):
        text = _in_windows_1252(value).replace('"', '""')
        return f'"{text}"'.encode("cp1252")
    return ungrouped(value).encode()


def _record(count: int, values: dict[int, Field]) -> bytes:
    """A line of `count` fields, given by DATEV's numbers from 1. The others stay empty."""
    fields: list[Field] = [None] * count
    for number, value in values.items():
        fields[number - 1] = value
    return b";".join(map(_encoded, fields)) + b"\r\n"


def _head(
    settings: BookSettings, period: Period | None, request: ExportRequest, created: datetime
) -> bytes:
    """The header and the column titles: for a period's bookings or, without one, for debtors."""
    supplier = Supplier.current()
    _require_datev_numbers(supplier)
    year = billing_year(period.start if period else request.today, settings.year_starts_in)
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
        header |= _bookings_header(period, trial=request.trial)
    else:
        titles = datev_columns.DEBTORS
        header |= {3: 16, 4: "Debitoren/Kreditoren", 5: 5}  # the format's number, name and version
    return _record(_HEADER_FIELDS, header) + ";".join(titles).encode("cp1252") + b"\r\n"


def _bookings_header(period: Period, *, trial: bool) -> dict[int, Field]:
    return {
        3: 21,  # the format's number
        4: "Buchungsstapel",
        5: 13,  # the format's version
        15: int(f"{period.start:%Y%m%d}"),
        16: int(f"{period.end:%Y%m%d}"),
        17: "PROBE, nicht buchen" if trial else "Wärmeabrechnung",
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


def _long_day(day: date | None) -> bytes | None:
    return f"{day:%d%m%Y}".encode() if day else None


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
        115: _long_day(row.supplied_on),  # Leistungsdatum
        116: _long_day(row.supplied_on),  # Datum Zuord. Steuerperiode
        117: _long_day(row.due),
    }
    return _record(len(datev_columns.BOOKINGS), values)


def write_bookings(request: ExportRequest, stream: IO[bytes]) -> None:
    """Stores the rows of days that were never exported, then writes all from what is stored."""
    settings = BookSettings.current()
    period = request.period
    if not (request.start and request.end):
        raise Refused("Für DATEV sind Anfang und Ende nötig (--from, --to).")
    year = billing_year(period.start, settings.year_starts_in)
    if not year.covers(period):
        raise Refused(f"Eine DATEV-Datei bleibt in einem Wirtschaftsjahr, hier {year}.")
    with books_locked(keep=not request.trial):
        exported = datev_periods.close(period, settings, request)
        newest = max(exported, key=lambda export: export.pk)
        # The header must describe the stored rows, whatever the settings are by now.
        settings.chart, settings.digits = newest.numbering
        head = _head(settings, period, request, created=newest.created_at)
        rows = datev_periods.stored_rows(exported, period)
        _write(request, stream, head, map(_booking_line, rows))


def _write(request: ExportRequest, stream: IO[bytes], head: bytes, lines: Iterator[bytes]) -> None:
    if not request.zipped:
        stream.writelines(chain([head], islice(lines, MAX_BOOKINGS)))
        if next(lines, None):
            raise Refused(
                "DATEV nimmt höchstens 99.999 Buchungen je Datei. Bitte als zip-Archiv exportieren."
            )
        return
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        # Days without bookings still give a file.
        first = list(islice(lines, MAX_BOOKINGS))
        for number, batch in enumerate(chain([first], batched(lines, MAX_BOOKINGS)), 1):
            archive.writestr(f"EXTF_Buchungsstapel_{number}.csv", b"".join([head, *batch]))


def _debtor_line(customer: Customer, mandate: Mandate | None, chart: Chart) -> bytes:
    name_column = 2 if customer.is_business else 6
    mandate_iban = mandate.iban if mandate else ""
    values: dict[int, Field] = {
        1: chart.debtor(customer.pk),
        name_column: _in_windows_1252(customer.name, 50),
        7: "2" if customer.is_business else "0",  # Adressattyp: Unternehmen, or keine Angabe
        8: _in_windows_1252(customer.name, 15),  # Kurzbezeichnung
        15: "STR",  # Adressart: Straße
        16: _in_windows_1252(customer.street, 36),
        18: customer.postcode,
        19: _in_windows_1252(customer.city, 30),
        20: customer.country,
        33: _in_windows_1252(customer.email, 60),
        45: customer.iban or mandate_iban,
        99: _in_windows_1252(customer.number, 15),
        222: mandate.reference if mandate else "",
    }
    return _record(len(datev_columns.DEBTORS), values)


def write_debtors(request: ExportRequest, stream: IO[bytes]) -> None:
    settings = BookSettings.current()
    chart = Chart(settings)
    stream.write(_head(settings, period=None, request=request, created=timezone.now()))
    for customers in batched(Customer.objects.order_by("pk").iterator(), 2000):
        running = Mandate.objects.filter(
            contract__customer__in=customers, ended_on=None
        ).select_related("contract")
        mandates = {mandate.contract.customer_id: mandate for mandate in running}
        shared = FurtherContract.objects.filter(
            contract__customer__in=customers, mandate__ended_on=None
        )
        for further in shared.select_related("contract", "mandate"):
            mandates.setdefault(further.contract.customer_id, further.mandate)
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
    would_close=datev_periods.has_open_days,
)
exports["datev-debitoren"] = Export(
    key="datev-debitoren",
    title="DATEV-Debitoren",
    permission=PERMISSION,
    write=write_debtors,
    fixed_file_name="EXTF_Debitoren.csv",
)
