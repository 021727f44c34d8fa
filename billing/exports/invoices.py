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
    return invoices.select_related("document").iterator(chunk_size=500)


@table_export(
    "rechnungen",
    "Rechnungen",
    "billing.view_invoice",
    [
        "Rechnung", "Art", "Datum", "Vertrag", "Von", "Bis", "Verbrauch kWh", "Netto", "USt",
        "Brutto",
        "Abschläge", "Saldo", "Fällig", "Neuer Abschlag", "Vorläufig", "Kunde", "Name",
        "Zu Rechnung",
    ],
)  # fmt: skip
def invoice_rows(request: ExportRequest) -> Rows:
    for row in with_content(invoices_of(request)):
        envelope = row.details.envelope
        earlier = row.details.earlier
        yield (
            row.number, row.get_kind_display(), row.date, envelope.contract_number, row.start,
            row.end,
            row.kwh, row.net, row.vat, row.gross, row.prepaid, row.balance, row.due,
            row.new_instalment,
            row.provisional, envelope.customer_number, envelope.customer.name,
            earlier.number if earlier else "",
        )  # fmt: skip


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
    ],
)
def line_rows(request: ExportRequest) -> Rows:
    for invoice in with_content(invoices_of(request)):
        for line in invoice.details.lines:
            yield (
                invoice.number, invoice.details.envelope.contract_number, line.name,
                line.period.start,
                line.period.end, trimmed(line.quantity), line.price_unit, line.price, line.net,
                line.vat_percent or 0, line.unit,
            )  # fmt: skip
