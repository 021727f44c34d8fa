"""Runs the benchmark's steps on an installation of its own."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from resource import struct_rusage

from django.conf import settings

from heatutility.benchmark.utility import YEAR, write_files, write_later_year
from heatutility.running.datafolder import OWN_SERVERS
from heatutility.running.server import cores
from heatutility.values.batches import Progress
from heatutility.values.errors import Refused


def _python(module: str, call: str) -> str:
    """The command line that runs `call` with the names of `module`, on all cores."""
    code = (
        f"from datetime import date; from {module} import *\n"
        f"from heatutility.parallel import on_cores\nwith on_cores({cores()}): {call}"
    )
    return f"shell --verbosity 0 --command {shlex.quote(code)}"


def _bill(year: int) -> str:
    return f"bill --until {year}-12-31 --date {year + 1}-02-09 --issue --no-pdf"


STEPS = {
    "import": "import_data files",
    "bill": _bill(YEAR),
    "draft": _python(
        "billing.benchmark", "print(draft_on_workers(date(2025, 12, 31), date(2026, 2, 9)))"
    ),
    "issue": _python("billing.benchmark", "print(issue_on_workers(date(2026, 2, 9)))"),
    "daily": _python("billing.benchmark", "run_daily_job(date(2026, 2, 10))"),
    "pdf": _python("billing.documents.archive", "render_all(processes={workers})"),
    "instalments": _python("billing.runs.instalment_run", "post_all(today=date(2026, 4, 1))"),
    "dun": "dun --date 2026-04-15",
    "sepa": _python("billing.bank.sepa", "collect(day=date(2026, 4, 30), today=date(2026, 4, 15))"),
    "datev": "export datev --from 2026-01-01 --to 2026-02-28 --out datev.zip",
    "pages": _python("heatutility.benchmark.pages", "print(*measure(), sep=chr(10))"),
}
_ON_WORKERS = ("draft", "issue")
_SECONDS_TO_START = 6


@dataclass(frozen=True)
class Bench:
    folder: Path
    contracts: int
    workers: int | None
    servers: dict[str, str]
    """As environment variables."""

    def set_up(self, years: int, progress: Progress) -> None:
        """Bills the years before the last, and writes its files. A folder that has them is kept."""
        files = self.folder / "files"
        if files.exists():
            return
        if self.folder.exists() and any(self.folder.iterdir()):
            raise Refused(f"Der Ordner {self.folder} ist nicht leer.")
        self.folder.mkdir(parents=True, exist_ok=True)
        has_tables = _python("django.db", "print(len(connection.introspection.table_names()))")
        if "DATABASE_URL" in self.servers and self._run(has_tables)[0].strip() != "0":
            raise Refused("Die Datenbank ist nicht leer.")
        first = YEAR - years + 1
        self._run("migrate")
        # Four digits leave room for only 60,000 debtors.
        five_digits = "BookSettings.objects.update_or_create(defaults={'digits': 5})"
        self._run(_python("billing.models", five_digits))
        write_files(files, self.contracts, first)
        for year in range(first, YEAR):
            self._run(STEPS["import"])
            self._run(_bill(year))
            shutil.rmtree(files)
            write_later_year(files, self.contracts, first, year + 1)
            payments = f"write_payments(Path('files/zahlungen.csv'), {year + 1})"
            self._run(_python("billing.benchmark", payments))
            progress(year - first + 1, years - 1)

    def measure(self, step: str) -> str:
        """For a job, the workers' processor time and memory are not known."""
        with self._workers() if step in _ON_WORKERS else nullcontext():
            started = time.perf_counter()
            output, usage = self._run(STEPS[step].format(workers=self.workers))
            seconds = time.perf_counter() - started
        if step == "pages":
            return output
        if step in _ON_WORKERS:
            seconds = float(output.split()[-1])
        figures = f"{step:12}{seconds:8.1f} s{self.contracts / seconds:9.1f} je s"
        if step in _ON_WORKERS:
            return figures
        return (
            f"{figures}{usage.ru_utime + usage.ru_stime:8.1f} s CPU{usage.ru_maxrss // 1024:6} MB"
        )

    def _environment(self) -> dict[str, str]:
        inherited = {name: value for name, value in os.environ.items() if name not in OWN_SERVERS}
        return {
            **inherited,
            **self.servers,
            "HEATUTILITY_DATA_DIR": str(self.folder),
            "PYTHONPATH": str(settings.PACKAGE_DIR.parent),
        }

    def _run(self, command: str) -> tuple[str, struct_rusage]:
        """Runs a command in a process of its own. Returns its output and the resources it used."""
        with tempfile.TemporaryFile("w+") as log:
            arguments = [sys.executable, "-m", "heatutility", *shlex.split(command)]
            process = subprocess.Popen(
                arguments, cwd=self.folder, env=self._environment(), stdout=log, stderr=log
            )
            _, process.returncode, usage = os.wait4(process.pid, 0)
            log.seek(0)
            output = log.read()
        if process.returncode:
            raise Refused(f"„{command}“ ist gescheitert:", output[-2000:])
        return output, usage

    @contextmanager
    def _workers(self) -> Iterator[None]:
        """Running and idle, as they are when staff start a job."""
        arguments = [
            *(sys.executable, "-m", "celery", "--app", "heatutility.celery", "worker"),
            f"--concurrency={self.workers or cores()}",
            *("--without-gossip", "--without-mingle", "--without-heartbeat"),
        ]
        with tempfile.NamedTemporaryFile("w+") as log:
            worker = subprocess.Popen(
                arguments, env=self._environment(), stdout=log, stderr=log, start_new_session=True
            )
            try:
                time.sleep(_SECONDS_TO_START)
                if worker.poll() is not None:
                    raise Refused("Die Worker starten nicht:", Path(log.name).read_text()[-2000:])
                yield
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(worker.pid, signal.SIGKILL)
                worker.wait()
