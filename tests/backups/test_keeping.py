"""Backups that can be trusted: described, read back, rotated with care, and taken away."""

import errno
import io
import shutil
import zipfile
from datetime import timedelta
from unittest import mock

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command

from billing.documents import archive as documents
from billing.models import Document, DocumentFile
from contracts.models import Note
from heatutility import jobs, tasks
from heatutility.access.roles import ACCOUNTANT, CLERK
from heatutility.backups import archive, keeping, wrapping, writing
from heatutility.db import triggers
from heatutility.models import Backup
from heatutility.values.errors import Refused
from tests.heatutility.helpers import member
from tests.utility import action

LIST = "/admin/heatutility/backup/"
PASSPHRASE = "vier Wörter sind genug"


@pytest.fixture
def billed(utility):
    utility.year()
    utility.bill()
    documents.render_all(processes=1)
    return DocumentFile.objects.get()


def days_kept():
    return sorted(int(path.name[17:19]) for path in keeping.folder().iterdir())


def test_it_is_on_by_default_and_names_its_source_and_contents(billed, staff, tmp_path):
    assert tasks.daily_backup in jobs._daily
    assert "Gesichert und zurückgelesen" in staff.post(action("sichern"))
    backup = Backup.objects.get()
    assert backup.path.parent == tmp_path / "backups"
    with zipfile.ZipFile(backup.path) as zipped:
        readme = zipped.read("LIESMICH.txt").decode()
    for text in (readme, staff.sees(backup.get_absolute_url())):
        assert f"Quelle: {tmp_path} auf " in text
        assert "Versorger: Probe eG, 1 Vertrag, 1 Rechnung" in text
        assert "Letzte Rechnungsnummer: R2026-00001" in text
        assert "1 PDF-Datei" in text
    for page in (LIST, "/admin/"):
        assert "Zuletzt gelungen: 15.12.2026, 11:00 Uhr" in staff.sees(page)


@pytest.fixture
def quickly(monkeypatch):
    """For tests of many backups: no tables, and no check but that of the PDFs."""
    monkeypatch.setattr(archive, "write_tables", lambda *_: {})
    checks = [each for each in writing.registry.checks if "PDF" in each[0]]
    monkeypatch.setattr(writing.registry, "checks", checks)


def test_seven_days_are_kept_and_only_our_own_are_deleted(utility, clock, quickly):
    keeping.folder().mkdir()
    (keeping.folder() / "taeglich-2026-12-01-000000.zip").write_bytes(b"a predecessor's")
    for _ in range(9):
        clock.shift(timedelta(days=1))
        keeping.write_daily()
    clock.shift(60)
    keeping.write_daily()
    assert days_kept() == [1, 18, 19, 20, 21, 22, 23, 24, 24]


def test_backups_of_damaged_data_never_push_the_last_good_one_out(billed, utility, clock, quickly):
    good = keeping.write_daily()
    billed.path.unlink()
    for _ in range(18):
        clock.shift(timedelta(hours=12))
        with pytest.raises(Refused, match=f"{billed.name} fehlt"):
            keeping.write_daily()
    assert days_kept() == [15, *range(18, 25)]
    assert keeping.last_good().path == good
    assert "Die letzte fehlerfreie ist die Sicherung vom 15.12.2026" in utility.work("24.12.2026")


def test_the_command_writes_damaged_data_but_says_so(billed, capsys):
    with triggers.lifted():
        Document.objects.update(title="anders")
    with pytest.raises(SystemExit, match="3"):
        call_command("backup")
    said = capsys.readouterr().out
    assert "der Tabelle billing_document wurde verändert" in said
    assert "Gesichert:" not in said
    assert Backup.objects.get().path.exists()


def test_one_that_does_not_read_back_does_not_count(utility, monkeypatch):
    def garble(file):
        file.seek(100)
        file.write(b"\0" * 50)

    monkeypatch.setattr(writing, "_force_to_disk", garble)
    with pytest.raises(Refused, match="keine lesbare Sicherung"):
        keeping.write_daily()
    assert (days_kept(), Backup.objects.count()) == ([], 0)


def test_a_full_disk_is_named_and_leaves_no_file(utility):
    with (
        mock.patch("os.fsync", side_effect=OSError(errno.ENOSPC, "No space left")),
        pytest.raises(Refused, match="Der Datenträger ist voll"),
    ):
        keeping.write_daily()
    with (
        mock.patch("shutil.disk_usage", return_value=mock.Mock(free=10**6)),
        pytest.raises(Refused, match="sind 1,0 MB frei, nötig sind 50,0 MB"),
    ):
        keeping.write_daily()
    assert days_kept() == []


def test_a_folder_whose_disk_is_gone_is_not_created_anew(utility, settings, tmp_path, quickly):
    settings.BACKUP_DIR = tmp_path / "stick" / "sicherungen"
    keeping.write_daily()
    shutil.rmtree(tmp_path / "stick")
    with pytest.raises(Refused, match="schließen Sie seinen Datenträger an"):
        keeping.write_daily()
    assert "keine fehlerfreie Sicherung" in utility.work()


def test_another_file_is_not_overwritten(utility, tmp_path):
    (tmp_path / "kunden.csv").write_text("Kunde;Name")
    with pytest.raises(Refused, match="ist keine Sicherung"):
        keeping.make(tmp_path / "kunden.csv")


def test_a_reminder_comes_when_none_has_left_for_a_month(utility, staff, clock, quickly):
    reminder = "keine Sicherung diesen Rechner verlassen"
    keeping.write_daily()
    old = Backup.objects.get()
    assert reminder not in utility.work("14.01.2027")
    assert reminder in utility.work("15.01.2027")
    clock.shift(timedelta(days=31))
    keeping.write_daily()
    staff.client.force_login(User.objects.get())
    staff.post(action("sicherung-herunterladen", old))
    assert staff.response.getvalue() == old.path.read_bytes()
    assert reminder in utility.work("15.01.2027")
    staff.post(action("letzte-sicherung-herunterladen"))
    next(iter(staff.response))
    assert reminder in utility.work("15.01.2027"), "The download has not ended."
    staff.response.getvalue()
    assert reminder not in utility.work("14.02.2027")


def test_a_copy_by_other_means_can_be_confirmed(utility, staff, quickly):
    keeping.write_daily()
    assert "Außer Haus: Stand vom 15.12.2026" in staff.post(action("kopie-bestaetigen"))


def test_a_download_with_a_passphrase_hides_even_the_names(billed, staff):
    plain = keeping.write_daily().read_bytes()
    url = action("letzte-sicherung-herunterladen")
    assert "mindestens 16 Zeichen" in staff.post(url, passphrase="kurz", repeated="kurz")
    assert "verschieden" in staff.post(url, passphrase=PASSPHRASE, repeated="anders")
    staff.post(url, passphrase=PASSPHRASE, repeated=PASSPHRASE)
    data = staff.response.getvalue()
    assert b"Jahresabrechnung" in plain
    assert b"Jahresabrechnung" not in data
    with wrapping.decrypted(io.BytesIO(data), PASSPHRASE) as file:
        file.seek(0)
        assert file.read() == plain


def test_only_an_administrator_gets_a_whole_archive(utility, staff, quickly):
    path = keeping.write_daily()
    url = action("letzte-sicherung-herunterladen")
    assert [member(role).post(url).status_code for role in (CLERK, ACCOUNTANT)] == [403, 403]
    path.write_bytes(bytes(path.stat().st_size))
    assert "keine lesbare Sicherung" in staff.post(url)


def test_a_lost_pdf_comes_back_from_a_backup_or_on_request_from_its_content(
    billed, utility, staff, quickly
):
    issued = billed.path.read_bytes()
    backup = keeping.write_daily()
    billed.path.write_bytes(b"anders")
    assert "1 Datei ist zurückgeholt" in staff.post(action("pdf-zurueckholen"))
    assert billed.path.read_bytes() == issued
    billed.path.unlink()
    backup.unlink()
    assert "In keiner Sicherung: 1 Datei" in staff.post(action("pdf-zurueckholen"))
    assert "1 Datei ist neu erzeugt" in staff.post(
        action("pdf-zurueckholen"), renders_the_rest="on"
    )
    assert "neu erzeugt" in Note.objects.get().text
    assert utility.faults() == []


def test_an_empty_installation_reports_no_backup(db, admin_client):
    assert "nichts zu sichern" in tasks.daily_backup.work(None, None).report
    assert "Zuletzt gelungen" not in admin_client.get(LIST).text
