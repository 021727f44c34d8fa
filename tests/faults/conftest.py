import shlex
import shutil
import sqlite3
from contextlib import closing

import psycopg
import pytest

from heatutility.benchmark.utility import write_files
from tests import servers
from tests.processes import Installation

CONTRACTS = 8
BILL = "bill --until 2025-12-31 --date 2026-02-09"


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

    def value(self, sql):
        url = self.environment["DATABASE_URL"]
        path = self.folder / "heatutility.sqlite3"
        with closing(
            psycopg.connect(url) if url else sqlite3.connect(path, timeout=60)
        ) as database:
            return database.execute(sql).fetchone()[0]

    def count(self, table):
        return self.value(f"SELECT count(*) FROM billing_{table}")

    def assert_whole(self):
        self.run("verify")
        numbers = [row["Rechnung"] for row in self.export("rechnungen")]
        assert sorted(numbers) == [f"R2026-{n:05}" for n in range(1, CONTRACTS + 1)]
        assert self.value("SELECT count(DISTINCT contract_id) FROM billing_invoice") == CONTRACTS
        assert self.count("documentfile") == self.count("document")
        assert self.count("entry WHERE kind = 'payment'") == 12 * CONTRACTS


@pytest.fixture
def redis():
    if not shutil.which("redis-server"):
        pytest.skip("Redis is not installed: sudo apt-get install redis-server")
    (server := servers.Redis()).start()
    yield server
    server.kill()


@pytest.fixture
def large(postgres, redis, tmp_path):
    return Works(
        tmp_path, DATABASE_URL=servers.new_database(postgres), REDIS_URL=redis.url
    ).filled()
