"""Runs an installation's commands without starting Python and Django anew for each.

`python -m tests.forking` loads the product once with the installation's environment. For each line
of arguments on its input it forks, and the child goes through the entry point of `manage.py`.
"""

import gc
import json
import os
import signal
import sys
import traceback

import django

from heatutility import cli
from tests import quick_migrations

SECONDS_ALLOWED = 300


def run_in_child(arguments):
    reading, writing = os.pipe()
    if not (child := os.fork()):
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(writing, 1)
        os.dup2(writing, 2)
        signal.alarm(SECONDS_ALLOWED)
        os._exit(status_of(arguments))
    os.close(writing)
    with os.fdopen(reading, encoding="utf-8") as output:
        said = output.read()
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), said


def status_of(arguments):
    """Ends as the interpreter would, but for its slow clean-up."""
    sys.argv = ["manage.py", *arguments]
    try:
        cli.main()
    except SystemExit as leaving:
        if isinstance(leaving.code, str):
            sys.stderr.write(f"{leaving.code}\n")
            return 1
        return leaving.code or 0
    except BaseException:
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
    return 0


if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "heatutility.settings")
    gc.disable()
    django.setup()
    quick_migrations.install()
    gc.freeze()
    gc.enable()
    for line in sys.stdin:
        sys.stdout.write(json.dumps(run_in_child(json.loads(line))) + "\n")
        sys.stdout.flush()
