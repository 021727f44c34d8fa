from playwright.sync_api import expect

from tests.billing.bank.files import sparkasse
from tests.browser.debtor import FILES
from tests.processes import Installation


def test_a_clerk_uploads_a_statement_and_resolves_a_doubt(browse, tmp_path):
    installation = Installation(tmp_path).with_tables(FILES).with_user()
    statement = sparkasse(
        ("31.01.25", 200, "Vertrag 77"),
        ("28.02.25", 200, "Heizung", {"Beguenstigter/Zahlungspflichtiger": "A. Säumig"}),
    )
    with installation.serving() as address, browse(address) as page:
        page.get_by_role("link", name="Bankumsätze").click()
        page.get_by_role("link", name="Kontoauszug einlesen").click()
        page.get_by_label("Dateien").set_input_files(
            {"name": statement.name, "mimeType": "text/csv", "buffer": statement.data}
        )
        page.get_by_role("button", name="Prüfen").click()
        expect(page.get_by_text("2 neu, 1 von selbst zugeordnet")).to_be_visible()
        page.get_by_role("button", name="Importieren").click()
        page.get_by_role("link", name="Zur Arbeitsliste").click()
        page.get_by_role("link", name="1 Bankumsatz ist noch nicht zugeordnet").click()
        page.get_by_role("link", name="28.02.2025").click()
        page.get_by_role("link", name="Zuordnen").click()
        page.get_by_label("Vertrag 77, Haushalt Säumig").check()
        page.get_by_role("button", name="Buchen").click()
        expect(page.get_by_text("ist auf Vertrag 77 gebucht")).to_be_visible()
    assert installation.export("offene-posten") == []
