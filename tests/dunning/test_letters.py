from datetime import date
from decimal import Decimal

import pytest
from django.core.management import call_command

from billing.ledger import store
from billing.runs import instalment_run
from contracts.models import Charge, Tariff
from dunning import arrears, interest, runs, securities
from dunning.models import BaseRate, Deposit, DunningSettings, Notice, Proposal
from heatutility.values.errors import Refused
from heatutility.values.periods import Period
from tests.dunning.helpers import dun, ids
from tests.utility import action, day, eur, text_of

JANUARY = "Abschlag Januar 2025"


@pytest.fixture
def debtor(utility):
    """January's 1,000.00 are due on the 31st, and no more follows. The base rate is 2.27 %."""
    Charge.objects.create(tariff=Tariff.objects.get(), name="Mahnstufe 2", flat=eur("2.50"))
    return utility.contract(Abschlag=1000, Lieferende="31.01.2025")


def figures(notices):
    return [(n.level, n.principal, n.fee, n.interest) for n in notices]


def test_interest_is_cut_at_a_change_of_the_base_rate():
    rates = {date(2026, 1, 1): eur("1.27"), date(2026, 7, 1): eur("1.52")}
    days = Period(day("16.06.2026"), day("31.07.2026"))
    parts = interest.stretches(
        days, Decimal(1000), [(day("15.07.2026"), Decimal(1000))], rates, Decimal(5)
    )
    assert ([part.period.days for part in parts], interest.total(parts)) == ([15, 15], eur("5.26"))


def test_interest_counts_each_years_own_days():
    rates = {date(2024, 7, 1): Decimal(5), date(2025, 1, 1): Decimal(5)}
    parts = interest.stretches(
        Period(day("22.12.2024"), day("10.01.2025")), Decimal(36600), [], rates, Decimal(5)
    )
    assert interest.total(parts) == eur("200.27")  # 100.00 + 100.27


def test_each_level_comes_on_its_day_and_not_before(utility, debtor):
    assert dun("06.02.2025") == []
    assert figures(dun("07.02.2025")) == [(1, 1000, 0, 0)]
    assert dun("20.02.2025") == []
    assert figures(dun("21.02.2025")) == [(2, 1000, eur("2.50"), eur("4.18"))]  # 7.27 % × 21 days
    assert (len(dun("21.02.2025")), dun("06.03.2025")) == (1, [])
    [last] = dun("07.03.2025")
    assert last.interest == eur("6.97")
    assert last.document.title == "Letzte Mahnung"
    assert debtor.suspensions.count() == 0
    assert "1.000,00 € × 7,27 % × 35/365" in text_of(last)
    assert dun("01.06.2025") == []
    assert utility.account().balance == eur("1009.47")
    assert utility.faults() == []


def test_grace_days_delay_fee_and_interest(utility, debtor):
    Tariff.objects.update(grace_days=30)
    dun("07.02.2025")
    assert dun("02.03.2025") == []
    assert figures(dun("03.03.2025")) == [(2, 1000, eur("2.50"), eur("0.20"))]


def test_a_payment_meets_costs_first(utility, debtor):
    dun("07.02.2025")
    dun("21.02.2025")
    utility.pay("1", 1000, "24.02.2025")
    assert utility.open_items() == [(JANUARY, eur("6.68"))]


def test_a_payment_older_than_the_letter_does_not_pay_its_fee(utility, debtor):
    dun("07.02.2025")
    dun("21.02.2025")
    utility.pay("1", 1000, "20.02.2025")
    assert [label for label, _ in utility.open_items()] == ["Mahnkosten", "Verzugszinsen"]


def test_the_level_starts_again_once_nothing_is_overdue(utility):
    utility.contract(Abschlag=100)
    dun("07.02.2025")
    utility.pay("1", 100, "10.02.2025")
    assert figures(dun("07.03.2025")) == [(1, 100, 0, 0)]


def test_one_letter_shows_claims_and_a_credit(utility):
    utility.year(kwh=9000, instalment=110)
    utility.bill()
    [notice] = dun("09.03.2026")
    for words in (
        "Abschlag Januar 2026 02.02.2026 110,00 €",
        "Abschlag Februar 2026 02.03.2026 101,00 €",
        "−106,20 €",
        "Zusammen 104,80 €",
    ):
        assert words in text_of(notice)


def test_a_missing_base_rate_holds_the_letter_back(utility, debtor):
    BaseRate.objects.filter(valid_from=day("01.01.2025")).delete()
    dun("07.02.2025")
    assert dun("21.02.2025") == []
    assert "ab 01.01.2025 fehlt" in Proposal.objects.get().held_because
    assert "ab 01.01.2025 fehlt" in utility.work("21.02.2025")


def test_the_lump_sum_absorbs_the_fees(utility):
    DunningSettings.objects.update(lump_sum=True)
    for level in (2, 3):
        Charge.objects.create(tariff=Tariff.objects.get(), name=f"Mahnstufe {level}", flat=3)
    utility.contract(Abschlag=100, business=True, Lieferende="31.01.2025")
    assert [dun(on)[0].fee for on in ("07.02.2025", "21.02.2025", "07.03.2025")] == [0, 40, 0]


def test_a_payment_after_the_proposal_stops_the_letter(utility, debtor):
    runs.propose(day=day("07.02.2025"))
    runs.approve(proposals=Proposal.objects.all(), day=day("07.02.2025"))
    utility.pay("1", 1000, "06.02.2025")
    assert runs.release(day=day("07.02.2025")) == runs.Released(letters=0, changed=["1"])


def test_a_deferred_claim_is_left_out_until_its_day(utility, debtor):
    instalment_run.post_all(today=day("01.02.2025"))
    arrears.stop(
        contract=debtor,
        claims=ids(utility),
        kind="deferred",
        reason="Bitte",
        until=day("31.03.2025"),
    )
    assert (dun("31.03.2025"), len(dun("01.04.2025"))) == ([], 1)
    assert dun("15.04.2025")[0].interest == eur("2.99")


def test_a_payment_plan_pauses_dunning_while_it_is_kept(utility, debtor):
    instalment_run.post_all(today=day("01.02.2025"))
    plan = {"rate": Decimal(400), "first_due": day("01.03.2025"), "today": day("03.02.2025")}
    assert "Rate 3 01.05.2025 200,00 €" in text_of(
        arrears.agree_plan(contract=debtor, claims=ids(utility), **plan)
    )
    utility.pay("1", 400, "03.03.2025")
    assert (dun("08.04.2025"), figures(dun("09.04.2025"))) == ([], [(1, 600, 0, 0)])


def test_a_collector_gets_a_statement_and_dunning_ends(utility, debtor):
    dun("07.02.2025")
    statement = arrears.hand_to_collector(
        contract=debtor, collector="Inkasso Beispiel", today=day("21.02.2025")
    )
    assert "Zusammen 1.004,18 €" in text_of(statement)
    assert dun("21.02.2025") == []


def test_old_claims_are_flagged_and_can_be_written_off(utility, debtor, staff):
    utility.read("Z1", {"01.01.2025": 0, "31.01.2025": 8303})  # 840.30 net
    utility.bill("31.01.2025", "05.02.2025")
    assert ["verjährt" in utility.work(on) for on in ("31.12.2027", "01.01.2028")] == [False, True]
    assert "999,96 € sind ausgebucht" in staff.post(
        action("ausbuchen", debtor), claims=ids(utility), reason="Insolvenz"
    )
    assert (utility.open_items(), utility.faults()) == ([], [])


def test_prepayment_moves_the_due_date_to_the_start_of_the_month(utility):
    contract = utility.contract(Abschlag=100)
    letter = securities.demand_prepayment(
        contract=contract, reason="Rückstände", today=day("05.02.2025")
    )
    assert "Erstmals fällig am 03.03.2025" in text_of(letter)


def test_a_deposit_earns_the_base_rate(utility):
    contract = utility.contract()
    securities.demand_deposit(
        contract=contract, amount=Decimal(1000), reason="Rückstände", today=day("02.01.2025")
    )
    utility.pay("1", 1000, "31.01.2025")
    securities.release_deposit(deposit=Deposit.objects.get(), today=day("31.07.2025"))
    assert utility.account().balance == eur("-1010.41")  # 150 days at 2.27 % and 31 at 1.27 %
    with pytest.raises(Refused, match="schon aufgelöst"):
        securities.release_deposit(deposit=Deposit.objects.get(), today=day("31.07.2025"))


def test_a_high_fee_gets_a_warning(utility, debtor, staff):
    assert "VIII ZR 95/18" in staff.sees(f"/admin/contracts/tariff/{debtor.tariff_id}/change/")


@pytest.mark.parametrize(
    ("start", "by_hand", "sent"),
    [("23.12.2026", "", 0), ("24.12.2026", "", 1), ("20.12.2026", "on", 1)],
)
def test_an_outage_needs_the_tariffs_lead_time(utility, staff, start, by_hand, sent):
    contract = utility.contract(tariff="genossenschaft-holz")
    url = action("abschaltung", contract.supply_point.network)
    data = {"start": start, "reason": "Wartung", "by_hand": by_hand}
    submit = staff.confirm if sent else staff.post
    submit(url, **data)
    assert contract.documents.count() == sent


@pytest.mark.parametrize("fault", [Refused("So nicht."), KeyError("So nicht.")])
def test_a_run_that_fails_midway_says_what_it_has_issued(utility, monkeypatch, capsys, fault):
    for number in "12":
        utility.contract(number, Abschlag=1000, Lieferende="31.01.2025")
    monkeypatch.setattr(store, "BATCH_SIZE", 1)
    issue = runs._issue

    def fail_after_the_first(*arguments):
        if Notice.objects.exists():
            raise fault
        issue(*arguments)

    monkeypatch.setattr(runs, "_issue", fail_after_the_first)
    with pytest.raises(SystemExit, match="3"):
        call_command("dun", "--date=2025-02-07", "--issue", "--no-pdf")
    said = "".join(capsys.readouterr())
    assert "Bis dahin: 1 Mahnung ausgestellt." in said
    assert "So nicht." in said
