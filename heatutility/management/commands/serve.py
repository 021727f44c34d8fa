"""Runs the web server, the worker and the scheduler until it is stopped."""

from argparse import ArgumentParser

from django.conf import settings

from heatutility.db import state
from heatutility.management import base
from heatutility.running import environment, server


class Command(base.Command):
    help = "Startet Webserver, Hintergrundverarbeitung und Zeitplan. Strg+C beendet alle drei."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="Vorgabe: nur dieser Rechner.")
        parser.add_argument("--port", type=int, default=8000, help="0 wählt einen freien Port.")

    def handle(self, *, host: str, port: int, **options: object) -> None:
        def announce(address: str) -> None:
            self.say(f"heatutility läuft: {address}  (Strg+C beendet)")
            self.stdout.flush()

        if sign := state.sign_of_loss():
            self.say(f"Achtung: {sign}")
        if not server.queue_answers():
            self.say("Achtung: Redis ist unter REDIS_URL nicht erreichbar. Alle Aufträge warten.")
        for name in environment.unknown_names():
            self.say(f"Achtung: Die Einstellung {name} gibt es nicht. Sie wird nicht beachtet.")
        if settings.SECURE_PROXY_SSL_HEADER and not settings.PROXIES:
            self.say(
                "Achtung: Ohne HEATUTILITY_PROXIES sperren die falschen Passwörter eines Fremden "
                "ein Konto für alle."
            )
        server.serve(host=host, port=port, announce=announce)
        self.say("Beendet.")
