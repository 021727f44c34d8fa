from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billing.bank import assigning, importing, undoing
from billing.models import BankAccount, BankEntry
from heatutility.imports.context import Import
from heatutility.tables.files import File
from heatutility.tables.reader import read_sheets
from heatutility.values.errors import Refused
from tests.billing.bank.files import OWN, camt, detail, entry, mt940, sparkasse
from tests.utility import day

JANUARY = ":61:2501310131C150,00N051NONREF", ":86:166?00GUTSCHRIFT?20SVWZ+Vertrag 1?32Zahler"


def amounts():
    return [row.amount for row in BankEntry.objects.order_by("pk")]


def states():
    return [row.assignment.state for row in BankEntry.objects.order_by("pk")]


def test_overlapping_files_add_each_entry_once(utility):
    rows = [("10.01.25", 1, "a"), ("20.01.25", 2, "b"), ("10.02.25", 3, "c")]
    assert f"Das Bankkonto {OWN} ist neu." in utility.files(sparkasse(*rows[:2]))
    assert "1 neu, 1 schon eingelesen" in utility.files(sparkasse(*rows[1:]))[0]
    assert amounts() == [1, 2, 3]


def test_true_twins_both_stay(utility):
    for _ in range(2):
        utility.files(sparkasse(*[("10.01.25", "150,00", "Miete")] * 2))
    assert amounts() == [150, 150]


def test_another_layout_of_the_same_account_adds_nothing(utility):
    utility.files(mt940(*JANUARY, closing="150,00"))
    utility.files(camt(entry("31.01.2025", 150, detail(text="Vertrag 1, anders umbrochen"))))
    assert (amounts(), BankAccount.objects.count()) == ([150], 1)


def test_pending_rows_are_skipped(utility):
    utility.files(
        camt(entry("31.01.2025", 5, status="PDNG")),
        sparkasse(("31.01.25", 7, "x", {"Info": "Umsatz vorgemerkt"})),
    )
    assert amounts() == []


def test_a_dkb_export(utility):
    text = (
        f'"Girokonto";"{OWN}"\n\n'
        '"Buchungsdatum";"Status";"Zahlungspflichtige*r";"Betrag (€)"\n'
        '"10.12.24";"Gebucht";"A";"1.000"'
    )
    utility.files(File("dkb.csv", text.encode("utf-8-sig")))
    assert amounts() == [1000]


def test_a_wrong_balance_is_refused_unless_accepted(utility):
    file = camt(entry("31.01.2025", 5), balances=("10.00", "16.00"))
    with pytest.raises(Refused, match="Saldo.*15,00.*16,00"):
        utility.files(file)
    utility.files(file, accept_unbalanced=True)
    assert amounts() == [5]


@pytest.mark.parametrize(
    ("file", "said"),
    [
        (camt(entry("31.01.2025", 5, currency="SEK")), "Währung „SEK“"),
        (File("a.xml", b'<!DOCTYPE d [<!ENTITY e "x">]><d>&e;</d>'), "DTD"),
        (File("a.xml", b"<a><b></a>"), "Zeile 1"),
        (File("a.sta", mt940(*JANUARY).data[:90]), "unvollständig"),
        (sparkasse(("31.02.25", 5, "x")), "Zeile 2"),
    ],
)
def test_what_cannot_be_booked_is_refused(utility, file, said):
    with pytest.raises(Refused, match=said):
        utility.files(file)


@pytest.mark.parametrize(("second", "expected"), [(100, [150, 100]), (90, [250])])
def test_a_batch_is_split_only_if_its_details_add_up(utility, second, expected):
    utility.files(camt(entry("31.01.2025", 250, detail(150), detail(second))))
    assert amounts() == expected


def test_a_reversed_credit_reopens_the_claim(utility):
    utility.contract(Abschlag=150)
    utility.files(mt940(*JANUARY, JANUARY[0].replace("C150", "RC150"), JANUARY[1]))
    assert (amounts(), states()) == ([150, -150], ["booked", "booked"])
    assert (utility.open_items(), utility.faults()) == ([("Abschlag Januar 2025", 150)], [])


def test_a_payment_settles_what_it_names(utility):
    utility.year()
    utility.bill()
    utility.files(
        sparkasse(
            ("20.02.26", "132,80", "RE R2026-00001"),
            ("21.02.26", 111, "Vertrag 1 Abschlag Februar"),
        )
    )
    assert utility.open_items() == [("Abschlag Januar 2026", 100)]


def test_an_entry_can_be_split_undone_and_called_foreign(utility):
    one = utility.contract("1")
    two = utility.contract("2")
    utility.files(sparkasse(("31.01.25", 50, "?")))
    row = BankEntry.objects.get()
    with pytest.raises(Refused, match="ergeben 40,00"):
        assigning.assign(row=row, shares=[(one, 20), (two, 20)])
    assigning.assign(row=row, shares=[(one, row.amount - 20), (two, row.amount - 30)])
    assert [utility.account(n).balance for n in "12"] == [-30, -20]
    undoing.undo(row=row, today=day("03.02.2025"))
    assigning.mark_foreign(rows=[row.pk])
    assert [utility.account(n).balance for n in "12"] == [0, 0]
    assert states() == ["foreign"]
    assert utility.faults() == []


SAMPLES = [
    camt(entry("31.01.2025", 250, detail(150), detail(100)), balances=("0", "250")),
    mt940(*JANUARY, closing="150,00"),
    sparkasse(("31.01.25", "1,50", "x")),
]


@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 1200), st.integers(0, 9), st.binary(max_size=4)), max_size=4),
)
def test_any_damage_gives_a_result_or_a_refusal(db, sample, edits):
    data = sample.data
    for position, length, new in edits:
        position %= len(data) + 1
        data = data[:position] + new + data[position + length :]
    file = File(sample.name, data)
    context = Import(date(2026, 1, 1))
    step = None
    with suppress(Refused):
        step = importing.file_step(file, context) or importing.sheet_step(
            read_sheets(file)[0], context
        )
    assert step or edits
