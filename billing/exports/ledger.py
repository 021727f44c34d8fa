"""Tables from the ledger and the bank."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from django.db.models import Q, Sum

from billing.exports import journal
from billing.exports.invoices import invoices_of, with_content
from billing.ledger import store
from billing.ledger.account import Kind
from billing.models import BankEntry, Entry, Settlement
from billing.models.books import Purpose, purpose_name
from contracts.models import Customer
from heatutility.exports import ExportRequest, table_export
from heatutility.tables.writer import Rows
from heatutility.values.numbers import ZERO, trimmed

VIEW = "billing.view_entry"
AGES = ((0, "nicht fällig"), (30, "1 bis 30 Tage"), (60, "31 bis 60 Tage"), (90, "61 bis 90 Tage"))
_TAXED = {
    Purpose.REVENUE: "Rechnungen",
    Purpose.ADVANCE: "Abschläge",
    Purpose.BAD_DEBT: "Forderungsverluste",
}


def _dated(request: ExportRequest) -> Q:
    return Q(date__range=(request.period.start, request.period.end))


def _entries(request: ExportRequest, *kinds: str) -> Iterator[Entry]:
    rows = Entry.objects.filter(_dated(request), kind__in=kinds or Kind.values)
    return rows.select_related("contract", "invoice").order_by("date", "pk").iterator()


@table_export("zahlungen", "Zahlungen", VIEW, ["Vertrag", "Datum", "Betrag", "Text", "Art"])
def payment_rows(request: ExportRequest) -> Rows:
    for entry in _entries(request, Kind.PAYMENT, Kind.PAYOUT):
        yield entry.contract.number, entry.date, ZERO - entry.amount, entry.text, entry.label


@table_export(
    "buchungen",
    "Buchungen",
    VIEW,
    [
        "Buchung",
        "Vertrag",
        "Datum",
        "Art",
        "Fällig",
        "Betrag",
        "Text",
        "Storniert Buchung",
        "Gebucht von",
    ],
)
def entry_rows(request: ExportRequest) -> Rows:
    for e in _entries(request):
        yield (
            e.pk,
            e.contract.number,
            e.date,
            e.label,
            e.due,
            e.amount,
            e.text,
            e.reverses_id,
            e.booked_by,
        )


@table_export(
    "ausgleiche",
    "Ausgleiche",
    VIEW,
    ["Vertrag", "Datum", "Forderung", "Gutschrift", "Betrag", "USt %"],
)
def settlement_rows(request: ExportRequest) -> Rows:
    rows = Settlement.objects.filter(_dated(request)).order_by("pk")
    return rows.values_list(
        "contract__number", "date", "claim", "credit", "amount", "vat_percent"
    ).iterator()


@table_export(
    "bankumsaetze",
    "Bankumsätze",
    "billing.view_bankentry",
    ["Datum", "Betrag", "Konto", "Name", "IBAN", "Verwendungszweck", "Stand"],
)
def bank_rows(request: ExportRequest) -> Rows:
    rows = BankEntry.objects.filter(_dated(request)).select_related("account", "assignment")
    for row in rows.order_by("date", "pk").iterator():
        yield (
            row.date,
            row.amount,
            row.account.name,
            row.name,
            row.iban,
            row.text,
            str(row.assignment),
        )


@table_export(
    "offene-posten",
    "Offene Posten am Tag „Bis“",
    VIEW,
    ["Vertrag", "Name", "Posten", "Datum", "Fällig", "Betrag", "Offen", "Tage überfällig", "Alter"],
)
def open_item_rows(request: ExportRequest) -> Rows:
    day = request.end or request.today
    for contracts in store.contract_batches():
        links = Settlement.objects.filter(contract__in=contracts, date__lte=day).order_by()
        claims, credits = (
            dict(links.values_list(side).annotate(size=Sum("amount")))
            for side in ("claim", "credit")
        )
        entries = Entry.objects.filter(contract__in=contracts, date__lte=day).select_related(
            "contract__customer", "invoice"
        )
        for entry in entries.order_by("contract", "date", "pk"):
            if rest := entry.amount - claims.get(entry.pk, 0) + credits.get(entry.pk, 0):
                late = max((day - (entry.due or entry.date)).days, 0) if rest > 0 else 0
                age = (
                    "Guthaben"
                    if rest < 0
                    else next((name for limit, name in AGES if late <= limit), "über 90 Tage")
                )
                yield (
                    entry.contract.number,
                    entry.contract.customer.name,
                    entry.label,
                    entry.date,
                    entry.due,
                    entry.amount,
                    rest,
                    late,
                    age,
                )


@table_export(
    "umsatzsteuer",
    "Umsatzsteuer nach Monat und Satz",
    VIEW,
    ["Monat", "USt %", "Art", "Netto", "USt", "Brutto"],
)
def vat_rows(request: ExportRequest) -> Rows:
    sums: defaultdict[tuple[str, Decimal, str], list[Decimal]] = defaultdict(lambda: [ZERO, ZERO])
    for booking in journal.bookings(journal.within(request.period)):
        if booking.percent is not None:
            figures = sums[f"{booking.day:%Y-%m}", booking.percent, _TAXED[booking.purpose]]
            figures[0] += booking.amount
            figures[1] += booking.vat
    return [(*key, gross - vat, vat, gross) for key, (gross, vat) in sorted(sums.items())]


@table_export(
    "journal",
    "Journal",
    VIEW,
    ["Datum", "Kunde", "Beleg", "Text", "Gegenkonto", "Betrag", "USt %", "USt"],
)
def journal_rows(request: ExportRequest) -> Rows:
    customers = dict(Customer.objects.values_list("pk", "number"))
    for b in journal.bookings(journal.within(request.period)):
        yield (
            b.day,
            customers[b.customer],
            b.reference,
            b.text,
            purpose_name(b.purpose, b.percent),
            b.amount,
            b.percent,
            b.vat,
        )


@table_export(
    "erloese",
    "Erlöse nach Netz und Preis",
    "billing.view_invoice",
    ["Netz", "Position", "USt %", "Einheit", "Menge", "Netto"],
)
def revenue_rows(request: ExportRequest) -> Rows:
    sums: dict[tuple[str, str, Decimal, str], tuple[Fraction, Decimal]] = {}
    for invoice in with_content(
        invoices_of(request).select_related("contract__supply_point__network")
    ):
        for line in invoice.details.lines:
            key = (
                invoice.contract.supply_point.network.name,
                line.name,
                line.vat_percent or Decimal(0),
                line.unit,
            )
            quantity, net = sums.get(key, (Fraction(0), ZERO))
            sums[key] = (quantity + line.quantity, net + line.net)
    return [(*key, trimmed(quantity), net) for key, (quantity, net) in sorted(sums.items())]
