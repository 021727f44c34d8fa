"""Letterhead, delivery and print files in the admin."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, ClassVar

from django import forms
from django.contrib import admin, messages
from django.db.models import Exists, F, Model, OuterRef, Q, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone

from billing import tasks
from billing.documents import delivery
from billing.documents.logo import store_logo
from billing.models import Co2Price, Delivery, Document, Invoice, Letterhead, PrintFile
from contracts.editing import saved
from heatutility.admin.actions import Action, Data, Form, download
from heatutility.admin.attention import Attention, attention_filter
from heatutility.admin.base import MasterPage, RecordPage, figure, linked
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.printing.blocks import Block, Text, facts
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted

State = Delivery.State
TROUBLED = Attention(
    "gescheitert",
    "Nicht sicher zugestellt",
    lambda today: (
        Q(state__in=(State.FAILED, State.FILED))
        | (Q(state=State.SENDING) & ~Q(problem=""))
        | Q(
            state__in=(State.SENDING, State.TO_MAIL),
            changed_at__lt=timezone.now() - timedelta(hours=1),
        )
    ),
)

_MAILED_LATER = Delivery.objects.filter(
    document=OuterRef("document"), state=State.MAILED, pk__gt=OuterRef("pk")
)
BOUNCED = Attention(
    "unzustellbar",
    "Unzustellbar, Adresse unverändert",
    lambda today: (
        Q(state=State.BOUNCED, changed_at__date__gte=today - timedelta(days=30))
        & ~Q(Exists(_MAILED_LATER))
        & (
            Q(email=F("document__contract__customer__email"))
            | Q(email=F("document__contract__recipient__email"))
        )
    ),
)
RESEND = "billing.add_delivery"


class Resending:
    """For lists whose rows are documents, or lead to one."""

    actions = ("resend", "resend_by_post")

    def documents_of(self, rows: QuerySet[Any]) -> QuerySet[Document]:
        return Document.objects.filter(pk__in=rows.order_by().values("pk"))

    def has_resend_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(RESEND)

    @admin.action(description="Ausgewählte erneut senden", permissions=["resend"])
    def resend(self, request: HttpRequest, rows: QuerySet[Any], *, by_post: bool = False) -> None:
        documents = self.documents_of(rows).exclude(kind=Document.INTERNAL).defer("content")
        originals = Invoice.objects.filter(kind=Invoice.Kind.CANCELLATION).values("original")
        cancelled = documents.filter(
            Q(invoice__in=originals)
            | Q(invoice__kind=Invoice.Kind.CORRECTION, invoice__original__in=originals)
        )
        standing = list(documents.exclude(pk__in=cancelled.values("pk")))
        queued = delivery.send_all_again(documents=standing, by_post=by_post)
        for state, count in Counter(map(str, queued)).items():
            messages.success(request, f"{counted(count, 'Dokument', 'Dokumente')}: {state}.")
        if titles := list(cancelled.values_list("title", flat=True)):
            messages.warning(
                request,
                f"Ausgelassen, weil storniert: {', '.join(titles)}. "
                "Auf ihrer eigenen Seite lässt sich auch eine stornierte Rechnung senden.",
            )
        elif not queued:
            messages.warning(request, "Interne Dokumente werden nicht versandt.")

    @admin.action(description="Ausgewählte per Post senden", permissions=["resend"])
    def resend_by_post(self, request: HttpRequest, rows: QuerySet[Any]) -> None:
        self.resend(request, rows, by_post=True)


@admin.register(Letterhead)
class LetterheadPage(MasterPage):
    menu = Menu("Einrichten", 12, "stylus_note")
    can_add = False
    can_delete = False


@admin.register(Co2Price)
class Co2PricePage(MasterPage):
    menu = Menu("Preise", 50, "co2", "CO2-Preise")
    list_display = ("year", figure("euros", "EUR je Tonne"))


class LogoForm(Form):
    image = forms.FileField(
        label="Bild",
        required=False,
        help_text="PNG oder JPEG. Ohne Bild wird das Logo entfernt.",
    )


class SetLogo(Action[Letterhead]):
    slug = "logo"
    title = "Logo ändern"
    permission = "billing.change_letterhead"
    submit = "Speichern"
    model = Letterhead
    form_class = LogoForm

    def perform(self, data: Data) -> str:
        if not data["image"]:
            saved(self.subject, logo=None)
            return "Das Logo ist entfernt."
        saved(self.subject, logo=store_logo(data["image"]))
        return "Neue Dokumente tragen dieses Logo."


@admin.register(Delivery)
class DeliveryPage(Resending, RecordPage):
    menu = Menu("Abrechnen", 42, "send")
    list_display = (
        "document",
        linked("document__contract__customer__name", "Kunde"),
        "state",
        "email",
        "changed_at",
        "problem",
    )
    list_filter = (attention_filter(TROUBLED, BOUNCED), "state")
    list_select_related = ("document__contract__customer",)
    search_fields = ("document__title", "document__contract__customer__name", "email")
    ordering = ("-pk",)
    when_empty = "Es wurde noch nichts versandt."

    def documents_of(self, rows: QuerySet[Any]) -> QuerySet[Document]:
        return Document.objects.filter(pk__in=rows.order_by().values("document"))

    def page_of(self, subject: Delivery) -> str:
        return subject.document.get_absolute_url()


@panel(Document, 10, "Versand", wide=True)
def deliveries(document: Document, today: date) -> Iterator[Block]:
    attempts = []
    for attempt in document.deliveries.order_by("pk"):
        when = f"{timezone.localtime(attempt.changed_at):%d.%m.%Y %H:%M}"
        attempts.append((when, f"{attempt} {attempt.email} {attempt.problem}"))
    if attempts:
        yield facts(*attempts)


@panel(Invoice, 15, "Versand", wide=True)
def invoice_deliveries(invoice: Invoice, today: date) -> Iterator[Block]:
    return deliveries(invoice.document, today)


class AgainForm(Form):
    by_post = forms.BooleanField(label="Auf jeden Fall per Post", required=False)


class SendAgain(Action[Any]):
    slug = "erneut-senden"
    title = "Erneut senden"
    permission = RESEND
    form_class = AgainForm
    model: ClassVar[type[Model]] = Document

    def _document(self) -> Document:
        """The subject itself, or its document if it is an invoice."""
        document: Document = getattr(self.subject, "document", self.subject)
        return document

    def available(self) -> bool:
        return self._document().kind != Document.INTERNAL

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Das unveränderte Dokument geht auf dem Weg hinaus, der heute beim Kunden "
            "eingetragen ist."
        )

    def perform(self, data: Data) -> str:
        on_its_way = delivery.send_again(document=self._document(), **data)
        return f"Das Dokument {on_its_way}."


class SendInvoiceAgain(SendAgain):
    slug = "rechnung-erneut-senden"
    model = Invoice


@admin.register(PrintFile)
class PrintFilePage(RecordPage):
    menu = Menu("Abrechnen", 45, "print")
    list_display = ("created_at", "letters", "sheets", "fetched_at")
    ordering = ("-pk",)
    when_empty = "Nach jedem Lauf steht hier die Post als eine Datei zum beidseitigen Drucken."


@panel(PrintFile, 10, "Drucken", wide=True)
def printing(file: PrintFile, today: date) -> Iterator[Block]:
    yield Text(
        f"{file.sheets} Blatt, nach Postleitzahl sortiert. "
        "Drucken Sie beidseitig; jeder Brief beginnt auf einem neuen Blatt."
    )


class MergePost(Action[Any]):
    slug = "druckdatei"
    title = "Wartende Briefe bündeln"
    permission = "billing.add_printfile"
    submit = "Druckdatei erstellen"
    lists = (PrintFile,)
    primary = True

    def available(self) -> bool:
        return Delivery.objects.filter(state=State.TO_PRINT).exists()

    def perform(self, data: Data) -> HttpResponseBase:
        return redirect(tasks.merge_post.start(self.today, user=self.user))


class DownloadPrintFile(Action[PrintFile]):
    slug = "druckdatei-pdf"
    title = "Herunterladen"
    permission = "billing.view_printfile"
    model = PrintFile
    only_reads = True
    primary = True

    def perform(self, data: Data) -> HttpResponseBase:
        if not self.subject.path.exists():
            raise Refused(
                "Die Druckdatei wird nicht mehr aufbewahrt. "
                "Jedes Dokument lässt sich erneut senden."
            )
        # Whoever only looks does not print it.
        if self.request.user.has_perm(MergePost.permission):
            PrintFile.objects.filter(pk=self.subject.pk).update(fetched_at=timezone.now())
        return download(self.subject.path.open("rb"), f"Druck-{self.subject.name}")
