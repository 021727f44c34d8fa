import re

from playwright.sync_api import expect

from tests.browser.accessibility import Audit
from tests.processes import ColdInstallation, Installation

SUPPLIER = {
    "name": "Dorfwärme eG",
    "street": "Werk 1",
    "postcode": "40764",
    "city": "Probstadt",
    "vat_id": "DE123456788",
    "iban": "DE89 3704 0044 0532 0130 00",
}
CONNECTION = {
    "name": "Anna Amsel",
    "street": "Weg 1",
    "postcode": "40764",
    "city": "Probstadt",
    "network": "Dorf",
    "start": "1.1.25",
    "meter": "4711",
    "reading": "500",
}
PRICE = {"preis-0-name": "Arbeitspreis", "preis-0-stellen": "2", "preis-0-formel": "12,5"}


def test_from_an_empty_folder_to_the_first_invoice(browse, tmp_path, tmp_path_factory):
    installation = ColdInstallation(tmp_path, DATABASE_URL="")

    def fill(values):
        for name, value in values.items():
            page.locator(f"[name={name}]").fill(value)

    with (
        installation.serving("start") as address,
        browse(address, "verwaltung", re.search(r"Passwort: (\S+)", installation.said)[1]) as page,
        Audit(page) as audit,
    ):
        audit.follow("1. Versorger anlegen")
        fill(SUPPLIER)
        page.locator("[name=state]").select_option(label="Nordrhein-Westfalen")
        page.locator("[name=_save]").click()
        audit.follow("Arbeitsliste")
        audit.follow("2. Tarif wählen")
        audit.check()
        page.locator("a[href$='/tariff/add/']").first.click()
        fill({"name": "Dorftarif", "key": "dorf"})
        page.locator("[name=_continue]").click()
        audit.follow("Neue Preisklausel")
        fill(PRICE)
        page.get_by_label("Einheit").select_option("ct/kWh")
        audit.follow("Speichern", "button")
        audit.follow("Arbeitsliste")
        audit.follow("3. Verträge anlegen")
        fill(CONNECTION)
        audit.follow("Anlegen", "button")
        audit.follow("Arbeitsliste")
        audit.follow("4. Stände eintragen")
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
        audit.follow("5. Entwürfe berechnen")
        page.get_by_label("Abrechnen bis").fill("31.12.25")
        audit.follow("Entwürfe berechnen", "button")
        audit.follow("Entwürfe prüfen")
        audit.follow("1001")
        audit.follow(re.compile("^Ausstellen$"))
        audit.follow("Jetzt ausstellen", "button")
        audit.follow("Zu den Rechnungen")
    assert [row["Netto"] for row in installation.export("rechnungen")] == ["1250,00"]
    # Only this test migrates without the shortcut in `quick_migrations`.
    shortcut = Installation(tmp_path_factory.mktemp("quick"), DATABASE_URL="").migrated()
    assert installation.sqlite_schema() == shortcut.sqlite_schema()
