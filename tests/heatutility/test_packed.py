"""Long tables are held compressed, and read like short ones."""

from decimal import Decimal

import pytest

from contracts.models import Reading
from heatutility.tables import packed
from heatutility.tables.workbooks import Percentage
from heatutility.values.errors import Refused
from tests.utility import table


def test_it_reads_like_the_list():
    rows = [(number, (f"Z{number % 97}", Percentage(number))) for number in range(25_001)]
    held = packed.packed(rows)
    assert not isinstance(held, list)
    assert (len(held), held[-1], held[999:1002]) == (25_001, rows[-1], rows[999:1002])
    assert list(held[3:][7:]) == rows[10:]
    assert type(held[5][1][1]) is Percentage


def test_rows_with_one_key_come_together_in_their_order():
    rows = [(f"Z{number % 97}", number) for number in range(25_000)]
    ordered = list(packed.by_group(rows, lambda row: row[0]))
    keys = list(dict.fromkeys(key for key, _ in ordered))
    assert ordered == sorted(rows, key=lambda row: keys.index(row[0]))


@pytest.fixture
def all_are_long(monkeypatch):
    monkeypatch.setattr(packed, "MOST_UNPACKED", 3)
    for module in ("heatutility.imports.resources", "contracts.imports.readings.kind"):
        monkeypatch.setattr(f"{module}.ROWS_AT_ONCE", 3)


def test_a_long_import_is_all_or_nothing(utility, all_are_long):
    for number in "12":
        utility.contract(number)
    rows = [
        {"Zähler": f"Z{number}", "Datum": f"28.{month:02}.2025", "Stand": month, "Einheit": "MWh"}
        for month in range(1, 11)
        for number in "12"
    ]
    with pytest.raises(Refused, match="Zeile 22"):
        utility.load(zaehlerstaende=table(*rows, {**rows[-1], "Datum": "31.02.2026"}))
    assert not Reading.objects.exists()
    utility.load(zaehlerstaende=table(*rows))
    assert sum(Reading.objects.values_list("value", flat=True)) == Decimal(2 * 55_000)
