from collections.abc import Iterator
from datetime import date
from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.db import transaction
from django.db.models import Count, Model, QuerySet, Sum
from django.http import HttpResponseBase
from django.shortcuts import redirect

from billing.admin.runs import contract_link
from billing.documents.letters import as_html
from billing.jobs import IssueOrder
from dunning import runs, tasks
from dunning.models import Notice, Proposal
from heatutility.admin.actions import Action, Data, Form, download
from heatutility.admin.base import CUSTOMER, RecordPage, money
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.printing import pdf
from heatutility.printing.blocks import Block, Column, Table, Text, row
from heatutility.values.errors import Refused
from heatutility.values.frozen import digest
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
    menu = Menu("Mahnen", 10, "outgoing_mail")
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

    def perform(self, data: Data) -> HttpResponseBase:
        return redirect(tasks.propose_letters.start(self.today, user=self.user))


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

    def proposals(self) -> QuerySet[Proposal]:
        return Proposal.objects.filter(held_because="")

    def available(self) -> bool:
        return self.proposals().exists()

    def initial(self) -> Data:
        return {
            "shown": digest(list(self.proposals().order_by("pk").values_list("digest", flat=True)))
        }

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Die Briefe tragen das heutige Datum. Gebühren und Zinsen werden gebucht; eine "
            "Androhung "
            "eröffnet ein Sperrverfahren. Wer inzwischen gezahlt hat, erhält keinen Brief."
        )
        levels = (
            self.proposals()
            .values("level")
            .annotate(count=Count("pk"), sum=Sum("principal"), fees=Sum("fee"))
            .order_by("level")
        )
        rows = [
            row(f"Stufe {x['level']}", str(x["count"]), euro(x["sum"]), euro(x["fees"]))
            for x in levels
        ]
        yield Table(
            [
                Column("Stufe", 25),
                Column("Briefe", 25, True),
                Column("Hauptforderung", 25, True),
                Column("Gebühren", 25, True),
            ],
            rows,
        )

    def perform(self, data: Data) -> HttpResponseBase:
        with transaction.atomic():
            if data["shown"] != self.initial()["shown"]:
                raise Refused(
                    "Die Vorschläge haben sich inzwischen geändert. Bitte brechen Sie ab und "
                    "prüfen Sie sie erneut."
                )
            runs.approve(proposals=self.proposals(), day=self.today)
            return redirect(
                tasks.release_letters.start(IssueOrder(self.today, self.user), user=self.user)
            )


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
        return download(
            pdf.render(as_html(self.subject.letter, draft=True)), "Entwurf.pdf", inline=True
        )


class SkipProposal(Action[Proposal]):
    slug = "mahnvorschlag-verwerfen"
    title = "Heute nicht mahnen"
    permission = DUN
    model = Proposal

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Der nächste Lauf schlägt den Brief wieder vor. Länger hilft ein Mahnstopp beim "
            "Vertrag."
        )

    def perform(self, data: Data) -> HttpResponseBase:
        self.subject.delete()
        return redirect("admin:dunning_proposal_changelist")
