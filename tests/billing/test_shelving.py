"""An old account loads no more than a young one, and still knows all of its past."""

import pytest

from billing.checks import shortcuts
from billing.ledger import payments, store
from billing.lifecycle import corrections
from billing.models import Entry, Invoice, Shelf
from billing.runs import drafting, issuing
from contracts.models import Contract
from tests.utility import day, eur


def bill(utility, year, paid=111):
    """1,332.80 a year, so the instalment stays at 111."""
    utility.read("Z1", {f"31.12.{year}": 10000 * (year - 2009)})
    utility.pay_monthly("1", paid, year)
    issuing.issue_run(run=drafting.Run(day(f"31.12.{year}"), day(f"09.02.{year + 1}")))


@pytest.fixture
def begun(utility):
    utility.contract(start="01.01.2010", Abschlag=111)
    utility.read("Z1", {"01.01.2010": 0})
    return utility


@pytest.fixture
def aged(begun):
    for year in (2010, 2011, 2012):
        bill(begun, year)
        begun.pay("1", "0,80", f"20.02.{year + 1}")
    return begun


def in_part():
    [account] = store.load(Contract.objects.all(), whole=False)
    return account


@pytest.mark.parametrize("paid", [111, 112])
def test_the_sixth_year_loads_as_little_as_the_third(begun, paid):
    """112 leaves a rest each month, so every payment is linked to the next."""
    counts = []
    for year in range(2010, 2016):
        bill(begun, year, paid)
        counts.append(len(in_part().loaded_entries))
    assert counts[5] <= counts[2] + 2 < Entry.objects.count() / 5
    assert [*begun.faults(), *shortcuts.differences(day("10.02.2016"))] == []


def test_asking_for_all_entries_gives_the_whole_account(aged):
    part, whole = in_part(), aged.account()
    assert not part.is_whole
    assert [(each.pk, each.open) for each in part.entries] == [
        (each.pk, each.open) for each in whole.entries
    ]
    assert [link.row.pk for link in part.links] == [link.row.pk for link in whole.links]


def test_a_shelved_payment_that_is_reversed_is_owed_again(aged):
    payment = Entry.objects.get(kind="payment", date=day("25.03.2010"))
    assert payment.pk not in Shelf.objects.get().kept.entries
    payments.reverse_payment(
        contract=payment.contract, entry_id=payment.pk, day=day("21.02.2013"), reason="Irrtum"
    )
    owed = [(claim.label, claim.open) for claim in in_part().open_claims()]
    assert ("Nachforderung zu R2011-00001", 111) in owed
    assert [*aged.faults(), *shortcuts.differences(day("22.02.2013"))] == []


def test_a_payment_that_comes_back_is_found_on_the_shelf(aged):
    aged.pay("1", "-111", "26.03.2011")
    assert Entry.objects.get(reverses__isnull=False).reverses.date == day("25.03.2011")
    assert aged.faults() == []


def test_a_shelved_year_is_billed_again_with_its_own_payments(aged):
    first = Invoice.objects.get(number="R2011-00001")
    balance = aged.account().balance
    corrections.cancel(invoice=first, reason="Irrtum", today=day("21.02.2013"), rebill=True)
    again = Invoice.objects.latest("pk")
    assert (again.period, again.gross, again.prepaid) == (first.period, eur("1332.80"), 1332)
    assert sum(entry.open for entry in in_part().loaded_entries) == balance
    assert [*aged.faults(), *shortcuts.differences(day("22.02.2013"))] == []


def test_verify_finds_a_wrong_shelf_and_a_recheck_renews_it(aged):
    Shelf.objects.update(last_journal_row=0)
    [fault] = shortcuts.differences(day("21.02.2013"))
    assert "Der abgelegte Teil des Kontos weicht" in fault
    aged.draft("31.12.2012", "21.02.2013", recheck=True)
    assert list(shortcuts.differences(day("21.02.2013"))) == []


def test_the_shelf_is_fetched_beside_entries_that_are_not_stored_yet(aged):
    """Both first post the instalments since the last run."""
    aged.read("Z1", {"31.12.2012": 30500})
    [correction] = aged.draft("31.12.2012", "10.05.2013")
    assert correction.net == 50
    aged.pay("1", "-111", "10.05.2013")
    assert Entry.objects.get(reverses__isnull=False).reverses.date == day("25.12.2012")
    assert [*aged.faults(), *shortcuts.differences(day("11.06.2013"))] == []
