import re
from datetime import date
from decimal import Decimal

from playwright.sync_api import expect

from heatutility.values.calendars import today
from tests.browser.accessibility import Audit
from tests.heatutility.helpers import workbook
from tests.processes import ColdInstallation, Installation

MOST_PAGES = 15
YEAR = today().year - 1
"""The guided path offers the year before that of the server's own clock."""
SUPPLIER = {
    "name": "Dorfwärme eG",
    "street": "Werk 1",
    "postcode": "40764",
    "city": "Probstadt",
    "vat_id": "DE123456788",
    "iban": "DE89 3704 0044 0532 0130 00",
    "register": "Amtsgericht Probstadt, GnR 1",
    "board": "Erstes Mitglied, Zweites Mitglied",
}
PRICES = {"per_year_0": "300", "included_kw": "15", "per_kw_0": "20", "ct_per_kwh_0": "10"}
HOUSES = (
    [f"Wärmeabrechnung {YEAR}"],
    [],
    ["Nr", "Mitglied", "Adresse", "kW", "WMZ", "ZS alt", "ZS neu", "Abschlag", "bezahlt", "Bem."],
    [1, "Haushalt Eins", "Weg 1", 20, "Z1", 5000, 15000, 130, 1560],
    [2, "Haushalt Zwei", "Weg 2", 15, "Z2", 40000, 3000, 100, 1200, "Zähler getauscht"],
    [10, "Haushalt Zehn", "Weg 10", 10, "Z10", 1000, 13000, 150, 900, "verkauft zum 1.7."],
    ["Summe", None, None, 45, None, None, None, 380, 3660],
)
SWAP = {
    "Zählertausch am": f"15.8.{YEAR}",
    "Ausgebauter Zähler": "Z2-alt",
    "Ausbaustand": "45.000",
    "Einbaustand": "0",
}
SALE = {
    "Käufer ab": f"1.7.{YEAR}",
    "Käufer": "Haushalt Elf",
    "Übergabestand": "8.000",
    "Vom Käufer gezahlt": "600",
    "Abschlag des Käufers": "100",
}
CONNECTION = {
    "name": "Haushalt Eins",
    "street": "Weg 1",
    "postcode": "40764",
    "city": "Probstadt",
    "network": "Dorf",
    "start": "1.1.25",
    "meter": "4711",
    "reading": "500",
}
PRICE = {"preis-0-name": "Arbeitspreis", "preis-0-stellen": "2", "preis-0-formel": "12,5"}


def fill(page, values, prefix=""):
    for name, value in values.items():
        page.locator(f"[name='{prefix}{name}']").fill(value)


def yearly_price_for(first, last):
    days_of_year = (date(YEAR + 1, 1, 1) - date(YEAR, 1, 1)).days
    return round(Decimal(300) * ((last - first).days + 1) / days_of_year, 2)


def test_from_an_empty_folder_and_a_workbook_to_invoices(browse, tmp_path, tmp_path_factory):
    installation = ColdInstallation(tmp_path, DATABASE_URL="")
    (sheet := tmp_path / "Mitglieder.xlsx").write_bytes(workbook("Tabelle1", *HOUSES))
    submitted = []
    with (
        installation.serving("start") as address,
        browse(address, "verwaltung", re.search(r"Passwort: (\S+)", installation.said)[1]) as page,
        Audit(page) as audit,
    ):
        page.on("request", lambda sent: sent.method == "POST" and submitted.append(sent.url))
        audit.follow("1. Ihr Betrieb")
        fill(page, SUPPLIER)
        page.locator("[name=state]").select_option(label="Nordrhein-Westfalen")
        page.get_by_label("Rechtsform").select_option("Eingetragene Genossenschaft")
        audit.follow("Speichern und weiter", "button")

        fill(page, PRICES)
        audit.follow("Vorschau", "button")
        expect(page.get_by_role("row", name="Im Jahr 2.856,00 €")).to_be_visible()
        audit.follow("Speichern und weiter", "button")

        page.locator("[name=file]").set_input_files(sheet)
        page.get_by_label("Nein, das soll hier geschehen").check()
        audit.follow("Hochladen", "button")
        fill(page, {"PLZ": "40764", "Ort": "Probstadt"}, "alle-")
        audit.follow("Prüfen", "button")
        fill(page, SWAP, "zeile-5-")
        fill(page, SALE, "zeile-6-")
        audit.follow("Prüfen", "button")
        expect(page.get_by_role("row", name="4 Verträge 30.000 4.260,00 €")).to_be_visible()
        audit.follow("Übernehmen und weiter", "button")

        page.get_by_label("Jeden Monat der heutige Abschlag").check()
        page.get_by_label("Bis zum Abschlag für").select_option(index=1)
        audit.follow("Vorschau", "button")
        audit.follow("Übernehmen", "button")

        page.get_by_label("Holzhackschnitzel in Schüttraummeter").fill("60")
        audit.follow("Vorschau", "button")
        audit.follow("Speichern", "button")

        audit.follow("Entwürfe berechnen", "button")
        expect(page.get_by_text("Jede Zeile stimmt mit ihrem Entwurf überein")).to_be_visible()
        audit.follow("Entwürfe ausstellen")
        audit.follow("Jetzt ausstellen", "button")
        audit.follow("Zu den Rechnungen")
        expect(page.locator("#result_list .field-contract")).to_have_count(4)
    assert len(submitted) <= MOST_PAGES
    billed = {
        row["Vertrag"]: [Decimal(row[title].replace(",", ".")) for title in ("Netto", "Abschläge")]
        for row in installation.export("rechnungen")
    }
    assert billed == {
        "1": [300 + 5 * 20 + 1000, 1560],
        "2": [300 + 500 + 300, 1200],
        "10": [yearly_price_for(date(YEAR, 1, 1), date(YEAR, 6, 30)) + 700, 900],
        "10-2": [yearly_price_for(date(YEAR, 7, 1), date(YEAR, 12, 31)) + 500, 600],
    }
    # Only this test migrates without the shortcut in `quick_migrations`.
    shortcut = Installation(tmp_path_factory.mktemp("quick"), DATABASE_URL="").migrated()
    assert installation.sqlite_schema() == shortcut.sqlite_schema()


def test_without_a_sheet_all_is_entered_by_hand(browse, tmp_path):
    installation = Installation(tmp_path).with_tables({}).with_user()
    with installation.serving() as address, browse(address) as page, Audit(page) as audit:
        audit.follow("2. Ihre Preise")
        audit.follow("Preise nach einer Formel")
        audit.check()
        page.locator("a[href$='/tariff/add/']").first.click()
        fill(page, {"name": "Dorftarif", "key": "dorf"})
        page.locator("[name=_continue]").click()
        audit.follow("Neue Preisklausel")
        fill(page, PRICE)
        page.get_by_label("Einheit").select_option("ct/kWh")
        audit.follow("Speichern", "button")
        audit.follow("Arbeitsliste")
        audit.follow("3. Ihre Tabelle")
        audit.follow("einen Anschluss von Hand anlegen")
        fill(page, CONNECTION)
        audit.follow("Anlegen", "button")
        audit.follow("Zählerstände")
        audit.follow("Zählerstände eintippen")
        page.get_by_label("Ablesetag").fill("31.12.25")
        expect(page.get_by_label("Zähler 4711")).to_be_hidden()
        audit.follow("Zähler zeigen", "button")
        page.get_by_label("Zähler 4711").fill("400")
        expect(page.get_by_text("Niedriger als der letzte Stand")).to_be_visible()
        page.get_by_label("Zähler 4711").fill("10.500")
        expect(page.get_by_text("Verbrauch 10.000 kWh")).to_be_visible()
        page.keyboard.press("Enter")
        page.keyboard.press("Enter")
        expect(page.get_by_text("1 Stand gespeichert")).to_be_visible()
        audit.follow("Arbeitsliste")
        audit.follow("Abrechnung starten")
        page.get_by_label("Abrechnen bis").fill("31.12.25")
        audit.follow("Entwürfe berechnen", "button")
        audit.follow("Entwürfe prüfen")
        audit.follow("1001")
        audit.follow(re.compile("^Ausstellen$"))
        audit.follow("Jetzt ausstellen", "button")
        audit.follow("Zu den Rechnungen")
    assert [row["Netto"] for row in installation.export("rechnungen")] == ["1250,00"]
