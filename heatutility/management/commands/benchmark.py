"""Measures time and memory on an invented utility, each step in a process of its own."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser
from pathlib import Path
from resource import struct_rusage

from django.conf import settings

from heatutility.benchmark.utility import write_files
from heatutility.cli import OWN_SERVERS
from heatutility.management import base
from heatutility.values.errors import Refused


def _python(module: str, call: str) -> str:
    """The command line that runs `call` with the names of `module`."""
    code = f"from datetime import date; from {module} import *; {call}"
    return f"shell --verbosity 0 --command {shlex.quote(code)}"


STEPS = {
    "import": "import_data files",
    "bill": "bill --until 2025-12-31 --date 2026-02-09 --issue --no-pdf",
    "pdf": _python("billing.documents.archive", "render_all(processes={workers})"),
    "instalments": _python("billing.ledger.instalments", "post_all(today=date(2026, 4, 1))"),
    "dun": "dun --date 2026-04-15",
    "sepa": _python("billing.bank.sepa", "collect(day=date(2026, 4, 30), today=date(2026, 4, 15))"),
    "datev": "export datev --from 2026-01-01 --to 2026-02-28 --out datev.zip",
    "pages": _python("heatutility.benchmark.pages", "print(*measure(), sep=chr(10))"),
}


class Command(base.Command):
    help = "Misst Zeit und Speicher an einem erfundenen Versorger. Ihre Daten bleiben unberührt."
    needs_tables = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("contracts", type=int, metavar="VERTRÄGE")
        parser.add_argument(
            "--steps",
            nargs="+",
            choices=STEPS,
            default=[step for step in STEPS if step != "pdf"],
            help="Vorgabe: alle außer pdf.",
        )
        parser.add_argument("--workers", type=int, help="Prozesse für PDFs. Vorgabe: alle Kerne.")
        parser.add_argument("--folder", type=Path, help="Hier bleiben die Daten erhalten.")

    def handle(
        self,
        *,
        contracts: int,
        steps: list[str],
        workers: int | None,
        folder: Path | None,
        **_: object,
    ) -> None:
        with tempfile.TemporaryDirectory() as temporary:
            folder = (folder or Path(temporary)).resolve()
            if not (folder / "files").exists():
                _set_up(folder, contracts)
            for step, command in STEPS.items():
                if step not in steps:
                    continue
                started = time.perf_counter()
                output, usage = _run(command.format(workers=workers), folder)
                seconds = time.perf_counter() - started
                figures = _figures(usage, seconds=seconds, contracts=contracts)
                self.say(output if step == "pages" else f"{step:12}{figures}")
                self.stdout.flush()


def _set_up(folder: Path, contracts: int) -> None:
    """Writes the import files and an empty database. Refuses a folder that is not empty."""
    if folder.exists() and any(folder.iterdir()):
        raise Refused(f"Der Ordner {folder} ist nicht leer.")
    write_files(folder / "files", contracts)
    _run("migrate", folder)
    # Four digits leave room for only 60,000 debtors.
    use_five_digits = "BookSettings.objects.update_or_create(defaults={'digits': 5})"
    _run(_python("billing.models", use_five_digits), folder)


def _figures(usage: struct_rusage, *, seconds: float, contracts: int) -> str:
    cpu_seconds = usage.ru_utime + usage.ru_stime
    per_second = contracts / seconds
    megabytes = usage.ru_maxrss // 1024
    return f"{seconds:8.1f} s{cpu_seconds:8.1f} s CPU{per_second:9.1f} je s{megabytes:6} MB"


def _run(command: str, folder: Path) -> tuple[str, struct_rusage]:
    """Runs a command in a process of its own. Returns its output and the resources it used."""
    environment = {name: value for name, value in os.environ.items() if name not in OWN_SERVERS}
    environment |= {
        "HEATUTILITY_DATA_DIR": str(folder),
        "PYTHONPATH": str(settings.PACKAGE_DIR.parent),
    }
    with tempfile.TemporaryFile("w+") as log:
        arguments = [sys.executable, "-m", "heatutility", *shlex.split(command)]
        process = subprocess.Popen(arguments, cwd=folder, env=environment, stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        log.seek(0)
        output = log.read()
    if process.returncode:
        raise Refused(f"„{command}“ ist gescheitert:", output[-2000:])
    return output, usage
