"""What may be asked of a customer, and how. 10,000 kWh in 2025 cost 1,332.80."""

from decimal import Decimal

import pytest

from billing.bank import sepa
from billing.ledger import payments, standing
from billing.lifecycle import corrections, debits
from billing.models import Document, Invoice, SepaOrder, Service, Stop
from billing.runs import instalment_run
from contracts.models import Contract
from dunning import arrears, securities
from heatutility.values.errors import Refused
from tests.billing.bank.files import camt, detail, entry
from tests.billing.bank.helpers import debited, mandate, refunded, village
from tests.billing.bank.layouts import camt053, return_of
from tests.dunning.helpers import dun, ids
from tests.utility import action, admin_page, day, eur, plain, text_of

INVOICE = "Abrechnung R2026-00001"


def plan(utility, *labels, rate=50, first="16.03.2026", today="10.02.2026", **options):
    return arrears.agree_plan(
        contract=utility.account().contract,
        claims=ids(utility, *labels),
        rate=Decimal(rate),
        first_due=day(first),
        today=day(today),
        **options,
    )


def stop(utility, *labels, kind=Stop.Kind.DISPUTED, until=None):
    contract = utility.account().contract
    claims = ids(utility, *labels)
    arrears.stop(
        contract=contract, claims=claims, kind=kind, reason="x", until=until and day(until)
    )


def transfer(utility, amount, on, text="Vertrag 1"):
    utility.files(camt(entry(on, amount, detail(text=text))))


def comes_back(utility, on, order=None, **details):
    order = order or SepaOrder.objects.latest("pk")
    utility.files(camt053(return_of(order, on, fee=0, **details)))


def cancel(invoice, on, **options):
    return corrections.cancel(invoice=invoice, reason="Irrtum", today=day(on), **options)


@pytest.mark.parametrize("deferred", [False, True])
def test_whoever_pays_every_rate_and_instalment_is_never_dunned(utility, deferred):
    utility.year(kwh=15000)  # 1,927.80 less 1,200.00, and 161.00 a month from February
    transfer(utility, 100, "28.01.2026")
    utility.bill()
    if deferred:
        stop(utility, INVOICE, kind=Stop.Kind.DEFERRED, until="31.12.2026")
    else:
        plan(utility, INVOICE)
    for month in range(3, 9):
        transfer(utility, 161, f"25.{month - 1}.2026")
        if not deferred:
            transfer(utility, 50, f"16.{month}.2026")
        assert dun(f"24.{month}.2026") == []
    left = eur("727.80") - (0 if deferred else 6 * 50)
    assert dict(utility.open_items())[INVOICE] == left


def test_a_broken_plan_is_dunned_in_full_and_not_debited(utility):
    utility.year(instalment=0)
    utility.bill()
    plan(utility, by_transfer=True)
    mandate(utility)
    assert dun("23.03.2026") == []
    assert debited("24.03.2026") == []
    assert [notice.principal for notice in dun("24.03.2026")] == [eur("1332.80")]


@pytest.fixture
def half_paid(utility):
    """600.00 of the instalments are open when the contract ends."""
    utility.contract(Abschlag=100, Lieferende="31.12.2025")
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 10000})
    utility.pay_monthly("1", 100, months=range(1, 7))
    instalment_run.post_all(today=day("05.01.2026"))
    mandate(utility)


def test_an_invoice_inherits_the_plan_of_the_instalments_it_closes(utility, half_paid):
    plan(utility, today="05.01.2026")
    [invoice] = utility.bill()
    assert "im Ratenplan" in text_of(invoice)
    assert (invoice.balance, invoice.details.payable_now) == (eur("732.80"), eur("132.80"))
    assert debited("27.02.2026") == ["132.80"]
    assert (debited("16.03.2026"), debited("17.03.2026")) == (["50.00"], [])
    assert utility.faults() == []


@pytest.mark.parametrize("kind", [Stop.Kind.DISPUTED, Stop.Kind.COLLECTOR])
def test_an_invoice_inherits_a_stop_up_to_the_stopped_amount(utility, half_paid, kind):
    stop(utility, "Abschlag Juli 2025", "Abschlag August 2025", kind=kind)
    utility.bill()
    assert debited("27.02.2026") == ["532.80"]
    assert dun("01.06.2026") == []


@pytest.mark.parametrize("at_once", [True, False])
def test_a_rebill_stays_in_the_plan(utility, at_once):
    utility.year(instalment=0)
    mandate(utility)
    [invoice] = utility.bill()
    plan(utility)
    assert debited("16.03.2026") == ["50.00"]
    cancel(invoice, "20.03.2026", rebill=at_once)
    utility.bill(on="23.03.2026")
    assert (debited("15.04.2026"), debited("16.04.2026")) == ([], ["50.00"])
    assert sum(amount for _, amount in utility.open_items()) == eur("1232.80")


def test_a_correction_of_a_disputed_invoice_is_disputed_too(utility):
    utility.year(instalment=0)
    mandate(utility)
    utility.bill()
    stop(utility)
    utility.read("Z1", {"31.12.2025": 11000})
    assert [invoice.gross for invoice in utility.bill(on="02.03.2026")] == [119]
    assert debited("01.04.2026") == []


def test_money_that_names_nothing_serves_a_paused_claim_last(utility):
    utility.year()
    utility.bill()
    stop(utility, INVOICE)
    transfer(utility, 250, "03.03.2026")  # January to March ask for 100 + 111 + 111
    assert utility.open_items() == [(INVOICE, eur("132.80")), ("Abschlag März 2026", 72)]
    transfer(utility, 30, "04.03.2026", text="R2026-00001")
    assert dict(utility.open_items())[INVOICE] == eur("102.80")


def test_a_refund_whose_invoice_is_cancelled_waits_for_the_rebill(utility):
    utility.year(instalment=150, Lieferende="31.12.2025")
    mandate(utility)
    [invoice] = utility.bill()
    assert refunded("12.02.2026") == ["467.20"]
    cancel(invoice, "02.03.2026")
    assert (debited("03.03.2026"), dun("01.04.2026")) == ([], [])
    utility.read("Z1", {"31.12.2025": 11000})
    [new] = utility.bill(on="02.04.2026")
    assert new.details.payable == 119
    assert (debited("07.04.2026"), debited(f"{new.due}")) == ([], ["119.00"])
    assert utility.faults() == []


def test_a_credit_that_paid_an_instalment_is_not_given_twice(utility):
    utility.year(instalment=150, Guthaben_verrechnen="ja", Lieferende="31.03.2026")
    utility.read("Z1", {"31.03.2026": 14000})
    [invoice] = utility.bill()
    assert utility.account().balance < 0
    utility.customer("K2")
    utility.load(eigentuemerwechsel="Vertrag;Stichtag;Neuer Kunde;Neuer Vertrag\n1;01.03.2026;K2;2")
    utility.draft("28.02.2026", "10.04.2026")
    cancel(invoice, "10.04.2026", rebill=True)
    utility.bill("28.02.2026", "10.04.2026")
    invoiced = sum(each.gross for each in Invoice.objects.filter(contract__number="1"))
    assert utility.account().balance == invoiced - 1800
    assert utility.faults() == []


def test_a_deposit_is_asked_for_by_transfer_and_not_debited(utility):
    contract = utility.contract()
    mandate(utility)
    letter = securities.demand_deposit(
        contract=contract, amount=Decimal(300), reason="Rückstände", today=day("02.03.2026")
    )
    assert "überweisen" in text_of(letter)
    result = sepa.collect(day=day("01.04.2026"), today=day("31.03.2026"))
    assert result.files == []
    assert "Sicherheit, 300,00 €, wird nicht eingezogen" in plain(result.notes[0])


def test_what_a_letter_asked_for_is_debited_only_once_that_is_announced(utility, staff):
    contract = utility.year(instalment=0)
    utility.bill()
    mandate(utility)
    assert debited("02.03.2026") == []
    letter = debits.announce(contract=contract, today=day("02.03.2026"))
    assert "Wir buchen am 20.03.2026 ab" in text_of(letter)
    assert (dun("19.03.2026"), debited("19.03.2026")) == ([], [])
    assert debited("20.03.2026") == ["1332.80"]
    with pytest.raises(Refused, match="nichts offen"):
        debits.announce(contract=contract, today=day("23.03.2026"))


def test_a_credit_is_not_set_against_what_is_with_the_bank(utility):
    utility.year(instalment=0)
    mandate(utility)
    utility.bill()
    sepa.collect(day=day("27.02.2026"), today=day("25.02.2026"))
    with pytest.raises(Refused, match="im Einzug"):
        plan(utility, today="26.02.2026")
    utility.read("Z1", {"31.12.2025": 9000})
    utility.bill(on="26.02.2026")
    assert utility.open_items() == [(INVOICE, eur("1332.80")), ("Korrektur R2026-00002", -119)]
    assert refunded("26.02.2026") == []


def test_lists_and_pages_show_the_same_standing(utility, staff):
    contract = utility.year(instalment=0)
    utility.bill()
    overdue = "/admin/billing/openitem/?achtung=ueberfaellig"
    assert INVOICE in staff.sees(overdue)
    stop(utility, kind=Stop.Kind.DEFERRED, until="31.12.2026")
    assert INVOICE not in staff.sees(overdue)
    assert "gestundet bis 31.12.2026" in staff.sees(contract.get_absolute_url())
    assert "gestundet bis 31.12.2026" in staff.sees(action("ratenplan", contract))


def test_an_early_rate_does_not_pay_the_instalment_that_is_to_be_debited(utility):
    utility.year(kwh=15000)
    mandate(utility)
    utility.bill(on="09.01.2026")
    plan(utility, INVOICE, rate=100, first="15.02.2026", today="12.01.2026", by_transfer=True)
    assert debited("02.02.2026") == ["161.00"]
    for paid, collected in (("13.02.2026", "02.03.2026"), ("01.03.2026", "31.03.2026")):
        transfer(utility, 100, paid)
        assert (debited(collected), dun(collected)) == (["161.00"], [])
    assert utility.open_items() == [(INVOICE, eur("527.80"))]


@pytest.mark.parametrize(("reading", "left"), [(12000, "335.10"), (9000, "-21.90")])
def test_a_sellers_later_instalments_go_to_his_plan(utility, reading, left):
    utility.year(kwh=15000)
    utility.bill(on="09.01.2026")
    plan(utility, INVOICE, rate=100, today="12.01.2026")
    utility.customer("K2")
    utility.load(
        eigentuemerwechsel="Vertrag;Stichtag;Neuer Kunde;Neuer Vertrag;Zählerstand\n"
        f"1;01.10.2025;K2;2;{reading}"
    )
    _, final, _ = utility.bill()
    # 90.00 and the heat, plus 19 %, less the 1,200.00 that he has paid
    assert final.details.payable == sum(size for _, size in utility.open_items()) == eur(left)
    assert ("Wir erstatten" in text_of(final)) == (eur(left) < 0)


@pytest.mark.parametrize(
    ("corrected_on", "said", "debits_from_may"),
    [
        ("02.03.2026", "zuletzt 51,80 € am 16.06.2026", ["400.00", "51.80"]),
        ("11.05.2026", "119,00 € Wir buchen am 29.05.2026 ab", ["332.80", "119.00"]),
    ],
)
def test_a_correction_announces_how_it_changes_a_plan(utility, corrected_on, said, debits_from_may):
    utility.year(instalment=0)
    mandate(utility)
    utility.bill()
    utility.pay("1", 200, "10.02.2026")
    plan(utility, rate=400)  # 400.00, 400.00 and 332.80 on 16 May
    utility.read("Z1", {"31.12.2025": 11000})
    [correction] = utility.bill(on=corrected_on)
    assert said in text_of(correction)
    assert debited("16.04.2026") == ["800.00"]
    in_may = sum(map(eur, debited("18.05.2026")))
    assert [str(in_may), *debited("16.06.2026")] == debits_from_may


def test_a_stop_neither_ends_in_the_past_nor_hides_a_debit(utility, staff):
    contract = utility.year(instalment=0)
    mandate(utility)
    utility.bill()
    sepa.collect(day=day("16.12.2026"), today=day("15.12.2026"))
    form = {"claims": ids(utility), "kind": "deferred", "reason": "Härte"}
    url = action("mahnstopp", contract)
    assert "in der Vergangenheit" in staff.post(url, until="14.12.2026", **form)
    assert "schon bei der Bank" in staff.post(url, until="31.01.2027", **form)
    assert [row["Stand heute"] for row in utility.export("offene-posten")] == ["im Einzug"]


def test_a_small_invoice_inherits_a_stop_before_a_plan(utility, half_paid):
    plan(utility, today="05.01.2026")
    stop(utility, "Abschlag Dezember 2025")
    utility.read("Z1", {"31.12.2025": 5000})
    [invoice] = utility.bill()  # 737.80 less 600.00
    parts = [(part.standing, part.amount) for part in invoice.details.not_asked]
    assert parts == [("bestritten", 100), ("im Ratenplan", eur("37.80"))]


@pytest.mark.parametrize(("kwh", "open_again"), [(10000, []), (12000, ["70.80", "100.00"])])
def test_what_a_cancelled_credit_had_covered_waits_for_the_rebill(utility, kwh, open_again):
    utility.year(instalment=125, Lieferende="31.12.2025")  # 167.20 too much
    mandate(utility)
    utility.load(saldenvortraege="Vertrag;Datum;Saldo\n1;05.01.2026;100")
    [invoice] = utility.bill()
    payments.set_off_credit(contract=invoice.contract, day=day("10.02.2026"))
    cancel(invoice, "02.03.2026")
    assert (debited("03.03.2026"), dun("01.04.2026")) == ([], [])
    utility.read("Z1", {"31.12.2025": kwh})
    [second] = utility.bill(on="02.04.2026")
    _, new = cancel(second, "02.04.2026", rebill=True)
    assert new.invoice.details.payable == (sum(map(eur, open_again)) or eur("-67.20"))
    assert (debited("17.04.2026"), dun("17.04.2026")) == ([], [])
    assert (sorted(debited("20.04.2026"), key=eur), utility.faults()) == (open_again, [])


def test_a_plan_ends_earlier_if_its_invoice_is_smaller_than_its_instalments(utility, half_paid):
    plan(utility, today="05.01.2026")  # 600.00 at 50.00 a month
    utility.read("Z1", {"31.12.2025": 5000})
    [invoice] = utility.bill()  # 737.80 less 600.00
    assert (
        "Offen sind 50,00 € am 16.03.2026, dann 50,00 € im Monat und zuletzt 37,80 € am 16.05.2026"
    ) in text_of(invoice)
    days = ("16.03.2026", "16.04.2026", "18.05.2026", "16.06.2026")
    rates = [amount for on in days for amount in debited(on) if eur(amount) <= 50]
    assert (rates, dun("30.06.2026")) == (["50.00", "50.00", "37.80"], [])


def test_a_returned_rate_gets_one_more_announced_try(utility):
    utility.year(instalment=0)
    mandate(utility)
    utility.bill()
    plan(utility, rate=400)
    assert debited("16.03.2026") == ["400.00"]
    comes_back(utility, "19.03.2026")
    assert (debited("24.03.2026"), dun("30.03.2026"), debited("07.04.2026")) == ([], [], ["400.00"])
    comes_back(utility, "09.04.2026")
    assert (debited("16.04.2026"), len(dun("20.04.2026"))) == ([], 1)


def test_a_rebill_does_not_revive_a_return_that_was_made_good(utility):
    utility.year(instalment=0)
    mandate(utility)
    [invoice] = utility.bill()
    plan(utility, rate=400)
    debited("16.03.2026")
    comes_back(utility, "19.03.2026")
    assert (debited("24.03.2026"), debited("07.04.2026")) == ([], ["400.00"])
    cancel(invoice, "10.04.2026", rebill=True)
    letters = Document.objects.count()
    assert (debited("16.04.2026"), Document.objects.count()) == (["400.00"], letters)
    # A return of the new invoice's own debit needs a letter again.
    comes_back(utility, "20.04.2026")
    assert (debited("22.04.2026"), debited("06.05.2026")) == ([], ["400.00"])


def test_each_rate_gets_its_own_second_try(utility):
    utility.year(instalment=0)
    mandate(utility)
    utility.bill()
    plan(utility, rate=400)
    debited("16.03.2026")
    comes_back(utility, "19.03.2026")
    assert (debited("24.03.2026"), debited("07.04.2026")) == ([], ["400.00"])
    assert "Neuer Versuch" not in str(sepa.preview(day=day("16.04.2026"), today=day("15.04.2026")))
    debited("16.04.2026")
    comes_back(utility, "20.04.2026")
    assert (debited("22.04.2026"), dun("30.04.2026"), debited("06.05.2026")) == ([], [], ["400.00"])


def test_a_rate_that_is_debited_in_parts_costs_one_charge(utility):
    village(utility, mandates=True)
    instalment_run.post_all(today=day("01.12.2026"))
    contract = Contract.objects.get(number="1001")
    claims = list(contract.entries.filter(due__lt=day("01.12.2026")).values_list("pk", flat=True))
    letter = arrears.agree_plan(
        contract=contract,
        claims=claims,
        rate=eur("200"),
        first_due=day("22.12.2026"),
        today=day("01.12.2026"),
    )
    debited("22.12.2026")
    parts = list(contract.sepa_orders.order_by("pk"))
    assert ([each.amount for each in parts], "geteilt" in text_of(letter)) == ([150, 50], True)
    for part in parts:
        comes_back(utility, "28.12.2026", part)
    assert Service.objects.count() == 1


def test_an_objection_covers_all_that_its_debit_had_paid(utility):
    utility.year(instalment=0, Lieferende="31.12.2025")
    mandate(utility)
    [invoice] = utility.bill()
    assert debited("27.02.2026") == ["1332.80"]
    order = SepaOrder.objects.get()
    cancel(invoice, "02.03.2026")
    utility.read("Z1", {"31.12.2025": 9000})
    utility.bill(on="02.03.2026")
    assert refunded("03.03.2026") == ["119.00"]
    comes_back(utility, "10.03.2026", order, reason="MD06")
    assert (debited("12.03.2026"), debited("27.03.2026")) == ([], [])
    assert ("Auszahlung", 119) in utility.open_items()


@pytest.mark.parametrize(("kwh", "is_said"), [(9000, True), (10000, False)])
def test_an_invoice_says_that_a_debit_will_bring_in_too_much(utility, kwh, is_said):
    """Eleven instalments are 1,155.00 of 1,213.80 or of 1,332.80, and the twelfth is on its way."""
    utility.contract("1", Abschlag=105)
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": kwh})
    for month in range(1, 12):
        utility.pay("1", 105, f"28.{month}.2025")
    mandate(utility)
    assert sepa.collect(day=day("08.01.2026"), today=day("06.01.2026")).total == 105
    [invoice] = utility.bill(on="07.01.2026")
    assert ("Abbuchung von 105,00 € war schon bei der Bank" in text_of(invoice)) == is_said


def test_a_plan_withdraws_the_debit_that_was_announced_before_it(utility):
    contract = utility.year(instalment=0)
    utility.bill()
    mandate(utility)
    dun("09.03.2026")
    debits.announce(contract=contract, today=day("10.03.2026"))
    plan(utility, INVOICE, first="01.04.2026", today="12.03.2026", by_transfer=True)
    assert debited("15.06.2026") == []


def test_a_rebill_inherits_the_pause_of_an_invoice_and_of_its_correction(utility):
    utility.year(instalment=0)
    [invoice] = utility.bill()
    stop(utility, INVOICE)
    utility.read("Z1", {"31.12.2025": 11000})
    utility.bill(on="02.03.2026")
    corrections.cancel(invoice=invoice, reason="Anschrift", today=day("09.03.2026"), rebill=True)
    positions = standing.positions(utility.account(), day("01.06.2026"))
    assert [(str(each), each.claim.open) for each in positions] == [("bestritten", eur("1451.80"))]


def test_money_from_before_an_invoice_finds_the_instalment_that_it_closed(utility):
    utility.contract(Abschlag=100)
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 10000})
    utility.pay_monthly("1", 100, months=range(1, 12))
    utility.bill(on="12.01.2026")  # 1,332.80 less 1,100.00
    transfer(utility, 100, "29.12.2025")
    assert utility.open_items() == [(INVOICE, eur("132.80")), ("Abschlag Januar 2026", 111)]
    transfer(utility, 100, "30.12.2025")
    assert utility.open_items() == [(INVOICE, eur("132.80")), ("Abschlag Januar 2026", 11)]
    assert utility.faults() == []


def test_a_credit_covers_what_the_bank_is_not_collecting_of_a_claim(utility, staff):
    contract = utility.year(Lieferende="31.12.2025")
    mandate(utility)
    utility.bill()
    plan(utility)
    sepa.collect(day=day("16.03.2026"), today=day("13.03.2026"))
    assert "davon 50,00 € im Einzug" in staff.sees(admin_page(contract))
    utility.read("Z1", {"31.12.2025": 8000})
    [correction] = utility.bill(on="13.03.2026")
    # 238.00, less the 82.80 of 132.80 that are not with the bank
    assert correction.details.payable == eur("-155.20")
    sepa.mark_executed(file=SepaOrder.objects.get().file, day=day("16.03.2026"))
    assert refunded("17.03.2026") == ["155.20"]
