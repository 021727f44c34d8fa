"""The yearly run in the admin: start it, check the drafts, issue them."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.db import transaction
from django.db.models import Count, Max, Model, QuerySet, Sum, Value
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.template.defaultfilters import linebreaksbr

from billing import tasks
from billing.admin import hints
from billing.admin.approving import draft_pdf, fingerprint, refuse_if_changed
from billing.documents.letters import invoice_letters
from billing.jobs import IssueOrder
from billing.models import Draft, Hold, Invoice
from billing.runs import approval
from billing.runs.drafting import CONFIRM_ADVICE, Run
from contracts.models import Contract, Network, Supplier
from heatutility.admin.actions import Action, Data, Form, admin_url
from heatutility.admin.base import RecordPage, figure, money
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.backups import holds
from heatutility.db.formfields import DayField
from heatutility.printing.blocks import Block, Column, Table, Text, link, row, sums, total
from heatutility.values.errors import Refused
from heatutility.values.frozen import digest
from heatutility.values.numbers import counted, euro, german, parse_id

PRICES_CHECKED = "Ein als unplausibel gemeldeter Preis stimmt"
ISSUE = "billing.issue_invoice"
MAX_CHOSEN = 400


class RunForm(Form):
    until = DayField(
        label="Abrechnen bis", help_text="Alle offenen Zeiträume, die bis zu diesem Tag enden."
    )
    day = DayField(label="Rechnungsdatum")
    network = forms.ModelChoiceField(
        Network.objects.all(), label="Netz", required=False, empty_label="alle Netze"
    )
    provisional = forms.BooleanField(
        label="Vorläufig abrechnen, wo Preise noch nicht feststehen",
        required=False,
        help_text=(
            "Die Korrektur wird später von selbst entworfen. Ohne Haken werden diese Verträge "
            "zurückgestellt."
        ),
    )


class StartRun(Action[Any]):
    slug = "abrechnen"
    title = "Abrechnung starten"
    permission = ISSUE
    submit = "Entwürfe berechnen"
    form_class = RunForm
    lists = (Draft, Hold, Invoice)
    on_start_page = True
    primary = True

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Es entstehen nur Entwürfe. Gebucht und nummeriert wird erst, wenn Sie sie ausstellen."
        )

    def initial(self) -> Data:
        return {"until": date(self.today.year - 1, 12, 31), "day": self.today}

    def perform(self, data: Data) -> HttpResponseBase:
        Supplier.current()  # Refuses here, not in the job, while no supplier is entered.
        network = data["network"].pk if data["network"] else None
        run = Run(
            until=data["until"], day=data["day"], provisional=data["provisional"], network=network
        )
        return redirect(tasks.draft_invoices.start(run, user=self.user))


def totals(drafts: QuerySet[Draft]) -> Table:
    figures = drafts.aggregate(
        count=Count("pk"),
        flagged=Count("pk", filter=hints.has_own()),
        kwh=Sum("kwh", default=0),
        gross=Sum("gross", default=0),
        prepaid=Sum("prepaid", default=0),
    )
    return sums(
        row("Entwürfe", german(figures["count"])),
        row("davon mit eigenen Hinweisen", german(figures["flagged"])),
        row("Verbrauch", f"{german(figures['kwh'])} kWh"),
        row("Rechnungsbeträge", euro(figures["gross"])),
        row("Gezahlte Abschläge", euro(-figures["prepaid"])),
        total("Saldo", balance_in_words(figures["gross"] - figures["prepaid"])),
    )


class IssueForm(Form):
    day = DayField(label="Rechnungsdatum", help_text="Ab diesem Tag laufen die Zahlungsfristen.")
    shown = forms.CharField(widget=forms.HiddenInput)


class IssueAll(Action[Any]):
    slug = "ausstellen"
    title = "Entwürfe ausstellen"
    permission = ISSUE
    submit = "Jetzt ausstellen"
    form_class = IssueForm
    lists: ClassVar[tuple[type[Model], ...]] = (Draft,)
    primary = True

    def require_ready(self) -> None:
        holds.require_answer()

    def drafts(self) -> QuerySet[Draft]:
        """Those ticked in the list, whose ids `?nur=` holds, or else all."""
        chosen = self.request.GET.get("nur", "").split(",")
        if any(chosen):
            return Draft.objects.filter(pk__in=[parse_id(key) for key in chosen])
        return Draft.objects.all()

    def available(self) -> bool:
        return self.drafts().exists()

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Die Rechnungen erhalten ihre Nummern und werden gebucht; neue Abschläge gelten ab dem "
            "genannten Monat. Danach lässt sich eine Rechnung nicht mehr ändern, nur stornieren."
        )
        yield totals(self.drafts())
        yield from hints.shared_hints()
        if doubted := self.drafts().exclude(doubts="").count():
            waiting = counted(doubted, "Entwurf hat", "Entwürfe haben")
            yield Text(
                f"{waiting} einen unplausiblen Preis. Solche werden nicht ausgestellt. "
                f"{CONFIRM_ADVICE}",
                "warning",
            )

    def initial(self) -> Data:
        return {
            "day": self.drafts().aggregate(day=Max("date"))["day"],
            "shown": fingerprint(self.drafts()),
        }

    def perform(self, data: Data) -> HttpResponseBase:
        with transaction.atomic():
            refuse_if_changed(self.drafts(), shown=data["shown"], plural="Entwürfe")
            approval.approve(drafts=self.drafts(), day=data["day"])
            order = IssueOrder(day=data["day"], user=self.user)
            return redirect(tasks.issue_invoices.start(order, user=self.user))


class IssueOne(IssueAll):
    slug = "entwurf-ausstellen"
    title = "Ausstellen"
    model = Draft
    lists = ()

    def drafts(self) -> QuerySet[Draft]:
        """This draft and the others of its supply point, which may depend on it."""
        return Draft.objects.filter(contract__supply_point=self.subject.contract.supply_point_id)

    def intro(self) -> Iterator[Block]:
        for other in self.drafts().exclude(pk=self.subject.pk):
            yield Text(
                f"Mit ausgestellt wird „{other.details.title}“ über {euro(other.gross)}, "
                "denn die Entwürfe einer Abnahmestelle bauen aufeinander auf.",
                "warning",
            )
        yield from super().intro()


class ConfirmForm(Form):
    shown = forms.CharField(widget=forms.HiddenInput)


class ConfirmPrice(Action[Draft]):
    slug = "preis-bestaetigen"
    title = "Preis bestätigen"
    permission = ISSUE
    submit = "Der Preis stimmt"
    model = Draft
    form_class = ConfirmForm
    primary = True

    def available(self) -> bool:
        return bool(self.subject.doubts)

    def intro(self) -> Iterator[Block]:
        yield from (Text(doubt, "warning") for doubt in self.subject.doubts.splitlines())
        yield Text(
            "Bitte vergleichen Sie das mit dem Preisblatt. Die Bestätigung gilt für alle Verträge "
            "mit genau diesen Preisen."
        )

    def initial(self) -> Data:
        return {"shown": digest(self.subject.doubts)}

    def perform(self, data: Data) -> str:
        if data["shown"] != digest(self.subject.doubts):
            raise Refused(
                "Die Preise haben sich inzwischen geändert. Bitte öffnen Sie die Seite neu."
            )
        count = approval.confirm_prices(doubts=self.subject.doubts.splitlines(), user=self.user)
        return f"{counted(count, 'Entwurf lässt', 'Entwürfe lassen')} sich jetzt ausstellen."


class DraftPdf(Action[Draft]):
    slug = "entwurf-pdf"
    title = "PDF ansehen"
    permission = "billing.view_draft"
    model = Draft
    only_reads = True

    def perform(self, data: Data) -> HttpResponseBase:
        [letter] = invoice_letters([self.subject.details])
        return draft_pdf(letter)


class DiscardDraft(Action[Draft]):
    slug = "entwurf-verwerfen"
    title = "Verwerfen"
    permission = ISSUE
    model = Draft

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Der Entwurf wird gelöscht. Solange sein Zeitraum offen ist, entwirft ihn der "
            "nächste Lauf neu."
        )

    def perform(self, data: Data) -> HttpResponseBase:
        approval.discard(draft=self.subject)
        return redirect(admin_url(Draft))


class WithWarnings(admin.SimpleListFilter):
    title = "Hinweisen"
    parameter_name = "hinweise"

    def lookups(self, request: HttpRequest, model_admin: object) -> list[tuple[str, str]]:
        return [("ja", "Mit Hinweisen"), ("nein", "Ohne Hinweise")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() == "ja":
            return queryset.filter(hints.has_own())
        if self.value() == "nein":
            return queryset.exclude(hints.has_own())
        return queryset


def balance_in_words(balance: Decimal) -> str:
    if not balance:
        return "ausgeglichen"
    return f"{'Nachzahlung' if balance > 0 else 'Guthaben'} {euro(abs(balance))}"


def held_contracts() -> Iterator[Block]:
    if held := Hold.objects.values("contract").distinct().count():
        text = f"{counted(held, 'Vertrag ist', 'Verträge sind')} zurückgestellt."
        yield link(text, admin_url(Hold))


def figure_sums(rows: QuerySet[Any]) -> list[str]:
    """Of drafts or invoices."""
    kwh, gross, prepaid = rows.aggregate(Sum("kwh"), Sum("gross"), Sum("prepaid")).values()
    return [f"{german(kwh)} kWh", f"Brutto {euro(gross)}", balance_in_words(gross - prepaid)]


FIGURES = (
    figure("kwh", "Verbrauch kWh", ordering="kwh"),
    money("gross", "Brutto"),
    figure("balance", "Saldo", balance_in_words),
)


@admin.register(Draft)
class DraftPage(RecordPage):
    menu = Menu("Abrechnen", 10, "draft", in_sidebar=True)
    list_display = (
        "contract",
        "customer",
        "kind",
        "days",
        *FIGURES,
        money("new_instalment", "Neuer Abschlag"),
        "flagged",
    )
    list_display_links = ("contract", "customer")
    list_filter = (WithWarnings, "kind", "contract__supply_point__network")
    list_select_related = ("contract__customer",)
    search_fields = ("contract__number", "contract__customer__name")
    ordering = ("contract__number", "start", "pk")
    actions = ("issue_chosen",)
    when_empty = "Es gibt keine Entwürfe. Mit „Abrechnung starten“ entstehen neue."

    def get_queryset(self, request: HttpRequest) -> Any:
        drafts = super().get_queryset(request).defer("content")
        return drafts.annotate(shared_hints=Value(len(hints.on_all_drafts())))

    def sums(self, rows: QuerySet[Any]) -> list[str]:
        return figure_sums(rows)

    @admin.display(description="Kunde", ordering="contract__customer__name")
    def customer(self, draft: Draft) -> str:
        return draft.contract.customer.name

    @admin.display(description="Zeitraum", ordering="start")
    def days(self, draft: Draft) -> str:
        return str(draft.period)

    @admin.display(description="Hinweise")
    def flagged(self, draft: Draft) -> str:
        count = len(draft.warnings.splitlines()) - getattr(draft, "shared_hints", 0)
        return str(count) if count else ""

    def has_issue_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(ISSUE)

    @admin.action(description="Ausgewählte ausstellen", permissions=["issue"])
    def issue_chosen(self, request: HttpRequest, drafts: QuerySet[Draft]) -> HttpResponseBase:
        ids = list(drafts.values_list("pk", flat=True)[: MAX_CHOSEN + 1])
        if len(ids) > MAX_CHOSEN:
            self.message_user(
                request, f"Bitte höchstens {MAX_CHOSEN} auswählen oder alle ausstellen.", "warning"
            )
            return redirect(admin_url(Draft))
        chosen = ",".join(map(str, ids))
        return redirect(f"{IssueAll.url()}?nur={chosen}")

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> Any:
        note = [*held_contracts(), *hints.shared_hints()]
        return super().changelist_view(request, {"list_note": note})


@panel(Draft, 10, "Hinweise", wide=True)
def draft_warnings(draft: Draft, today: date) -> Iterator[Block]:
    yield from hints.linked(draft.warnings.splitlines(), draft.contract)


@panel(Draft, 20, "So liest es der Kunde", wide=True)
def draft_content(draft: Draft, today: date) -> Iterator[Block]:
    [letter] = invoice_letters([draft.details])
    yield contract_link(draft.contract, letter.subject)
    yield from letter.blocks


def contract_link(contract: Contract, text: str) -> Table:
    return Table(
        [Column("", 30), Column("", 70)],
        [row(f"Vertrag {contract}", text, url=contract.get_absolute_url())],
    )


@admin.register(Hold)
class HoldPage(RecordPage):
    menu = Menu("Abrechnen", 20, "pause_circle", "Zurückgestellt")
    list_display = ("contract", "start", "end", "lacking")
    search_fields = ("contract__number", "reasons")
    ordering = ("contract__number",)
    when_empty = "Kein Vertrag ist zurückgestellt."

    @admin.display(description="Was fehlt")
    def lacking(self, hold: Hold) -> str:
        return linebreaksbr(hold.reasons)


@panel(Hold, 10, "Was fehlt", wide=True)
def hold_reasons(hold: Hold, today: date) -> Iterator[Block]:
    yield contract_link(hold.contract, hold.contract.customer.name)
    yield from hints.linked(hold.reasons.splitlines(), hold.contract)
    yield Text(
        "Starten Sie danach die Abrechnung erneut, oder warten Sie auf die nächtliche Prüfung."
    )
