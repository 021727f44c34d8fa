"""A real installation in a temporary folder, driven through manage.py."""

import csv
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import weakref
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from tests.servers import new_database

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = ROOT / "heatutility" / "example"
PASSWORD = "nur-zum-testen-1"


@cache
def _migrated(server):
    """Migrating takes seconds, so each test copies the result."""
    folder = Path(tempfile.mkdtemp(dir=os.environ["HEATUTILITY_DATA_DIR"]))
    template = Installation(folder, DATABASE_URL=server and new_database(server))
    template.run("migrate")
    return template


class _Forker:
    """The other end of `tests.forking`. The process ends when this object goes."""

    def __init__(self, folder, environment):
        self.environment = dict(environment)
        paths = filter(None, [str(ROOT), environment.get("PYTHONPATH")])
        self.process = subprocess.Popen(
            [sys.executable, "-m", "tests.forking"],
            env=environment | {"PYTHONPATH": os.pathsep.join(paths)},
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        weakref.finalize(self, self.process.communicate)

    def run(self, arguments):
        self.process.stdin.write(json.dumps(arguments) + "\n")
        self.process.stdin.flush()
        return json.loads(self.process.stdout.readline())


class Installation:
    def __init__(self, folder, **variables):
        self.folder = folder
        self._forker = None
        self.has_tables = False
        inherited = {
            k: v
            for k, v in os.environ.items()
            if k not in ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "PYTHONDONTWRITEBYTECODE")
        }
        if (server := os.environ.get("TEST_DATABASE_URL")) and "DATABASE_URL" not in variables:
            variables["DATABASE_URL"] = new_database(server)
        self.environment = inherited | {"HEATUTILITY_DATA_DIR": str(folder)} | variables

    def command(self, line):
        return {
            "args": [sys.executable, ROOT / "manage.py", *shlex.split(line)],
            "env": self.environment,
            "cwd": self.folder,
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
            "text": True,
        }

    def run(self, line, status=0):
        if not self._forker or self._forker.environment != self.environment:
            self._forker = _Forker(self.folder, self.environment)
        ended_with, said = self._forker.run(shlex.split(line))
        assert (ended_with, "Traceback" in said) == (status, False), said
        return said

    def shell(self, code):
        return self.run(f"shell -v0 -c {shlex.quote(code)}")

    def migrated(self):
        if self.has_tables:
            return self
        self.has_tables = True
        if url := self.environment.get("DATABASE_URL"):
            server = f"{url.rpartition('/')[0]}/postgres"
            like = _migrated(server).environment["DATABASE_URL"]
            self.environment["DATABASE_URL"] = new_database(server, like)
        else:
            shutil.copy(_migrated("").folder / "heatutility.sqlite3", self.folder)
        return self

    def with_example(self):
        self.migrated()
        self.run(f"import_data {EXAMPLE / '1-stammdaten'} {EXAMPLE / '2-jahr-2025'}")
        return self

    def with_tables(self, tables):
        """The example's supplier, and these import files by name."""
        for name, text in tables.items():
            (self.folder / f"{name}.csv").write_text(text, encoding="utf-8")
        self.migrated()
        self.run(
            f"import_data {EXAMPLE / '1-stammdaten/versorger.csv'} "
            f"{' '.join(f'{name}.csv' for name in tables)}"
        )
        return self

    def with_user(self):
        self.environment["DJANGO_SUPERUSER_PASSWORD"] = PASSWORD
        self.run("createsuperuser --noinput --username kasse --email kasse@example.org")
        return self

    def export(self, kind):
        self.run(f"export {kind} --out export.csv")
        with (self.folder / "export.csv").open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file, delimiter=";"))

    def start(self, command="serve"):
        self.server = subprocess.Popen(**self.command(f"{command} --port 0"))
        self.said = ""
        for line in self.server.stdout:
            self.said += line
            if address := re.search(r"http://\S+", line):
                return address[0]
        raise AssertionError(self.said)

    @contextmanager
    def serving(self, command="serve"):
        """Yields the address, and checks that stopping leaves nothing behind."""
        address = self.start(command)
        try:
            yield address
        finally:
            self.server.terminate()
            # The pipe closes only when every child has ended too.
            output = self.server.communicate(timeout=90)[0]
        assert (self.server.returncode, "Traceback" in output) == (0, False), output
