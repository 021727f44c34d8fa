from playwright.sync_api import expect

from tests.browser.accessibility import Audit
from tests.processes import Installation
from tests.utility import pdf_pages


def test_a_clerk_bills_a_year_and_downloads_an_invoice(browse, tmp_path):
    installation = Installation(tmp_path).with_example().with_user()
    with installation.serving() as address, browse(address) as page, Audit(page) as audit:
        audit.follow("Abrechnung starten")
        page.get_by_label("Abrechnen bis").fill("31.12.25")
        page.get_by_label("Rechnungsdatum").fill("9.2.2026")
        page.get_by_label("Netz").select_option(label="Contracting Stadtmitte")
        audit.follow("Entwürfe berechnen", "button")
        expect(page.get_by_role("progressbar")).to_be_visible()
        audit.follow("Entwürfe prüfen")

        page.get_by_role("link", name="2001", exact=True).click()
        draft = page.request.get(page.get_by_role("link", name="PDF ansehen").get_attribute("href"))
        assert "ENTWURF" in pdf_pages(draft.body())[0]
        page.get_by_role("link", name="Ausstellen", exact=True).click()
        page.get_by_label("Rechnungsdatum").fill("9.2.2026")
        audit.follow("Jetzt ausstellen", "button")
        expect(page.get_by_text("1 Rechnung ausgestellt.")).to_be_visible()

        audit.follow("Zu den Rechnungen")
        audit.follow("R2026-00001")
        with page.expect_download() as download:
            audit.follow("PDF herunterladen")
        first_page = pdf_pages(download.value.path().read_bytes())[0]
        assert "R2026-00001" in first_page
        assert "ENTWURF" not in first_page
    installation.run("verify")
