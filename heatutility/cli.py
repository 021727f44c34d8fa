"""The entry point of `manage.py` and of the `heatutility` command."""

import io
import os
import sys


def _isolate_demo() -> None:
    """The example must never end up among real data, whatever the environment names."""
    os.environ["HEATUTILITY_DATA_DIR"] = os.environ.setdefault("HEATUTILITY_DEMO_DIR", "demo-data")
    for name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "HEATUTILITY_URL"):
        os.environ.pop(name, None)


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "heatutility.settings")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    if sys.argv[1:2] == ["demo"]:
        _isolate_demo()
    from django.core.management import execute_from_command_line

    from heatutility.errors import Refused

    try:
        execute_from_command_line(sys.argv)
    except Refused as refusal:
        sys.exit(str(refusal))
