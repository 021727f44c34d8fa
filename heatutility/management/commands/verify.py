"""Runs all registered checks, and fails if one finds a fault."""

import sys

from heatutility import registry
from heatutility.management import base
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted


class Command(base.Command):
    help = "Prüft Konten, Rechnungsnummern und abgelegte Dokumente gegeneinander."

    def handle(self, **options: object) -> None:
        if self.report():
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
