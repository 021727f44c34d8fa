"""The meter counts 100 kWh a day from 0 at the start of 2025."""

from datetime import date, datetime, timedelta

import pytest

from contracts.models import Meter, Reading
from heatutility.tables.files import File
from tests.heatutility.helpers import workbook
from tests.utility import action

NEW_YEAR = date(2025, 1, 1)
DAILY = range(33)
LAYOUTS = {
    "logger": ("ID;Datum;Zeit;Wert;Einheit;Beschreibung", "Z1;{day};00:00;{count};kWh;Energy"),
    "columns": ("Zeitstempel;Z1", "{day} 00:00:00;{count}"),
    "list": ("Zähler;Datum;Stand", "Z1;{day} 00:00;{count}"),
    "list with times": ("Zähler;Datum;Uhrzeit;Stand", "Z1;{day};00:00;{count}"),
}


def at_midnight(days, layout="logger"):
    header, line = LAYOUTS[layout]
    lines = (line.format(day=NEW_YEAR + timedelta(n), count=100 * n) for n in days)
    return "\n".join([header, *lines])


def stored():
    return {f"{reading.day:%d.%m.}": reading.value for reading in Reading.objects.order_by("day")}


def billed_kwh(utility):
    return sum(draft.kwh for draft in utility.draft("28.02.2025", "10.03.2025"))


@pytest.fixture
def january(utility):
    return utility.contract(Lieferende="31.01.2025")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_first_of_february_at_midnight_closes_january(utility, january, layout):
    utility.load(liste=at_midnight(DAILY, layout))
    assert billed_kwh(utility) == 3100
    assert utility.load(liste=at_midnight(DAILY, layout))[0].endswith(": 33 unverändert")


def test_a_workbooks_timestamps_may_all_be_midnight(utility, january):
    rows = [[datetime(2025, 1, 1) + timedelta(n), 100 * n] for n in DAILY]  # noqa: DTZ001
    utility.files(File("logger", workbook("Blatt", ["Zeitstempel", "Z1"], *rows)))
    assert billed_kwh(utility) == 3100


def test_an_evening_count_on_the_first_closes_that_day(utility, january):
    utility.load(liste="Zeitstempel;Z1\n01.01.2025 00:00;0\n01.02.2025 22:00;3200")
    # January weighs 170, and 1 February 150 ÷ 28.
    assert billed_kwh(utility) == round(3200 * 170 / (170 + 150 / 28))


def test_files_that_meet_give_the_same_in_any_order(utility, january):
    evening = "Zeitstempel;Z1\n31.01.2025 23:00;3096"
    midnight = "Zeitstempel;Z1\n01.02.2025 00:00;3100"
    morning = "Zeitstempel;Z1\n01.02.2025 09:00;3140"
    for text in (evening, midnight, morning, evening):
        utility.load(liste=text)
    assert stored() == {"31.01.": 3100}


def test_the_export_imports_unchanged(utility, january):
    utility.load(liste=at_midnight([0, 31]))
    assert [(row["Datum"], row["Uhrzeit"]) for row in utility.export("zaehlerstaende")] == [
        ("01.01.2025", "00:00"),
        ("01.02.2025", "00:00"),
    ]
    exported = File("zaehlerstaende.csv", utility.export_bytes("zaehlerstaende"))
    assert utility.files(exported)[0].endswith(": 2 unverändert")


def test_an_opening_reading_is_not_overwritten_by_the_end_of_its_day(utility, january):
    utility.read("Z1", {"01.01.2025": 0})
    utility.load(liste=at_midnight(range(1, 32)))
    assert billed_kwh(utility) == 3100


def test_both_meters_count_all_of_the_day_of_a_swap(utility):
    utility.contract(Lieferende="31.01.2025", meter={"Ausbau": "15.01.2025"})
    utility.load(
        zaehler="Zähler;Abnahmestelle;Einheit;Einbau\nZ2;A1;kWh;15.01.2025",
        liste="""
            Zeitstempel;Z1;Z2
            01.01.2025 00:00;0;
            15.01.2025 00:00;1400;
            15.01.2025 09:00;1440;0
            16.01.2025 00:00;;60
            01.02.2025 00:00;;1660
        """,
    )
    assert billed_kwh(utility) == 3100


@pytest.mark.parametrize("days", [DAILY, range(32), [0, 10, 20, 30, 31], [0, 14, 31, 40]])
def test_counts_that_are_stored_by_their_date_move_to_their_midnight(utility, january, days):
    utility.read("Z1", {NEW_YEAR + timedelta(n): 100 * n for n in days})
    summary = "\n".join(utility.load(liste=at_midnight(days)))
    assert list(stored().values()) == [100 * n for n in days]
    assert billed_kwh(utility) == 3100
    assert "gehört er zum Ende des Vortags" in summary
    assert utility.load(liste=at_midnight(days))[0].endswith(f": {len(days)} unverändert")


def test_stored_counts_that_already_have_their_midnight_stay(utility, january):
    utility.read("Z1", {"01.01.2025": 0, "15.01.2025": 1499, "01.02.2025": 3100})
    text = "Zeitstempel;Z1\n01.01.2025 00:00;0\n15.01.2025 23:45;1499\n01.02.2025 00:00;3100"
    assert utility.load(liste=text) == ["liste.csv: Zählerstände: 3 unverändert"]


def test_moving_a_billed_count_drafts_the_correction(utility, january):
    utility.read("Z1", {NEW_YEAR + timedelta(n): 100 * n for n in DAILY})
    assert utility.bill("31.01.2025", "10.02.2025")[0].kwh == 3000
    utility.load(liste=at_midnight(DAILY))
    assert billed_kwh(utility) == 100


def test_a_typed_reading_that_equals_a_count_stays(utility, staff, january):
    grid = f"{action('ablesen')}?network={january.supply_point.network_id}&day=15.01.2025"
    staff.client.post(grid, {f"m{Meter.objects.get().pk}": "1400"})
    utility.load(liste=at_midnight([14]))
    assert stored() == {"14.01.": 1400, "15.01.": 1400}


def test_a_count_that_staff_give_another_day_loses_its_time(utility, staff, january):
    utility.load(liste=at_midnight([14]))
    reading = Reading.objects.get()
    form = {"meter": reading.meter_id, "day": "01.02.2025", "value": "1400"}
    staff.client.post(f"/admin/contracts/reading/{reading.pk}/change/", form)
    assert Reading.objects.values_list("day", "time").get() == (date(2025, 2, 1), None)
