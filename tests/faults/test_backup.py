from tests import servers
from tests.faults.conftest import BILL, Works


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
