"""Runs all registered checks, and fails if one finds a fault."""

import sys
from argparse import ArgumentParser

from heatutility import registry
from heatutility.management import base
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
        damaged = 0
        inherited = 0
        for title, check in registry.checks:
            faults = list(check())
            left_over = sum(isinstance(fault, registry.Inherited) for fault in faults)
            inherited += left_over
            damaged += len(faults) - left_over
            if len(faults) > left_over:
                self.say(f"{title}: FEHLER")
            else:
                self.say(f"{title}: {'zu berichtigen' if faults else 'in Ordnung'}")
            self.say(*(f"  {fault}" for fault in faults))
        if damaged:
            raise Refused(f"{counted(damaged, 'Fehler', 'Fehler')} gefunden.")
        if inherited:
            self.say(
                f"{counted(inherited, 'Fehler stammt', 'Fehler stammen')} aus einer früheren "
                "Version. Die Daten sind unversehrt; was zu tun ist, steht oben."
            )
        return inherited
