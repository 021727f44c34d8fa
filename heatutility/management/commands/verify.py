"""Runs all registered checks, and fails if one finds a fault."""

import sys
from argparse import ArgumentParser

from django.conf import settings

from heatutility import registry
from heatutility.db import state
from heatutility.management import base
from heatutility.running import verifying
from heatutility.values.calendars import today
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted


class Command(base.Command):
    help = "Prüft Konten, Rechnungsnummern und abgelegte Dokumente gegeneinander."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--repair",
            action="store_true",
            help="Bucht nach, was eine frühere Version versäumt hat, und prüft dann erneut.",
        )

    def handle(self, **options: object) -> None:
        # This refuses damaged books, so nothing is ever booked on top of them.
        inherited = self.report()
        if options.get("repair"):
            added = sum(repair(today(), base.COMMAND_USER) for repair in registry.repairs)
            self.say(f"{counted(added, 'Zeile', 'Zeilen')} in Konten und Journal nachgebucht.")
            inherited = self.report() if added else inherited
        if inherited:
            sys.exit(base.HELD_BACK)

    def report(self) -> int:
        """Refuses if the books are damaged. Returns how many faults an earlier release left."""
        state.require_no_loss()
        findings = verifying.findings(thorough=True)
        damaged = sum(len(finding.damage) for finding in findings)
        inherited = sum(len(finding.faults) for finding in findings) - damaged
        if not damaged and not state.is_in_use():
            self.say(f"In {settings.DATA_DIR} ist noch nichts eingegeben, also nichts zu prüfen.")
            return 0
        self.say(*(line for finding in findings for line in finding.lines()))
        if damaged:
            raise Refused(f"{counted(damaged, 'Fehler', 'Fehler')} gefunden.")
        if inherited:
            self.say(
                f"{counted(inherited, 'Fehler stammt', 'Fehler stammen')} aus einer früheren "
                "Version. Die Daten sind unversehrt; was zu tun ist, steht oben."
            )
        return inherited
