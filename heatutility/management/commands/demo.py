"""Bills the example utility in a data folder of its own, and serves it."""

import os
import shlex
import tomllib
from argparse import ArgumentParser
from contextlib import chdir, suppress
from pathlib import Path

from django.conf import settings
from django.core.management import call_command
from django.utils.module_loading import import_string

from heatutility.access import accounts
from heatutility.db import state
from heatutility.management import base
from heatutility.printing import pdf
from heatutility.running import server
from heatutility.values.errors import Refused

EXAMPLE_DIR = Path(settings.PACKAGE_DIR) / "example"
USUAL_PORT = 8000


class Command(base.Command):
    help = (
        "Lädt einen erfundenen Versorger in den Ordner demo-data, "
        "rechnet ab und startet den Server."
    )
    needs_tables = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, help="Vorgabe: 8000, sonst ein freier Port.")
        parser.add_argument("--no-serve", action="store_true", help="Den Server nicht starten.")

    def handle(self, *, port: int | None, no_serve: bool, **options: object) -> None:
        if "HEATUTILITY_DEMO_DIR" not in os.environ:
            raise Refused(
                "Die Demo läuft nur als eigener Befehl, damit sie keine echten Daten berührt."
            )
        marker = Path(settings.DATA_DIR) / "demo-steps-done"
        if not marker.exists():
            if state.is_in_use():
                raise Refused(
                    f"In {settings.DATA_DIR} liegen Daten, die nicht von der Demo stammen."
                )
            marker.write_text("0")
        pdf.check_available()
        self.say("Datenbank wird eingerichtet …")
        call_command("migrate", verbosity=0)
        self._tell_the_story(marker)
        password = accounts.give_new_password(accounts.make_administrator("demo"))
        self.say(
            "",
            f"PDF-Dateien: {settings.DOCUMENT_DIR}",
            "Benutzername: demo",
            f"Passwort: {password}",
        )
        if not no_serve:
            call_command("serve", port=_free_port() if port is None else port)

    def _tell_the_story(self, marker: Path) -> None:
        """Goes on from the last step that an earlier start completed."""
        done = int(marker.read_text())
        steps = tomllib.loads((EXAMPLE_DIR / "story.toml").read_text(encoding="utf-8"))["step"]
        for number, step in enumerate(steps[done:], done + 1):
            self.say("", f"== {step['title']}")
            with chdir(EXAMPLE_DIR):
                for command in step["run"]:
                    call_command(*shlex.split(command), stdout=self.stdout)
            for function in step.get("call", ()):
                import_string(function)()
            marker.write_text(str(number))


def _free_port() -> int:
    with suppress(Refused), server.listen("127.0.0.1", USUAL_PORT):
        return USUAL_PORT
    return 0
