"""Issued invoices in the admin, with their PDF and XML files."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponseBase

from billing.admin.runs import FIGURES, contract_link, figure_sums
from billing.documents import archive
from billing.documents.letters import invoice_letters
from billing.models import Invoice
from heatutility.admin.actions import Action, Data, download
from heatutility.admin.base import RecordPage
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.models import SkippedNumbers
from heatutility.printing import facturx
from heatutility.printing.blocks import Block, Column, Table, Text, row
from heatutility.values.numbers import euro
from heatutility.values.periods import german_day


@admin.register(Invoice)
class InvoicePage(RecordPage):
    menu = Menu("Abrechnen", 30, "receipt_long", in_sidebar=True)
    exchanges = ("rechnungen",)
    list_display = ("number", "date", "contract", "customer", "kind", "days", *FIGURES)
    list_filter = ("kind", "provisional")
    list_select_related = ("contract__customer",)
    search_fields = ("number", "contract__number", "contract__customer__name")
    ordering = ("-pk",)
    when_empty = "Es ist noch keine Rechnung ausgestellt. Beginnen Sie mit „Abrechnung starten“."
    found_by = ("number",)
    found_with = ("contract__customer",)

    def describe(self, found: Invoice) -> str:
        return f"{found.contract.customer.name}, {found.period}"

    def changelist_view(self, request: HttpRequest, extra_context: Data | None = None) -> Any:
        gaps = [
            Text(
                f"Übersprungen: {gap}. Das ging nach der {gap.restoration} hinaus, "
                f"die später wiederhergestellt wurde.",
                "small",
            )
            for gap in SkippedNumbers.objects.select_related("restoration").order_by("pk")
        ]
        return super().changelist_view(request, {"list_note": gaps})

    def sums(self, rows: QuerySet[Any]) -> list[str]:
        return figure_sums(rows)

    @admin.display(description="Kunde")
    def customer(self, invoice: Invoice) -> str:
        return invoice.contract.customer.name

    @admin.display(description="Zeitraum", ordering="start")
    def days(self, invoice: Invoice) -> str:
        return str(invoice.period)


class InvoicePdf(Action[Invoice]):
    slug = "rechnung-pdf"
    title = "PDF herunterladen"
    permission = "billing.view_invoice"
    model = Invoice
    only_reads = True
    primary = True

    def perform(self, data: Data) -> HttpResponseBase:
        document = self.subject.document
        return download(archive.pdf_of(document), archive.file_name(document))


def invoice_table(invoices: QuerySet[Invoice]) -> Iterator[Block]:
    """Yields nothing if there are no invoices."""
    columns = [
        Column("Rechnung", 24),
        Column("Datum", 20),
        Column("Inhalt", 36),
        Column("Brutto", 20, numeric=True),
    ]
    rows = [
        row(
            invoice.number,
            german_day(invoice.date),
            f"{invoice.get_kind_display()} {invoice.period}",
            euro(invoice.gross),
            url=invoice.get_absolute_url(),
        )
        for invoice in invoices
    ]
    if rows:
        yield Table(columns, rows)


@panel(Invoice, 10, "Zugehörige Rechnungen", wide=True)
def related_invoices(invoice: Invoice, today: date) -> Iterator[Block]:
    original_id = invoice.original_id or invoice.pk
    related = Invoice.objects.filter(Q(pk=original_id) | Q(original=original_id))
    yield from invoice_table(related.exclude(pk=invoice.pk))


@panel(Invoice, 20, "Inhalt", wide=True)
def invoice_content(invoice: Invoice, today: date) -> Iterator[Block]:
    [letter] = invoice_letters([invoice.details])
    yield contract_link(invoice.contract, f"{letter.subject} vom {german_day(invoice.date)}")
    yield from letter.blocks


class InvoiceXml(Action[Invoice]):
    slug = "rechnung-xml"
    title = "E-Rechnung (XML)"
    permission = "billing.view_invoice"
    model = Invoice
    only_reads = True

    def available(self) -> bool:
        return self.subject.details.envelope.takes_e_invoices

    def perform(self, data: Data) -> HttpResponseBase:
        xml = facturx.extract(archive.pdf_of(self.subject.document))
        return download(xml, f"{self.subject}.xml")
