"""The commands as a user runs them: real processes on a data folder of their own."""

import pytest

from tests.processes import Installation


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
