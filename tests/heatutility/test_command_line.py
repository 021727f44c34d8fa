"""`heatutility` as one product: its commands, its settings, and its sentences for faults."""

import errno
import os
import sqlite3
import sys
import tomllib
from unittest import mock

import psycopg
import pytest
from django.core.management import call_command
from django.db import OperationalError

from billing.models import ExportedPeriod, VatReport
from heatutility import cli
from heatutility.cli import catalogue
from heatutility.running import datafolder, environment
from heatutility.tables.files import File
from heatutility.values.errors import Refused
from heatutility.values.troubles import explained
from tests.processes import ROOT, ColdInstallation, Installation

ONE_CUSTOMER = {"kunden": "Kunde;Name;Straße;PLZ;Ort\nK1;Haushalt Eins;Weg 1;04109;Probstadt"}


def test_alone_it_lists_its_own_commands_and_creates_nothing(tmp_path):
    nowhere = ColdInstallation(
        tmp_path, HEATUTILITY_DATA_DIR=str(tmp_path / "falsch"), DATABASE_URL=""
    )
    overview = nowhere.run("")
    assert [name for name in catalogue.own_commands() if f"\n  {name} " not in overview] == []
    assert "flush" not in overview
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert nowhere.run("--version") == f"heatutility {version}\n"
    assert "Meinten Sie „backup“?" in nowhere.run("bakup", status=1)
    assert f"Im Ordner {tmp_path}/falsch gibt es keine Daten" in nowhere.run("backup", status=1)
    assert list(tmp_path.iterdir()) == []


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    return Installation(tmp_path_factory.mktemp("command-line")).with_tables(ONE_CUSTOMER)


def test_the_help_of_a_command_is_german(installation):
    said = installation.run("help restore")
    assert said.startswith("Aufruf: ")
    assert [word for word in ("options", "positional", "Django", "show") if word in said] == []


@pytest.mark.parametrize(
    "command",
    [
        "flush --noinput",
        "clean_old_history --auto --days 0",
        "clean_duplicate_history --auto",
        "loaddata alt.json",
        "migrate billing zero",
        "migrate contracts 0001",
        "migrate --fake",
    ],
)
def test_djangos_commands_destroy_nothing_unasked(installation, command):
    assert "Es wurde nichts geändert" in installation.run(command, status=1)


def test_they_stay_callable_and_back_up_first(tmp_path):
    installation = Installation(tmp_path).with_tables(ONE_CUSTOMER)
    count = "from contracts.models import Customer; print(Customer.history.count())"
    installation.run("clean_old_history --auto --days 0 --dry")
    assert installation.shell(count) == "1\n"
    said = installation.run("clean_old_history --auto --days 0 --allow-data-loss")
    [backup] = (tmp_path / "backups").iterdir()
    assert f"Vorher gesichert: {backup}" in said
    assert installation.shell(count) == "0\n"


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("restore kunden.csv", "nicht leer"),
        ("export kunden --out heatutility.sqlite3", "nicht schreiben"),
        ("import_data kunden.csv --dry-run=ja", "nimmt keinen Wert"),
        ("sent_since --nothing", "keine Sicherung wiederhergestellt"),
        ("new_password niemand", "gibt es nicht"),
        ("worker", "REDIS_URL"),
    ],
)
def test_a_wrong_request_gets_a_sentence(installation, command, said):
    assert said in installation.run(command, status=1)


def test_an_export_under_a_wrong_ending_says_what_it_is(installation):
    assert "Das ist eine .csv-Datei" in installation.run("export kunden --out liste.pdf")
    assert "Achtung" not in installation.run("export kunden --out liste.xlsx")


@pytest.mark.parametrize("damage_from", [0, 4096])
def test_a_damaged_database_gets_a_sentence(tmp_path, damage_from):
    installation = Installation(tmp_path, DATABASE_URL="").migrated()
    path = tmp_path / datafolder.DATABASE
    whole = path.read_bytes()
    path.write_bytes(whole[:damage_from].ljust(len(whole), b"x"))
    for command in ("verify", "backup", "start"):
        assert "Die Datenbank ist beschädigt" in installation.run(command, status=1)


def test_a_backup_goes_into_a_named_folder_and_no_export_overwrites_it(installation):
    installation.run("backup --out nachts/")
    [backup] = (installation.folder / "nachts").iterdir()
    assert "ist eine Sicherung" in installation.run(f"export kunden --out {backup}", status=1)


def test_the_demo_leaves_a_folder_with_other_data_alone(installation):
    variables = installation.environment | {"HEATUTILITY_DEMO_DIR": str(installation.folder)}
    demo = Installation(installation.folder, **variables)
    assert "nicht von der Demo" in demo.run("demo --no-serve", status=1)


def test_an_export_that_does_not_arrive_closes_nothing(utility, tmp_path):
    utility.year()
    (out := tmp_path / "alt.csv").write_text("alt")
    with mock.patch("os.fsync", side_effect=OSError(errno.ENOSPC, "No space left")):
        for kind in ("datev", "umsatzsteuer"):
            with pytest.raises(Refused, match="Der Datenträger ist voll"):
                call_command("export", kind, "--from=1.1.2025", "--to=31.1.2025", out=out)
    assert (ExportedPeriod.objects.count(), VatReport.objects.count()) == (0, 0)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["alt"]


def test_an_unlisted_host_name_is_told_the_setting(client):
    assert "HEATUTILITY_HOSTS" in client.get("/", headers={"host": "nas.example.org"}).text


def test_a_pdf_is_not_taken_for_a_table_with_wrong_umlauts(utility):
    with pytest.raises(Refused, match="Dateiformat ist unbekannt"):
        utility.files(File("kunden.csv", b"%PDF-1.7\n\xe2\xe3\xc3\xa4"))


def test_a_page_says_that_the_disk_is_full(staff):
    staff.client.raise_request_exception = False
    full = OperationalError()
    full.__cause__ = OSError(errno.ENOSPC, "No space left")
    with mock.patch("heatutility.admin.work_list.subjects", side_effect=full):
        response = staff.client.get("/admin/")
    assert (response.status_code, "Der Datenträger ist voll" in response.text) == (500, True)


def test_the_machines_faults_are_told_from_the_programs():
    database = sqlite3.connect(":memory:")
    database.execute("PRAGMA max_page_count = 1")
    with pytest.raises(sqlite3.Error) as full:
        database.execute("CREATE TABLE t (a)")
    with pytest.raises(sqlite3.Error) as mistyped:
        database.execute("SELEKT")
    assert explained(full.value) == explained(psycopg.errors.DiskFull())
    assert "voll" in explained(full.value)
    assert "DATABASE_URL" in explained(psycopg.OperationalError("connection refused"))
    assert explained(mistyped.value) == explained(KeyError()) == ""


@pytest.mark.parametrize(
    ("name", "value", "read"),
    [
        ("HEATUTILITY_REQUIRE_TOTP", "ture", environment.switch),
        ("HEATUTILITY_HOSTS", "http://nas:8000", environment.hosts),
        ("HEATUTILITY_PROXIES", "ja", lambda name: environment.number(name, 0, least=0, most=9)),
        ("HEATUTILITY_BATCH_SIZE", "0", lambda name: environment.number(name, 1, least=1, most=9)),
        ("HEATUTILITY_URL", "waerme.example.org", lambda _: environment.public_url()),
        ("HEATUTILITY_URL", "https://", lambda _: environment.public_url()),
        ("DATABASE_URL", "mysql://a:geheim@b/c", lambda _: environment.database()),
        ("DATABASE_URL", "postgres://a:geheim@b:port/c", lambda _: environment.database()),
        ("DATABASE_URL", "postgres://a:geheim@b", lambda _: environment.database()),
        ("REDIS_URL", "redis://localhost/abc", lambda _: environment.redis_url()),
        ("REDIS_URL", "localhost:6379", lambda _: environment.redis_url()),
        ("EMAIL_URL", "smtp+tsl://a:geheim@b", lambda _: environment.mail()),
        ("EMAIL_URL", "smtp://a:geheim@b:x", lambda _: environment.mail()),
    ],
)
def test_a_malformed_setting_is_refused_by_name(monkeypatch, name, value, read):
    monkeypatch.setenv(name, value)
    with pytest.raises(Refused, match=f"Einstellung {name}") as refusal:
        read(name)
    assert "geheim" not in str(refusal.value)


def test_a_switch_knows_german_and_a_misspelt_name_is_noticed(monkeypatch):
    for value, is_on in {"Ja": True, "1": True, "aus": False, "": False}.items():
        monkeypatch.setenv("HEATUTILITY_DEBUG", value)
        assert environment.switch("HEATUTILITY_DEBUG") == is_on
    monkeypatch.setenv("HEATUTILITY_BAKUP_DIR", "x")
    assert environment.unknown_names() == ["HEATUTILITY_BAKUP_DIR"]


def test_a_malformed_setting_stops_a_command_before_it_creates_anything(tmp_path):
    installation = ColdInstallation(tmp_path, HEATUTILITY_REQUIRE_TOTP="vielleicht")
    assert "Erwartet wird true oder false" in installation.run("migrate", status=1)
    assert list(tmp_path.iterdir()) == []


def test_files_are_private_in_an_open_folder(tmp_path):
    tmp_path.chmod(0o755)
    (tmp_path / "documents").mkdir()
    for path in (tmp_path / datafolder.DATABASE, tmp_path / "documents"):
        path.touch()
        path.chmod(0o755)
    os.umask(0o022)
    datafolder.prepare(tmp_path)
    (tmp_path / "later").touch()
    assert {path.stat().st_mode & 0o077 for path in tmp_path.iterdir()} == {0}


def test_on_windows_it_points_to_the_container(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(Refused, match="nur im Container"):
        cli._run(["start"])
