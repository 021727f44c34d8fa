"""Issued invoices and letters in the admin, as the archive holds them."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import OuterRef, Subquery
from django.http import HttpRequest, HttpResponseBase

from billing.admin.post import Resending
from billing.admin.runs import contract_link
from billing.documents import archive, recovery
from billing.documents.letters import letters_of
from billing.models import Delivery, Document
from heatutility.admin.actions import Action, Data, Form, download
from heatutility.admin.base import RecordPage
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.models import Backup
from heatutility.printing.blocks import Block, Text
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted
from heatutility.values.periods import german_day

FILES_NAMED = 10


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


class RecoverForm(Form):
    renders_the_rest = forms.BooleanField(
        label="Was in keiner Sicherung ist, neu erzeugen",
        required=False,
        help_text="Derselbe Inhalt im heutigen Aussehen. Eine Notiz am Vertrag hält das fest.",
    )


class RecoverFiles(Action[Any]):
    slug = "pdf-zurueckholen"
    title = "Verlorene PDF-Dateien zurückholen"
    submit = "Zurückholen"
    permission = "heatutility.add_backup"
    form_class = RecoverForm
    lists = (Backup,)

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Jede abgelegte PDF-Datei wird geprüft. Was fehlt oder verändert ist, kommt aus dem "
            "Ordner der Sicherungen zurück."
        )

    def perform(self, data: Data) -> str:
        if not (lost := list(recovery.lost())):
            return "Alle PDF-Dateien sind da und unverändert."
        rest = recovery.from_backups(lost)
        text = f"{counted(len(lost) - len(rest), 'Datei ist', 'Dateien sind')} zurückgeholt."
        if rest and not data["renders_the_rest"]:
            names = ", ".join(stored.document.title for stored in rest[:FILES_NAMED])
            raise Refused(
                text,
                f"In keiner Sicherung: {counted(len(rest), 'Datei', 'Dateien')}, darunter {names}.",
            )
        for stored in rest:
            recovery.render_anew(stored, self.user)
        if rest:
            text += f" {counted(len(rest), 'Datei ist', 'Dateien sind')} neu erzeugt."
        return f"{text} Bitte sichern Sie jetzt neu."
