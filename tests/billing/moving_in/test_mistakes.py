"""Mistakes during the move, and the ways back. Today is 15.12.2026."""

import pytest

from billing.models import Draft
from contracts.models import Contract, Reading
from tests.billing.moving_in.helpers import HEAD, ONE_HOUSE, answer, move
from tests.utility import action, admin_page, eur

WRONG_YEARS = [{"year": 2024}, {"year": 2024, "values": {"Abrechnungsjahr ab": "Juli"}}]


def test_a_file_that_names_another_year_is_pointed_out(utility):
    titled = f"Abrechnung 2025\n{ONE_HOUSE}"
    assert "Die Datei nennt 2025" in str(move(titled, year=2024).warnings)
    assert move(titled).warnings == []


@pytest.mark.parametrize("wrong", WRONG_YEARS)
def test_a_wrong_year_waits_until_it_is_replaced_and_then_leaves_nothing(utility, wrong):
    move(ONE_HOUSE, **wrong)
    answer(rest_as_agreed=True)
    utility.draft(on="15.12.2026")
    assert "frühere Übernahme ersetzen" in str(move(ONE_HOUSE).waiting[2])
    assert move(ONE_HOUSE, replaces=True).waiting == {}
    [invoice] = utility.bill(on="15.12.2026")
    assert (str(invoice.period), invoice.kwh) == ("01.01.2025 – 31.12.2025", 10000)
    assert utility.open_items() == [(f"Abrechnung {invoice}", eur("132.80"))]
    assert Reading.objects.count() == 2
    assert "was seit Januar 2026 gezahlt wurde" in utility.work()
    assert {row["Monat"] for row in utility.export("umsatzsteuer")} == {"2025-12"}
    assert utility.faults() == []


def test_a_year_too_late_is_replaced_as_well(utility):
    move(ONE_HOUSE)
    assert "frühere Übernahme ersetzen" in str(move(ONE_HOUSE, year=2024).waiting[2])
    move(ONE_HOUSE, year=2024, replaces=True)
    [invoice] = utility.bill("31.12.2024", "15.12.2026")
    assert (invoice.kwh, invoice.details.prepaid) == (10000, 1200)
    assert utility.faults() == []


def test_the_next_years_sheet_is_no_mistake(utility):
    move(ONE_HOUSE, year=2024)
    assert move(f"{HEAD}\n1;Haushalt Eins;Weg 1;Z1;15000;23000;120;1440").waiting == {}
    billed = [(each.kwh, each.details.prepaid) for each in utility.bill(on="15.12.2026")]
    assert billed == [(10000, 1200), (8000, 1440)]


def test_what_is_billed_is_not_replaced(utility):
    move(ONE_HOUSE)
    utility.bill(on="15.12.2026")
    move(ONE_HOUSE, replaces=True)
    assert utility.draft(on="16.12.2026") == []
    assert utility.faults() == []


@pytest.mark.parametrize("wrong", [{"rest_by_statements": True}, {"rest_as_agreed": True}])
def test_an_answer_about_payments_can_be_taken_back(utility, staff, wrong):
    move(ONE_HOUSE)
    answer(**wrong)
    assert "Antwort zurücknehmen" in staff.sees(action("zahlungen-vor-dem-umzug"))
    staff.post(action("zahlungen-neu-angeben"))
    assert utility.open_items() == []
    paid = {f"sum_{Contract.objects.get().pk}_2026-01-01": "900"}
    staff.confirm(action("zahlungen-vor-dem-umzug"), way="sums", through="2026-12-01", **paid)
    utility.read("Z1", {"31.12.2026": 25000})
    assert [each.details.prepaid for each in utility.bill("31.12.2026", "15.01.2027")] == [
        1200,
        900,
    ]
    assert utility.export("zahlungen") == []
    assert utility.faults() == []


def test_an_answer_stays_once_money_was_booked_on_it(utility, staff):
    move(ONE_HOUSE)
    answer(rest_by_statements=True)
    utility.pay("1", 120, "03.02.2026")
    assert "wurde hier schon bezahlt" in staff.post(action("zahlungen-neu-angeben"))
    assert len(utility.open_items()) == 11


def test_a_changed_step_drops_the_drafts_that_rested_on_it(utility, staff):
    move(ONE_HOUSE)
    utility.draft(on="15.12.2026")
    staff.post(action("pflichtangaben"), chips="20")
    assert Draft.objects.exists()
    staff.confirm(action("pflichtangaben"), chips="20")
    assert not Draft.objects.exists()


def test_a_seller_is_billed_once_the_year_turns_out_not_to_be(utility):
    sale = {"Käufer ab": "01.07.2025", "Käufer": "B", "Übergabestand": "9.000"}
    corrections = {2: sale | {"Abschlag des Käufers": "90", "Vom Käufer gezahlt": "0"}}
    assert len(move(ONE_HOUSE, corrections=corrections, is_billed=True).taken) == 2
    assert utility.draft(on="15.12.2026") == []
    assert "frühere Übernahme ersetzen" in str(move(ONE_HOUSE, corrections=corrections).waiting)
    move(ONE_HOUSE, corrections=corrections, replaces=True)
    assert [each.kwh for each in utility.bill(on="15.12.2026")] == [4000, 6000]


def test_what_was_taken_back_does_not_clutter_the_customers_statement(utility, staff):
    move(ONE_HOUSE)
    answer(rest_as_agreed=True)
    staff.post(action("zahlungen-neu-angeben"))
    answer("01.10.2026", rest_as_agreed=True)
    contract = Contract.objects.get()
    statement = staff.sees(action("konto", contract))
    assert "Storno" not in statement + staff.sees(admin_page(contract))
    assert "Offen 240,00 €" in statement
