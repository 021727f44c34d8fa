"""Small Destatis downloads in each layout, with invented values."""

from tests.heatutility.helpers import workbook, zipped

FOOT = "__________\n© Statistisches Bundesamt, 2025\nStand: 02.04.2025 / 08:00:00\n"
COUNTRY = "DINSG;Deutschland insgesamt;DG;Deutschland"


def month(number):
    return f"MONAT;Monate;MONAT{number:02};Monat"


def quarter(number):
    return f"QUARTG;Quartale;QUART{number};{number}. Quartal"


def product(code):
    return f"GP19M2;Produkte;{code};  Ware {code}"


def new_flat(statistic, *rows):
    """Each row is year, dimensions, value and unit."""
    parts = ("code", "label", "attribute_code", "attribute_label")
    numbers = range(1, len(rows[0][1]) + 1)
    titles = ";".join(f"{n}_variable_{part}" for n in numbers for part in parts)
    head = f"statistics_code;statistics_label;time_code;time_label;time;{titles};"
    head += "value;value_unit;value_variable_code;value_variable_label;value_q\n"
    return head + "".join(
        f"{statistic};Index;JAHR;Jahr;{year};{';'.join(dimensions)};{value};{unit};PREIS1;Index;e\n"
        for year, dimensions, value, unit in rows
    )


def old_flat(*rows):
    """Each row is year, dimensions, index and rate."""
    parts = ("Merkmal_Code", "Merkmal_Label", "Auspraegung_Code", "Auspraegung_Label")
    titles = ";".join(f"{n}_{part}" for n in range(1, len(rows[0][1]) + 1) for part in parts)
    head = f"Statistik_Code;Statistik_Label;Zeit_Code;Zeit_Label;Zeit;{titles};"
    head += "PREIS1__Index__2020=100;PREIS1__Index__q;Index__CH0004;Index__CH0004__q\n"
    return head + "".join(
        f"61111;Index für alle;JAHR;Jahr;{year};{';'.join(dimensions)};{value};e;{rate};e\n"
        for year, dimensions, value, rate in rows
    )


NEW_MONTHS = new_flat(
    61111,
    (2025, [month(1), COUNTRY], "2,2", "%"),
    (2025, [month(1), COUNTRY], "131,5", "2020=100"),
    (2025, [month(2), COUNTRY], "...", "2020=100"),
    (2024, [month(3), COUNTRY], "130,0", "2020=100"),
    (2024, [month(3), COUNTRY], "-", "%"),
)
TABLE_MONTHS = f"""Tabelle: 61111-0002
Verbraucherpreisindex: Deutschland, Monate;;;;
;;Verbraucherpreisindex;;Veränderung zum Vormonat;
;;2020=100;2020=100;in (%);in (%)
2024;Februar;.;;.;
;März;130,0;e;-;
2025;Januar;131,5;p;0,4;e
;Februar;...;;...;
{FOOT}"""
TABLE_ENGLISH = f"""GENESIS-Tabelle: 61111-0002
Consumer price index (incl. rates of change):;;;
;;Consumer price index;Change on previous month
;;2020=100;in (%)
2024;March;130.0;-
2025;January;131.5;+0.4
2025;February;...;...
{FOOT}"""
TABLE_YEARS = f"""Tabelle: 61111-0001
Deutschland;;;;
;Verbraucherpreisindex;Verbraucherpreisindex;Veränderung zum Vorjahr;Veränderung zum Vorjahr
;2020=100;2020=100;in (%);in (%)
2022;-;;1,0;e
2023;125,0;e;.;
2024;130,5;();4,4;e
{FOOT}"""
OLD_YEARS = old_flat(
    (2022, [COUNTRY], "x", "1,0"),
    (2023, [COUNTRY], "125,0", "."),
    (2024, [COUNTRY], "130,5", "4,4"),
)
OLD_MONTHS = old_flat(
    (2024, [COUNTRY, month(3)], "130,0", "-"),
    (2025, [COUNTRY, month(1)], "131,5", "0,4"),
    (2025, [COUNTRY, month(2)], "/", "0,1"),
)
WORKBOOK = workbook(
    "61111-0002",
    ["Verbraucherpreisindex: Deutschland, Monate"],
    [None, None, "Verbraucherpreisindex", None, "Veränderung zum Vormonat"],
    [None, None, "2020=100", None, "in (%)"],
    ["2024", "März", 130, "e", "-"],
    ["2025", "Januar", 131.5, "e", 0.4, "e"],
    [None, "Februar", "...", None, "..."],
    ["______________"],
)

MONTHLY = {
    "old flat": OLD_MONTHS.encode("utf-8-sig"),
    "new flat": zipped("61111-0002_de_flat.csv", NEW_MONTHS.encode("utf-8-sig")),
    "new flat, English": NEW_MONTHS.replace(",", ".").encode("utf-8-sig"),
    "table": TABLE_MONTHS.encode("utf-8-sig"),
    "table, zipped": zipped("61111-0002_de.csv", TABLE_MONTHS),
    "table, English": TABLE_ENGLISH.encode("latin-1"),
    "xlsx": WORKBOOK,
    "xlsx, zipped": zipped("61111-0002_de.xlsx", WORKBOOK),
}
YEARLY = {
    "old flat": OLD_YEARS.encode("utf-8-sig"),
    "old flat, Latin": OLD_YEARS.encode("iso-8859-15"),
    "table": TABLE_YEARS.encode("utf-8-sig"),
}
QUARTERLY = {
    "new flat": new_flat(
        62221,
        (2025, [COUNTRY, quarter(1)], "111,0", "2020=100"),
        (2024, [COUNTRY, quarter(4)], "109,5", "2020=100"),
        (2024, [COUNTRY, quarter(4)], "3,1", "%"),
    ).encode(),
    "table, English": (
        b"Table: 62221-0002\n"
        b";;Index of earnings;Change\n"
        b";;2020=100;in (%)\n"
        b"2024;4th quarter;109.5;+3.1\n"
        b"2025;1st quarter;111.0;+1.4\n"
        b";2nd quarter;...;...\n"
    ),
    "table, time across": (
        "Tabelle: 62221-0002\n"
        "Index (2020=100);;;;\n"
        ";;2024;2025;\n"
        ";;4. Quartal;1. Quartal;2. Quartal\n"
        "WZ08-D;Energie;109,5;111,0;...\n"
        "Zuwachs;in (%);3,1;1,4;...\n"
        "Veränderung zum Vorjahr;;3,1;1,4;...\n"
    ).encode(),
    "xlsx, base in the title": workbook(
        "62221-0002",
        ["Index der Verdienste (2020=100)"],
        [None, None, "Energie"],
        ["2024", "4. Quartal", 109.5],
        ["2025", "1. Quartal", 111],
    ),
}
