"""What letters say of credits, earlier prices and changes. 10,000 kWh cost 1,332.80 in 2025."""

import io
import re

import pikepdf
import pytest

from billing.documents import archive
from billing.lifecycle import corrections
from billing.models import Co2Price, Document
from billing.notices import prices, readings
from billing.notices.price_sheet import price_sheet
from billing.runs import instalment_run
from billing.salutations import salutation
from contracts.models import Network, Tariff
from tests.billing.documents.reader import Reader
from tests.stories import sheets
from tests.stories.test_standing import plan
from tests.utility import TODAY, day, eur, pdf_pages, plain, text_of

CHAIN = """
    tarif = "kette"
    name = "Kette"
    [[fassung]]
    [[fassung.preis]]
    name = "Wärmepreis"
    einheit = "ct/kWh"
    stellen = 2
    formel = "Vorpreis × (0,5 × {other} + 0,5 × G/G0)"
    basispreis = "20"
    termine = ["01.01."]
    erstmals = 2025-01-01
    [fassung.wert]
    G = {{ reihe = "GAS", fenster = "Jahr -1", basisfenster = "Jahr -2"{element} }}
"""
FUEL = ', element = ["Brennstoff"]'


def chained(utility, other="1,03", element=FUEL):
    utility.tariff(CHAIN.format(other=other, element=element))
    utility.index("GAS", {"2023": 100, "2024": 101})
    utility.year(tariff="kette", start="01.01.2024", Abgerechnet_bis="31.12.2024", instalment=0)


def with_credit(utility, paid_in_2026, sets_off="ja"):
    """1,440.00 were paid, so 107.20 are left. The new instalment is 111.00."""
    utility.year(instalment=120, Guthaben_verrechnen=sets_off)
    if paid_in_2026:
        utility.pay_monthly("1", 120, 2026, range(1, paid_in_2026 + 1))


def test_a_credit_is_named_with_where_it_went_and_what_is_left_to_pay(utility):
    with_credit(utility, 1)
    text = text_of(utility.bill()[0])
    assert "Ihr Guthaben 107,20 € Verrechnet mit Abschlag Februar 2026 −107,20 €" in text
    assert "3,80 € Bitte überweisen Sie bis zum 02.03.2026" in text
    assert "setzen Sie ihn bitte für Februar 2026 aus und ändern Sie ihn ab März 2026" in text
    assert utility.open_items() == [("Abschlag Februar 2026", eur("3.80"))]


def test_a_standing_order_is_to_be_changed_with_the_first_new_instalment(utility):
    with_credit(utility, 1, sets_off="nein")
    assert "Dauerauftrag, ändern Sie ihn bitte ab Februar 2026" in text_of(utility.bill()[0])


def test_arrears_that_a_credit_does_not_cover_are_asked_for(utility):
    with_credit(utility, 0)
    text = text_of(utility.bill()[0])
    assert "12,80 € Bitte überweisen Sie jetzt Noch offen: Abschlag Januar 2026" in text
    assert "nichts zu zahlen" not in text


def test_no_refund_is_promised_that_arrears_hold_up(utility):
    with_credit(utility, 0, sets_off="nein")
    [invoice] = utility.bill()
    text = text_of(invoice)
    assert "107,20 € Ihr Guthaben Sind die offenen Beträge ausgeglichen, erstatten wir" in text
    assert f"bis zum {invoice.due:%d.%m.%Y}. Falls wir Ihre IBAN noch nicht haben" in text
    assert "Abschlag Januar 2026 seit 02.02.2026 fällig; bitte überweisen 120,00 €" in text


def test_a_credit_that_is_kept_for_next_month_goes_where_the_invoice_says(utility):
    with_credit(utility, 2)
    text = text_of(utility.bill(on="26.02.2026")[0])
    assert "107,20 € Wir verrechnen mit dem Abschlag März 2026" in text
    assert "(111,00 € − 107,20 €) bitte bis 31.03.2026 überweisen 3,80 €" in text
    instalment_run.post_all(today=day("01.03.2026"))
    assert utility.open_items() == [("Abschlag März 2026", eur("3.80"))]


def test_what_exceeds_one_instalment_is_refunded_to_a_named_account(utility):
    utility.year(instalment=150, Guthaben_verrechnen="ja")
    utility.pay("1", 150, "25.01.2026")
    utility.customer("K1", IBAN="DE02120300000000202051", Kontoinhaber="Haushalt Andere")
    text = text_of(utility.bill()[0])
    assert "356,20 € Wir erstatten Ihnen bis zum" in text
    assert "Auf das Konto von Haushalt Andere mit der Endung 2051" in text
    assert "Abschlag Februar 2026 (111,00 € − 111,00 €) schon gedeckt" in text


def test_money_paid_ahead_is_named_once(utility):
    """Of 1,000.00: January 100.00, the invoice 132.80, February and March 111.00 each."""
    utility.year()
    utility.pay("1", 1000, "05.01.2026")
    text = text_of(utility.bill()[0])
    assert "Abschlag Januar 2026" not in text
    for month in ("Februar", "März"):
        assert text.count(f"Abschlag {month} 2026 (111,00 € − 111,00 €) schon gedeckt") == 1
    assert "Weitere 545,20 € haben Sie im Voraus gezahlt" in text


def test_a_standing_order_that_stayed_too_high_is_accounted_for(utility):
    utility.contract(Abschlag=100)
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 10000})
    utility.pay_monthly("1", 105)
    text = text_of(utility.bill()[0])
    assert "Gezahlt für Januar bis Dezember 2025: 12 × 100,00 €" in text
    assert "Weitere 60,00 € Ihrer Zahlungen sind verrechnet mit Abschlag Januar 2026." in text


def test_a_correction_names_the_credit_that_still_waits(utility):
    with_credit(utility, 2, sets_off="nein")
    utility.bill()
    utility.read("Z1", {"31.12.2025": 9000})
    text = text_of(utility.bill(on="12.02.2026")[0])
    assert "Daneben steht Ihnen noch zu: Guthaben aus Abrechnung R2026-00001, 107,20 €." in text


def test_a_cancellation_names_the_correction_and_its_rebill_the_payment(utility):
    utility.year()
    utility.pay_monthly("1", 100, 2026, [1])
    [invoice] = utility.bill()
    utility.pay("1", "132,80", "12.02.2026")
    utility.read("Z1", {"31.12.2025": 8000})
    utility.bill(on="16.02.2026")
    documents = corrections.cancel(
        invoice=invoice, reason="Anschrift", today=day("17.02.2026"), rebill=True
    )
    cancellation, rebill = (text_of(each) for each in documents)
    assert "R2026-00001 vom 09.02.2026 samt Korrektur R2026-00002 auf" in cancellation
    # 1,200.00 were paid on a cost of 1,094.80.
    assert "Ihr Guthaben daraus entfällt 105,20 €" in cancellation
    assert "Ihrer Zahlungen sind verrechnet mit Abschlag Februar 2026" in rebill


def test_a_correction_that_shortens_a_plan_names_the_rates_that_are_left(utility):
    utility.year(kwh=12000, Lieferende="31.12.2025")
    utility.bill()
    plan(utility, rate=100)
    utility.read("Z1", {"31.12.2025": 11000})
    # Of 370.80, the credit of 119.00 covers the first rate and 19.00 of the second.
    assert "Offen sind 81,00 € am 16.04.2026, dann 100,00 € im Monat und zuletzt 70,80 €" in (
        text_of(utility.bill(on="20.02.2026")[0])
    )


@pytest.mark.parametrize(
    ("other", "price", "share", "is_explained"),
    [("1,03", "20,40", "25 %", False), ("0,995", "20,05", "200 %", True)],
)
def test_the_earlier_price_is_the_one_that_was_in_force(utility, other, price, share, is_explained):
    chained(utility, other)
    [invoice] = utility.bill()
    text = text_of(invoice)
    assert f"ab 01.01.2025: {price} ct/kWh" in text
    assert (
        f"Zuvor: 20,00 ct/kWh. Anteil des Brennstoffkostenfaktors an der Änderung: {share}" in text
    )
    assert ("über 100 %, weil" in text) is is_explained
    assert Reader(invoice.document).check_equations() == 3


def test_no_share_is_printed_that_is_not_known(utility):
    chained(utility, element="")
    assert "Welcher Wert ist der Brennstoff: G?" in utility.draft()[0].warnings
    assert "Brennstoffkostenfaktor" not in text_of(utility.issue()[0])


def test_a_correction_shows_which_input_changed(utility):
    chained(utility)
    utility.bill()
    utility.read("Z1", {"31.12.2025": 9000})
    utility.index("GAS", {"2024": 103})
    text = text_of(utility.bill(on="01.03.2026")[0])
    assert "Zähler Z1 am 31.12.2025 10.000 kWh 9.000 kWh" in text
    assert "Wärmepreis ab 01.01.2025 in ct/kWh 20,40 20,60 darin G, siehe Anlage 101 103" in text


def test_a_correction_shows_since_when_another_load_is_billed(utility):
    sheets.sheet(
        utility, sheets.version(sheets.price("Leistungspreis", "EUR/Jahr", "35", 'je = "kW"'))
    )
    sheets.supply(utility, Leistung_kW=30)
    utility.bill()
    utility.load(vertragsaenderungen="Vertrag;Gültig ab;Leistung kW\n1;01.07.2025;25")
    text = text_of(utility.bill(on="01.03.2026")[0])
    assert "Leistungspreis 30 kW 30 kW, 25 kW ab 01.07.2025" in text


def test_the_price_letter_says_what_the_change_means(utility):
    chained(utility)
    utility.bill()
    utility.index("GAS", {"2025": "108,07"})
    order = prices.Announcement(Tariff.objects.get(key="kette").pk, day("01.01.2026"), TODAY)
    prices.announce(order)
    text = text_of(Document.objects.latest("pk"))
    # 20.40 × (0.515 + 0.535) = 21.42, and 10,000 kWh with 19 %.
    assert "20,40 21,42 25,49 +5,0 %" in text
    assert "2.548,98 € statt 2.427,60 € brutto. Das sind 121,38 € mehr im Jahr (+5,0 %)" in text


def test_the_price_sheet_has_tables_dates_and_words(utility):
    zones = (
        'name = "Grundpreis"\neinheit = "EUR/Jahr"\nstellen = 2\n'
        'formel = "zonen(kW; 25; 60,50; 40)"'
    )
    tariff = CHAIN.format(other="runden(1,034; 2)", element=FUEL)
    tariff = tariff.replace(
        "[fassung.wert]",
        f'[[fassung.preis]]\n{zones}\n[fassung.wert]\nkW = {{ parameter = "Leistung" }}',
    )
    utility.tariff(tariff)
    utility.contract(tariff="kette", Leistung_kW=30)
    sheet = price_sheet(
        tariff=Tariff.objects.get(key="kette"),
        network=Network.objects.get(),
        day=TODAY,
        as_pdf=False,
    )
    text = plain(sheet.decode())
    assert "bis 25 60,50 72,00 über 25 40,00 47,60" in text
    assert "(1,034, auf 2 Stellen gerundet)" in text
    assert "Mittel 2025; G0: Mittel 2024" in text
    assert "für Kunden dieses Tarifs im Netz Nord" in text


def test_an_invoice_in_the_running_year_uses_last_years_fuel_ratio(utility):
    utility.contract(start="01.01.2026", Lieferende="30.06.2026")
    utility.read("Z1", {"01.01.2026": 0, "30.06.2026": 9000})
    utility.load(
        netzjahre="Netz;Jahr;Brennstoff;Brennstoffmenge kWh;Wärmeabsatz kWh\n"
        "Nord;2025;Erdgas;120000;100000"
    )
    text = text_of(utility.bill("30.06.2026", "10.07.2026")[0])
    assert "139,87 € Weil 2026 noch läuft, gilt das Verhältnis von 2025." in text


def test_a_year_without_its_co2_price_is_on_the_work_list(utility):
    utility.contract()
    assert "CO2-Preis" not in utility.work("01.12.2026")
    assert "CO2-Preis für 2027 fehlt" in utility.work("20.12.2026")
    Co2Price.objects.create(year=2027, euros=65)
    assert "CO2-Preis" not in utility.work("20.12.2026")


def test_an_invoice_is_one_sheet_and_an_annex_with_running_numbers(utility):
    chained(utility)
    data = archive.pdf_of(utility.bill()[0].document)
    pages = pdf_pages(data)
    assert [re.search(r"Seite \d von \d", page)[0] for page in pages] == [
        f"Seite {number} von 3" for number in (1, 2, 3)
    ]
    assert "Anlage: So entstehen die Preise" in pages[2]
    with pikepdf.open(io.BytesIO(data)) as pdf:
        shown = (each for page in pdf.pages for each in pikepdf.parse_content_stream(page, "Tf"))
        assert min(each.operands[1] for each in shown) * 3 / 4 >= 9  # WeasyPrint counts in px.
        fonts = [
            font.BaseFont
            for page in (pdf.pages[0], pdf.pages[2])
            for font in page.Resources.Font.values()
        ]
        assert len(set(map(str, fonts))) == 4


def test_a_draft_warns_of_letters_that_the_font_lacks(utility):
    utility.year()
    utility.customer("K1", Name="Nguyễn Ґалина Παπαδόπουλος ẞ")
    assert "Schrift" not in utility.draft()[0].warnings
    utility.customer("K1", Name="王 Eins")
    assert "Der Schrift fehlen die Zeichen „王“" in utility.draft()[0].warnings


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Erika Muster", "Guten Tag Erika Muster"),
        ("Muster, Erika u. Max", "Guten Tag Erika und Max Muster"),
        ("Herrn Max Muster", "Guten Tag Herr Max Muster"),
        ("Muster Bau GmbH & Co. KG", "Sehr geehrte Damen und Herren"),
        ("Sportverein Probstadt e.V.", "Sehr geehrte Damen und Herren"),
        ("Kirchengemeinde Probstadt", "Sehr geehrte Damen und Herren"),
    ],
)
def test_a_greeting_suits_the_name(name, expected):
    assert salutation("Guten Tag", name, is_business=False) == expected


def test_a_reading_card_has_a_return_date_and_her_own_greeting(utility):
    utility.contract()
    utility.customer("K1", Briefanrede="Liebe Nachbarn")
    [card] = readings.reading_cards(
        network=Network.objects.get(), day=day("31.12.2026"), today=TODAY
    )
    assert re.search("Liebe Nachbarn, .* bis zum 14.01.2027", text_of(card))
