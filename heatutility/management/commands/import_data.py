"""Imports files and folders: all of them or none."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from heatutility.imports import kinds
from heatutility.imports.context import Import
from heatutility.imports.service import import_files
from heatutility.management import base
from heatutility.tables.files import read_paths
from heatutility.values.calendars import today


class Command(base.Command):
    help = "Importiert Dateien oder Ordner: alles oder nichts."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PFAD")
        parser.add_argument("--dry-run", action="store_true", help="Nur prüfen, nichts speichern.")
        for option in kinds.options:
            flag = f"--{option.name.replace('_', '-')}"
            text = f"{option.label}. {option.help}"
            if option.switch:
                parser.add_argument(flag, action="store_true", help=text)
            else:
                labels_by_value = dict(option.choices)
                parser.add_argument(flag, choices=list(labels_by_value) or None, help=text)

    def handle(self, *, paths: list[Path], dry_run: bool, **options: Any) -> None:
        chosen = {option.name: options[option.name] for option in kinds.options}
        context = Import(today(), user=base.COMMAND_USER, options=chosen)
        summary = import_files(read_paths(paths), context, dry_run=dry_run)
        self.say(*summary)
        self.say("Probelauf: Es wurde nichts gespeichert." if dry_run else "Import abgeschlossen.")
