from playwright.sync_api import expect

from tests.browser.debtor import FILES
from tests.processes import Installation


def test_a_clerk_releases_a_dunning_run(browse, tmp_path):
    installation = Installation(tmp_path).with_tables(FILES).with_user()
    with installation.serving() as address, browse(address) as page:
        page.get_by_role("link", name="Mahnvorschläge").click()
        page.get_by_role("link", name="Konten jetzt prüfen").click()
        page.get_by_role("button", name="Vorschläge berechnen").click()
        page.get_by_role("link", name="Vorschläge prüfen").click()
        expect(page.get_by_text("Haushalt Säumig")).to_be_visible()
        page.get_by_role("link", name="Alle freigeben").click()
        page.get_by_role("button", name="Jetzt ausstellen").click()
        expect(page.get_by_text("1 Brief ausgestellt.")).to_be_visible()
    assert [(row["Stufe"], row["Hauptforderung"]) for row in installation.export("mahnungen")] == [
        ("1", "400,00")
    ]
