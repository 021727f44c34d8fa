import io

import openpyxl
import pytest

from tests.utility import action, pdf_pages


@pytest.fixture
def two_years(utility):
    """2025 is billed at 1,332.80 with 1,200.00 paid, and 2026 is billed without a payment."""
    utility.year(instalment=100)
    utility.customer("K1", Geschäftsanteile=3)
    utility.load(netzjahre="Netz;Jahr;Netzverluste MWh\nNord;2026;3")
    utility.bill()
    utility.read("Z1", {"31.12.2026": 22000})
    utility.bill("31.12.2026", "15.01.2027")


def test_each_figure_stands_beside_that_of_the_year_before(utility, two_years):
    rows = utility.export("jahreszahlen", "01.01.2026", "31.12.2026")
    figures = {row["Zahl"]: (row["Wert"], row["Vorjahr"]) for row in rows}
    assert figures.pop("Überfällig am Jahresende")[1] == "0,00"
    assert figures == {
        "Erzeugt": ("15000", ""),
        "Verkauft": ("12000", "10000"),
        "Verloren": ("3000", ""),
        "Anteil der Verluste": ("20,0", ""),
        "Grundpreis": ("120,00", "120,00"),
        "Arbeitspreis": ("1200,00", "1000,00"),
        "Zusammen": ("1320,00", "1120,00"),
        "Verträge": ("1", "1"),
        "Kunden": ("1", "1"),
        "Mitglieder": ("1", "1"),
        "Geschäftsanteile": ("3", "3"),
    }


def test_arrears_are_those_of_the_day(utility):
    utility.year(Lieferende="31.12.2025")
    utility.contract("2", start="01.01.2026")
    utility.bill()
    utility.pay("1", "32,80", "20.03.2026")
    rows = utility.export("jahreszahlen", "01.01.2026", "31.12.2026")
    assert [row["Wert"] for row in rows if row["Bereich"] == "Rückstände"] == ["100,00"]


def test_screen_pdf_and_workbook_agree(staff, two_years):
    url = f"{action('jahr-in-zahlen')}?jahr=2026"
    line = "Zusammen 1.320,00 € 1.120,00 €"
    assert line in staff.sees(url)
    assert line in pdf_pages(staff.client.get(f"{url}&als=pdf").getvalue())[0]
    book = openpyxl.load_workbook(io.BytesIO(staff.client.get(f"{url}&als=xlsx").getvalue()))
    assert ("Erlöse netto", "Zusammen", "EUR", 2026, 1320, 1120) in book.active.values


def test_a_year_that_is_not_fully_billed_says_so(utility, staff):
    utility.year()
    utility.contract("2")
    utility.bill()
    assert "Bei 1 Vertrag steht" in staff.sees(action("jahr-in-zahlen"))


def test_the_heat_made_stays_as_entered_while_invoices_are_outstanding(utility):
    utility.year()
    utility.load(netzjahre="Netz;Jahr;Erzeugte Wärme kWh;Netzverluste MWh\nNord;2025;40000;8")
    utility.bill()
    rows = utility.export("jahreszahlen", "01.01.2025", "31.12.2025")
    assert [row["Wert"] for row in rows[:4]] == ["40000", "32000", "8000", "20,0"]
