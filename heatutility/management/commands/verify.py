"""Runs all registered checks, and fails if one finds a fault."""

from heatutility import registry
from heatutility.management import base
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted


class Command(base.Command):
    help = "Prüft Konten, Rechnungsnummern und abgelegte Dokumente gegeneinander."

    def handle(self, **options: object) -> None:
        total = 0
        for title, check in registry.checks:
            faults = list(check())
            total += len(faults)
            verdict = "FEHLER" if faults else "in Ordnung"
            self.say(f"{title}: {verdict}")
            for fault in faults:
                self.say(f"  {fault}")
        if total:
            raise Refused(f"{counted(total, 'Fehler', 'Fehler')} gefunden.")
