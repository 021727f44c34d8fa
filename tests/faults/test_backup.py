import pytest

from tests import servers
from tests.faults.works import BILL, Works


def documents(works):
    folder = works.folder / "documents"
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.pdf")}


def elsewhere(tmp_path, name, url=""):
    (tmp_path / name).mkdir()
    return Works(tmp_path / name, DATABASE_URL=url)


def test_a_backup_moves_sqlite_to_postgresql_and_back(postgres, tmp_path):
    old = elsewhere(tmp_path, "old").filled()
    run = old.spawn(f"{BILL} --issue")
    servers.wait_for(lambda: old.count("invoice"))
    old.run(f"backup --out {tmp_path}/during.zip")
    run.communicate()
    resumed = elsewhere(tmp_path, "resumed")
    resumed.run(f"restore {tmp_path}/during.zip")
    assert "Zurückgehalten" in resumed.run(f"{BILL} --issue", status=3)
    resumed.run("sent_since --nothing")
    resumed.run(f"{BILL} --issue")
    resumed.assert_whole()

    source = old
    for name, url in (("moved", servers.new_database(postgres)), ("back", "")):
        source.run(f"backup --out {tmp_path}/{name}.zip")
        source = elsewhere(tmp_path, name, url)
        source.run(f"restore {tmp_path}/{name}.zip")
        assert source.export("rechnungen") == old.export("rechnungen")
        assert documents(source) == documents(old)
        source.run(
            source.python(
                "from contracts.models import *; "
                "Network.objects.create(name=str(Network.objects.count()))"
            )
        )
    assert "nicht leer" in source.run(f"restore {tmp_path}/back.zip", status=1)


def test_an_upgrade_backs_up_first_and_a_broken_archive_is_refused(tmp_path):
    old = elsewhere(tmp_path, "old")
    old.run("migrate contracts")
    assert "Vor dem Update gesichert" in old.run("migrate")
    [archive] = (old.folder / "backups").iterdir()
    new = elsewhere(tmp_path, "new")
    (tmp_path / "cut.zip").write_bytes(archive.read_bytes()[:-200])
    assert "keine lesbare Sicherung" in new.run(f"restore {tmp_path}/cut.zip", status=1)
    locked = bytearray(archive.read_bytes())
    # In the central directory, this bit says that a member needs a password.
    locked[locked.rindex(b"PK\x01\x02") + 8] |= 1
    (tmp_path / "locked.zip").write_bytes(locked)
    assert "keine lesbare Sicherung" in new.run(f"restore {tmp_path}/locked.zip", status=1)
    assert "Wiederhergestellt" in new.run(f"restore {archive}")


def test_whatever_sqlite_holds_postgresql_takes(postgres, tmp_path):
    old = elsewhere(tmp_path, "old").filled(1)
    odd = "debtor_account=9999999999, name='a' * 400, street='Weg' + chr(0)"
    customers = "from contracts.models import Customer; rows = Customer.objects"
    old.shell(f"{customers}; rows.update({odd})")
    old.run(f"backup --out {tmp_path}/odd.zip")
    new = elsewhere(tmp_path, "new", servers.new_database(postgres))
    assert "Nullzeichen wurde entfernt" in new.run(f"restore {tmp_path}/odd.zip")
    stored = new.rows("SELECT debtor_account, length(name), street FROM contracts_customer")
    assert stored == [(9999999999, 400, "Weg")]
    (old.folder / "kunden.csv").write_text(
        "Kunde;Name;Straße;PLZ;Ort;Debitorenkonto\nK2;Zwei;Weg 2;04109;Ort;2147483648"
    )
    assert "Debitorenkonto" in old.run("import_data kunden.csv", status=1)


@pytest.mark.parametrize("on_postgresql", [False, True])
def test_a_restore_that_fails_or_is_killed_can_be_repeated(postgres, tmp_path, on_postgresql):
    old = elsewhere(tmp_path, "old").filled(2)
    old.run(f"{BILL} --issue")
    old.run(f"backup --out {tmp_path}/good.zip")
    next((old.folder / "documents" / "2026").rglob("*.pdf")).unlink()
    old.run(f"backup --out {tmp_path}/flawed.zip", status=3)
    new = elsewhere(tmp_path, "new", servers.new_database(postgres) if on_postgresql else "")
    assert "fehlt" in new.run(f"restore {tmp_path}/flawed.zip", status=1)
    assert "gibt es keine Daten" in new.run("verify", status=1)
    assert documents(new) == {}
    dying = (
        "import os; from django.core.management import call_command; "
        "from heatutility.running import verifying; "
        "verifying.findings = lambda: os.kill(os.getpid(), 9); "
        f"call_command('restore', '{tmp_path}/good.zip')"
    )
    new.run(new.python(dying), status=-9)
    assert "die Datenbank ist leer" in new.run("verify", status=1)
    new.run(f"restore {tmp_path}/good.zip")
    assert new.export("rechnungen") == old.export("rechnungen")
