"""What spreadsheets and typing do to master data."""

import io
from decimal import Decimal

import openpyxl
import pytest

from contracts.models import Contract, Customer, Meter, Network, Reading, SupplyPoint
from heatutility.tables.cells import NumberFormat
from heatutility.tables.files import File
from heatutility.tables.reader import read_sheets
from heatutility.values.errors import Refused
from tests.heatutility.helpers import workbook

METERS = "Zähler;Abnahmestelle;Einheit;Stellen\n"


def test_lost_zeros_make_no_second_record(utility):
    utility.customer("0017")
    utility.contract("0050", Kunde="0017", Abnahmestelle="007", meter={"Zähler": "0004711"})
    titles = ["Vertrag", "Kunde", "Abnahmestelle", "Straße", "PLZ", "Ort", "Netz", "Tarif"]
    row = [50, 17, 7, "Weg 2", 1067, "Dresden", "Nord", "fest", "01.01.2025"]
    summary = utility.files(
        File("a.xlsx", workbook("Verträge", [*titles, "Lieferbeginn"], row)),
        File("b.csv", f"{METERS}4711;7;kWh;6".encode()),
    )
    assert "„4711“ als „0004711“" in " ".join(summary)
    assert Meter.objects.values_list("number", "digits").get() == ("0004711", 6)
    assert Contract.objects.values_list("number", "customer__number").get() == ("0050", "0017")
    assert SupplyPoint.objects.values_list("number", "postcode").get() == ("007", "01067")


def test_zeros_are_not_guessed_where_two_numbers_fit(utility):
    utility.contract()
    utility.load(zaehler=f"{METERS}011;A1;kWh\n0011;A1;kWh")
    with pytest.raises(Refused, match="„11“ ist nicht angelegt"):
        utility.read("11", {"01.01.2025": 5})


def test_a_shortened_number_is_refused(utility):
    utility.contract()
    with pytest.raises(Refused, match=r"Zeile 2: Zähler: „1,23457E\+11“ wurde .* gekürzt"):
        utility.load(zaehler=f"{METERS}1,23457E+11;A1;kWh")


@pytest.mark.parametrize("error", ["#NV", "#N/A", "#BEZUG!", "#DIV/0!", "#NAME?"])
def test_a_formulas_error_is_no_number(utility, error):
    utility.contract()
    with pytest.raises(Refused, match=r"Zeile 2: Zähler: .* Fehlerwert"):
        utility.load(zaehler=f"{METERS}{error};A1;kWh")
    utility.load(zaehler=f"{METERS}#12;A1;kWh")
    assert Meter.objects.filter(number="#12").exists()


def test_mixed_encodings_are_refused(utility):
    data = "Kunde;Name;Strasse;PLZ;Ort\nK1;Müller;Weg 1;04109;Aue\n".encode()
    with pytest.raises(Refused, match="Zeile 3: Die Datei mischt UTF-8"):
        utility.files(File("kunden.csv", data + "K2;Weiß;Weg 2;04109;Aue".encode("cp1252")))
    assert not Customer.objects.exists()


def test_another_spelling_makes_no_second_network(utility):
    utility.load(netzjahre="Netz;Jahr\nSüd;2023\nSÜD;2024\nSüd.;2025")
    assert Network.objects.get().name == "Süd"


def test_a_meter_in_the_header_may_be_in_lower_case(utility):
    utility.contract()
    utility.load(liste="datum;z1\n31.01.2025;5")
    assert Reading.objects.get().value == 5


@pytest.mark.parametrize(
    ("value", "shown", "unit", "meant"),
    [
        (0.655, "0.0%", "%", "65.5"),
        (0.655, "0.0\\ %", "%", "65.5"),
        (65.5, '0.0 "%"', "%", "65.5"),
        (0.8, "0%", None, "0.8"),
    ],
)
def test_a_cell_formatted_as_a_percentage(value, shown, unit, meant):
    book = openpyxl.Workbook()
    book.active.cell(1, 1, value).number_format = shown
    book.save(stream := io.BytesIO())
    [sheet] = read_sheets(File("a.xlsx", stream.getvalue()))
    _line_number, cells = sheet.lines[0]
    assert NumberFormat().read(cells[0], unit) == Decimal(meant)


@pytest.mark.parametrize("position", [0, 1])
def test_a_sheet_of_notes_is_skipped_but_a_faulty_table_is_not(utility, position):
    book = openpyxl.load_workbook(io.BytesIO(workbook("Liste", ["Netz", "Jahr"], ["Süd", 2024])))
    notes = book.create_sheet("Hinweise", position)
    notes.append(["Bitte jährlich pflegen"])
    book.save(stream := io.BytesIO())
    summary = utility.files(File("netzjahre.xlsx", stream.getvalue()))
    assert "(Hinweise): Das Blatt ist unbekannt" in summary[-1]
    assert Network.objects.get().name == "Süd"
    notes.append(["Zähler", "Datum"])
    book.save(stream := io.BytesIO())
    with pytest.raises(Refused, match="fehlt: Stand"):
        utility.files(File("liste.xlsx", stream.getvalue()))
