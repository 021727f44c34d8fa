"""Sheets as treasurers keep them: what is recognised, what is asked, and which rows wait."""

import pytest
from django.core.management import call_command

from billing.models import Entry, Mandate
from billing.moving_in.titles import Titles
from contracts.models import Contract, Customer, Meter, Note, Reading, Transfer
from heatutility.values.errors import Refused
from heatutility.values.periods import Period
from tests.billing.moving_in.helpers import HEAD, ONE_HOUSE, move
from tests.utility import TODAY, day, eur, plain

TITLES = {
    "Kd.-Nr.": "Kundennummer",
    "Name, Vorname": "Name",
    "PLZ / Ort": "Ort",
    "Anschlusswert (kW)": "Leistung kW",
    "Preis je kW": None,
    "WMZ-Nr.": "Zähler",
    "Zählerstand Vorjahr": "Anfangsstand",
    "Endstand in MWh": "Endstand",
    "Zählerstand Ende 2024": "Stand 31.12.2024",
    "Stand Anfang 2025": "Stand 31.12.2024",
    "Ablesung 30.6.25": "Stand 30.06.2025",
    "Stand März": "Stand 31.03.2025",
    "Rückstand": None,
    "Verbrauch 2025": "Verbrauch",
    "Verbrauch 2024": None,
    "Verbrauchskosten": None,
    "Vorauszahlung mtl. €": "Abschlag",
    "Abschlag ab April": "Abschlag",
    "geleistete Vorauszahlungen": "Gezahlt",
    "Zahlungen 2026": "Gezahlt 2026",
    "gezahlt 2024": None,
    "Anteile eingezahlt": "Anteile",
    "unterschr. am": "Unterschrieben am",
    "Nachzahlung": None,
    "Abschläge Soll": None,
    "Verbr. kWh": "Verbrauch",
    "Abschl. ab Juli": "Abschlag",
    "Wärmezähler (MWh) Nummer": "Zähler",
    "Mrz": "Gezahlt im März 2025",
    "Abschlag Jan. 26": "Gezahlt im Januar 2026",
    "Mandat vom": "Unterschrieben am",
    "Fläche (m²)": "Parameter Fläche",
}


@pytest.mark.parametrize(("title", "meaning"), TITLES.items())
def test_a_title_is_read_by_its_meaning(title, meaning):
    titles = Titles(Period.year(2025), TODAY, ["Fläche"])
    guess = titles.guess(title)
    assert (guess and str(guess.meaning)) == meaning
    if guess:
        assert titles.guess(meaning) == (guess.meaning, 2, "")


def test_a_sheet_with_two_header_lines_headings_and_a_total(utility):
    report = move(
        """
        Wärme im Dorf
        Abnehmer;Straße;Nr.;Zählerstand;;Abschlag;;Farbe
        ;;;alt (MWh);neu (MWh);mtl.;
        Oberdorf
        Haushalt Eins;Weg;1;5,5;15,5;120;DE02120300000000202051;rot
        Gesamt;;;;;120
        """
    )
    contract = Contract.objects.get()
    assert (contract.customer.address, contract.instalment) == ("Weg 1, 04109 Probstadt", 120)
    assert contract.customer.iban == "DE02120300000000202051"
    assert [supply.kwh for supply in report.taken] == [10000]
    for named in ("Zeile 1: Über", "Zeile 4: Über", "Zeile 6: Summe", "„Farbe“ wurde nicht"):
        assert named in str(report.notes)
    move("Abnehmer;Straße\nHaushalt Null;Weg 0\nHaushalt Eins;Weg 1")
    assert list(Contract.objects.values_list("customer__name", flat=True)) == [
        "Haushalt Eins",
        "Haushalt Null",
    ]


@pytest.mark.parametrize(
    ("titles", "cells", "asked", "answer"),
    [
        ("Abschläge 2025", "1200", "wirklich gezahlt", {"columns": {"Abschläge 2025": "Gezahlt"}}),
        ("Vorausz. 2025", "1200", "wirklich gezahlt", None),
        ("Einzug", "01.09.2025", "der Lieferbeginn", None),
        ("bezahlt", "ja", "keine Zahlen", {"columns": {"bezahlt": "-"}}),
        ("alt;neu", "0;9000", "Anfangsstand", {"columns": {"D": "Anfangsstand", "E": "Endstand"}}),
        ("Abschlag;Vorauszahlung", "100;110", "Auch „Abschlag“", {"columns": {"D": "-"}}),
        ("Stand alt;Stand neu", "12,5;31,2", "sehr klein", {"values": {"Einheit": "MWh"}}),
        (
            "Abschlag;Gezahlt",
            "300;1200",
            "4-Fache",
            {"values": {"Abschlagsmonate": "3, 6, 9, 12"}},
        ),
        (
            "Stand 30.06.2025;Stand 30.06.2026",
            "0;9000",
            "Stimmen das Jahr",
            {"values": {"Abrechnungsjahr ab": "Juli"}},
        ),
        ("Nov;Dez;Jan", "9;9;9", "Beginnt Ihr Jahr", {"values": {"Abrechnungsjahr ab": "Juli"}}),
        ("Jan;Feb;Mrz;Apr;Mai", "9;8;7;6;5", "Sind das Zahlungen", None),
    ],
)
def test_a_doubt_is_asked_before_anything_is_taken(utility, titles, cells, asked, answer):
    sheet = f"Nr.;Name;Straße;{titles}\n1;Haushalt Eins;Weg 1;{cells}"
    assert asked in str(move(sheet).questions)
    assert not Customer.objects.exists()
    if answer:
        assert len(move(sheet, **answer).taken) == 1


def test_what_the_tariff_needs_is_asked_once(utility):
    asked = str(move(ONE_HOUSE, tariff="kettenindex").questions)
    assert "„Lieferbeginn“" in asked
    assert "„Parameter AP“" in asked


@pytest.mark.parametrize(
    ("row", "lines", "reason"),
    [
        ("2;B;Weg 2;Z2;9000;800;0;0", [3], "fällt zum 31.12.2025 von 9.000 auf 800"),
        ("2;B;Weg 2;Z1;15000;19000;0;0", [2, 3], "Zähler Z1 steht in Zeile 2 und Zeile 3"),
        ("1;B;Weg 2;Z2;0;9000;0;0", [2, 3], "Vertrag 1 steht in Zeile 2 und Zeile 3"),
        ("2;B;Weg 2;Z2;;9000;0;0", [3], "fehlt der Stand vom 31.12.2024"),
        ("2;B;Weg 2;Z2;0;9000;0;0;9100", [3], "als Verbrauch steht aber 9.100"),
        ("2;B;Weg 2;Z2;0;9000;0;0;;Zähler im Mai getauscht", [3], "Laut Notiz"),
        ("2;B;Weg 2;Z2;0;9000;0;0;;verkauft 3/25", [3], "Laut Notiz"),
        ("2;B;Weg 2;Z2;0;9000;0;0;;Anschluss Nov. 25", [3], "Laut Notiz"),
        ("2;B;Weg 2;Z2;0;9000;0;0;;Anzeige neu ab 0", [], ""),
        ("2;B;Weg 2;Z2;0;9000;120,- €;0", [], ""),
        ("2;B;Weg 2;Z2;0;9000;0;0;;Zählertausch 14.05.19", [], ""),
        ("2;B;Weg 2;Z2;10,5;19,2;0;0", [3], "Stimmt die Einheit"),
        ("2;B;Weg 2;Z2;0;9000;0;0;;;kein@", [3], "E-Mail"),
        ("7;B;Weg 2;Z2;0;9000;0;0", [3], "Die Nummer 7 gehört schon zu Haushalt K7"),
    ],
)
def test_a_row_in_doubt_waits_and_the_others_are_taken(utility, row, lines, reason):
    utility.contract("7")
    others = "1;A;Weg 1;Z1;5000;15000;120;1200", row, "3;C;Weg 3;Z3;0;8000;100;1200;8000;;a@b.de"
    report = move("\n".join([f"{HEAD};Verbrauch;Notiz;E-Mail", *others]))
    assert list(report.waiting) == lines
    assert reason in str(report.waiting)
    assert Contract.objects.count() == 4 - len(lines)


def test_a_remark_is_heeded_under_any_title(utility):
    report = move(f"{HEAD};Zu klären\n1;A;Weg 1;Z1;0;9000;100;1200;im Mai verkauft")
    assert "Laut Notiz" in str(report.waiting[2])


@pytest.mark.parametrize("is_second_try", [False, True])
def test_a_swap_and_two_kinds_of_sale_are_settled_in_their_rows(utility, is_second_try):
    sheet = f"""
        {HEAD};Verbrauch
        1;Tausch;Weg 1;Z1;71000;4000;100;1200;10000
        2;Alt;Weg 2;Z2;1000;7000;100;800;6000
        3;Neu;Weg 2;Z2;7000;11000;100;400;4000
        4;Vier;Weg 4;Z4;0;10000;100;600;10000
        """
    swap = {"Zählertausch am": "14.05.2025", "Ausgebauter Zähler": "Z0"}
    sale = {"Käufer ab": "01.07.2025", "Käufer": "Fünf", "Übergabestand": "6.000"}
    corrections = {
        2: swap | {"Ausbaustand": "77.000", "Einbaustand": "0"},
        3: {"Lieferende": "15.08.2025"},
        4: {"Lieferbeginn": "16.08.2025"},
        5: sale | {"Vom Käufer gezahlt": "500", "Abschlag des Käufers": "90"},
    }
    if is_second_try:
        assert list(move(sheet).waiting) == [2, 3, 4]
    report = move(sheet, corrections=corrections)
    assert report.waiting == {}
    assert Transfer.objects.count() == 2
    assert "Bestätigung" not in utility.work()
    billed = {
        each.contract.number: (each.kwh, each.net, each.details.prepaid)
        for each in utility.bill(on="15.12.2026")
    }
    # 10.00 a month: 7 and 15 ÷ 31 of them for the seller.
    assert billed == {
        "1": (10000, 1120, 1200),
        "2": (6000, eur("674.84"), 800),
        "3": (4000, eur("445.16"), 400),
        "4": (6000, 660, 600),
        "4-2": (4000, 460, 500),
    }
    assert utility.faults() == []


def test_the_same_sheet_again_changes_nothing(utility):
    sheet = (
        f"{HEAD};IBAN;Mandat;Notiz\n1;A;Weg 1;Z1;5000;15000;120;1200;DE02120300000000202051;M1;Hund"
    )
    models = (Contract.history, Customer.history, Meter.objects, Reading.history, Mandate.history)
    move(sheet)
    utility.bill(on="15.12.2026")
    before = [rows.count() for rows in (*models, Entry.objects, Note.objects)]
    assert move(sheet).outcome.startswith("Nichts hat sich geändert: 1 Vertrag")
    assert [rows.count() for rows in (*models, Entry.objects, Note.objects)] == before
    assert "schon abgerechnet" in str(move(sheet.replace("1200", "1320")).waiting)


def test_the_command(utility, tmp_path, capsys):
    path = tmp_path / "liste.csv"
    path.write_text(f"{ONE_HOUSE}\n2;B;Weg 2;Z2;9000;800;0;0")
    command = ["move_in", str(path), "--year=2025", "--tariff=Festpreis", "--city=Probstadt"]
    with pytest.raises(Refused, match="Es fehlt „PLZ“"):
        call_command(*command)
    for options, contracts in ((["--dry-run"], 0), ([], 1)):
        with pytest.raises(SystemExit) as stopped:
            call_command(*command, "--postcode=04109", *options)
        assert (stopped.value.code, Contract.objects.count()) == (3, contracts)
    assert "Zeile 3 wartet" in plain(capsys.readouterr().out)
    call_command(*command, "--postcode=04109", "--cell=3:Endstand=9.800")
    assert Reading.objects.get(meter__number="Z2", day=day("31.12.2025")).value == 9800


def test_a_buyer_is_not_left_without_an_instalment_unasked(utility):
    sale = {"Käufer ab": "01.07.2025", "Käufer": "Zwei", "Übergabestand": "9.000"}
    assert "Abschlag des Käufers" in str(move(ONE_HOUSE, corrections={2: sale}).waiting)


def test_names_are_turned_only_where_the_title_says_so(utility):
    move("Nr.;Name, Vorname;Straße\n1;Eins, Haushalt;Weg 1\n2;Bau GmbH, Lager;Weg 2")
    move("Nr.;Name;Straße\n3;Drei, Haushalt;Weg 3")
    names = Customer.objects.order_by("number").values_list("name", flat=True)
    assert list(names) == ["Haushalt Eins", "Bau GmbH, Lager", "Drei, Haushalt"]


def test_a_number_that_could_be_either_is_asked_about(utility):
    sheet = f"{HEAD};Einheit\n1;Haushalt Eins;Weg 1;Z1;37.611;47.61100000000001;120.50;1200;MWh"
    [question] = move(sheet).questions
    assert question.startswith("Trennt „37.611“ in Zeile 2 Tausender")
    assert [each.kwh for each in move(sheet, values={"Dezimalzeichen": "Punkt"}).taken] == [10000]
    assert [each.value for each in Reading.objects.order_by("day")] == [
        eur("37.611"),
        eur("47.611"),
    ]


def test_invoices_are_numbered_in_the_order_of_her_houses(utility):
    move("\n".join([HEAD, *(f"{n};H{n};Weg {n};Z{n};0;9000;100;1200" for n in (10, 2, 1))]))
    assert [each.contract.number for each in utility.bill(on="15.12.2026")] == ["1", "2", "10"]


def test_a_row_that_she_has_confirmed_goes_in_despite_its_use(utility):
    sheet = f"{HEAD};Verbrauch\n1;A;Weg 1;Z1;5000;15000;120;1200;7000"
    assert move(sheet, corrections={2: {"Stimmt so": "ja"}}).taken[0].kwh == 10000


def test_payments_after_a_sale_are_the_buyers(utility):
    sale = {"Käufer ab": "01.07.2025", "Käufer": "B", "Übergabestand": "9.000"}
    sale |= {"Vom Käufer gezahlt": "500", "Abschlag des Käufers": "90"}
    sheet = f"{HEAD};Gezahlt 2026\n1;A;Weg 1;Z1;5000;15000;120;720;990"
    paid = [list(each.paid_by_year.values()) for each in move(sheet, corrections={2: sale}).taken]
    assert [sorted(each) for each in paid] == [[720], [500, 990]]


def test_a_sheet_without_titles_keeps_its_first_house(utility):
    columns = {"A": "Vertrag", "B": "Name", "C": "Straße"}
    assert len(move("1;A;Weg 1\n2;B;Weg 2", columns=columns).taken) == 2
