from playwright.sync_api import expect

from tests.processes import Installation

INDEX = {"indexwerte": "Reihe;Zeitraum;Wert\nGAS;2024;125"}
SUPPLY = {
    "kunden": "Kunde;Name;Straße;PLZ;Ort\nK1;Haushalt Eins;Weg 1;04109;Probstadt",
    "vertraege": "Vertrag;Kunde;Abnahmestelle;Straße;PLZ;Ort;Netz;Tarif;Lieferbeginn\n"
    "1;K1;A1;Weg 1;04109;Probstadt;Nord;dorf;01.01.2025",
    "zaehler": "Zähler;Abnahmestelle;Einheit\nZ1;A1;kWh",
    "zaehlerstaende": "Zähler;Datum;Stand\nZ1;01.01.2025;0\nZ1;31.12.2025;10000",
}


def test_a_clerk_enters_a_tariff_and_bills_with_it(browse, tmp_path):
    installation = Installation(tmp_path).with_tables(INDEX).with_user()
    with installation.serving() as address, browse(address) as page:
        page.goto("/admin/contracts/tariff/add/")
        page.locator("[name=name]").fill("Dorfwärme")
        page.get_by_label("Kurzname").fill("dorf")
        page.locator("[name=_continue]").click()
        page.get_by_role("link", name="Neue Preisklausel").click()
        page.get_by_label("Name des Preises").fill("Arbeitspreis")
        page.get_by_label("Einheit").select_option("ct/kWh")
        page.get_by_label("Nachkommastellen").fill("2")
        page.get_by_label("Formel oder fester Preis").fill("8,5 × [0,4 + 0,6 × G/G0]")
        page.get_by_label("Ändert sich am").fill("01.01.")
        page.get_by_label("Kürzel in der Formel").fill("G")
        page.get_by_label("Indexreihe").fill("GAS")
        page.get_by_label("Zeitfenster", exact=True).fill("Jahr -1")
        page.get_by_label("Basiswert", exact=True).fill("100")
        page.get_by_label("Preise am").fill("1.3.25")
        page.get_by_role("button", name="Vorschau").click()
        expect(page.get_by_text("Arbeitspreis ab 01.01.2025: 9,78 ct/kWh")).to_be_visible()
        page.get_by_role("button", name="Speichern").click()
        expect(page.get_by_text("ist gespeichert")).to_be_visible()
    installation.with_tables(SUPPLY).run("bill --until 2025-12-31 --date 2026-02-09 --issue")
    assert [row["Netto"] for row in installation.export("rechnungen")] == ["978,00"]
