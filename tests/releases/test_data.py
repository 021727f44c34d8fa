"""What a release stored opens whole, and work goes on from there. `story.py` tells what it is."""

import csv
import shlex
import shutil

import psycopg
import pytest

from tests import servers
from tests.processes import ROOT, Installation
from tests.releases.record import EXPORTED_UNTIL, RELEASES, migration_digests

OPEN_EVERYTHING = """
from billing.documents.letters import as_html, letters_of
from billing.models import Document, Draft
from heatutility import jobs
from heatutility.models import Job
from heatutility.values.frozen import thaw

documents = list(Document.objects.all())
for document, letter in zip(documents, letters_of(documents), strict=True):
    assert document.contract.customer.name in as_html(letter)
for job in Job.objects.all():
    thaw(job.arguments, jobs._kinds[job.kind].argument_type)
drafts = Draft.objects.order_by("contract__number")
print(len(documents), *(f"{draft.contract}:{draft.details.gross}" for draft in drafts))
"""
ANNOUNCED = """
from billing.models import Announcement
print(*{row.mandate for row in Announcement.objects.all()})
"""
RESUME_JOBS = """
from heatutility import jobs
from heatutility.celery import app
from heatutility.models import Job

app.conf.update(CELERY_TASK_ALWAYS_EAGER=True)
jobs.resume(after_restart=True)
print(*{job.state for job in Job.objects.all()})
"""


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def stored(request, tmp_path):
    shutil.unpack_archive(request.param / "stored.tar.xz", tmp_path / "stored")
    return tmp_path / "stored"


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    if request.param == "sqlite":
        return ""
    return servers.new_database(request.getfixturevalue("postgres"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_released_migrations_are_never_edited(release):
    released = (release / "migrations.txt").read_text().splitlines()
    assert released
    assert set(released) - set(migration_digests(ROOT)) == set()


def test_an_installation_is_upgraded(stored, database, tmp_path):
    folder = shutil.copytree(stored / "folder", tmp_path / "folder")
    if database:
        (folder / "heatutility.sqlite3").unlink()
        with psycopg.connect(database) as connection:
            connection.execute((stored / "postgresql.sql").read_text(encoding="utf-8"))
    installation = Installation(folder, DATABASE_URL=database)
    installation.run("migrate")
    assert_whole_and_going_on(installation, stored)


def test_a_backup_is_restored(stored, database, tmp_path):
    (tmp_path / "folder").mkdir()
    installation = Installation(tmp_path / "folder", DATABASE_URL=database)
    installation.run(f"restore {shlex.quote(str(stored / 'backup.zip'))} --nothing-sent-since")
    assert_whole_and_going_on(installation, stored)


def pdfs(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.pdf")}


def assert_whole_and_going_on(installation, stored):
    installation.run("verify")
    assert pdfs(installation.folder) == pdfs(stored / "folder")
    for path in (stored / "exports").iterdir():
        before = list(csv.DictReader(path.read_text("utf-8-sig").splitlines(), delimiter=";"))
        now = installation.export(f"{path.stem} --to {EXPORTED_UNTIL}")
        # A later release may add columns.
        assert [{title: row[title] for title in before[0]} for row in now] == before, path.name
    # 8 price letters, 10 invoices, an instalment plan and 6 reminders.
    assert installation.shell(OPEN_EVERYTHING).split() == ["25", "5:1332.80", "6:1332.80"]

    # The plan letter and the open invoice of contract 1 have named its mandate.
    assert installation.shell(ANNOUNCED).split() == ["M-1"]

    # The job died after contract 4, with 5 approved and 6 still waiting.
    assert installation.shell(RESUME_JOBS).split() == ["done"]
    installation.run("bill --until 2025-12-31 --date 2026-04-02 --issue --no-pdf")
    columns = ("Rechnung", "Datum", "Vertrag", "Brutto", "Saldo")
    invoices = [tuple(row[title] for title in columns) for row in installation.export("rechnungen")]
    # (12 × 10.00 + 10,000 kWh × 0.10) × 1.19, less twelve instalments of 100.00.
    assert invoices[9:] == [
        ("R2026-00010", "01.04.2026", "4", "1332,80", "132,80"),
        ("R2026-00011", "01.04.2026", "5", "1332,80", "132,80"),
        ("R2026-00012", "02.04.2026", "6", "1332,80", "132,80"),
    ]
    installation.run("verify")
