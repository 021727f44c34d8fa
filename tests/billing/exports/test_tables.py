import io
import zipfile

from tests.utility import action, pdf_pages


def test_open_items_as_of_a_day_with_their_age(utility, invoice):
    utility.load(saldenvortraege="Vertrag;Datum;Saldo\n1;31.12.2024;80")
    utility.pay("1", 1270, "20.04.2026")
    assert [
        (row["Offen"], row["Alter"]) for row in utility.export("offene-posten", end="31.03.2026")
    ] == [("80,00", "über 90 Tage"), ("1190,00", "31 bis 60 Tage")]
    assert utility.export("offene-posten") == []


def test_revenue_and_accrual(utility, invoice):
    assert [(row["Position"], row["Netto"]) for row in utility.export("erloese")] == [
        ("Arbeitspreis", "880,00"),
        ("Grundpreis", "120,00"),
    ]
    assert [
        (row["Netto"], row["Grundlage"]) for row in utility.export("abgrenzung", end="31.12.2025")
    ] == [("1000,00", "berechnet")]
    [spring] = utility.export("abgrenzung", end="31.03.2026")
    # 45 % of the heat, 90 days
    assert (spring["Verbrauch kWh"], spring["Netto"]) == ("3960", "425,59")


def test_the_audit_archive(utility, invoice):
    packed = zipfile.ZipFile(io.BytesIO(utility.export_bytes("betriebspruefung")))
    assert "R2026-00001" in packed.read("rechnungen.csv").decode()
    assert (
        "rechnungen.csv;Rechnungen;Saldo;Brutto abzüglich Abschläge"
        in packed.read("beschreibung.csv").decode()
    )
    [pdf] = [name for name in packed.namelist() if name.endswith(".pdf")]
    assert "R2026-00001" in pdf_pages(packed.read(pdf))[0]


def test_the_account_statement_says_what_settled_what(utility, invoice, staff):
    utility.pay("1", 1000, "20.02.2026")
    url = action("konto", invoice.contract)
    assert "Für Abrechnung R2026-00001 (1.000,00 €)" in staff.sees(url)
    staff.post(url)
    assert "Offen 190,00" in pdf_pages(staff.response.getvalue())[0]


def test_revenue_goes_by_the_time_of_supply(utility, invoice):
    utility.read("Z1", {"31.12.2025": 9000})
    utility.bill(on="02.03.2026")
    in_2025 = utility.export("erloese", "01.01.2025", "31.12.2025")
    assert [row["Netto"] for row in in_2025] == ["900,00", "120,00"]
    assert utility.export("erloese", "01.01.2026", "31.12.2026") == []
