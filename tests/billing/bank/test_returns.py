"""Debits that come back or are never executed. October's 150.00 is collected on 2 November."""

import pytest

from billing.bank import assigning, clearing, sepa, undoing
from billing.lifecycle import debits
from billing.models import AccountBlock, BankEntry, Document, Entry, Mandate, SepaOrder, Service
from contracts.models import Contract
from heatutility.tables.files import File
from heatutility.values.errors import Refused
from tests.billing.bank.files import OWN
from tests.billing.bank.helpers import NAMES, collected, debits_in, mandate, refunded, village
from tests.billing.bank.layouts import (
    Booking,
    camt053,
    camt054,
    credit_for,
    iban_of,
    mt940,
    paid,
    postbank,
    qonto,
    return_of,
    status_report,
)
from tests.utility import action, day, text_of

OCTOBER, NOVEMBER = "Abschlag Oktober 2026", "Abschlag November 2026"


@pytest.fixture
def file(utility):
    village(utility, mandates=True)
    return collected("02.11.2026").files[0]


@pytest.fixture
def order(file):
    return file.orders.get(contract__number="1001")


def of_first(result):
    return [label for number, label in debits_in(result) if number == "1001"]


def all_paid():
    return [paid(number) for number in NAMES]


@pytest.mark.parametrize(
    ("reason", "then", "said"),
    [
        *(
            (code, [], "Das Mandat M-1001 ruht")
            for code in ("AC01", "AC06", "AG01", "MD01", "MD07")
        ),
        ("AC04", [], "Das Konto ist aufgelöst (AC04)"),
        ("MD06", [NOVEMBER], "Der Zahler hat widersprochen"),
        ("MS02", [NOVEMBER], "zurückkam"),
        ("SL01", [NOVEMBER], "zurückkam"),
        ("AM04", [OCTOBER, NOVEMBER], "erst zum 23.11.2026 angekündigt"),
    ],
)
def test_the_reason_decides_what_is_debited_next(utility, file, order, reason, then, said):
    utility.files(camt053(credit_for(file), return_of(order, "05.11.2026", reason)))
    result = collected("10.11.2026")
    assert (result.files, said in result.notes[0]) == ([], True)
    assert of_first(collected("30.11.2026")) == then
    assert ("Bankverbindung ist nach einer Rückgabe gesperrt" in utility.work()) == (not then)


def test_after_a_second_return_only_staff_try_again(utility, file, order):
    utility.files(camt053(credit_for(file), return_of(order, "05.11.2026")))
    collected("10.11.2026")
    assert "Das Konto war nicht gedeckt" in text_of(Document.objects.get())
    [second] = collected("23.11.2026").files
    utility.files(camt053(credit_for(second), return_of(second.orders.get(), "25.11.2026")))
    assert (of_first(collected("30.11.2026")), Document.objects.count()) == ([NOVEMBER], 1)
    debits.announce(contract=order.contract, today=day("01.12.2026"))
    assert of_first(collected("21.12.2026")) == [OCTOBER]


@pytest.mark.parametrize("decision", ["another account", "lift"])
def test_staff_decide_on_a_blocked_account(utility, staff, file, order, decision):
    summary = utility.files(camt053(credit_for(file), return_of(order, "05.11.2026", "AC04")))
    assert "Vertrag 1001: Das Konto ist aufgelöst" in str(summary)
    assert "zurückgekommen: Das Konto ist aufgelöst" in staff.sees(file.get_absolute_url())
    assert "M-1001" in staff.sees(AccountBlock.objects.get().get_absolute_url())
    if decision == "lift":
        staff.post(action("konto-freigeben", AccountBlock.objects.get()))
    else:
        mandate(utility, "1001", IBAN=iban_of(8))
    assert (of_first(collected("30.11.2026")), "gesperrt" in utility.work()) == ([NOVEMBER], False)


def test_a_closed_account_is_blocked_even_before_its_credit_is_there(utility, order):
    utility.files(camt053(return_of(order, "05.11.2026", "AC04")))
    assert (of_first(collected("30.11.2026")), paid("1001")) == ([], 0)


def test_mt940_gives_the_reason_as_a_number(utility, file, order):
    statement = mt940(credit_for(file), return_of(order, "05.11.2026", "X"))
    utility.files(File(statement.name, statement.data.replace(b"Feldmann", b"F?34913")))
    assert AccountBlock.objects.get().reason == "MD07"


def test_undoing_a_return_lifts_its_block_once_the_entry_is_settled(utility, file, order):
    utility.files(camt053(credit_for(file), return_of(order, "05.11.2026", "MD07")))
    row = BankEntry.objects.get(amount=-153)
    undoing.undo(row=row, today=day("06.11.2026"))
    result = collected("30.11.2026")
    assert (of_first(result), "verstorben" in result.notes[0]) == ([], True)
    assigning.mark_foreign(rows=[row.pk])
    assert of_first(collected("01.12.2026")) == [NOVEMBER]


@pytest.mark.parametrize(("text", "reopened"), [(f"{OCTOBER} Vertrag 1001", [OCTOBER]), ("x", [])])
def test_a_late_objection_reopens_only_the_month_that_it_names(
    utility, file, order, text, reopened
):
    utility.files(camt053(credit_for(file), credit_for(collected("30.11.2026").files[0])))
    utility.files(postbank(return_of(order, "07.12.2026", "MD06", e2e="", text=text)))
    assert [label for label, _ in utility.open_items("1001")] == reopened


def test_a_debit_that_others_collected_comes_back_with_a_fee(utility):
    village(utility, mandates=True)
    details = {"name": "Feldmann", "iban": iban_of(1001), "mandate": "M-1001", "e2e": "DA-77"}
    back = Booking("05.11.2026", -153, reason="AC04", original=150, **details)
    utility.files(camt053(Booking("02.11.2026", 150, "Abschlag", **details), back))
    assert (paid("1001"), Service.objects.get().cost, AccountBlock.objects.count()) == (0, 3, 1)


def test_a_return_that_staff_have_entered_is_linked(utility, file, order):
    utility.files(camt053(credit_for(file)))
    utility.pay("1001", -150, "05.11.2026")
    assert collected("06.11.2026").files == []
    utility.files(camt053(return_of(order, "05.11.2026")))
    assert (all_paid(), utility.faults(), Service.objects.get().cost) == ([0, 150, 150], [], 3)


def test_a_sum_of_returns_is_never_one_customers_fee(utility, staff, file):
    utility.files(camt053(credit_for(file), Booking("05.11.2026", -307, kind="RUECKLASTSCHRIFT")))
    row = BankEntry.objects.get(amount=-307)
    with pytest.raises(Refused, match="157,00"):
        assigning.assign_return(row=row, payment=Entry.objects.filter(kind="payment").first())
    first, second, _ = Contract.objects.order_by("number")
    lines = {"contract": first.pk, "amount": "150", "contract_2": second.pk, "amount_2": "150"}
    staff.post(action("rueckbuchung", row), **lines)
    assert (all_paid(), utility.faults()) == ([0, 0, 150], [])
    assert [str(service.cost) for service in Service.objects.all()] == ["3.50", "3.50"]


def test_a_transfer_of_a_files_sum_is_not_taken_for_the_file(utility, file):
    utility.files(qonto(Booking("02.11.2026", 450, "Wärme", "Netzwerk Strom AG")))
    assert all_paid() == [0, 0, 0]


def test_a_batch_of_transfers_with_a_files_sum_is_left_to_staff(utility, staff, file):
    utility.files(camt053(Booking("02.11.2026", 450, kind="SAMMELGUTSCHRIFT")))
    assert (all_paid(), "1 Ist die Datei" in staff.sees(action("klaeren"))) == ([0, 0, 0], True)
    staff.client.post(
        action("klaeren"), {"row": BankEntry.objects.get().pk, "choice": f"file:{file.pk}"}
    )
    assert all_paid() == [150] * 3


def test_equal_sums_of_debits_and_of_transfers_are_kept_apart(utility, file):
    parts = [Booking("02.11.2026", 225, "Vertrag 1001")] * 2
    transfers = Booking("02.11.2026", 450, kind="SAMMELGUTSCHRIFT", parts=parts)
    utility.files(postbank(credit_for(file, batch="", name="Probe eG", iban=OWN), transfers))
    utility.files(camt054(transfers))
    assert all_paid() == [600, 150, 150]


def test_a_short_sum_without_a_reference_leads_to_its_file(utility, staff, file):
    utility.files(camt053(credit_for(file, 300, batch="")))
    assert "Zur SEPA-Datei" in staff.sees(action("klaeren"))


def test_a_debit_shown_without_our_reference_is_still_ours(utility, order):
    utility.files(camt053(Booking("02.11.2026", 150, "Abschlag", mandate="M-1001")))
    order.refresh_from_db()
    assert (order.state, paid("1001")) == ("done", 150)


def test_without_references_our_text_shows_a_debit_and_its_return(utility, staff, order):
    ours = {"text": f"{OCTOBER} Vertrag 1001", "name": "Feldmann", "iban": iban_of(1001)}
    unclear = Booking("02.11.2026", 150, "Vertrag 1002")
    back = Booking("05.11.2026", -153, reason="AC04", **ours)
    utility.files(postbank(Booking("02.11.2026", 150, **ours), unclear, back))
    assert (all_paid(), AccountBlock.objects.count()) == ([0, 0, 0], 1)
    second = order.file.orders.get(contract__number="1002")
    assert "1 Ist unser Auftrag zum 02.11.2026" in staff.sees(action("klaeren"))
    waiting = BankEntry.objects.get(assignment__state="open")
    staff.client.post(action("klaeren"), {"row": waiting.pk, "choice": f"order:{second.pk}"})
    sepa.mark_executed(file=order.file, day=order.file.date)
    assert (all_paid(), utility.faults()) == ([0, 150, 150], [])


def test_a_rejected_file_may_name_its_culprit(utility, file, order):
    utility.files(status_report(file, {order: "AC01"}, whole="RJCT"))
    assert debits_in(collected("10.11.2026")) == [("1002", OCTOBER), ("1003", OCTOBER)]


def test_staff_free_the_debit_that_the_bank_left_out(utility, staff, file, order):
    utility.files(camt053(credit_for(file, 300)))
    assert "Es fehlen 150,00 €" in staff.sees(action("klaeren"))
    staff.post(action("sepa-freigeben", file), orders=[order.pk])
    assert (all_paid(), debits_in(collected("10.11.2026"))) == ([0, 150, 150], [("1001", OCTOBER)])


@pytest.mark.parametrize("report_first", [True, False])
@pytest.mark.parametrize("gross", [True, False])
def test_a_status_report_rejects_single_debits(utility, file, order, gross, report_first):
    back = [credit_for(file), return_of(order, "02.11.2026", "AC01", fee=0)]
    files = [
        status_report(file, {order: "AC01"}),
        camt053(*(back if gross else [credit_for(file, 300)])),
    ]
    for each in (files if report_first else files[::-1]) * 2:
        utility.files(each)
    assert (all_paid(), AccountBlock.objects.count(), utility.faults()) == ([0, 150, 150], 1, [])
    assert not BankEntry.objects.exclude(assignment__state="booked")


@pytest.mark.parametrize(("state", "again"), [("RJCT", 3), ("ACCP", 0), ("PART", 0)])
def test_a_status_report_on_the_whole_file(utility, file, state, again):
    sepa.mark_executed(file=file, day=file.date)
    utility.files(status_report(file, whole=state))
    assert (len(debits_in(collected("10.11.2026"))), paid("1001")) == (again, 0 if again else 150)


def test_a_withdrawn_file_is_marked_and_leaves_no_trace_on_its_mandates(staff, file):
    sepa.withdraw(file=file, today=day("02.11.2026"))
    assert "verworfen" in staff.sees("/admin/billing/sepafile/")
    assert "nicht möglich" in staff.sees(action("sepa-datei", file))
    assert set(Mandate.objects.values_list("last_used", flat=True)) == {day("30.12.2024")}


def test_a_withdrawn_file_that_the_bank_executes_is_booked_with_a_warning(utility, file):
    sepa.withdraw(file=file, today=day("02.11.2026"))
    collected("10.11.2026")
    assert "schon eingezogen" not in utility.work()
    assert "verworfene SEPA-Aufträge doch ausgeführt" in str(
        utility.files(camt053(credit_for(file)))
    )
    assert (all_paid(), "eine andere schon eingezogen hat" in utility.work()) == ([150] * 3, True)


def test_no_refund_while_a_transfer_to_the_customer_waits(utility):
    utility.year(instalment=150, Lieferende="31.12.2025")
    utility.customer("K1", IBAN=iban_of(1))
    utility.bill()
    utility.files(camt053(Booking("10.02.2026", "-467.20", "Guthaben Vertrag 1")))
    assert refunded("12.02.2026") == []


def test_a_refund_that_bounces_in_a_csv_blocks_its_account(utility):
    utility.year(instalment=150, Lieferende="31.12.2025")
    utility.customer("K1", IBAN=iban_of(1))
    utility.bill()
    refunded("12.02.2026")
    out = Booking("12.02.2026", "-467.20", "Guthaben Vertrag 1", iban=iban_of(1))
    back = Booking("16.02.2026", "467.20", f"Retoure Konto aufgeloest {out.text}", iban=out.iban)
    utility.files(postbank(out, back))
    assert (SepaOrder.objects.get().state, AccountBlock.objects.count()) == ("returned", 1)
    assert not BankEntry.objects.exclude(assignment__state="booked")


def test_nothing_is_refunded_to_a_closed_account(utility):
    utility.year(instalment=150, Lieferende="31.12.2025")
    utility.customer("K1", IBAN=iban_of(1))
    utility.bill()
    assert refunded("12.02.2026") == ["467.20"]
    refund = SepaOrder.objects.get()
    utility.files(camt053(credit_for(refund.file), return_of(refund, "16.02.2026", "AC04", fee=0)))
    assert (utility.account().balance, refunded("17.02.2026")) == (-refund.amount, [])
    utility.customer("K1", IBAN=iban_of(2), Kontoinhaber="Erbin Berg")
    assert refunded("18.02.2026") == ["467.20"]
    assert "<Nm>Erbin Berg</Nm>" in SepaOrder.objects.latest("pk").file.xml


def test_a_file_booked_by_hand_finds_its_sum_after_a_return(utility, file, order):
    sepa.mark_executed(file=file, day=file.date)
    utility.files(camt053(return_of(order, "05.11.2026")))
    utility.files(camt053(credit_for(file)))
    assert (all_paid(), utility.faults()) == ([0, 150, 150], [])
    assert not BankEntry.objects.exclude(assignment__state="booked")


def test_reasons_that_arrive_after_a_sum_was_booked_still_count(utility, file):
    first, second, _ = file.orders.order_by("pk")
    parts = [return_of(first, "05.11.2026", "MD07"), return_of(second, "05.11.2026")]
    returns = Booking("05.11.2026", -306, kind="SAMMEL-RUECKLASTSCHRIFT", parts=parts)
    utility.files(camt053(credit_for(file), returns))
    payments = Entry.objects.filter(kind="payment").order_by("pk")[:2]
    assigning.assign_returns(row=BankEntry.objects.get(amount=-306), payments=list(payments))
    assert "Vertrag 1001: Der Kontoinhaber ist verstorben" in str(utility.files(camt054(returns)))
    AccountBlock.objects.update(lifted_on=day("06.11.2026"))
    utility.files(camt054(returns))
    assert (AccountBlock.objects.count(), all_paid()) == (1, [0, 0, 150])


def test_a_reason_in_the_text_counts_once_the_entry_is_known_as_a_return(utility, file, order):
    back = Booking("05.11.2026", -153, "Konto aufgelöst", e2e=order.end_to_end)
    utility.files(camt053(credit_for(file), back))
    assert AccountBlock.objects.get().reason == "AC04"


def test_typing_the_contract_of_a_return_books_a_return(utility, staff, file):
    back = Booking("05.11.2026", -153, "Retoure, Kontoinhaber verstorben")
    utility.files(camt053(credit_for(file), back, Booking("05.11.2026", -40, "Blumen")))
    for row in BankEntry.objects.filter(amount__lt=0):
        staff.client.post(action("klaeren"), {"row": row.pk, "number": "1001"})
    assert (all_paid(), AccountBlock.objects.get().reason) == ([0, 150, 150], "MD07")
    assert "weder ein solches Guthaben" in staff.sees(action("klaeren"))


def test_our_own_debits_are_not_booked_as_payments(utility, staff, file, order):
    utility.files(camt053(credit_for(file, 150)))
    with pytest.raises(Refused, match="liegt ein Auftrag bei der Bank"):
        assigning.assign(row=BankEntry.objects.get(), shares=[(order.contract, order.amount)])
    by_hand = staff.post(action("zahlung", order.contract), day="04.11.2026", amount="150")
    assert ("liegt bei der Bank" in by_hand, paid("1001")) == (True, 0)


def test_the_customer_is_not_charged_for_our_mistake(utility, file, order):
    utility.files(camt053(credit_for(file), return_of(order, "05.11.2026", "AM05")))
    assert (paid("1001"), Service.objects.count()) == (0, 0)


def test_nothing_is_debited_again_while_a_waiting_sum_may_hold_it(utility, file):
    sepa.withdraw(file=file, today=day("02.11.2026"))
    utility.files(camt053(credit_for(file, batch="")))
    result = collected("10.11.2026")
    assert (result.files, "Bankumsätze klären" in result.notes[0]) == ([], True)
    assigning.mark_foreign(rows=[BankEntry.objects.get().pk])
    assert collected("10.11.2026").count == 3


def test_nothing_is_refunded_again_while_a_waiting_sum_may_hold_it(utility):
    utility.year(instalment=150, Lieferende="31.12.2025")
    utility.customer("K1", IBAN=iban_of(1))
    utility.bill()
    refunded("12.02.2026")
    file = SepaOrder.objects.get().file
    sepa.withdraw(file=file, today=day("12.02.2026"))
    utility.files(camt053(credit_for(file, batch="", kind="SAMMELUEBERWEISUNG")))
    assert refunded("13.02.2026") == []


def test_staff_book_an_order_that_they_freed_by_mistake(utility, staff, file, order):
    left_out = file.orders.get(contract__number="1002")
    staff.post(action("sepa-freigeben", file), orders=[order.pk, left_out.pk])
    assert "nicht möglich" in staff.sees(action("sepa-datei", file))
    utility.files(camt053(credit_for(file, 300)))
    assert "„Doch ausgeführt“" in staff.sees(action("klaeren"))
    assert collected("10.11.2026").files == []
    staff.post(action("sepa-doch-ausgefuehrt", file), orders=[order.pk])
    assert Mandate.objects.get(reference="M-1001").last_used == day("02.11.2026")
    assert (all_paid(), debits_in(collected("10.11.2026"))) == ([150, 0, 150], [("1002", OCTOBER)])
    assert (BankEntry.objects.get().assignment.state, utility.faults()) == ("booked", [])


def test_a_rejected_second_upload_leaves_the_first_with_the_bank(utility, file):
    summary = utility.files(status_report(file, whole="RJCT", why="DU01"))
    assert ("doppelt eingereicht" in str(summary), collected("10.11.2026").files) == (True, [])


def test_an_undone_return_is_offered_again(utility, file, order):
    utility.files(camt053(credit_for(file), return_of(order, "05.11.2026", name="", iban="")))
    row = BankEntry.objects.get(amount=-153)
    undoing.undo(row=row, today=day("06.11.2026"))
    [case] = clearing.cases([BankEntry.objects.get(pk=row.pk)])
    clearing.choose(row=row, choice=case.offers[0].choice)
    assert (paid("1001"), utility.faults()) == (0, [])


@pytest.mark.parametrize(
    ("reason", "holder", "refusal"),
    [
        ("MD07", "", "verstorben"),
        ("AC04", "Karl Feldmann", "IBAN und Kontoinhaber zugleich"),
    ],
)
def test_a_mandate_does_not_pass_to_another_payer(utility, file, order, reason, holder, refusal):
    utility.files(camt053(credit_for(file), return_of(order, "05.11.2026", reason)))
    with pytest.raises(Refused, match=refusal):
        mandate(utility, "1001", IBAN=iban_of(7), Kontoinhaber=holder)
