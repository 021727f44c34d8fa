"""Each entry once, and no gap unnoticed."""

from decimal import Decimal

import pytest

from billing.bank import accounts, assigning, matching, undoing
from billing.models import BankAccount, BankEntry, BankStatement
from contracts.models import Contract, Supplier
from heatutility.tables.files import File
from tests.billing.bank.files import OWN
from tests.billing.bank.helpers import village
from tests.billing.bank.layouts import (
    Booking,
    camt052,
    camt053,
    camt054,
    iban_of,
    paid,
    postbank,
    qonto,
)
from tests.utility import action, day, plain

ON = "02.11.2026"
PARTS = [Booking(ON, 150, "Vertrag 1001", "Feldmann"), Booking(ON, 100, "Vertrag 1002", "Brenneke")]
BATCH = Booking(ON, 250, kind="SAMMELGUTSCHRIFT", parts=PARTS)


def amounts():
    return sorted(BankEntry.objects.values_list("amount", flat=True))


def test_every_spelling_names_one_account(utility):
    spellings = ["532013000", "5320130", f"COBADEFFXXX/{OWN}", "37040044/0532013000EUR"]
    spellings += ["COBADEFF/532013000", "de89 3704 0044 0532 0130 00", f"{OWN}Z"]
    assert [accounts.find_or_add(each)[1] for each in spellings] == [True] + [False] * 6
    assert accounts.find_or_add("12030000/532013000")[1]


def test_an_account_that_was_stored_twice_is_searched_as_one(utility):
    village(utility)
    utility.files(camt053(PARTS[0]))
    BankAccount.objects.update(key=f"{OWN}Z")
    BankAccount.objects.create(key="37040044/0532013000", name=OWN)
    utility.files(postbank(PARTS[0]))
    assert amounts() == [150]


def test_the_banks_reference_tells_twins_apart(utility):
    for reference in ("A", "B", "A"):
        utility.files(camt054(Booking(ON, 150, "Wärme", reference=reference)))
    utility.files(camt052(Booking("03.11.2026", 150, "Wärme", reference="B")))
    assert amounts() == [150, 150]


def test_equal_amounts_of_others_are_kept_apart_between_layouts(utility):
    utility.files(camt054(Booking(ON, 150, "Vertrag 1")))
    utility.files(qonto(Booking(ON, 150, "Vertrag 2")))
    assert amounts() == [150, 150]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("details", [camt054(BATCH), postbank(*PARTS)], ids=["batch", "singles"])
def test_a_sum_and_its_parts_are_one(utility, details, order):
    village(utility)
    for file in [camt053(BATCH), details][::order] * 2:
        utility.files(file)
    assert (amounts(), paid("1001"), paid("1002"), utility.faults()) == ([100, 150], 150, 100, [])
    assert [row["Betrag"] for row in utility.export("bankumsaetze")] == ["150,00", "100,00"]


def test_a_sum_that_staff_have_booked_is_not_booked_again_by_its_parts(utility):
    village(utility)
    utility.files(camt053(BATCH))
    assigning.assign(row=BankEntry.objects.get(), shares=[(Contract.objects.first(), Decimal(250))])
    assert "heben Sie die Zuordnung auf" in str(utility.files(camt054(BATCH)))
    assert (paid("1001"), paid("1002")) == (250, 0)
    undoing.undo(row=BankEntry.objects.get(), today=day(ON))
    utility.files(camt054(BATCH))
    assert (amounts(), paid("1001"), utility.faults()) == ([100, 150], 0, [])


def test_a_gap_stays_on_the_work_list_until_it_is_filled(utility):
    days = [Booking(f"0{number}.11.2026", 150, f"Nr {number}") for number in (2, 3, 4)]
    utility.files(camt053(days[2], opening=1300))
    said = "endet am 02.11.2026 mit 1.150,00 €, der nächste beginnt am 04.11.2026 mit 1.300,00 €"
    assert said in plain(" ".join(utility.files(camt053(days[0], opening=1000))))
    assert said in plain(utility.work())
    utility.files(qonto(days[1]))
    assert said not in plain(utility.work())


def test_two_statements_of_one_day_leave_no_gap(utility):
    for on, size, opening in (("02.11.2026", 1, 0), ("03.11.2026", 4, 3), ("03.11.2026", 2, 1)):
        utility.files(camt053(Booking(on, size), opening=opening))
    utility.files(camt053(Booking("04.11.2026", 8), opening=7))
    assert "Auszug" not in utility.work()


def test_staff_can_explain_a_gap(utility, staff):
    utility.files(*(camt053(Booking(f"0{number}.11.2026", 5), opening=0) for number in (2, 4)))
    staff.post(
        action("luecke-geklaert", BankStatement.objects.latest("last_day")), reason="Umbuchung"
    )
    assert "Auszug" not in utility.work()


def test_twins_for_different_months_both_stay(utility):
    for write, month in ((postbank, "Januar"), (camt054, "Februar")):
        utility.files(write(Booking(ON, 150, f"Vertrag 1 Abschlag {month}", "Feldmann")))
    assert amounts() == [150, 150]


@pytest.mark.parametrize("order", [1, -1])
def test_a_layout_with_only_value_days_meets_one_with_booking_days(utility, order):
    by_value = File("a.csv", b"Valuta;Verwendungszweck;Betrag\n31.10.2026;Vertrag 1001;150,00")
    both = camt053(PARTS[0]).data.replace(b"<NtryD", b"<ValDt><Dt>2026-10-31</Dt></ValDt><NtryD")
    for file in [by_value, File("a.xml", both)][::order] * 2:
        utility.files(file)
    assert amounts() == [150]


def test_an_entry_that_was_stored_under_two_spellings_is_booked_once(utility, staff):
    utility.files(qonto(PARTS[0]), account="12030000/1")
    utility.files(qonto(PARTS[0]))
    BankAccount.objects.filter(key__startswith="12030000").update(key="532013000")
    village(utility)
    matching.match_waiting()
    assert (paid("1001"), "1 Ist schon erfasst" in staff.sees(action("klaeren"))) == (150, True)


@pytest.mark.parametrize("known_by", [{"iban": iban_of(8)}, {}])
@pytest.mark.parametrize("parts_first", [False, True])
def test_one_payers_batch_is_the_sum_that_names_this_payer(utility, known_by, parts_first):
    village(utility)
    payer = {"name": "Hausverwaltung Linde", **known_by}
    parts = [Booking(ON, each.amount, each.text, **payer) for each in PARTS]
    files = [
        postbank(Booking(ON, 250, "2 Posten", **payer)),
        camt054(Booking(ON, 250, parts=parts)),
    ]
    for file in reversed(files) if parts_first else files:
        utility.files(file)
    assert (amounts(), paid("1001"), paid("1002")) == ([100, 150], 150, 100)


def test_a_sum_in_the_suppliers_own_name_is_its_batch(utility):
    village(utility)
    utility.files(postbank(Booking(ON, 250, "Einreichung 2 Posten", Supplier.current().name)))
    utility.files(camt054(BATCH))
    assert amounts() == [100, 150]
