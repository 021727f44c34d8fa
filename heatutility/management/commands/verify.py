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
            self.say(
                f"{title}: {'FEHLER' if faults else 'in Ordnung'}", *(f"  {f}" for f in faults)
            )
        if total:
            raise Refused(f"{counted(total, 'Fehler', 'Fehler')} gefunden.")
