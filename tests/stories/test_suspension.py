from datetime import time
from decimal import Decimal

import pytest

from billing.models import Invoice
from contracts.models import Meter
from dunning import arrears, suspensions
from dunning.models import Suspension
from heatutility.values.errors import Refused
from tests.dunning.helpers import dun, ids
from tests.utility import action, day, eur, text_of

DECISION = {"decided_by": "Der Vorstand", "decision": "Keine Härte dargelegt."}


def threatened(utility, tariff, days):
    utility.contract(tariff=tariff, Abschlag=200)
    utility.read("Z1", {"01.01.2025": 0})
    assert [dun(on)[0].level for on in days] == [1, 2, 3]
    return Suspension.objects.get()


def suspend(case, on):
    suspensions.release(case=case, today=day(on), **DECISION)
    order = suspensions.order(case=case, planned_for=day(on), today=day(on))
    readings = {Meter.objects.get(): Decimal(4000)}
    suspensions.carry_out(case=case, day=day(on), at=time(9), readings=readings, today=day(on))
    return order


def pay_all(utility, on):
    utility.pay("1", str(utility.account().balance).replace(".", ","), on)


@pytest.fixture
def case(utility):
    """Threatened on 7 March and received on the 11th, so the two weeks end with the 25th."""
    return threatened(utility, "contracting-staffel", ("07.02.2025", "21.02.2025", "07.03.2025"))


def test_from_an_unpaid_instalment_to_restoration(utility, case):
    assert "frühestens am 26.03.2025" in text_of(case.notice)
    with pytest.raises(Refused, match="Frühestens am 26.03.2025"):
        suspensions.release(case=case, today=day("25.03.2025"), **DECISION)
    with pytest.raises(Refused, match="wer entschieden"):
        suspensions.release(case=case, today=day("26.03.2025"), decided_by="", decision="")
    assert "Stand Zähler Z1" in text_of(suspend(case, "26.03.2025"))
    suspensions.demand_restoration_cost(case=case, today=day("27.03.2025"))
    assert [invoice.gross for invoice in Invoice.objects.order_by("pk")] == [35, eur("41.65")]
    assert "wieder her" not in utility.work("28.03.2025")
    pay_all(utility, "28.03.2025")
    assert "Vertrag 1 hat bezahlt" in utility.work("28.03.2025")
    suspensions.restore(case=case, day=day("29.03.2025"), at=time(10), today=day("31.03.2025"))
    assert (case.state, utility.account().balance) == ("restored", eur("16.66"))  # a Saturday
    assert utility.faults() == []


def test_the_estate_charges_commissioning_and_keeps_its_fixed_prices(utility):
    case = threatened(utility, "siedlung-gas", ("12.02.2025", "08.03.2025", "22.03.2025"))
    suspend(case, "10.04.2025")
    pay_all(utility, "28.04.2025")
    suspensions.restore(case=case, day=day("29.04.2025"), at=time(10), today=day("29.04.2025"))
    assert [(i.details.title, i.gross) for i in Invoice.objects.all()] == [
        ("Rechnung: Inbetriebsetzung", eur("297.50"))
    ]
    utility.read("Z1", {"31.12.2025": 9000})
    assert utility.bill(provisional=True)[0].details.lines[0].net == 12 * eur("63.79")


def test_payment_withdraws_even_an_ordered_suspension(utility, case):
    suspensions.release(case=case, today=day("26.03.2025"), **DECISION)
    suspensions.order(case=case, planned_for=day("28.03.2025"), today=day("26.03.2025"))
    pay_all(utility, "27.03.2025")
    assert Suspension.objects.get().state == "withdrawn"
    assert "Techniker Bescheid" in utility.work("27.03.2025")


def test_a_later_receipt_or_a_dispute_delays_the_release(utility, case):
    suspensions.record_receipt(case=case, day=day("14.03.2025"))
    with pytest.raises(Refused, match="29.03.2025"):
        suspensions.release(case=case, today=day("28.03.2025"), **DECISION)
    arrears.stop(contract=case.contract, claims=ids(utility), kind="disputed", reason="Einwand")
    with pytest.raises(Refused, match="bestritten"):
        suspensions.release(case=case, today=day("29.03.2025"), **DECISION)


def test_a_step_cannot_be_skipped(case):
    with pytest.raises(Refused, match="ist angedroht"):
        suspensions.order(case=case, planned_for=day("01.04.2025"), today=day("01.04.2025"))


@pytest.mark.parametrize(
    ("ground", "state", "letters"), [("danger", "freigegeben", 0), ("access", "angedroht", 1)]
)
def test_other_grounds(utility, staff, ground, state, letters):
    contract = utility.contract()
    seen = staff.post(
        action("sperre-eroeffnen", contract),
        ground=ground,
        description="Sachverhalt.",
        decided_by="Der Vorstand",
    )
    assert (f"{state} seit" in seen, contract.documents.count()) == (True, letters)


def test_a_threat_ends_with_the_instalments_that_an_invoice_replaces(utility):
    case = threatened(utility, "fest", ("07.02.2025", "21.02.2025", "07.03.2025"))
    utility.read("Z1", {"31.12.2025": 10000})
    utility.bill()
    case.refresh_from_db()
    assert case.state == "withdrawn"
    assert "in einer neuen Forderung aufgegangen" in case.closing_reason
