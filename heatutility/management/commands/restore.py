"""Restores a backup into an empty database, then migrates and verifies it."""

from argparse import ArgumentParser
from pathlib import Path

from django.core.management import call_command

from heatutility.management import base
from heatutility.management.commands import verify
from heatutility.running import backup


class Command(base.Command):
    help = "Stellt eine Sicherung in einer leeren Datenbank wieder her und prüft sie."
    needs_tables = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("archive", type=Path, metavar="DATEI")

    def handle(self, *, archive: Path, **options: object) -> None:
        backup.restore(archive)
        call_command("migrate", verbosity=0)
        checker = verify.Command()
        checker.stdout = self.stdout
        checker.report()
        self.say("Wiederhergestellt.")
