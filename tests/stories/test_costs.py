"""Fees and interest fall with their claim. In the first half of 2026 interest is 6.27 %."""

import pytest

from billing.lifecycle import corrections
from billing.models import Entry
from contracts.models import Charge, Tariff
from tests.billing.bank.files import PAYER
from tests.billing.bank.helpers import refunded
from tests.billing.bank.layouts import Booking, camt053
from tests.dunning.helpers import dun
from tests.utility import day, eur


@pytest.fixture(autouse=True)
def fee(utility):
    Charge.objects.create(tariff=Tariff.objects.get(), name="Mahnstufe 2", flat=eur("1.50"))


def dunned(utility, kwh):
    """Due on 27 February, with 21 days of interest by the second letter."""
    utility.year(kwh=kwh, instalment=0)
    [invoice] = utility.bill()
    dun("06.03.2026")
    [notice] = dun("20.03.2026")
    return invoice, notice


@pytest.mark.parametrize("costs_paid", [False, True])
def test_a_cancelled_invoice_takes_its_costs_along(utility, costs_paid):
    invoice, notice = dunned(utility, kwh=100000)
    assert (notice.principal, notice.interest) == (eur("12042.80"), eur("43.44"))
    if costs_paid:
        utility.pay("1", "44,94", "23.03.2026")
    utility.read("Z1", {"31.12.2025": 10000})
    corrections.cancel(invoice=invoice, reason="Ablesefehler", today=day("25.03.2026"), rebill=True)
    utility.pay("1", "1287,86" if costs_paid else "1332,80", "01.04.2026")
    assert (utility.open_items(), dun("01.05.2026"), utility.faults()) == ([], [], [])


def test_a_correction_after_two_letters_keeps_the_interest_of_all_their_days(utility):
    dunned(utility, kwh=100000)
    dun("03.04.2026")
    utility.read("Z1", {"31.12.2025": 10000})
    utility.bill(on="08.04.2026")
    utility.pay("1", 1, "09.04.2026")
    interest = Entry.objects.filter(kind="interest").values_list("amount", flat=True)
    assert (sum(interest), utility.faults()) == (eur("8.01"), [])  # 1,332.80 × 6.27 % × 35 ÷ 365


def test_a_correction_leaves_the_interest_on_what_remains(utility):
    dunned(utility, kwh=100000)
    utility.read("Z1", {"31.12.2025": 10000})
    utility.bill(on="25.03.2026")
    assert sorted(utility.open_items()) == [
        ("Abrechnung R2026-00001", eur("1332.80")),
        ("Mahnkosten", eur("1.50")),
        ("Verzugszinsen", eur("4.81")),  # 1,332.80 × 6.27 % × 21 ÷ 365
    ]
    # 35 days make 8.01, of which 4.81 are posted.
    assert [notice.interest for notice in dun("03.04.2026")] == [eur("8.01")]
    assert utility.account().balance == eur("1332.80") + eur("1.50") + eur("8.01")


def test_a_fee_stays_if_its_letter_listed_something_else(utility):
    utility.year(instalment=0)
    utility.load(saldenvortraege="Vertrag;Datum;Saldo\n1;27.02.2026;365")
    [invoice] = utility.bill()
    dun("06.03.2026")
    dun("20.03.2026")
    corrections.cancel(invoice=invoice, reason="Irrtum", today=day("25.03.2026"))
    assert sorted(utility.open_items()) == [
        ("Mahnkosten", eur("1.50")),
        ("Saldovortrag", 365),
        ("Verzugszinsen", eur("1.32")),  # 365.00 × 6.27 % × 21 ÷ 365
    ]


def test_instalments_after_a_late_sale_take_their_costs_along(utility):
    utility.contract(Abschlag=100)
    utility.read("Z1", {"01.01.2025": 0})
    utility.pay_monthly("1", 100, months=range(1, 7))
    dun("08.08.2025")
    dun("22.08.2025")
    assert Entry.objects.filter(kind__in=["fee", "interest"]).count() == 2
    utility.customer("K2")
    utility.load(
        eigentuemerwechsel="Vertrag;Stichtag;Neuer Kunde;Neuer Vertrag;Zählerstand\n"
        "1;01.07.2025;K2;2;4000"
    )
    utility.bill("30.06.2025", "10.09.2025")
    assert utility.open_items() == [("Abrechnung R2025-00001", eur("547.40") - 600)]


def test_small_costs_are_set_against_a_credit_and_the_rest_is_refunded(utility):
    utility.contract(Abschlag=150, Lieferende="31.12.2025")
    utility.customer("K1", IBAN=PAYER)
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 10000})
    utility.pay_monthly("1", 150, months=range(1, 12))
    dun("07.01.2026")
    [notice] = dun("21.01.2026")
    assert notice.interest == eur("0.54")  # 150.00 × 6.27 % × 21 ÷ 365
    utility.bill()
    assert refunded("10.02.2026") == [str(1650 - eur("1332.80") - eur("1.50") - eur("0.54"))]
    assert utility.open_items() == []


@pytest.mark.parametrize(("paid_on", "is_named"), [("27.02.2026", True), ("21.03.2026", False)])
def test_costs_are_pointed_out_if_the_money_came_before_the_letter(utility, paid_on, is_named):
    invoice, _ = dunned(utility, kwh=10000)
    summary = utility.files(camt053(Booking(paid_on, "1332.80", invoice.number)))
    assert ("Das Geld kam vor der Mahnung" in str(summary)) == is_named
    assert ("2 Posten mit Mahnkosten oder Zinsen" in utility.work()) == is_named
