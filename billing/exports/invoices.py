"""Issued invoices and their lines, oldest first."""

from collections.abc import Iterator

from django.db.models import QuerySet

from billing.models import Invoice
from heatutility.exports import ExportRequest, table_export
from heatutility.tables.writer import Rows
from heatutility.values.numbers import trimmed


def invoices_of(request: ExportRequest) -> QuerySet[Invoice]:
    rows = Invoice.objects.filter(date__range=(request.period.start, request.period.end))
    return rows.select_related("contract").order_by("date", "pk")


def with_content(invoices: QuerySet[Invoice]) -> Iterator[Invoice]:
    """Streams the invoices with their documents, so that `details` costs no further query."""
    return invoices.select_related("document").iterator(chunk_size=500)


@table_export(
    "rechnungen",
    "Rechnungen",
    "billing.view_invoice",
    [
        "Rechnung",
        "Art",
        "Datum",
        "Vertrag",
        "Von",
        "Bis",
        "Verbrauch kWh",
        "Netto",
        "USt",
        "Brutto",
        "Abschläge",
        "Saldo",
        "Fällig",
        "Neuer Abschlag",
        "Vorläufig",
        "Kunde",
        "Name",
        "Zu Rechnung",
    ],
)
def invoice_rows(request: ExportRequest) -> Rows:
    for invoice in with_content(invoices_of(request)):
        envelope = invoice.details.envelope
        earlier = invoice.details.earlier
        yield (
            invoice.number,
            invoice.get_kind_display(),
            invoice.date,
            envelope.contract_number,
            invoice.start,
            invoice.end,
            invoice.kwh,
            invoice.net,
            invoice.vat,
            invoice.gross,
            invoice.prepaid,
            invoice.balance,
            invoice.due,
            invoice.new_instalment,
            invoice.provisional,
            envelope.customer_number,
            envelope.customer.name,
            earlier.number if earlier else "",
        )


@table_export(
    "positionen",
    "Rechnungspositionen",
    "billing.view_invoice",
    [
        "Rechnung",
        "Vertrag",
        "Position",
        "Von",
        "Bis",
        "Menge",
        "Einheit",
        "Preis",
        "Netto",
        "USt %",
        "Mengeneinheit",
        "Faktor",
    ],
)
def line_rows(request: ExportRequest) -> Rows:
    for invoice in with_content(invoices_of(request)):
        for line in invoice.details.lines:
            yield (
                invoice.number,
                invoice.details.envelope.contract_number,
                line.name,
                line.period.start,
                line.period.end,
                trimmed(line.quantity),
                line.price_unit + ("" if line.gross is None else " brutto"),
                line.price,
                line.net,
                line.vat_percent or 0,
                line.unit,
                trimmed(line.multiplier),
            )
