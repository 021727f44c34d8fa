"""Runs the web server, the worker and the scheduler until it is stopped."""

from argparse import ArgumentParser

from heatutility.management import base
from heatutility.running import server


class Command(base.Command):
    help = "Startet Webserver, Hintergrundverarbeitung und Zeitplan. Strg+C beendet alle drei."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="Vorgabe: nur dieser Rechner.")
        parser.add_argument("--port", type=int, default=8000, help="0 wählt einen freien Port.")

    def handle(self, *, host: str, port: int, **options: object) -> None:
        def announce(address: str) -> None:
            self.say(f"heatutility läuft: {address}  (Strg+C beendet)")
            self.stdout.flush()

        server.serve(host=host, port=port, announce=announce)
        self.say("Beendet.")
