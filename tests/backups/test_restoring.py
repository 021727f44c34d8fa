"""A restore is all or nothing, and after it nothing goes out twice."""

import io
import json
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.db import DatabaseError, connection, transaction

from billing.admin.runs import IssueAll
from billing.documents import archive as documents
from billing.documents import mailing
from billing.lifecycle import since_backup
from billing.lifecycle.since_backup import SentSince
from billing.models import Delivery, DocumentFile, Draft, Invoice, MailServer
from contracts.models import Contract
from heatutility import tasks
from heatutility.access import accounts
from heatutility.backups import keeping, restoring, wrapping
from heatutility.db import state
from heatutility.values.errors import HeldBack, Refused
from tests.billing.documents.test_delivery import CONSENT
from tests.utility import TODAY, action, plain

PASSPHRASE = "vier Wörter sind genug"
VOUCHED = restoring.Order(vouched_by="test")


@pytest.fixture
def path(lost_later, tmp_path):
    """Of a utility with two contracts, one of them billed."""
    with lost_later() as utility:
        utility.year("1")
        utility.bill()
        documents.render_all(processes=1)
        utility.year("2")
        utility.draft()
        accounts.make_administrator("vorgaengerin")
    return tmp_path / "sicherung.zip"


def rewritten(path, change):
    """`change` gets each member's name and bytes, and returns the new bytes or None."""
    with zipfile.ZipFile(path) as old:
        members = {name: change(name, old.read(name)) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, data in members.items():
            if data is not None:
                new.writestr(name, data)


def in_invoices(old, new):
    return lambda name, data: data.replace(old, new) if name.endswith("_invoice.jsonl") else data


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda name, data: None if name.endswith(".pdf") else data, "keine lesbare Sicherung"),
        (lambda name, data: None if name == "manifest.json" else data, "keine lesbare Sicherung"),
        (lambda name, data: data.replace(b'"format":1', b'"format":2'), "neueren Version"),
        (lambda name, data: data.replace(b'"0001_initial"', b'"0999_later"'), "neueren Version"),
        (lambda name, data: json.dumps({"format": 1, "migrations": []}), "keine Daten"),
        (lambda name, data: b"anders" if name.endswith(".pdf") else data, "wurde verändert"),
        (in_invoices(b'"1332.80"', b'"1332.81"'), "billing_invoice wurde verändert"),
        (in_invoices(b'"2026-02-09"', b'"gestern"'), "passt nicht in die Datenbank"),
    ],
)
def test_a_restore_that_fails_leaves_nothing(path, tmp_path, change, said):
    accounts.make_administrator("erste")
    whole = path.read_bytes()
    rewritten(path, change)
    with pytest.raises(Refused, match=said):
        restoring.restore(path)
    assert not state.is_in_use()
    assert list(tmp_path.rglob("*.pdf")) == []
    assert [user.username for user in accounts.administrators()] == ["erste"]
    restoring.restore_from(io.BytesIO(whole), "ganz.zip", VOUCHED)
    assert DocumentFile.objects.get().fault == ""


def test_a_restored_installation_is_guarded_and_is_not_overwritten(path):
    restoring.restore(path)
    with pytest.raises(DatabaseError), transaction.atomic():
        Invoice.objects.update(number="anders")
    with pytest.raises(Refused, match="nicht leer"):
        restoring.restore(path)


def test_damaged_data_is_taken_on_request_and_named(path, capsys):
    rewritten(path, lambda name, data: b"anders" if name.endswith(".pdf") else data)
    with pytest.raises(Refused, match="--accept-faults"):
        call_command("restore", path)
    with pytest.raises(SystemExit, match="3"):
        call_command("restore", path, "--accept-faults")
    assert "Wiederhergestellt, mit den Fehlern oben" in capsys.readouterr().out


def test_a_new_installation_starts_from_a_backup_in_the_browser(path, admin_client):
    url = action("aus-sicherung")
    assert url in admin_client.get("/admin/").text
    with path.open("rb") as file, wrapping.encrypted(file, PASSPHRASE) as encrypted:
        encrypted.seek(0)
        data = encrypted.read()

    def send(**values):
        return plain(
            admin_client.post(url, {"upload": SimpleUploadedFile("s.zip", data), **values}).text
        )

    assert "geben Sie ihr Kennwort an" in send()
    assert "Das Kennwort stimmt nicht" in send(passphrase="ein anderer Satz")
    said = send(passphrase=PASSPHRASE)
    assert "Sicherung vom 15.12.2026, 11:00 Uhr" in said
    assert "Letzte Rechnungsnummer: R2026-00001" in said
    assert [user.username for user in accounts.administrators()] == ["admin", "vorgaengerin"]
    admin_client.post("/admin/login/", {"username": "admin", "password": "password"})
    start_page = admin_client.get("/admin/").text
    assert action("seit-der-sicherung") in start_page
    assert url not in start_page


def test_a_backup_from_the_folder_can_be_chosen(path, admin_client, settings):
    settings.BACKUP_DIR = path.parent
    assert "genau eine" in admin_client.post(action("aus-sicherung")).text
    admin_client.post(action("aus-sicherung"), {"stored": path.name})
    assert Contract.objects.count() == 2


BILL = ("bill", "--until", "31.12.2025", "--date", "15.12.2026", "--issue", "--no-pdf")


def test_no_invoice_number_is_used_twice(path, clerk, capsys):
    call_command("restore", path)
    assert "Letzte Rechnungsnummer: R2026-00001" in capsys.readouterr().out
    for held in (BILL, ("dun", "--issue")):
        with pytest.raises(HeldBack, match="Sicherung vom 15.12.2026"):
            call_command(*held)
    assert Invoice.objects.count() == 1
    staff = clerk()
    assert "Zurückgehalten" in staff.sees(IssueAll.url())
    url = action("seit-der-sicherung")
    assert "ein Tippfehler" in staff.post(url, sent="yes", last_invoices="R2026-40000")
    assert "keine Rechnungsnummer wie" in staff.post(url, sent="yes", last_invoices="12")
    assert "passt nicht" in staff.post(url, sent="no", last_invoices="R2026-00004")
    said = staff.confirm(url, sent="yes", last_invoices="r2026-4, R2027-00001")
    assert "3 Nummern werden übersprungen: R2026-00002 bis R2026-00004" in said
    assert "R2026-00002 bis R2026-00004" in Draft.objects.get().warnings
    with pytest.raises(Refused, match="schon vergeben"):
        call_command("sent_since", "--last-invoice", "R2026-00003")
    call_command(*BILL)
    assert "dass die neue sie ersetzt" in capsys.readouterr().out
    assert Invoice.objects.latest("pk").number == "R2026-00005"
    assert "Übersprungen: R2026-00002 bis R2026-00004" in staff.sees("/admin/billing/invoice/")
    call_command("verify")


@pytest.mark.parametrize(
    "commands", [[("--nothing-sent-since",)], [(), ("sent_since", "--nothing")]]
)
def test_if_nothing_went_out_the_numbers_go_on(path, commands):
    call_command("restore", path, *commands[0])
    for command in [*commands[1:], BILL]:
        call_command(*command)
    assert Invoice.objects.latest("pk").number == "R2026-00002"


@pytest.mark.parametrize(("sent", "state_then"), [(None, "to_mail"), (SentSince(), "sending")])
def test_mail_that_waited_in_the_backup_waits_for_the_answer(
    lost_later, tmp_path, clock, sent, state_then
):
    with lost_later() as utility:
        MailServer.objects.create(host="127.0.0.1", port=1, username="kasse")
        utility.year()
        utility.customer("K1", **CONSENT)
        utility.bill()
        assert mailing.is_due()
    clock.shift(60)
    restoring.restore(tmp_path / "sicherung.zip")
    assert not mailing.is_due()
    assert "Das Passwort des Mailservers fehlt" in utility.work()
    since_backup.answer(sent=sent, today=TODAY, user="test")
    assert Delivery.objects.get().state == state_then
    assert mailing.is_due() == (sent is None)


def test_the_database_of_another_program_is_left_alone(path):
    with connection.cursor() as cursor:
        cursor.execute("CREATE TABLE shop_order (id integer)")
    with pytest.raises(Refused, match="nicht leer"):
        restoring.restore(path)


def test_a_backup_that_a_mac_has_unpacked_and_packed_again_is_read(path):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(again := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(f"sicherung/{name}", old.read(name))
            new.writestr(f"__MACOSX/sicherung/._{name}", b"")
        new.writestr("sicherung/documents/.DS_Store", b"")
    restoring.restore_from(again, "sicherung.zip", VOUCHED)
    assert DocumentFile.objects.get().fault == ""


def test_the_browser_describes_each_backup_and_takes_no_empty_one(path, admin_client, settings):
    settings.BACKUP_DIR = path.parent
    keeping.make(path.with_name("leer.zip"))
    url = action("aus-sicherung")
    assert "11:00 Uhr, Versorger: Probe eG, 2 Verträge, 1 Rechnung" in admin_client.get(url).text
    assert "ist noch nichts eingegeben.<br>" in admin_client.post(url, {"stored": "leer.zip"}).text
    assert admin_client.get("/admin/").status_code == 200


def test_documents_without_a_database_are_taken_for_a_loss(path, admin_client, tmp_path):
    with zipfile.ZipFile(path) as zipped:
        zipped.extractall(tmp_path)
    loss = "die Datenbank ist leer"
    assert loss in admin_client.get("/admin/").text
    for command in ("verify", "backup"):
        with pytest.raises(Refused, match=loss):
            call_command(command)
    with pytest.raises(Refused, match=loss):
        tasks.daily_backup.work(TODAY, None)
    restoring.restore(path)
    call_command("verify")
