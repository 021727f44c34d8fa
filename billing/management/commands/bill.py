"""The billing run on the command line."""

import sys
from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.conf import settings

from billing.documents import archive, delivery
from billing.models import Invoice
from billing.runs import drafting, issuing
from billing.tasks import drafted_text, issued_text
from contracts.models import Network
from heatutility.backups import holds
from heatutility.management import base
from heatutility.printing import pdf
from heatutility.values.calendars import today
from heatutility.values.errors import Refused

WARNINGS_SHOWN = 50
_CONTRACTS_NAMED = 5


def _warnings_of(run: drafting.Run) -> dict[str, list[str]]:
    """Each warning on the run's drafts, with the numbers of the contracts that have it."""
    rows = run.drafts().exclude(warnings="").values_list("contract__number", "warnings")
    contracts: dict[str, list[str]] = {}
    for number, warnings in rows.order_by("contract__number").iterator():
        for warning in warnings.splitlines():
            contracts.setdefault(warning, []).append(number)
    return contracts


def _listed(contract_numbers: list[str]) -> str:
    """Names the first few contracts, each once, and counts the rest."""
    numbers = list(dict.fromkeys(contract_numbers))
    text = ", ".join(numbers[:_CONTRACTS_NAMED])
    if len(numbers) > _CONTRACTS_NAMED:
        text += f" und {len(numbers) - _CONTRACTS_NAMED} weitere"
    return text


class Command(base.Command):
    help = (
        "Entwirft alle offenen Zeiträume, Leistungen und Korrekturen; "
        "mit --issue stellt es sie aus."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--until", required=True, type=base.day_argument, metavar="DATUM")
        parser.add_argument(
            "--date",
            dest="day",
            type=base.day_argument,
            metavar="DATUM",
            help="Rechnungsdatum; Vorgabe: heute.",
        )
        parser.add_argument("--issue", action="store_true", help="Nummern vergeben und buchen.")
        parser.add_argument(
            "--no-pdf", action="store_true", help="PDF-Dateien erst später schreiben."
        )
        parser.add_argument(
            "--provisional", action="store_true", help="Fehlende Preise vorläufig ansetzen."
        )
        parser.add_argument("--network", metavar="NETZ", help="Nur dieses Netz.")
        parser.add_argument(
            "--recheck", action="store_true", help="Auch nachrechnen, was sich nicht geändert hat."
        )

    def handle(self, *, until: date, day: date | None, network: str | None, **options: Any) -> None:
        chosen = Network.objects.filter(name=network).first()
        if network and not chosen:
            raise Refused(f"Das Netz „{network}“ ist nicht angelegt.")
        with_pdf = options["issue"] and not options["no_pdf"]
        if with_pdf:
            pdf.check_available()
        run = drafting.Run(
            until=until,
            day=day or today(),
            provisional=options["provisional"],
            network=chosen.pk if chosen else None,
            recheck=options.get("recheck", False),
        )
        if options["issue"] and not holds.unanswered().exists():
            self._issue(run)
        else:
            self._draft(run)
        self._show_holds(run)
        if options["issue"]:
            holds.require_answer()
        if with_pdf:
            with self.after_booking():
                self._write_pdf_files()
        if run.holds().exists():
            sys.exit(base.HELD_BACK)

    def _issue(self, run: drafting.Run) -> None:
        progress = self.steps("Ausstellen")
        with self.in_batches(Invoice.objects.all(), "Rechnung", "Rechnungen"):
            issued = issuing.issue_run(run=run, user=base.COMMAND_USER, progress=progress)
        self._show_warnings(issued.warnings)
        self.say(issued_text(issued))

    def _draft(self, run: drafting.Run) -> None:
        drafted = drafting.draft(run=run, progress=self.steps("Berechnen"))
        self._show_warnings(_warnings_of(run))
        self.say(drafted_text(drafted))

    def _write_pdf_files(self) -> None:
        """Renders the missing files and, if there were any, merges the post for printing."""
        if archive.render_all(progress=self.steps("PDF-Dateien")):
            self.say(f"Die PDF-Dateien liegen in {settings.DOCUMENT_DIR}")
            self.say(*(f"{file}: {file.path}" for file in delivery.merge_post()))

    def _show_holds(self, run: drafting.Run) -> None:
        for hold in run.holds():
            self.say(f"Zurückgestellt: {hold}")
            for reason in hold.reasons.splitlines():
                self.say(f"  {reason}")

    def _show_warnings(self, warnings: dict[str, list[str]]) -> None:
        for warning, contract_numbers in list(warnings.items())[:WARNINGS_SHOWN]:
            self.say(f"Hinweis zu Vertrag {_listed(contract_numbers)}: {warning}")
        if len(warnings) > WARNINGS_SHOWN:
            self.say(f"… und {len(warnings) - WARNINGS_SHOWN} weitere Hinweise.")
