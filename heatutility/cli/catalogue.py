"""Knows the commands by their files, without loading the settings, and lists ours."""

import os
import textwrap
from difflib import get_close_matches
from importlib.util import find_spec
from pathlib import Path

import django
from django.core.management import load_command_class

from heatutility import version
from heatutility.values.errors import Refused

_OUR_APPS = ("heatutility", "billing", "dunning")
_LIBRARIES = ("django", "axes", "django_otp", "import_export", "simple_history")
_GROUPS = {
    "Betrieb": ("start", "serve", "worker", "migrate", "new_password"),
    "Sicherung": ("backup", "restore", "sent_since", "verify"),
    "Arbeit": ("move_in", "import_data", "bill", "dun", "export"),
    "Ausprobieren": ("demo", "benchmark"),
}


def _commands_in(packages: tuple[str, ...]) -> dict[str, str]:
    """By command, its package."""
    return {
        path.stem: package
        for package in packages
        if (spec := find_spec(package))
        for path in Path(str(spec.origin)).parent.glob("**/management/commands/[!_]*.py")
    }


def own_commands() -> dict[str, str]:
    return _commands_in(_OUR_APPS)


def require_known(name: str, arguments: list[str]) -> None:
    """Other settings may bring further commands, so with those Django decides."""
    has_other_settings = os.environ["DJANGO_SETTINGS_MODULE"] != "heatutility.settings" or any(
        argument.startswith("--settings") for argument in arguments
    )
    if has_other_settings or name in own_commands() or name in _commands_in(_LIBRARIES):
        return
    similar = [f"Meinten Sie „{each}“?" for each in get_close_matches(name, own_commands(), 1)]
    raise Refused(f"Den Befehl „{name}“ gibt es nicht.", *similar, "Alle zeigt „heatutility“.")


def overview() -> str:
    django.setup()
    packages = own_commands()
    lines = [
        f"heatutility {version.current()}: Abrechnung für Wärmeversorger",
        "",
        "Aufruf: heatutility BEFEHL [ANGABEN]. Die Angaben eines Befehls zeigt BEFEHL --help.",
    ]
    for title, names in _GROUPS.items():
        lines += ["", title]
        for name in names:
            text = load_command_class(packages[name], name).help
            indent = f"  {name:14}"
            lines += textwrap.wrap(text, 79, initial_indent=indent, subsequent_indent=" " * 16)
    return "\n".join([*lines, ""])
