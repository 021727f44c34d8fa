"""Which entries are booked by themselves. Each instalment is 150.00."""

import pytest

from billing.bank import assigning, clearing, clues, undoing
from billing.models import BankEntry, Entry
from billing.runs import instalment_run
from contracts.models import Contract
from dunning.models import Proposal
from heatutility.tables.files import File
from tests.billing.bank.files import OWN
from tests.billing.bank.helpers import NAMES, village
from tests.billing.bank.layouts import Booking, camt053, iban_of, mt940, paid, postbank
from tests.dunning.helpers import dun
from tests.utility import action, day, eur

OTTO, OFFICE = "Otto Brenneke", "Jobcenter Probkreis"
CLEARING = action("klaeren")


@pytest.fixture(autouse=True)
def customers(utility):
    village(utility)


def arrives(utility, text, name="", amount=150, on="02.11.2026", **details):
    utility.files(camt053(Booking(on, amount, text, name, **details)))
    return BankEntry.objects.order_by("pk").last()


def booked_on(row):
    return "".join(row.allocations.values_list("entry__contract__number", flat=True))


def choose(staff, row, **choice):
    return staff.sees(staff.client.post(CLEARING, {"row": row.pk, **choice}).url)


CLUES = [
    ("Vertragsnr.: 1002", "", 7, "1002"),
    ("Vertrag1002/Mai Amselweg 12, 1001,00 EUR 10.03.2026", "", 7, "1002"),
    ("Vertrag 1002", "Erna Berg", 1800, "1002"),
    ("Wärme 1002", "", 150, "1002"),
    ("Wärme 1002", "", 300, "1002"),  # October and November
    ("Wärme 1002", OTTO, 7, "1002"),
    ("Kd-Nr. K1002", "", 150, "1002"),
    ("Wärme", "BRENNEKE, OTTO UND ERNA", 150, "1002"),
    ("Wärme", "O. Brenneke", 150, "1002"),
    ("Heizkosten Otto Brenneke", OFFICE, 150, "1002"),
    ("Wärme", "Erna Brenneke", 150, ""),
    ("Wärme", "", 150, ""),
    ("Mitgliederdarlehen", OTTO, 10000, ""),
    ("Einspeisung Anlage 1002", "Netzwerk Strom AG", "2480.17", ""),
    ("Einspeisevertrag 1002", "Netzwerk Strom AG", "2480.17", ""),
    ("Vertrag 1001", OTTO, 150, ""),
    ("Vertrag 1002 und 1003", "", 150, ""),
    ("Vertrag 1002/1003", "", 300, ""),
    ("Vertrag 1002-7788-12 Beitrag", "Allgemeine AG", 40, ""),
    ("Darlehen Vertrag 1002 334 221", "Dorfbank", 40, ""),
    ("Einspeisung Vertrag 1002", "Netzwerk Strom AG", 4580, ""),
    ("Hackschnitzel", "Otto Brenneke Bau GmbH", 150, ""),
    ("Vertrag 10020", OTTO, 150, ""),
    ("Kundennummer K1001", OTTO, 150, ""),
    ("Heizung Sommerlatte", OTTO, 150, ""),
    ("Rechnung R2026-00077", OTTO, 150, ""),
]


def test_it_takes_one_decisive_clue_or_two_others_and_none_against(utility):
    bookings = [Booking("02.11.2026", size, text, name) for text, name, size, _ in CLUES]
    utility.files(camt053(*bookings))
    rows = BankEntry.objects.order_by("pk")
    assert [(row.text, booked_on(row)) for row in rows] == [(c[0], c[3]) for c in CLUES]


def test_a_customer_with_two_contracts_is_matched_only_by_amount(utility):
    utility.contract("1005", start="01.10.2026", Kunde="K1002", Abschlag=150)
    utility.contract("1006", start="01.10.2026", Kunde="K1002", Abschlag=80)
    assert booked_on(arrives(utility, "Kundennummer K1002", OTTO)) == ""
    assert booked_on(arrives(utility, "Kundennummer K1002", OTTO, 80)) == "1006"


def test_only_a_valid_iban_is_learned_and_undoing_unlearns_it(utility):
    arrives(utility, "Vertrag 1001", iban="DE00123")
    assert booked_on(arrives(utility, "Wärme", iban="DE00123", on="03.11.2026")) == ""
    taught = arrives(utility, "Vertrag 1002", iban=iban_of(5))
    assert booked_on(arrives(utility, "Wärme", iban=iban_of(5), on="03.11.2026")) == "1002"
    undoing.undo(row=taught, today=day("04.11.2026"))
    assert booked_on(arrives(utility, "Wärme", iban=iban_of(5), on="05.11.2026")) == ""


def test_an_office_that_pays_for_several_is_taught_once(utility, staff):
    arrives(utility, "Vertrag 1002", OFFICE, iban=iban_of(5))
    second = arrives(utility, "Vertrag 1003", OFFICE, iban=iban_of(5))
    assert "Die Hinweise widersprechen sich" in staff.sees(CLEARING)
    assert "Kein Bankumsatz wartet" in choose(staff, second, choice="several")
    assert booked_on(second) == "1003"
    assert booked_on(arrives(utility, "Heizkosten", OFFICE, iban=iban_of(5), on="30.11.2026")) == ""


def test_a_stranger_is_set_aside_unless_he_names_a_contract(utility, staff):
    grid = {"name": "Netzwerk Strom AG", "iban": iban_of(7)}
    choose(staff, arrives(utility, "Einspeisung", amount=2100, **grid), choice="stranger")
    rows = [arrives(utility, text, **grid) for text in ("Anlage 1002", "Vertrag 1002", OTTO)]
    assert [row.assignment.state for row in rows] == ["foreign", "open", "open"]


def test_a_customer_cannot_be_declared_a_stranger(utility, staff):
    row = arrives(utility, "Geschäftsanteil", OTTO, 1500)
    assert "Dieser Zahler ist ein Kunde" in choose(staff, row, choice="stranger")


def test_the_page_offers_the_best_suggestion_with_its_reason(utility, staff):
    row = arrives(utility, "Wärme", OTTO, 137)
    contract = Contract.objects.get(number="1002")
    assert clues.suggestions(row) == [(contract, "Name")]
    assert f"1 Vertrag 1002, {OTTO} passt: Name" in staff.sees(CLEARING)
    assert "„77“ gibt es nicht" in choose(staff, row, number="77")
    choose(staff, row, choice=f"contract:{contract.pk}")
    assert "inzwischen bearbeitet" in choose(staff, row, number="1001")
    assert [paid(number) for number in NAMES] == [0, 137, 0]


def test_a_number_alone_is_offered_but_not_recommended(utility):
    rows = [arrives(utility, "Anlage 1002", name, 2480) for name in ("Netzwerk Strom AG", "")]
    rows.append(arrives(utility, "Darlehen", OTTO, 2480))
    assert [case.offers[0].is_likely for case in clearing.cases(rows)] == [False, False, True]


@pytest.mark.parametrize("by_hand_first", [True, False])
def test_money_entered_by_hand_is_not_booked_again(utility, staff, by_hand_first):
    steps = [
        lambda: utility.pay("1002", 137, "02.11.2026"),
        lambda: arrives(utility, "Wärme 1002", OTTO, 137),
    ]
    for step in steps if by_hand_first else reversed(steps):
        step()
    assert (paid("1002"), booked_on(BankEntry.objects.get()), utility.faults()) == (137, "1002", [])
    undoing.undo(row=BankEntry.objects.get(), today=day("03.11.2026"))
    assert paid("1002") == (137 if by_hand_first else 0)


def test_the_form_asks_before_it_books_what_the_bank_has(utility, staff):
    arrives(utility, "Vertrag 1002")
    form = action("zahlung", Contract.objects.get(number="1002"))
    assert "schon von der Bank" in staff.post(form, day="02.11.2026", amount="150")
    staff.post(form, day="02.11.2026", amount="150", again="on")
    assert paid("1002") == 300


def test_a_payment_entered_for_a_day_nearby_waits_to_be_linked(utility, staff):
    utility.pay("1002", 150, "04.11.2026")
    row = arrives(utility, "Vertrag 1002")
    assert "schon zum 04.11.2026 gebucht" in staff.sees(CLEARING)
    choose(staff, row, choice=f"link:{Entry.objects.get(kind='payment').pk}")
    assert (paid("1002"), booked_on(row), utility.faults()) == (150, "1002", [])


def test_money_from_before_an_opening_balance_waits(utility, staff):
    summary = utility.load(saldenvortraege="Vertrag;Datum;Saldo\n1002;31.10.2026;80")
    assert "Abschläge ab 01.10.2026 werden zusätzlich" in str(summary)
    rows = [arrives(utility, "Vertrag 1002", on=on) for on in ("31.10.2026", "01.11.2026")]
    assert list(map(booked_on, rows)) == ["", "1002"]
    assert "1 Ist schon erfasst" in staff.sees(CLEARING)


def test_the_same_payment_on_another_account_waits(utility):
    file = postbank(Booking("02.11.2026", 150, "Vertrag 1002"))
    utility.files(file)
    utility.files(File(file.name, file.data.replace(OWN.encode(), iban_of(9).encode())))
    assert (BankEntry.objects.count(), paid("1002")) == (2, 150)


@pytest.mark.parametrize(
    ("text", "iban", "on", "left"),
    [
        ("Wärme", iban_of(2), "03.11.2026", 0),
        ("Wärme", "", "03.11.2026", 150),
        ("Einzahlung Sommerfest", iban_of(2), "03.11.2026", 150),
        ("Wärme", iban_of(2), "10.12.2026", 150),
    ],
)
def test_a_reversal_needs_a_tie_to_one_entry(utility, text, iban, on, left):
    arrives(utility, "Wärme", OTTO, iban=iban_of(2))
    utility.files(mt940(Booking(on, -150, text, OTTO, iban, kind="STORNO")))
    assert paid("1002") == left


def test_nobody_is_dunned_whose_payment_may_be_waiting(utility, staff):
    instalment_run.post_all(today=day("02.11.2026"))
    row = arrives(utility, "Wärme", "Erna Brenneke", 137)
    assert len(dun("16.11.2026")) == 2
    held = Proposal.objects.get()
    assert (held.contract.number, "137,00" in held.held_because) == ("1002", True)
    assert "bis zum 02.11.2026 und ist 43 Tage alt" in staff.sees(action("mahnlauf"))
    assigning.mark_foreign(rows=[row.pk])
    assert len(dun("17.11.2026")) == 1


def test_a_name_is_known_however_its_umlauts_are_written(utility):
    utility.customer("K1002", Name="Jörg Müller")
    for name in ("JOERG MUELLER", "Jo\u0308rg Mu\u0308ller"):
        assert booked_on(arrives(utility, name[:2], name)) == "1002"


def test_an_address_is_a_hint(utility):
    contract = utility.contract("1004", Straße="Am Bahnhof, Hauptstraße 12")
    row = arrives(utility, "Heizung Hauptstr. 12", "Erna Berg", 80)
    assert (clues.suggestions(row), booked_on(row)) == ([(contract, "Anschrift")], "")


def test_an_office_pays_for_more_contracts_than_the_form_first_shows(utility, staff):
    numbers = [*NAMES, *(utility.contract(str(n)).number for n in range(1004, 1013))]
    ids = [Contract.objects.get(number=number).pk for number in numbers]
    row = arrives(utility, "Vertrag 1002, 1001", OFFICE, 120)
    form = staff.client.get(action("aufteilen", row)).context["form"]
    assert [form[f"contract_{line}"].value() for line in (1, 2, 3)] == [*ids[:2], None]

    def enter(count):
        lines = {}
        for line, pk in enumerate(ids[:count], start=1):
            lines |= {f"contract_{line}": pk, f"amount_{line}": "10"}
        staff.post(action("aufteilen", row), **lines)

    enter(6)
    assert ("amount_10" in staff.response.context["form"].fields, paid("1001")) == (True, 0)
    enter(12)
    assert [paid(number) for number in numbers] == [10] * 12


@pytest.mark.parametrize("is_taught", [False, True])
def test_an_offices_sum_is_not_booked_on_the_one_contract_that_it_names(utility, is_taught):
    first = arrives(utility, "Heizkosten", OFFICE, 300, iban=iban_of(8))
    if is_taught:
        clearing.choose(row=first, choice="several")
    contracts = Contract.objects.filter(number__in=("1001", "1002"))
    assigning.assign(row=first, shares=[(each, eur("150")) for each in contracts])
    rows = [
        arrives(utility, "Vertrag 1001 u. a.", OFFICE, amount, "03.11.2026", iban=iban_of(8))
        for amount in (300, 150)
    ]
    assert list(map(booked_on, rows)) == ["", "1001"]


@pytest.mark.parametrize(("answer", "total"), [("same", 150), ("other", 300)])
def test_splitting_asks_about_a_part_entered_a_day_earlier(utility, staff, answer, total):
    utility.pay("1002", 150, "01.11.2026")
    row = arrives(utility, "Heizkosten", OFFICE, 300)
    first, second = Contract.objects.filter(number__in=("1001", "1002")).order_by("number")
    lines = {"contract_1": first.pk, "amount_1": 150, "contract_2": second.pk, "amount_2": 150}
    assert "Auf Vertrag 1002 steht schon" in staff.post(action("aufteilen", row), **lines)
    staff.post(action("aufteilen", row), entered=answer, **lines)
    assert (paid("1001"), paid("1002"), utility.faults()) == (150, total, [])
