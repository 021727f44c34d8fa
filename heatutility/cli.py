"""The entry point of `manage.py` and of the `heatutility` command."""

import gc
import io
import os
import sys

OWN_SERVERS = (
    "DATABASE_URL",
    "REDIS_URL",
    "EMAIL_URL",
    "HEATUTILITY_URL",
    "HEATUTILITY_BACKUP_DIR",
    "HEATUTILITY_REQUIRE_TOTP",
)
"""The settings of a real installation, which invented data must not reach."""


def _isolate_demo() -> None:
    """The example must never end up among real data, whatever the environment names."""
    os.environ["HEATUTILITY_DATA_DIR"] = os.environ.setdefault("HEATUTILITY_DEMO_DIR", "demo-data")
    for name in OWN_SERVERS:
        os.environ.pop(name, None)


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "heatutility.settings")
    # Runs hold many small objects at once, which the default threshold has searched over and over.
    gc.set_threshold(50_000, 10, 10)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    if sys.argv[1:2] == ["demo"]:
        _isolate_demo()
    from django.core.management import execute_from_command_line

    from heatutility.values.errors import Refused

    try:
        execute_from_command_line(sys.argv)
    except Refused as refusal:
        sys.exit(str(refusal))
