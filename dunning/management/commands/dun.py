"""The dunning run from the command line."""

import sys
from argparse import ArgumentParser
from datetime import date
from typing import Any

from billing.bank import balances
from billing.documents import archive, delivery
from dunning import runs
from dunning.models import Notice, Proposal
from dunning.tasks import proposed_text, released_text
from heatutility.backups import holds
from heatutility.management import base
from heatutility.values.calendars import today
from heatutility.values.numbers import euro

LETTERS_LISTED = 200


class Command(base.Command):
    help = "Schlägt die Mahnungen eines Tages vor; mit --issue stellt es sie aus."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--date", dest="day", type=base.day_argument, metavar="DATUM", help="Vorgabe: heute."
        )
        parser.add_argument(
            "--issue", action="store_true", help="Ausstellen, Gebühren und Zinsen buchen."
        )
        parser.add_argument(
            "--no-pdf", action="store_true", help="PDF-Dateien erst später schreiben."
        )

    def handle(self, *, day: date | None, issue: bool, no_pdf: bool, **options: Any) -> None:
        day = day or today()
        runs.propose(day=day, progress=self.steps("Konten prüfen"))
        self.say(*balances.how_current(day))
        proposals = (
            Proposal.objects.select_related("contract")
            .defer("content")
            .order_by("contract__number")
        )
        for proposal in proposals.filter(held_because="")[:LETTERS_LISTED]:
            self.say(
                f"Vertrag {proposal.contract}: Stufe {proposal.level}, {euro(proposal.principal)}"
            )
        if issue:
            self._issue_all(day)
            if not no_pdf:
                with self.after_booking():
                    self._write_pdfs()
        else:
            self.say(proposed_text())
        if held := proposals.exclude(held_because=""):
            reasons = [
                f"Zurückgestellt: Vertrag {proposal.contract}: {proposal.held_because}"
                for proposal in held
            ]
            self.say(*reasons)
            sys.exit(base.HELD_BACK)

    def _issue_all(self, day: date) -> None:
        holds.require_current_accounts()
        runs.approve(proposals=Proposal.objects.all(), day=day)
        progress = self.steps("Ausstellen")
        with self.in_batches(Notice.objects.all(), "Mahnung", "Mahnungen"):
            result = runs.release(day=day, user=base.COMMAND_USER, progress=progress)
        self.say(released_text(result))

    def _write_pdfs(self) -> None:
        archive.render_all(progress=self.steps("PDF-Dateien"))
        self.say(*(f"{file}: {file.path}" for file in delivery.merge_post()))
