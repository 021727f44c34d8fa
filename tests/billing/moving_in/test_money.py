"""Money from before the move. Today is 15.12.2026, and 2025 is the first year billed here."""

import pytest

from billing.ledger import payments
from billing.models import Assignment, EarlierMonth, Entry, Mandate
from billing.runs import instalment_run
from contracts.models import Contract
from heatutility.values.errors import Refused
from tests.billing.bank.helpers import debited
from tests.billing.moving_in.helpers import HEAD, ONE_HOUSE, answer, move
from tests.utility import TODAY, action, admin_page, day, eur, plain, text_of

IBAN = "DE02120300000000202051"


def vat(utility):
    rows = utility.export("umsatzsteuer", "01.01.2025", "31.12.2027")
    return [(row["Monat"], row["Art"], row["USt"]) for row in rows]


def test_the_invoice_deducts_what_was_paid_and_no_export_repeats_it(utility):
    move(ONE_HOUSE)
    assert (vat(utility), utility.export("journal")) == ([], [])
    [invoice] = utility.bill(on="15.12.2026")
    # Ten instalments of 120.00 held 19.16 of VAT each.
    assert "Abschläge laut Buchhaltung zu 19 % −1.008,40 € −191,60 €" in text_of(invoice)
    assert vat(utility) == [
        ("2025-12", "Abschläge", "-191,60"),
        ("2025-12", "Rechnungen", "212,80"),
    ]
    instalment_run.post_all(today=TODAY)
    assert utility.open_items() == [(f"Abrechnung {invoice}", eur("132.80"))]
    assert utility.faults() == []


def test_the_months_since_wait_until_staff_say_what_was_paid(utility, staff):
    move(ONE_HOUSE)
    utility.read("Z1", {"31.12.2026": 25000})
    assert len(utility.bill("31.12.2026", "15.01.2027")) == 1
    assert "welche Abschläge ab Januar 2026 gezahlt" in utility.held()["1"]
    assert "was seit Januar 2026 gezahlt wurde" in utility.work()
    staff.confirm(action("zahlungen-vor-dem-umzug"), way="agreed", through="2026-11-01")
    assert ("Abschlag Dezember 2026", 120) in utility.open_items()
    [invoice] = utility.bill("31.12.2026", "15.01.2027")
    assert invoice.details.prepaid == 11 * 120
    assert utility.faults() == []


def test_a_sum_per_contract_and_year_can_be_corrected_until_it_is_billed(utility, staff):
    move(f"{HEAD}\n1;A;Weg 1;Z1;0;10000;120\n2;B;Weg 2;Z2;0;10000;120")
    contract = Contract.objects.get(number="1")
    sums = {f"sum_{contract.pk}_2025-01-01": "1.000", f"sum_{contract.pk}_2026-01-01": "900"}
    staff.confirm(action("zahlungen-vor-dem-umzug"), way="sums", through="2026-12-01", **sums)
    payment = Entry.objects.filter(kind="payment").first()
    with pytest.raises(Refused, match="früheren Buchhaltung"):
        payments.reverse_payment(contract=contract, entry_id=payment.pk, day=TODAY, reason="")
    staff.post(action("uebernommene-zahlungen", contract), **{"2025-01-01": "1.100,01"})
    assert utility.export("journal") == []
    assert [each.details.prepaid for each in utility.bill(on="15.12.2026")] == [eur("1100.01")]
    assert list(utility.held()) == ["2"]
    assert "2025" not in staff.sees(action("uebernommene-zahlungen", contract))
    assert utility.faults() == []


def test_money_booked_here_waits_for_its_months_and_is_never_counted_twice(utility):
    move(ONE_HOUSE)
    utility.pay_monthly("1", 120, 2026, range(1, 11))
    [invoice] = utility.bill(on="15.12.2026")
    assert invoice.details.set_off == 0
    assert "hier schon eine Zahlung gebucht" in str(answer(rest_as_agreed=True).left)
    answer(rest_by_statements=True)
    assert [label for label, _ in utility.open_items()] == [
        "Abschlag November 2026",
        "Abschlag Dezember 2026",
        f"Abrechnung {invoice}",
    ]
    assert utility.faults() == []


@pytest.mark.parametrize(
    ("way", "state", "paid"),
    [("rest_as_agreed", "open", 1320), ("rest_by_statements", "booked", 120)],
)
def test_a_statement_from_before_the_move(utility, way, state, paid):
    move(f"{HEAD};IBAN\n1001;Haushalt Eins;Weg 1;Z1;5000;15000;120;1200;{IBAN}")
    utility.load(
        umsaetze=f"""
        Buchungstag;Name Zahlungsbeteiligter;IBAN Zahlungsbeteiligter;Verwendungszweck;Betrag
        02.03.2026;Haushalt Eins;{IBAN};Abschlag Vertrag 1001;120,00
        """
    )
    assert Assignment.objects.get().state == "open"
    answer(**{way: True})
    assert (Assignment.objects.get().state == "open") is (state == "open")
    of_2026 = Entry.objects.filter(kind="payment", date__year=2026)
    assert -sum(entry.amount for entry in of_2026) == paid


def test_a_move_in_mid_year_with_an_instalment_that_has_changed(utility):
    today = day("20.05.2026")
    sheet = """
        Nr.;Name;Straße;Anfangsstand;Abschlag;Jan;Feb;Mrz;Apr;Mai;Jun
        1;A;Weg 1;5000;130;100;100;;130
        """
    assert move(sheet, year=2026, today=today).waiting == {}
    assert [str(row) for row in EarlierMonth.unknown()] == ["Mai 2026"]
    answer("01.04.2026", today, rest_as_agreed=True)
    assert utility.open_items() == [("Abschlag Mai 2026", 130)]
    utility.read("ohne Nummer 1", {"31.12.2026": 15000})
    [invoice] = utility.bill("31.12.2026", "15.01.2027")
    assert invoice.details.prepaid == 330
    assert "Gezahlt für April 2026 mit 19 %" in text_of(invoice)


def test_a_payment_that_comes_back_after_the_move_is_real_money(utility):
    move(ONE_HOUSE)
    answer(rest_as_agreed=True)
    utility.pay("1", -120, "15.12.2026")
    assert ("Abschlag November 2026", 120) in utility.open_items()
    assert vat(utility) == [("2026-12", "Abschläge", "-19,16")]
    assert utility.faults() == []


def test_a_mandate_without_a_date_is_kept_and_listed_until_it_has_one(utility, staff):
    move(f"{HEAD};IBAN;Mandat\n1;A;Weg 1;Z1;5000;15000;120;1200;{IBAN};M1")
    answer(rest_as_agreed=True)
    assert "Bei 1 Mandat fehlt der Tag" in plain(utility.work())
    assert debited("04.01.2027") == []
    days = {f"signed_{Mandate.objects.get().pk}": "01.09.2019", "last_used": "01.12.2026"}
    assert "1 von 1 Mandaten" in staff.post(action("mandate-ergaenzen"), **days)
    assert "Mandat" not in utility.work()
    assert Mandate.objects.get().is_valid_on(TODAY)


def statement_entry(utility, on, month):
    utility.load(
        umsaetze=f"""
        Buchungstag;Name Zahlungsbeteiligter;IBAN Zahlungsbeteiligter;Verwendungszweck;Betrag
        {on};Haushalt Eins;{IBAN};Vertrag 1001 Abschlag {month};120,00
        """
    )
    return Assignment.objects.latest("pk").state


def test_money_for_the_months_after_her_answer_is_booked_from_the_statement(utility):
    move(f"{HEAD}\n1001;Haushalt Eins;Weg 1;Z1;5000;15000;120;1200")
    answer("01.10.2026", rest_as_agreed=True)
    assert statement_entry(utility, "03.11.2026", "Oktober") == "open"
    assert statement_entry(utility, "30.11.2026", "November") == "booked"
    assert utility.open_items("1001") == [("Abschlag Dezember 2026", 120)]


def test_a_running_years_sum_does_not_swallow_the_month_that_is_not_due_yet(utility):
    move(f"{HEAD};Gezahlt 2026\n1001;Haushalt Eins;Weg 1;Z1;5000;15000;120;1200;1320")
    assert [str(row) for row in EarlierMonth.unknown()] == ["Dezember 2026"]
    answer(rest_as_agreed=True)
    assert utility.open_items("1001") == [("Abschlag Dezember 2026", 120)]
    assert statement_entry(utility, "14.12.2026", "Dezember") == "booked"


@pytest.mark.parametrize("by_sheet", [True, False])
def test_a_year_paid_in_advance_owes_no_further_instalment(utility, staff, by_sheet):
    sheet = "Nr.;Name;Straße;Zähler;Anfangsstand;Abschlag;Gezahlt\n1;A;Weg 1;Z1;5000;120;"
    move(sheet + "1440" * by_sheet, year=2026, values={"Abrechnungsjahr ab": "Juli"})
    contract = Contract.objects.get()
    if not by_sheet:
        answer(sums={(contract.pk, day("01.07.2026")): eur(1440)})
    assert "Nächster Abschlag: 120,00 € am 02.08.2027" in staff.sees(admin_page(contract))
    staff.post(action("uebernommene-zahlungen", contract), **{"2026-07-01": "1.320"})
    instalment_run.post_all(today=day("30.06.2027"))
    assert utility.open_items() == [("Abschlag Juni 2027", 120)]
    utility.read("Z1", {"30.06.2027": 15000})
    assert [each.details.prepaid for each in utility.bill("30.06.2027", "15.07.2027")] == [1320]
    assert utility.faults() == []


def test_a_payment_that_came_back_lowers_the_month_before(utility):
    report = move("Nr.;Name;Straße;Jan;Feb;Mrz\n1;A;Weg 1;100;100;-100")
    assert list(report.taken[0].paid_by_month.values())[:3] == [100, 0, 0]
    assert "mehr zurück" in str(move("Nr.;Name;Straße;Jan;Feb\n2;B;Weg 2;50;-100").waiting)


def test_a_year_that_she_has_billed_herself_is_not_billed_again(utility, staff):
    sheet = f"{HEAD};ausgeglichen am\n1;A;Weg 1;Z1;5000;15000;120;1200;16.02.2026"
    assert "wohl schon abgerechnet" in str(move(sheet).warnings)
    assert "frühere Übernahme ersetzen" in str(move(sheet, is_billed=True).waiting)
    move(sheet, is_billed=True, replaces=True)
    answer("01.12.2026", rest_as_agreed=True)
    assert (utility.draft(on="15.12.2026"), utility.open_items()) == ([], [])
    left = {"amount": "132,80", "due": "01.03.2026", "text": "Abrechnung 2025"}
    staff.post(action("saldovortrag", Contract.objects.get()), **left)
    utility.read("Z1", {"31.12.2026": 23000})
    [invoice] = utility.bill("31.12.2026", "15.01.2027")
    assert (invoice.kwh, invoice.details.prepaid) == (8000, 1440)
    assert invoice.details.disclosure.comparison.previous_kwh == 10000
    # With January's instalment.
    assert utility.account().balance == eur("132.80") + eur("1094.80") - 1440 + 120
    assert utility.faults() == []


@pytest.mark.parametrize(
    ("sums", "values"),
    [((1200, 1200, 1080), {}), ((1150, 1170, 1080), {"Gezahlt bis": "31.10.26"})],
)
def test_a_sheet_from_october_leaves_the_months_since_open(utility, staff, sums, values):
    rows = (f"{1001 + n};H{n};Weg {n};Z{n};1;9000;120;1200;{paid}" for n, paid in enumerate(sums))
    report = move("\n".join([f"{HEAD};Gezahlt 2026", *rows]), values=values)
    assert ("Stand vom 31.10.2026" in str(report.warnings)) is not bool(values)
    staff.confirm(action("zahlungen-vor-dem-umzug"), way="agreed", through="2026-10-01")
    assert statement_entry(utility, "16.11.2026", "November") == "booked"
    assert utility.open_items("1001") == [("Abschlag Dezember 2026", 120)]
    assert [amount for _, amount in utility.open_items("1003")] == [120, 120]
    assert utility.account("1003").earlier_months[day("01.10.2026")].paid == 0
