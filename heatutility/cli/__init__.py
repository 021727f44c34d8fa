"""The entry point of `manage.py` and of the `heatutility` command."""

import atexit
import gc
import io
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from django.core.management import execute_from_command_line

from heatutility import version
from heatutility.cli import catalogue, destructive
from heatutility.running import datafolder
from heatutility.values.errors import HeldBack, Refused
from heatutility.values.troubles import explained

_HELP = ("help", "--help", "-h")
_SETTING_UP = ("start", "migrate", "restore", "demo")
_ON_WINDOWS = (
    "heatutility läuft unter Windows nur im Container. "
    "Wie Sie ihn starten, steht im Handbuch unter „Installieren“."
)


def _isolate_demo() -> None:
    """The example must never end up among real data, whatever the environment names."""
    os.environ["HEATUTILITY_DATA_DIR"] = os.environ.setdefault("HEATUTILITY_DEMO_DIR", "demo-data")
    for name in datafolder.OWN_SERVERS:
        os.environ.pop(name, None)


@contextmanager
def _throwaway_folder() -> Iterator[None]:
    """Loading the settings creates the data folder, and a question must leave nothing behind."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HEATUTILITY_DATA_DIR"] = folder
        yield


def _run(arguments: list[str]) -> None:
    name = arguments[0] if arguments else "help"
    if name in ("--version", "version"):
        sys.stdout.write(f"heatutility {version.current()}\n")
        return
    if sys.platform == "win32":
        raise Refused(_ON_WINDOWS)
    if name in _HELP and len(arguments) < 2:
        with _throwaway_folder():
            sys.stdout.write(catalogue.overview())
        return
    if name not in _HELP:
        catalogue.require_known(name, arguments)
    if name == "demo":
        _isolate_demo()
    only_asks = name in _HELP or {"--help", "-h", "--version"} & set(arguments)
    if only_asks or name == "benchmark":
        with _throwaway_folder():
            execute_from_command_line([sys.argv[0], *arguments])
        return
    if name in catalogue.own_commands() and name not in _SETTING_UP:
        datafolder.require_installation()
    execute_from_command_line([sys.argv[0], *destructive.checked(arguments)])


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "heatutility.settings")
    # Runs hold many small objects at once, which the default threshold has searched over and over.
    gc.set_threshold(50_000, 10, 10)
    # Python would search them once more as it exits.
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        _run(sys.argv[1:])
    except HeldBack as waiting:
        advice = f" Das geht auch mit „{waiting.command}“." if waiting.command else ""
        sys.stderr.write(f"{waiting}{advice}\n")
        sys.exit(3)
    except Refused as refusal:
        sys.exit(str(refusal))
    except KeyboardInterrupt:
        sys.exit("Abgebrochen. Was schon fertig war, bleibt erhalten.")
    except Exception as fault:
        if "--traceback" in sys.argv or not (sentence := explained(fault)):
            raise
        path = getattr(fault, "filename", None)
        sys.exit(f"{path}: {sentence}" if path else sentence)
