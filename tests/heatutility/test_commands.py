"""The commands as a user runs them: real processes on a data folder of their own."""

import pytest

from tests.processes import ColdInstallation, Installation
from tests.utility import FLAT_TARIFF

TWO_HOUSES = {
    "kunden": "Kunde;Name;Straße;PLZ;Ort\nK1;Haushalt Eins;Weg 1;04109;Probstadt",
    "vertraege": "Vertrag;Kunde;Abnahmestelle;Straße;PLZ;Ort;Netz;Tarif;Lieferbeginn\n"
    "1;K1;A1;Weg 1;04109;Probstadt;Nord;fest;01.01.2025\n"
    "2;K1;A2;Weg 2;04109;Probstadt;Nord;fest;01.01.2025",
    "zaehler": "Zähler;Abnahmestelle;Einheit\nZ1;A1;kWh\nZ2;A2;kWh",
    "zaehlerstaende": "Zähler;Datum;Stand\n"
    "Z1;01.01.2025;0\nZ1;31.12.2025;100\nZ2;01.01.2025;0\nZ2;31.12.2025;100",
}


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    return Installation(tmp_path_factory.mktemp("commands")).with_example()


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("bill --until 31.02.2025", "„31.02.2025“ gibt es nicht"),
        ("bill", "Es fehlt: --until"),
        ("import_data nirgends.csv", "gibt es nicht"),
        ("export rechnungen --out /nirgends/x.csv", "nicht schreiben"),
    ],
)
def test_a_refusal_is_german_and_exits_with_1(installation, command, said):
    assert said in installation.run(command, status=1)


def test_an_unmigrated_folder_names_the_remedy(tmp_path):
    assert "„migrate“" in Installation(tmp_path).run("verify", status=1)
    assert (tmp_path / "secret-key").stat().st_mode & 0o077 == 0


def test_a_missing_font_library_is_named_once_with_its_command(tmp_path):
    # An empty file of its name keeps the library from loading.
    (tmp_path / "libharfbuzz-subset.so.0").touch()
    (tmp_path / "tarif.toml").write_text(FLAT_TARIFF)
    installation = Installation(tmp_path).migrated()
    installation.run("import_data tarif.toml")
    installation.with_tables(TWO_HOUSES)
    cold = ColdInstallation(tmp_path, **installation.environment, LD_LIBRARY_PATH=str(tmp_path))
    said = cold.run("bill --until 2025-12-31 --date 2026-02-09 --issue")
    assert said.lower().count("harfbuzz-subset") == 2, said
    assert said.count("sudo apt-get install libharfbuzz-subset0") == 1
    assert len(list(tmp_path.rglob("Jahresabrechnung*.pdf"))) == 2


def test_parallel_runs_bill_each_day_once(installation):
    command = "bill --until 2025-12-31 --date 2026-02-09 --issue --no-pdf"
    runs = [installation.spawn(command) for _ in range(2)]
    outputs = [run.communicate()[0] for run in runs]
    assert [run.returncode for run in runs] == [0, 0], outputs
    rows = installation.export("rechnungen")
    assert len(rows) == len({(row["Vertrag"], row["Von"]) for row in rows}) >= 60
    installation.run("verify")
    assert "Zurückgestellt: Vertrag 3001" in installation.run(
        "bill --until 2026-03-31 --date 2026-04-09", status=3
    )
