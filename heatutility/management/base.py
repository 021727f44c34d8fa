"""What all commands share: German messages, exit statuses and progress in the terminal."""

import argparse
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any, NoReturn

from django.conf import settings
from django.core.management.base import BaseCommand, CommandParser, DjangoHelpFormatter
from django.db.models import QuerySet

from heatutility import parallel, version
from heatutility.db import state
from heatutility.running import datafolder
from heatutility.running.server import cores
from heatutility.values.batches import Progress
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted, german
from heatutility.values.periods import parse_day
from heatutility.values.troubles import explained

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
    "not allowed with argument": "passt nicht zu",
    "one of the arguments (.*) is required": r"Es fehlt eines von \1",
    "expected at least one argument": "Der Wert fehlt",
    "ignored explicit argument": "Dieser Schalter nimmt keinen Wert",
    "ambiguous option: (.*) could match": r"\1 ist mehrdeutig:",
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


class _GermanHelp(DjangoHelpFormatter):
    _HEADINGS = {"positional arguments": "Angaben", "options": "Optionen"}

    def add_usage(self, usage: Any, actions: Any, groups: Any, prefix: Any = None) -> None:
        super().add_usage(usage, actions, groups, "Aufruf: ")

    def start_section(self, heading: str | None) -> None:
        super().start_section(self._HEADINGS.get(heading or "", heading))


class Command(BaseCommand):
    """A refusal leaves through `heatutility.cli`, which prints it and exits with status 1."""

    requires_system_checks = ()
    needs_tables = True

    def get_version(self) -> str:
        return f"heatutility {version.current()}"

    def add_base_argument(self, parser: CommandParser, *args: Any, **kwargs: Any) -> None:
        """Django's own options work, but the help is about ours."""
        kwargs["help"] = argparse.SUPPRESS
        parser.add_argument(*args, **kwargs)

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        kwargs |= {"formatter_class": _GermanHelp, "add_help": False}
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        self.add_base_argument(parser, "-h", "--help", action="help")
        parser.error = _refuse_arguments  # type: ignore[method-assign]
        return parser

    def execute(self, *args: Any, **options: Any) -> Any:
        if self.needs_tables and not state.is_up_to_date():
            state.require_no_loss()
            if not state.applied_migrations():
                raise datafolder.no_installation(settings.DATA_DIR)
            raise Refused("Die Datenbank ist nicht auf dem Stand. Bitte „migrate“ ausführen.")
        with parallel.on_cores(cores()):
            return super().execute(*args, **options)

    def say(self, *lines: str) -> None:
        for line in lines:
            self.stdout.write(line)

    @contextmanager
    def after_booking(self) -> Iterator[None]:
        """A refusal within leaves with 3, because 1 says that nothing was changed."""
        try:
            yield
        except Refused as refusal:
            self.say(str(refusal))
            sys.exit(HELD_BACK)

    @contextmanager
    def in_batches(self, issued: QuerySet[Any], one: str, many: str) -> Iterator[None]:
        """Finished batches are kept, so a fault says how many were `issued`, and leaves with 3."""
        before = issued.count()
        try:
            yield
        except Exception as fault:
            if not (count := issued.count() - before):
                raise
            self.say(f"Bis dahin: {counted(count, one, many)} ausgestellt.")
            if cause := str(fault) if isinstance(fault, Refused) else explained(fault):
                self.say(cause)
            else:
                traceback.print_exc()
            sys.exit(HELD_BACK)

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
