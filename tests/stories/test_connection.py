"""A new member of the cooperative, from signing to leaving. Today is Tuesday, 15.12.2026."""

import io
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from pypdf import PdfWriter

from billing.bank import sepa
from billing.lifecycle import corrections, debits, shares
from billing.models import Draft, Enclosure, Entry, Mandate
from billing.runs import instalment_run
from contracts import tariff_files
from contracts.editing import saved
from contracts.models import Charge, Contract, Customer
from heatutility.values.errors import Refused
from tests.utility import TODAY, action, admin_page, day, eur, text_of

IBAN = "DE02120300000000202051"


def submit_connection(staff, **changes):
    tariff = tariff_files.install_bundled("genossenschaft-holz")
    form = {
        "name": "Haushalt Neu", "kind": "consumer", "street": "Weg 9", "postcode": "04109",
        "city": "Probstadt", "network": "Nord", "number": "9", "tariff": tariff.pk,
        "signed_on": "01.10.2026", "start": "01.11.2026", "capacity": "50", "instalment": "200",
        "shares": "3", "meter": "Z9", "unit": "kWh", "reading": "0",
    }  # fmt: skip
    return staff.post(action("neuer-anschluss"), **form | changes)


def connect(staff, **changes):
    assert "Wählen Sie „Vertrag bestätigen“" in submit_connection(staff, **changes)
    return Contract.objects.get(number="9")


def confirm(staff, contract, **data):
    staff.confirm(action("vertrag-bestaetigen", contract), **data)
    return contract.documents.get(kind="confirmation")


def upload(staff, content):
    file = SimpleUploadedFile("agb.pdf", content)
    url = "/admin/billing/enclosure/add/"
    return staff.client.post(url, {"title": "Versorgungsbedingungen", "file": file})


def blank_pdf(pages):
    writer = PdfWriter()
    for _ in range(pages):
        writer.add_blank_page(595, 842)
    stream = io.BytesIO()
    writer.write(stream)
    return stream.getvalue()


def test_nothing_falls_due_until_the_confirmation_has_arrived(utility, staff):
    assert "PDF-Datei ohne Passwort" in upload(staff, b"kein PDF").text
    upload(staff, blank_pdf(3))
    contract = connect(staff, iban=IBAN, mandate_signed_on="01.10.2026", term_years="10")
    instalment_run.post_all(today=TODAY)
    assert utility.open_items("9") == []
    assert "1 Vertrag ist noch nicht schriftlich bestätigt" in utility.work()
    assert Mandate.objects.get().reference == "9"

    at_cost = Charge.objects.get(name="Anschlusskosten")
    letter = confirm(staff, contract, **{f"cost_{at_cost.pk}": "8.000"})
    Enclosure.objects.all().delete()
    text = text_of(letter)
    assert "Vertrag vom 01.10.2026" in text
    assert "EUR/MWh 98,50 117,22" in text
    # It arrives on 19 December, so December's instalment, due on the 31st, comes too soon.
    assert "200,00 € Ihr monatlicher Abschlag ab Januar 2027" in text
    assert "Anlagen: Versorgungsbedingungen" in text
    assert "AVBFernwärmeV; beides erhalten Sie kostenlos" in text
    assert utility.pdf(letter)[-3:] == ["", "", ""]
    assert utility.open_items("9") == [("Geschäftsanteile", 1500)]
    assert Entry.objects.get().due == day("04.01.2027")
    assert "bestätigt" not in utility.work()
    assert "noch nicht berechnet" not in utility.work()

    [invoice] = utility.issue("15.12.2026")
    assert sorted((line.name, line.net) for line in invoice.details.lines) == [
        ("Anschlusskosten", 8000),
        ("Baukostenzuschuss", 1000),
    ]
    assert utility.draft("15.12.2026", "16.12.2026") == []
    for service in contract.services.all():
        with pytest.raises(Refused, match="schon berechnet"):
            saved(service, remark="später")
        assert "schon berechnet" in staff.delete(service)
    assert contract.services.count() == 2
    assert utility.faults() == []


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"iban": "DE89370400440532013000"}, "ein anderes Konto gespeichert"),
        ({"iban": IBAN, "holder": "Jemand"}, "ein anderes Konto gespeichert"),
        ({"email": "neu@example.org"}, "auf seiner Seite"),
        ({"holder": "Jemand"}, "fehlt die IBAN"),
        ({"iban": "de02 1203 0000 0000 2020 51"}, "sind angelegt"),
    ],
)
def test_a_second_connection_neither_overwrites_nor_drops_details(utility, staff, typed, said):
    utility.customer("K1", IBAN=IBAN, Kontoinhaber="Erbengemeinschaft")
    customer = Customer.objects.get()
    assert said in submit_connection(staff, name="", customer=customer.pk, **typed)
    assert Contract.objects.exists() is (said == "sind angelegt")
    assert list(Customer.objects.values_list("iban", "account_holder")) == [
        (IBAN, "Erbengemeinschaft")
    ]


def test_the_long_term_pays_no_connection_and_its_subsidy_waits_for_the_letter(utility, staff):
    contract = connect(staff)
    seen = staff.post(action("leistung", contract), name="Baukostenzuschuss")
    assert "zuerst „Vertrag bestätigen“" in seen
    confirm(staff, contract)
    assert Draft.objects.get().net == 1000


def test_the_letter_asks_only_for_shares_that_are_not_paid_yet(utility, staff):
    contract = connect(staff)
    utility.pay("9", 1000, "14.12.2026")
    text = text_of(confirm(staff, contract))
    assert "1.000,00 € sind schon gezahlt" in text
    assert "500,00 € Bitte überweisen Sie bis zum 04.01.2027" in text


@pytest.fixture
def member(utility, staff):
    contract = connect(staff, signed_on="01.08.2013")
    confirm(staff, contract)
    return contract


def test_shares_are_no_revenue_and_take_no_instalment(utility, member):
    utility.load(zahlungen="Vertrag;Datum;Betrag\n9;28.12.2026;200")
    assert "Auf die Geschäftsanteile fehlen 1.500,00" in utility.work("10.02.2027")
    utility.load(zahlungen="Vertrag;Datum;Betrag\n9;29.12.2026;1500")
    instalment_run.post_all(today=day("31.01.2027"))
    assert utility.open_items("9") == []
    vat = utility.export("umsatzsteuer", "01.12.2026", "31.12.2026")
    assert [(row["Art"], row["USt"]) for row in vat] == [("Abschläge", "31,93")]
    bookings = utility.export_bytes("datev", "01.12.2026", "15.12.2026", trial=True)
    assert re.search(r'^1500,00;"S";.*;0?810;', bookings.decode("cp1252"), re.M)
    assert utility.faults() == []


def test_shares_are_transferred_only_once_they_are_paid(utility, member):
    buyer = utility.contract("2", "genossenschaft-holz")
    with pytest.raises(Refused, match="fehlen noch 1.500,00"):
        shares.transfer(contract=member, to=buyer, count=3, today=TODAY)
    utility.pay("9", 1500, "15.12.2026")
    shares.transfer(contract=member, to=buyer, count=3, today=day("01.02.2027"))
    held = Customer.objects.order_by("pk").values_list("shares", "member_until")
    assert list(held) == [(0, day("01.02.2027")), (3, None)]
    assert "3 Geschäftsanteile von Haushalt Neu auf Sie" in text_of(buyer.documents.get())


def test_only_what_was_paid_in_is_paid_back(utility, staff, member):
    utility.pay("9", 1000, "15.12.2026")
    seen = staff.confirm(action("anteile-abgeben", member))
    assert "500,00 € noch nicht eingezahlt. Wir schreiben Ihnen 1.000,00 € gut" in seen
    assert ("Geschäftsanteile", eur("-1000")) in utility.open_items("9")
    assert utility.faults() == []


def test_shares_of_two_values_are_given_back_each_at_its_own(utility, staff, member):
    staff.edit(member.tariff, share_value="600")
    contract = Contract.objects.get(pk=member.pk)
    shares.subscribe(contract=contract, count=1, today=TODAY)
    url = action("anteile-abgeben", contract)
    seen = staff.post(url)
    assert "kostete ein Anteil 500,00 € oder 600,00 €" in seen
    assert "Bitte nennen Sie den Betrag" in seen
    assert "Es blieben 100,00 € für Anteile offen" in staff.post(url, value="500")
    staff.confirm(url, count=1, value="600")
    staff.confirm(url, count=3, value="500")
    assert utility.open_items("9") == []


def test_the_station_is_remembered_until_it_is_removed(utility):
    contract = utility.contract("1", "genossenschaft-holz", Lieferende="30.06.2026")
    utility.contract("2", Lieferende="30.06.2026")
    assert "Übergabestation" not in utility.work("30.06.2026")
    assert "1 Übergabestation ist nach dem Vertragsende auszubauen" in utility.work("01.07.2026")
    saved(contract.supply_point, station_removed_on=day("15.07.2026"))
    assert "Übergabestation" not in utility.work("16.07.2026")


def test_more_shares_do_not_displace_those_signed_with_the_connection(utility, staff):
    contract = connect(staff)
    assert "3 Geschäftsanteile. Bitte wählen" in staff.post(
        action("anteile-zeichnen", contract), count=1
    )
    confirm(staff, contract)
    staff.confirm(action("anteile-zeichnen", contract), count=1)
    assert Customer.objects.get().shares == 4


def test_shares_are_not_given_back_while_their_debit_is_with_the_bank(utility, staff):
    contract = connect(staff, iban=IBAN, mandate_signed_on="01.10.2026", signed_on="01.08.2013")
    confirm(staff, contract)
    debits.announce(contract=contract, today=TODAY)
    sepa.collect(day=day("07.01.2027"), today=day("05.01.2027"))
    assert "liegt noch bei der Bank" in staff.post(action("anteile-abgeben", contract))


def test_paying_back_warns_of_transferred_shares_whose_payment_came_back(utility, staff, member):
    buyer = utility.contract("2", "genossenschaft-holz")
    utility.pay("9", 1500, "14.12.2026")
    shares.transfer(contract=member, to=buyer, count=3, today=TODAY)
    url = action("anteile-abgeben", buyer)
    assert "noch nicht aus" not in staff.sees(url)
    utility.pay("9", -1500, "15.12.2026")
    assert "Vertrag 9 hat seine Anteile übertragen, doch auf sie fehlen 1.500,00" in staff.sees(url)


def test_a_withdrawal_before_supply_begins_leaves_nothing_owed(utility, staff):
    contract = connect(staff, start="01.03.2027")
    confirm(staff, contract)
    assert "Nächster Abschlag: 200,00 € am 31.03.2027" in staff.sees(admin_page(contract))
    [subsidy] = utility.issue("15.12.2026")
    url = action("kuendigen", contract)
    withdrawal = {"end": "15.12.2026", "special_ground": "Widerruf"}
    assert "stornieren Sie zuerst die Rechnung R2026-00001" in staff.post(url, **withdrawal)
    corrections.cancel(invoice=subsidy, reason="Widerruf", today=TODAY, rebill=False)
    assert "zuerst „Anteile übertragen" in staff.post(url, **withdrawal)
    staff.confirm(action("anteile-abgeben", contract))
    utility.pay("9", 200, "14.12.2026")
    assert "Offen ist: Zahlung (−200,00 €)" in staff.post(url, **withdrawal)
    utility.pay("9", -200, "15.12.2026")
    assert "Der Vertrag ist aufgehoben" in staff.confirm(url, **withdrawal)
    assert "Wir berechnen Ihnen dafür nichts" in text_of(contract.documents.latest("pk"))
    instalment_run.post_all(today=day("31.12.2027"))
    assert utility.draft("31.12.2027", "10.01.2028") == []
    assert (utility.open_items("9"), utility.held(), utility.faults()) == ([], {}, [])
    assert "Vertrag" not in utility.work()


def test_shares_that_were_transferred_do_not_stand_in_the_way_of_a_withdrawal(utility, staff):
    contract = connect(staff, start="01.03.2027", capacity="10")
    confirm(staff, contract)
    utility.pay("9", utility.account("9").open_claims()[0].open, "15.12.2026")
    shares.transfer(contract=contract, to=utility.contract("1"), count=3, today=TODAY)
    withdrawal = {"end": "15.12.2026", "special_ground": "Widerruf"}
    assert "Der Vertrag ist aufgehoben" in staff.confirm(
        action("kuendigen", contract), **withdrawal
    )


def test_the_contracts_page_looks_past_a_month_without_an_instalment(staff, member):
    assert "Nächster Abschlag: 200,00 € am 01.02.2027" in staff.sees(admin_page(member))
