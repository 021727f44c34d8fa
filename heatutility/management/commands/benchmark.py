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
            place = (folder or Path(temporary)).resolve()
            if not (place / "files").exists():
                if place.exists() and any(place.iterdir()):
                    raise Refused(f"Der Ordner {place} ist nicht leer.")
                write_files(place / "files", contracts)
                _run("migrate", place)
                # Four digits leave room for only 60,000 debtors.
                _run(
                    _python(
                        "billing.models",
                        "BookSettings.objects.update_or_create(defaults={'digits': 5})",
                    ),
                    place,
                )
            for step in (step for step in STEPS if step in steps):
                started = time.perf_counter()
                output, usage = _run(STEPS[step].format(workers=workers), place)
                seconds = time.perf_counter() - started
                figures = (
                    f"{seconds:8.1f} s{usage.ru_utime + usage.ru_stime:8.1f} s CPU"
                    f"{contracts / seconds:9.1f} je s{usage.ru_maxrss // 1024:6} MB"
                )
                self.say(output if step == "pages" else f"{step:12}{figures}")
                self.stdout.flush()


def _run(command: str, folder: Path) -> tuple[str, struct_rusage]:
    """In a process of its own, whose use of the machine is returned with its output."""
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
