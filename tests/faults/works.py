"""An installation for the tests of faults, and ways to kill its processes."""

import os
import shlex
import signal
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import psycopg

from heatutility.benchmark.utility import write_files
from tests.processes import Installation

CONTRACTS = 8
BILL = "bill --until 2025-12-31 --date 2026-02-09"
# The daily jobs depend on today's date, so they count as done.
NO_DAILY_JOBS = (
    "from heatutility import jobs, models; from heatutility.values import calendars; "
    "from datetime import timedelta; "
    "[models.Job.objects.create(state='done', "
    "once_key=f'{k.key} {calendars.today() + timedelta(n)}') "
    "for k in jobs._daily for n in (0, 1)]"
)


class Works(Installation):
    """Works in small batches on short PDFs, and notices a lost job within seconds."""

    def __init__(self, folder, **variables):
        super().__init__(
            folder,
            HEATUTILITY_BATCH_SIZE="1",
            HEATUTILITY_PULSE_SECONDS="1",
            TEST_SHORT_PDFS="1",
            **variables,
        )

    def filled(self, contracts=CONTRACTS):
        write_files(self.folder / "files", contracts)
        self.migrated()
        self.run("import_data files")
        return self

    def python(self, code):
        return f"shell -v0 -c {shlex.quote('from datetime import date; ' + code)}"

    def rows(self, sql):
        url = self.environment["DATABASE_URL"]
        path = self.folder / "heatutility.sqlite3"
        with closing(
            psycopg.connect(url) if url else sqlite3.connect(path, timeout=60)
        ) as database:
            return database.execute(sql).fetchall()

    def value(self, sql):
        return self.rows(sql)[0][0]

    def count(self, table):
        return self.value(f"SELECT count(*) FROM billing_{table}")

    def assert_whole(self):
        self.run("verify")
        numbers = [row["Rechnung"] for row in self.export("rechnungen")]
        assert sorted(numbers) == [f"R2026-{n:05}" for n in range(1, CONTRACTS + 1)]
        assert self.value("SELECT count(DISTINCT contract_id) FROM billing_invoice") == CONTRACTS
        assert self.count("documentfile") == self.count("document")
        assert self.count("entry WHERE kind = 'payment'") == 12 * CONTRACTS


def children(pid):
    """In the order in which they were started."""
    return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def programs(pid):
    """The web server, the workers for jobs and for PDFs, and the scheduler, without watchers."""
    return [each for each in children(pid) if Path(f"/proc/{each}/comm").read_text() != "sh\n"]


def descendants(pid):
    with suppress(OSError):
        for child in children(pid):
            yield child
            yield from descendants(child)


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def kill(pids):
    for pid in list(pids):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
