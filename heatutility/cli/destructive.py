"""Keeps the commands of Django and its libraries from destroying history or books unasked."""

import sys
from argparse import ArgumentParser
from typing import Any

import django
from django.core.management import ManagementUtility, handle_default_options

from heatutility.values.errors import Refused

CONSENT = "--allow-data-loss"
_HARM = {
    "flush": "löscht alle Daten",
    "loaddata": "überschreibt Daten ohne Prüfung und ohne Verlauf",
    "import": "überschreibt Daten ohne Prüfung (Tabellen liest „import_data“)",
    "clean_old_history": "löscht den Verlauf der Stammdaten",
    "clean_duplicate_history": "löscht Einträge im Verlauf der Stammdaten",
    "remove_stale_contenttypes": "löscht Rechte und Einträge im Verlauf",
    "migrate": "nimmt mit diesen Angaben Tabellen zurück oder fälscht ihren Stand",
}


def checked(arguments: list[str]) -> list[str]:
    """Refuses a harmful command without consent, and backs up before one with it.

    Returns the arguments that are meant for the command itself.
    """
    name, *rest = arguments
    if name not in _HARM:
        return arguments
    rest = [argument for argument in rest if argument != CONSENT]
    _load_django(rest)
    from heatutility.backups import keeping
    from heatutility.db import state

    command: Any = ManagementUtility().fetch_command(name)
    command._called_from_command_line = True
    options = vars(command.create_parser("heatutility", name).parse_args(rest))
    if _does_harm(name, options) and state.is_in_use():
        if CONSENT not in arguments:
            raise Refused(
                f"„{name}“ {_HARM[name]}. Es wurde nichts geändert.",
                f"Mit {CONSENT} wird erst gesichert und der Befehl dann ausgeführt.",
            )
        path = keeping.new_path(f"vor-{name}")
        keeping.make(path)
        sys.stdout.write(f"Vorher gesichert: {path}\n")
    return [name, *rest]


def _load_django(arguments: list[str]) -> None:
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--settings")
    parser.add_argument("--pythonpath")
    handle_default_options(parser.parse_known_args(arguments)[0])
    django.setup()


def _does_harm(name: str, options: dict[str, Any]) -> bool:
    from heatutility.db import state

    if any(options.get(only_asks) for only_asks in ("dry", "dry_run", "plan", "check_unapplied")):
        return False
    if name != "migrate" or options["fake"] or options["prune"]:
        return True
    target = options["migration_name"]
    # A migration's name begins with its number.
    return bool(target) and any(
        app == options["app_label"] and (target == "zero" or applied[: len(target)] > target)
        for app, applied in state.applied_migrations()
    )
