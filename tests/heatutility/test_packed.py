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
    groups = packed.in_groups(rows, lambda row: row[0])
    assert sorted(groups) == sorted(rows[first::97] for first in range(97))


@pytest.fixture
def all_are_long(monkeypatch):
    monkeypatch.setattr(packed, "MOST_UNPACKED", 3)
    for module in ("heatutility.imports.resources", "contracts.imports.readings.kind"):
        monkeypatch.setattr(f"{module}.ROWS_AT_ONCE", 3)
    monkeypatch.setattr("contracts.imports.readings.days._COUNTS_AT_ONCE", 3)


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


HOURS = [(f"{day:02}.03.2025", hour) for day in (10, 11) for hour in (6, 13, 23)]
LAYOUTS = {
    "list": lambda day, hour: [
        {"Zähler": meter, "Datum": day, "Uhrzeit": f"{hour}:00", "Stand": f"{day[:2]}{hour:02}"}
        for meter in ("Z1", "Z2")
    ],
    "columns": lambda day, hour: [
        {"Zeitpunkt": f"{day} {hour}:00"} | dict.fromkeys(("Z1", "Z2"), f"{day[:2]}{hour:02}")
    ],
    "logger": lambda day, hour: [
        {"Datum": day, "Zeit": f"{hour}:00", "ID-Nr.": meter, "Beschreibung": "Energy"}
        | {"Wert": f"{day[:2]}{hour:02}", "Einheit": "kWh"}
        for meter in ("Z1", "Z2")
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_long_log_keeps_the_count_nearest_to_each_midnight(utility, all_are_long, layout):
    for number in "12":
        utility.contract(number)
    utility.load(log=table(*(row for moment in HOURS for row in LAYOUTS[layout](*moment))))
    for meter in ("Z1", "Z2"):
        stored = Reading.objects.filter(meter__number=meter).order_by("day")
        assert [(row.day.day, row.value) for row in stored] == [(9, 1006), (10, 1023), (11, 1123)]
