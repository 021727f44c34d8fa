"""What all commands share: German messages, exit statuses and progress in the terminal."""

import argparse
import re
import sys
from datetime import date
from typing import Any, NoReturn

from django.core.management.base import BaseCommand, CommandParser
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor

from heatutility.values.batches import Progress
from heatutility.values.errors import Refused
from heatutility.values.numbers import german
from heatutility.values.periods import parse_day

REFUSED = 1
HELD_BACK = 3
COMMAND_USER = "Kommandozeile"
_BAR_WIDTH = 30
_ARGPARSE_IN_GERMAN = {
    "the following arguments are required": "Es fehlt",
    "unrecognized arguments": "Unbekannte Angabe",
    "expected one argument": "Der Wert fehlt",
    "invalid choice": "Unbekannt",
    "invalid int value": "Keine ganze Zahl",
    "choose from": "möglich",
    "^argument ": "",
}


def day_argument(text: str) -> date:
    try:
        return parse_day(text)
    except ValueError as fault:
        raise argparse.ArgumentTypeError(str(fault)) from None


def _refuse_arguments(message: str) -> NoReturn:
    for english, translation in _ARGPARSE_IN_GERMAN.items():
        message = re.sub(english, translation, message)
    raise Refused(message, "Alle Angaben zeigt --help.")


class Command(BaseCommand):
    """A refusal leaves through `heatutility.cli`, which prints it and exits with status 1."""

    requires_system_checks = ()
    needs_tables = True

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        parser.error = _refuse_arguments  # type: ignore[method-assign]
        return parser

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            executor = MigrationExecutor(connection)
        except OperationalError as fault:
            raise Refused(f"Die Datenbank ist nicht erreichbar: {fault}") from None
        if self.needs_tables and executor.migration_plan(executor.loader.graph.leaf_nodes()):
            raise Refused("Die Datenbank ist nicht auf dem Stand. Bitte „migrate“ ausführen.")
        return super().execute(*args, **options)

    def say(self, *lines: str) -> None:
        for line in lines:
            self.stdout.write(line)

    def steps(self, step: str) -> Progress:
        """Shows a step's progress: as a bar on a terminal, elsewhere as a line for every tenth."""
        last_tenth = 0

        def progress(done: int, total: int) -> None:
            nonlocal last_tenth
            text = f"{step}: {german(done)} von {german(total)}"
            if total and self.stdout.isatty():
                bar = ("#" * (_BAR_WIDTH * done // total)).ljust(_BAR_WIDTH)
                self.stdout.write(f"\r[{bar}] {text}", ending="\n" if done == total else "")
            elif total:
                tenth = 10 * done // total
                if tenth > last_tenth:
                    last_tenth = tenth
                    self.say(text)
            sys.stdout.flush()

        return progress
