from decimal import Decimal

import pytest

from billing.invoicing.context import RunContext
from billing.ledger import payments
from billing.lifecycle import plans
from billing.loading.groups import load_member
from billing.runs import instalment_run
from contracts.models import Tariff
from heatutility.values.errors import Refused
from tests.utility import FLAT_TARIFF, action, day, eur, text_of


def proposal(contract, on):
    context = RunContext()
    year = plans.proposed_year(
        *load_member(contract, context.catalogue), day(on), context.catalogue
    )
    return year and year.instalment


def test_a_new_contract_gets_a_proposal_from_its_expected_use(utility):
    assert proposal(utility.contract("1", Erwarteter_Verbrauch_kWh=10000), "02.01.2025") == 111
    assert proposal(utility.contract("2"), "02.01.2025") is None


def test_the_cooperative_proposes_none_for_the_first_part_year(utility):
    contract = utility.contract(
        tariff="genossenschaft-holz", start="17.09.2025", Erwarteter_Verbrauch_kWh=9000
    )
    assert (proposal(contract, "31.12.2025"), proposal(contract, "01.01.2026")) == (None, 246)


def test_the_plan_letter_lists_dates_net_vat_and_gross(utility):
    letter = plans.change_instalment(
        contract=utility.contract(), amount=Decimal(119), day=day("20.05.2025")
    )
    assert "Netto 100,00 € zuzüglich 19 % Umsatzsteuer 19,00 €" in text_of(letter)
    assert "fällig am 30.06.2025, 31.07.2025, 01.09.2025, " in text_of(letter)
    instalment_run.post_all(today=day("01.06.2025"))
    assert utility.open_items() == [("Abschlag Juni 2025", 119)]


def test_a_change_within_the_threshold_needs_agreement(utility):
    Tariff.objects.update(instalment_threshold=Decimal(5))
    change = {"contract": utility.contract(Abschlag=100), "day": day("02.01.2025")}
    with pytest.raises(Refused, match="mehr als 5"):
        plans.change_instalment(amount=Decimal(105), **change)
    plans.change_instalment(amount=Decimal(106), **change)
    plans.change_instalment(amount=Decimal(107), agreed=True, **change)
    assert utility.open_items() == [("Abschlag Januar 2025", 107)]


def test_instalments_follow_a_price_change(utility, staff):
    utility.year()
    utility.bill()
    from_july = FLAT_TARIFF.replace("[[fassung]]", "[[fassung]]\ngueltig_ab = 2026-07-01")
    dearer = from_july.replace('"10" },\n    ]', '"12" },\n    ]')  # the Arbeitspreis
    utility.tariff(dearer)
    assert "1 Abschlag ist angepasst" in staff.confirm(action("abschlaege-anpassen"))
    assert utility.account().plans[-1].amount == 131  # 1,320.00 × 1.19 ÷ 12
    assert "0 Abschläge ändern" in staff.post(action("abschlaege-anpassen"))


@pytest.fixture
def in_credit(utility):
    """1,800.00 paid against 1,332.80."""

    def bill(**columns):
        contract = utility.year(instalment=150, **columns)
        utility.pay("1", 150, "26.01.2026")
        return contract, utility.bill()[0]

    return bill


def test_a_credit_waits_for_its_refund(utility, in_credit):
    _, invoice = in_credit()
    assert (invoice.balance, invoice.due) == (eur("-467.20"), day("27.02.2026"))
    assert "1 Guthaben ist auszuzahlen" in utility.work()
    utility.pay("1", "-467,20", "20.02.2026")
    assert utility.open_items() == [("Abschlag Februar 2026", 111)]


def test_a_refund_is_due_no_later_than_the_next_instalment(utility, in_credit):
    Tariff.objects.update(refund_days=28)
    _, invoice = in_credit()
    assert invoice.due == day("02.03.2026")


@pytest.mark.parametrize("standing_order", [True, False])
def test_a_credit_is_set_against_the_next_instalment_only(utility, in_credit, standing_order):
    contract, _ = in_credit(Guthaben_verrechnen="ja" if standing_order else "nein")
    if not standing_order:
        assert payments.set_off_credit(contract=contract, day=day("10.02.2026")) == 111
    instalment_run.post_all(today=day("01.03.2026"))
    assert utility.open_items() == [
        ("Abschlag März 2026", 111),
        ("Abrechnung R2026-00001", eur("-356.20")),
    ]
