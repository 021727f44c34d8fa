"""Writes all data and documents into one archive."""

import sys
from argparse import ArgumentParser
from pathlib import Path

from heatutility.backups import keeping
from heatutility.management import base


class Command(base.Command):
    help = "Schreibt alle Daten und Dokumente in ein Archiv, auch während das Programm läuft."
    needs_tables = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--out",
            metavar="DATEI",
            help="Auch ein Ordner. Vorgabe: der Ordner backups.",
        )

    def handle(self, *, out: str | Path | None, **options: object) -> None:
        path = Path(out or keeping.new_path())
        if path.is_dir() or str(out).endswith("/"):
            path /= keeping.new_path().name
        backup = keeping.make(path)
        self.say(*backup.description.splitlines())
        if warning := keeping.warning_of(backup):
            self.say(*warning)
            sys.exit(base.HELD_BACK)
        self.say(f"Gesichert: {path}")
