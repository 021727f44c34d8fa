"""The bank executes a withdrawn file, and another has been made in its place."""

import pytest

from billing.bank import assigning, clearing, sepa
from billing.models import BankEntry, OpenItem, SepaOrder, Service
from heatutility.values.errors import Refused
from tests.billing.bank.helpers import collected, debits_in, village
from tests.billing.bank.layouts import Booking, camt053, credit_for, iban_of, postbank, return_of
from tests.dunning.helpers import dun
from tests.utility import day

RECALL = "Bitte rufen Sie sie bei der Bank zurück"


@pytest.fixture
def files(utility):
    """Each collects October's 150.00 from three contracts, on 2 and on 4 November."""
    village(utility, mandates=True)
    [first] = collected("02.11.2026").files
    sepa.withdraw(file=first, today=day("01.11.2026"))
    [second] = collected("04.11.2026", today="02.11.2026").files
    return first, second


def executed():
    return [order.file for order in SepaOrder.objects.filter(state="done")]


def test_a_bare_sum_on_the_withdrawn_files_day_waits(utility, files):
    utility.files(camt053(credit_for(files[0], batch="")))
    [case] = clearing.cases(list(BankEntry.objects.all()))
    assert (executed(), ["verworfen" in offer.why for offer in case.offers]) == ([], [True, False])
    assert RECALL in clearing.choose(row=case.row, choice=case.offers[0].choice)
    assert executed() == [files[0]] * 3


def test_a_bare_sum_on_the_second_files_day_is_that_file(utility, files):
    utility.files(camt053(credit_for(files[1], batch="")))
    assert executed() == [files[1]] * 3


@pytest.mark.parametrize("which", [0, 1])
def test_a_single_debit_without_references_goes_by_its_day(utility, files, which):
    line = Booking(files[which].date, 150, "Vertrag 1001", "Greta Feldmann", kind="Lastschrift")
    summary = str(utility.files(postbank(line)))
    assert (executed(), RECALL in summary) == ([files[which]], which == 0)


def test_a_files_sum_is_not_split_into_payments(utility, files):
    utility.files(postbank(Booking("04.11.2026", 450, "Wärme Oktober", "Kasse")))
    shares = [(order.contract, order.amount) for order in files[1].orders.all()]
    with pytest.raises(Refused, match="liegt ein Auftrag bei der Bank"):
        assigning.assign(row=BankEntry.objects.get(), shares=shares)


@pytest.mark.parametrize("reason", ["MD06", "AM04"])
@pytest.mark.parametrize("which", [0, 1])
def test_the_return_of_either_duplicate_leaves_all_as_if_debited_once(
    utility, files, which, reason
):
    utility.files(camt053(*map(credit_for, files)))
    # A run in between uses the surplus for November.
    assert (collected("06.11.2026").count, OpenItem.objects.count()) == (0, 0)
    order = files[which].orders.get(contract__number="1001")
    utility.files(camt053(return_of(order, "06.11.2026", reason)))
    assert (Service.objects.count(), dun("20.11.2026"), utility.faults()) == (0, [], [])
    assert debits_in(collected("30.11.2026")) == [("1001", "Abschlag November 2026")]


def test_a_second_refund_is_to_be_recalled(utility):
    utility.year(instalment=150, Lieferende="31.12.2025")
    utility.customer("K1", IBAN=iban_of(1))
    utility.bill()
    [first] = sepa.refund(day=day("12.02.2026"), today=day("11.02.2026")).files
    sepa.withdraw(file=first, today=day("11.02.2026"))
    [second] = sepa.refund(day=day("23.02.2026"), today=day("12.02.2026")).files
    assert RECALL not in utility.work()
    assert RECALL in str(utility.files(camt053(credit_for(first, kind="SAMMELUEBERWEISUNG"))))
    sepa.withdraw(file=second, today=day("13.02.2026"))
    assert (RECALL in utility.work(), utility.account().balance) == (False, 0)
