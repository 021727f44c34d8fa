"""Dunning letters in the admin: propose them, check the proposals, release them."""

from collections.abc import Iterator
from datetime import date
from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.db import transaction
from django.db.models import Count, Model, QuerySet, Sum
from django.http import HttpResponseBase
from django.shortcuts import redirect

from billing.admin.approving import draft_pdf, fingerprint, refuse_if_changed
from billing.admin.runs import contract_link
from billing.bank import balances
from billing.jobs import IssueOrder
from dunning import runs, tasks
from dunning.models import Notice, Proposal
from heatutility.admin.actions import Action, Data, Form
from heatutility.admin.base import CUSTOMER, RecordPage, money
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.backups import holds
from heatutility.printing.blocks import Block, Column, Table, Text, row
from heatutility.values.numbers import euro

DUN = "dunning.add_notice"
COLUMNS = (
    "contract",
    CUSTOMER,
    "date",
    "level",
    money("principal", "Hauptforderung"),
    money("fee", "Gebühr"),
    money("interest", "Zinsen"),
)


@admin.register(Proposal)
class ProposalPage(RecordPage):
    menu = Menu("Mahnen", 10, "outgoing_mail", in_sidebar=True)
    list_display = (*COLUMNS, "held_because")
    list_filter = ("level",)
    list_select_related = ("contract__customer",)
    search_fields = ("contract__number", "contract__customer__name")
    ordering = ("-level", "contract__number")
    when_empty = "Niemand muss gemahnt werden. Die Konten werden jede Nacht geprüft."


@admin.register(Notice)
class NoticePage(RecordPage):
    menu = Menu("Mahnen", 20, "notifications")
    exchanges = ("mahnungen",)
    list_display = COLUMNS
    list_filter = ("level",)
    list_select_related = ("contract__customer",)
    search_fields = ("contract__number", "contract__customer__name")
    ordering = ("-pk",)
    when_empty = "Es wurde noch niemand gemahnt."

    def page_of(self, subject: Notice) -> str:
        return subject.document.get_absolute_url()


@panel(Proposal, 10, "So liest es der Kunde", wide=True)
def proposal_text(proposal: Proposal, today: date) -> Iterator[Block]:
    if proposal.held_because:
        yield Text(proposal.held_because, "warning")
    else:
        yield contract_link(proposal.contract, proposal.letter.subject)
        yield from proposal.letter.blocks


class StartDunning(Action[Any]):
    slug = "mahnlauf"
    title = "Konten jetzt prüfen"
    permission = DUN
    submit = "Vorschläge berechnen"
    lists = (Proposal,)

    def intro(self) -> Iterator[Block]:
        yield Text("Es entstehen nur Vorschläge. Lesen Sie vorher die neuesten Kontoauszüge ein.")
        yield from map(Text, balances.how_current(self.today))

    def perform(self, data: Data) -> HttpResponseBase:
        return redirect(tasks.propose_letters.start(self.today, user=self.user))


def _totals_by_level(proposals: QuerySet[Proposal]) -> Table:
    levels = (
        proposals.values_list("level")
        .annotate(Count("pk"), Sum("principal"), Sum("fee"))
        .order_by("level")
    )
    columns = [
        Column("Stufe", 25),
        Column("Briefe", 25, numeric=True),
        Column("Hauptforderung", 25, numeric=True),
        Column("Gebühren", 25, numeric=True),
    ]
    rows = [
        row(f"Stufe {level}", str(letters), euro(principal), euro(fees))
        for level, letters, principal, fees in levels
    ]
    return Table(columns, rows)


class ReleaseForm(Form):
    shown = forms.CharField(widget=forms.HiddenInput)


class ReleaseAll(Action[Any]):
    slug = "mahnungen-freigeben"
    title = "Alle freigeben"
    permission = DUN
    submit = "Jetzt ausstellen"
    form_class = ReleaseForm
    primary = True
    lists: ClassVar[tuple[type[Model], ...]] = (Proposal,)

    def require_ready(self) -> None:
        holds.require_current_accounts()

    def proposals(self) -> QuerySet[Proposal]:
        return Proposal.objects.filter(held_because="")

    def available(self) -> bool:
        return self.proposals().exists()

    def initial(self) -> Data:
        return {"shown": fingerprint(self.proposals())}

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Die Briefe tragen das heutige Datum. Gebühren und Zinsen werden gebucht; "
            "eine Androhung eröffnet ein Sperrverfahren. "
            "Wer inzwischen gezahlt hat, erhält keinen Brief."
        )
        yield from map(Text, balances.how_current(self.today))
        yield _totals_by_level(self.proposals())

    def perform(self, data: Data) -> HttpResponseBase:
        with transaction.atomic():
            refuse_if_changed(self.proposals(), shown=data["shown"], plural="Vorschläge")
            runs.approve(proposals=self.proposals(), day=self.today)
            order = IssueOrder(day=self.today, user=self.user)
            return redirect(tasks.release_letters.start(order, user=self.user))


class ReleaseOne(ReleaseAll):
    slug = "mahnung-freigeben"
    title = "Freigeben"
    model = Proposal
    lists = ()

    def proposals(self) -> QuerySet[Proposal]:
        return super().proposals().filter(pk=self.subject.pk)


class ProposalPdf(Action[Proposal]):
    slug = "mahnvorschlag-pdf"
    title = "PDF ansehen"
    permission = "dunning.view_proposal"
    model = Proposal
    only_reads = True

    def available(self) -> bool:
        return not self.subject.held_because

    def perform(self, data: Data) -> HttpResponseBase:
        return draft_pdf(self.subject.letter)


class SkipProposal(Action[Proposal]):
    slug = "mahnvorschlag-verwerfen"
    title = "Heute nicht mahnen"
    permission = DUN
    model = Proposal

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Der nächste Lauf schlägt den Brief wieder vor. "
            "Länger hilft ein Mahnstopp beim Vertrag."
        )

    def perform(self, data: Data) -> HttpResponseBase:
        self.subject.delete()
        return redirect("admin:dunning_proposal_changelist")
