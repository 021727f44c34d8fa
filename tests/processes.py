"""A real installation in a temporary folder, driven through its commands."""

import csv
import fcntl
import os
import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

from tests import forking
from tests.servers import new_database

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = ROOT / "heatutility" / "example"
PASSWORD = "nur-zum-testen-1"
NOT_INHERITED = ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "PYTHONDONTWRITEBYTECODE")


def _migrated(server):
    """The SQLite file or PostgreSQL address of an empty installation, for each test to copy.

    Migrating takes seconds, so the first worker that needs it does it for all.
    """
    folder = Path(os.environ["TEST_TEMPLATE_DIR"], re.sub(r"\W", "", server) or "sqlite")
    folder.mkdir(exist_ok=True)
    with (folder / "place").open("a+") as place:
        fcntl.flock(place, fcntl.LOCK_EX)
        place.seek(0)
        if known := place.read():
            return known
        url = new_database(server) if server else ""
        Installation(folder, DATABASE_URL=url).run("migrate")
        known = url or str(folder / "heatutility.sqlite3")
        place.write(known)
        return known


class Installation:
    def __init__(self, folder, **variables):
        self.folder = folder
        self.has_tables = False
        self._product = None
        inherited = {name: value for name, value in os.environ.items() if name not in NOT_INHERITED}
        server = os.environ.get("TEST_DATABASE_URL")
        if server and "DATABASE_URL" not in variables:
            variables["DATABASE_URL"] = new_database(server)
        self.environment = inherited | {"HEATUTILITY_DATA_DIR": str(folder)} | variables

    def spawn(self, line):
        """Starts a command without waiting for it."""
        if not self._product or self._product.environment != self.environment:
            self._product = forking.LoadedProduct(self.folder, self.environment)
        return forking.Command(self._product, shlex.split(line))

    def run(self, line, status=0):
        command = self.spawn(line)
        said, _ = command.communicate()
        assert (command.returncode, "Traceback" in said) == (status, False), said
        return said

    def shell(self, code):
        return self.run(f"shell -v0 -c {shlex.quote(code)}")

    def migrated(self):
        if self.has_tables:
            return self
        self.has_tables = True
        if url := self.environment.get("DATABASE_URL"):
            server = f"{url.rpartition('/')[0]}/postgres"
            self.environment["DATABASE_URL"] = new_database(server, like=_migrated(server))
        else:
            shutil.copy(_migrated(""), self.folder)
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
        files = " ".join(f"{name}.csv" for name in tables)
        self.run(f"import_data {EXAMPLE / '1-stammdaten/versorger.csv'} {files}")
        return self

    def with_user(self):
        self.shell(
            "from django.contrib.auth.models import User; "
            f"User.objects.create_superuser('kasse', password='{PASSWORD}')"
        )
        return self

    def sqlite_schema(self):
        with closing(sqlite3.connect(self.folder / "heatutility.sqlite3")) as database:
            return database.execute("SELECT name, sql FROM sqlite_master ORDER BY name").fetchall()

    def export(self, kind):
        self.run(f"export {kind} --out export.csv")
        with (self.folder / "export.csv").open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file, delimiter=";"))

    def start(self, command="serve"):
        self.server = self.spawn(f"{command} --port 0")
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
            output, _ = self.server.communicate()
            if failure := sys.exception():
                failure.add_note(f"The server said:\n{output}")
        assert (self.server.returncode, "Traceback" in output) == (0, False), output


class ColdInstallation(Installation):
    """Starts `manage.py` afresh for each command, exactly as a user does. That takes seconds."""

    def spawn(self, line):
        return subprocess.Popen(
            [sys.executable, ROOT / "manage.py", *shlex.split(line)],
            env=self.environment,
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
