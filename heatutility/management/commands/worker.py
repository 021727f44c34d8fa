"""Runs further workers beside a server."""

from heatutility.management import base
from heatutility.running import server


class Command(base.Command):
    help = "Startet weitere Hintergrundverarbeitung neben einem Server. Braucht Redis."

    def handle(self, **options: object) -> None:
        def announce() -> None:
            self.say("Die Hintergrundverarbeitung läuft.  (Strg+C beendet)")
            self.stdout.flush()

        server.work(announce=announce)
        self.say("Beendet.")
