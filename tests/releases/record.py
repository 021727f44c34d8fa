"""Records a release: `python -m tests.releases.record CHECKOUT VERSION`.

CHECKOUT holds the release's code and its `.venv`. The result goes into a folder beside this file,
and is never changed afterwards.
"""

import gzip
import hashlib
import os
import re
import signal
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from tests import servers

HERE = Path(__file__).resolve().parent
RELEASES = sorted(path.parent for path in HERE.glob("*/stored.tar.xz"))
EXPORTED_UNTIL = "2026-04-30"
EXPORTS = (
    "vertraege",
    "rechnungen",
    "positionen",
    "buchungen",
    "ausgleiche",
    "offene-posten",
    "bankumsaetze",
    "umsatzsteuer",
    "mahnungen",
)


def migration_digests(checkout):
    """One line for each migration, as `sha256sum` prints it."""
    return [
        f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.relative_to(checkout)}"
        for path in sorted(checkout.glob("*/migrations/0*.py"))
    ]


def record(checkout, target, scratch):
    def manage(*arguments, folder="folder", status=0, **variables):
        environment = {"PATH": os.environ["PATH"], "HEATUTILITY_DATA_DIR": folder, **variables}
        command = [checkout / ".venv/bin/python", checkout / "manage.py", *arguments]
        done = subprocess.run(command, cwd=scratch, env=environment, check=False)
        assert done.returncode == status, arguments

    def call(script, code, **options):
        functions = f"import json, runpy; script = runpy.run_path({str(HERE / script)!r})"
        manage("shell", "-v0", "-c", f"{functions}; {code}", **options)

    manage("migrate")
    call("story.py", "script['play']()", status=-signal.SIGKILL, HEATUTILITY_BATCH_SIZE="1")
    manage("backup", "--out", "backup.zip")
    (scratch / "exports").mkdir()
    for kind in EXPORTS:
        manage("export", kind, "--to", EXPORTED_UNTIL, "--out", f"exports/{kind}.csv")
    with servers.postgres() as url:
        manage("restore", "backup.zip", folder="other", DATABASE_URL=url)
        dump = [servers.postgres_programs() / "pg_dump", "--inserts", "--no-owner", url]
        sql = subprocess.check_output(dump, text=True)
    # Lines that begin with a backslash are meant for psql alone.
    (scratch / "postgresql.sql").write_text(re.sub(r"(?m)^\\.*\n", "", sql), encoding="utf-8")
    call("surface.py", "json.dump(script['record'](), open('surface.json', 'w'))")

    target.mkdir()
    (target / "migrations.txt").write_text("\n".join(migration_digests(checkout)) + "\n")
    (target / "surface.json.gz").write_bytes(gzip.compress((scratch / "surface.json").read_bytes()))
    # An installation makes a new key where it finds none.
    (scratch / "folder/secret-key").unlink()
    with tarfile.open(target / "stored.tar.xz", "w:xz") as archive:
        for name in ("folder", "backup.zip", "postgresql.sql", "exports"):
            archive.add(scratch / name, name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        record(Path(sys.argv[1]).resolve(), HERE / sys.argv[2], Path(folder))
