import re
from datetime import timedelta

from django.utils import timezone
from playwright.sync_api import expect

from heatutility.values.calendars import next_bank_day
from tests.billing.bank.files import sparkasse
from tests.billing.bank.layouts import Booking, camt053, iban_of
from tests.browser.debtor import FILES
from tests.processes import Installation

PAYER = "Beguenstigter/Zahlungspflichtiger"


def upload(page, statement, preview_says):
    page.get_by_role("link", name="Bankumsätze").click()
    page.get_by_role("link", name="Kontoauszug einlesen").click()
    page.get_by_label("Dateien").set_input_files(
        {"name": statement.name, "mimeType": "text/plain", "buffer": statement.data}
    )
    page.get_by_role("button", name="Prüfen").click()
    expect(page.get_by_text(preview_says)).to_be_visible()
    page.get_by_role("button", name="Importieren").click()
    page.get_by_role("link", name="Zur Arbeitsliste").click()


def collect(page, day, preview_says):
    """Makes and downloads a debit file, and returns its end-to-end ids by mandate."""
    page.get_by_role("link", name="SEPA-Dateien").click()
    page.get_by_role("link", name="Lastschriften einziehen").click()
    page.get_by_label("Ausführen am").fill(f"{day:%d.%m.%Y}")
    page.get_by_role("button", name="Vorschau").click()
    expect(page.get_by_text(preview_says)).to_be_visible()
    page.get_by_role("button", name="Datei erstellen").click()
    page.get_by_role("link", name="Zur Datei").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Datei herunterladen").click()
    xml = download.value.path().read_text(encoding="utf-8")
    return {mandate: e2e for e2e, mandate in re.findall("<EndToEndId>(\\w+).*?<MndtId>(\\w+)", xml)}


def test_a_clerk_clears_a_statement_by_keyboard(browse, tmp_path):
    installation = Installation(tmp_path).with_tables(FILES).with_user()
    statement = sparkasse(
        ("31.01.25", 200, "Vertrag 77"),
        ("03.02.25", 900, "Einspeisung", {PAYER: "Stromnetz AG"}),
        ("28.02.25", 70, "Heizung", {PAYER: "A. Säumig"}),
        ("03.03.25", 80, "Für Oma"),
    )
    with installation.serving() as address, browse(address) as page:
        upload(page, statement, "4 neu, 1 von selbst zugeordnet")
        page.get_by_role("link", name="3 Bankumsätze sind noch nicht zugeordnet").click()
        expect(page.get_by_role("article", name="Stromnetz")).to_be_focused()
        page.keyboard.press("n")
        expect(page.get_by_text("Gemerkt: Stromnetz AG ist nie ein Kunde")).to_be_visible()
        expect(page.get_by_role("article", name="A. Säumig")).to_be_focused()
        page.keyboard.press("ArrowDown")
        page.keyboard.press("v")
        page.keyboard.type("77\n")
        expect(page.get_by_text("80,00 € vom 03.03.2025 ist auf Vertrag 77")).to_be_visible()
        expect(page.get_by_role("article", name="A. Säumig")).to_be_focused()
        page.keyboard.press("Enter")
        expect(page.get_by_text("Kein Bankumsatz wartet")).to_be_visible()
    assert [row["Offen"] for row in installation.export("offene-posten")] == ["50,00"]


def test_a_month_from_debit_file_to_debit_file(browse, tmp_path):
    """The server's clock cannot be set, so the days count from today."""
    today = timezone.localdate()
    first, second = (next_bank_day(today + timedelta(days)) for days in (2, 20))
    numbers = ("77", "78", "79")
    titles, contract = FILES["vertraege"].splitlines()
    tables = FILES | {
        "vertraege": "\n".join(
            [
                titles,
                *(
                    contract.replace("77;K1;A1", f"{n};K1;A{n}").replace("28.02", "31.01")
                    for n in numbers
                ),
            ]
        ),
        "mandate": "Vertrag;Mandatsreferenz;IBAN;Unterschrieben am;Letzter Einzug\n"
        + "\n".join(f"{n};M{n};{iban_of(int(n))};02.01.2025;{today}" for n in numbers),
    }
    installation = Installation(tmp_path).with_tables(tables).with_user()
    with installation.serving() as address, browse(address) as page:
        debits = collect(page, first, "3 Lastschriften zum")
        assert list(debits) == ["M77", "M78", "M79"]
        returns = [
            Booking(first, -203, e2e=debits[mandate], reason=reason, original=200)
            for mandate, reason in (("M78", "AM04"), ("M79", "AC04"))
        ]
        statement = camt053(Booking(first, 600, kind="SAMMEL-LS-EINZUG"), *returns)
        upload(page, statement, "Vertrag 79: Das Konto ist aufgelöst")
        expect(page.get_by_role("link", name="1 Bankverbindung ist nach einer")).to_be_visible()
        assert list(collect(page, second, "Das Mandat M79 ruht")) == ["M78"]
    still_open = installation.export(f"offene-posten --to {second}")
    assert {row["Vertrag"]: row["Stand heute"] for row in still_open} == {
        "78": "im Einzug",
        "79": "",
    }
    installation.run("verify")
