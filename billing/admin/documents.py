"""Issued invoices and letters in the admin, as the archive holds them."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import OuterRef, Subquery
from django.http import HttpRequest, HttpResponseBase

from billing.admin.post import Resending
from billing.admin.runs import contract_link
from billing.documents import archive
from billing.documents.letters import letters_of
from billing.models import Delivery, Document
from heatutility.admin.actions import Action, Data, download
from heatutility.admin.base import RecordPage
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.printing.blocks import Block
from heatutility.values.periods import german_day


@admin.register(Document)
class DocumentPage(Resending, RecordPage):
    menu = Menu("Abrechnen", 40, "mail")
    list_display = ("title", "date", "contract", "issued_by", "delivery")
    search_fields = ("title", "contract__number", "contract__customer__name")
    ordering = ("-pk",)
    when_empty = "Hier sammeln sich alle ausgestellten Rechnungen und Briefe."

    def get_queryset(self, request: HttpRequest) -> Any:
        deliveries = Delivery.objects.filter(document=OuterRef("pk")).order_by("-pk")
        latest_state = Subquery(deliveries.values("state")[:1])
        return super().get_queryset(request).defer("content").annotate(delivery_state=latest_state)

    @admin.display(description="Versand")
    def delivery(self, document: Any) -> str:
        if not document.delivery_state:
            return "intern"
        return Delivery.State(document.delivery_state).label


class DocumentPdf(Action[Document]):
    slug = "dokument-pdf"
    title = "PDF herunterladen"
    permission = "billing.view_document"
    model = Document
    only_reads = True
    primary = True

    def perform(self, data: Data) -> HttpResponseBase:
        return download(archive.pdf_of(self.subject), archive.file_name(self.subject))


@panel(Document, 20, "Inhalt", wide=True)
def document_content(document: Document, today: date) -> Iterator[Block]:
    [letter] = letters_of([document])
    yield contract_link(document.contract, f"{letter.subject} vom {german_day(document.date)}")
    yield from letter.blocks
