from datetime import datetime
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from contracts.models import Reading
from heatutility.tables.files import File
from heatutility.values.errors import Refused
from tests.contracts.helpers import LOGGER, record
from tests.heatutility.helpers import workbook
from tests.utility import action


def stored():
    return {(r.meter.number, f"{r.day:%d.%m.}"): r.value for r in Reading.objects.all()}


@pytest.fixture
def meters(utility):
    utility.contract("1", meter={"Zähler": "4711"})
    utility.contract("2", meter={"Zähler": "0815", "Einheit": "MWh"})
    return utility


@pytest.mark.parametrize(
    "text",
    [
        "Datum;4711;0815\n31.01.2025;1.500;2,5\n28.02.2025;1800;",
        "Ablesung\n\nDatum;Zähler 4711;815;Bemerkung\n31.01.25;1500;2,5;Keller\n28.02.25;1800;-",
        "Stichtag;28.02.2025\n0815;4711;Datum\n2,5;1500;31.01.2025\n;1800;28.02.2025",
        "Datum;4711 (MWh);0815 in kWh\n31.01.2025;1,5;2500\n28.02.2025;1,8",
        "Datum;4711;0815\n;GJ;[GJ]\n31.01.2025;5,4;9\n28.02.2025;6,48",
        "Date,Time,4711,0815\n2025-01-31,18:00,1500,2.5\n2025-03-01,08:00,1800,",
        "timestamp;4711_energyHeat;4711_hotWater;0815_energyHeat\n"
        "2025-02-01 00:00:00;1500;3,2;2,5\n2025-03-01 00:00:00;1800;4,1;",
    ],
)
def test_a_column_per_meter(meters, text):
    meters.load(liste=text)
    assert stored() == {
        ("4711", "31.01."): 1500,
        ("4711", "28.02."): 1800,
        ("0815", "31.01."): Decimal("2.5"),
    }
    assert meters.load(zaehlerstaende=text)[0].endswith("3 unverändert")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Datum;4711 (m³)\n31.01.2025;5", "Zeile 1: .*„m³“ lässt sich nicht"),
        ("Datum;4711 (kW)\n31.01.2025;5", "„kW“ lässt sich nicht"),
        ("Datum;4711\n31.01.2025;5 MWh", "Zeile 2: .*in kWh"),
        ("Datum;4711\n31.02.2025;5", "Zeile 2: .*31.02.2025"),
        ("Datum;4711\n30.01.2025;5\n31.01.2025;4", "Zeile 3: .*niedriger"),
        ("Datum;4711\n31.01.2025;5\n31.01.2025;6", "Zeile 3: .*Zeile 2"),
        ("Datum;9999\n31.01.2025;5", "Zeile 1: Zähler „9999“ ist nicht angelegt"),
        ("Zähler;Datum;Uhrzeit;Stand\n4711;31.01.2025;25:00;5", "Zeile 2: .*keine Uhrzeit"),
        ("Zähler;Datum;Uhrzeit;Stand\n9999;31.01.2025;23:00;5", "Zeile 2: .*„9999“ ist nicht"),
        ("Zähler;Datum;Uhrzeit;Stand\n4711;31.01.2025;23:00;", "Zeile 2: Zähler 4711"),
        ("Datum;Stand\n31.01.2025;5", "fehlt: Zähler"),
        ("Zähler;Datum;Stand;Einheit\n4711;31.01.2025;5;m³", "Zeile 2: .*„m³“ lässt sich nicht"),
        (LOGGER + record(5, "kcal"), "Zeile 2: .*„kcal“ lässt sich nicht"),
        (LOGGER + record(5, ""), "Zeile 2: Die Einheit fehlt"),
        (LOGGER + record("1.234", "MWh"), "mehrdeutig"),
        (LOGGER + record(5) + record(7), "Zeile 3: .*denselben Zeitpunkt"),
        (LOGGER + record(5, "m^3", "volume"), "keinen aktuellen Stand in kWh"),
    ],
)
def test_what_could_be_misread_is_refused(meters, text, said):
    with pytest.raises(Refused, match=said):
        meters.load(liste=text)
    assert not stored()


def test_a_plain_list_may_name_its_units(meters):
    meters.load(liste="Stichtag;31.01.2025\nZähler;Datum;Stand;Einheit\n4711;31.01.2025;1;GJ")
    assert stored() == {("4711", "31.01."): Decimal("277.777778")}


def test_only_the_present_count_of_a_logger_is_a_reading(meters):
    meters.load(
        zaehler="Zähler;Abnahmestelle;Einheit;Art\n77;A1;m³;Warmwasser",
        logger=LOGGER
        + record(900, rest="instant.,0,1,0")
        + record(901, rest="instant.,0,0,1")
        + record(902, rest="instant.,1,0,0")
        + record(903, rest="maximum,0,0,0")
        + record(904, what="cooling energy")
        + record("1.25", "MWh")
        + record("80.5", "m^3", "volume")
        + record(12, "kW", "power")
        + record("$00", "", "M-Bus state", ",,,")
        + record(3500, "l", "volume", meter="77"),
    )
    assert stored() == {("4711", "31.03."): 1250, ("77", "31.03."): Decimal("3.5")}


@pytest.mark.parametrize("as_workbook", [False, True])
def test_each_midnight_keeps_its_nearest_count(meters, as_workbook):
    moments = [(1, 1, 0), (1, 1, 12), (1, 31, 6), (1, 31, 23), (2, 1, 0), (2, 1, 22)]
    rows = [
        [datetime(2025, month, day, hour), count]  # noqa: DTZ001
        for count, (month, day, hour) in enumerate(moments)
    ]
    rows.reverse()
    text = "Zeitstempel;4711\n" + "".join(f"{at};{count}\n" for at, count in rows)
    data = workbook("Blatt", ["Zeitstempel", 4711], *rows) if as_workbook else text.encode()
    meters.files(File("logger", data))
    by_day = {day: count for (_, day), count in stored().items()}
    assert by_day == {"31.12.": 0, "01.01.": 1, "30.01.": 2, "31.01.": 4, "01.02.": 5}


def test_the_command_skips_unknown_meters_when_told_to(meters, tmp_path, capsys):
    path = tmp_path / "logger.csv"
    path.write_text(LOGGER + record(5) + record(6, meter="99"))
    call_command("import_data", str(path), "--skip-unknown-meters")
    assert "„99“ wurde übersprungen" in capsys.readouterr().out
    assert stored() == {("4711", "31.03."): 5}


def test_the_admin_previews_a_logger_file(meters, staff):
    upload = SimpleUploadedFile("logger.csv", (LOGGER + record(5)).encode())
    assert "Zählerstände: 1 neu" in staff.post(action("import"), uploads=upload)
    staff.client.post(action("import"), staff.response.context["hidden"])
    assert stored() == {("4711", "31.03."): 5}
