"""Writes all data and documents into one archive."""

from argparse import ArgumentParser
from pathlib import Path

from heatutility.management import base
from heatutility.running import backup


class Command(base.Command):
    help = "Schreibt alle Daten und Dokumente in ein Archiv, auch während das Programm läuft."
    needs_tables = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--out", type=Path, metavar="DATEI", help="Vorgabe: im Ordner backups.")

    def handle(self, *, out: Path | None, **options: object) -> None:
        path = out or backup.new_path()
        backup.write(path)
        self.say(f"Gesichert: {path}")
