"""One account's history gives the same books, whichever files bring it and in whatever order."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from django.db import transaction
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from billing.bank import balances
from billing.models import AccountBlock, BankAccount, BankEntry, BankStatement, Service
from tests.billing.bank.helpers import NAMES, collected, village
from tests.billing.bank.layouts import (
    LAYOUTS,
    Booking,
    camt054,
    credit_for,
    iban_of,
    paid,
    return_of,
)

FIRST_DAY = date(2026, 11, 2)
NUMBER = st.sampled_from(list(NAMES))
TRANSFER = st.tuples(NUMBER, st.sampled_from(["150", "150", "37.50"]))
EVENT = st.one_of(
    st.tuples(st.just("transfer"), TRANSFER),
    st.tuples(st.just("twins"), TRANSFER),
    st.tuples(st.just("batch"), st.lists(TRANSFER, min_size=1, max_size=3)),
    st.tuples(st.just("stranger"), st.sampled_from(["150", "2480.17", "-153"])),
)
HISTORY = st.lists(st.tuples(st.integers(0, 4), EVENT), min_size=2, max_size=7)
RETURNS = st.dictionaries(NUMBER, st.sampled_from(["AM04", "AC04", "MD06"]), max_size=2)


def transfer(on, number, amount):
    text = f"Abschlag Vertrag {number}"
    return Booking(on, amount, text, NAMES[number], iban_of(int(number)))


def as_batch(parts, kind):
    return Booking(parts[0].day, sum(part.amount for part in parts), kind=kind, parts=parts)


def bookings_of(history, expected):
    for offset, (what, drawn) in history:
        on = FIRST_DAY + timedelta(offset)
        if what == "stranger":
            yield Booking(on, drawn, "Einspeisung Anlage 7", "Netzwerk Strom AG", iban_of(7))
            continue
        transfers = drawn if what == "batch" else [drawn] * (2 if what == "twins" else 1)
        for number, amount in transfers:
            expected[number] += Decimal(amount)
        singles = [transfer(on, *each) for each in transfers]
        yield from [as_batch(singles, "SAMMELGUTSCHRIFT")] if what == "batch" else singles


def cut_into_files(bookings, data):
    """Overlapping runs of whole days in any layout, and camt.054 for what only it tells."""
    days = sorted({each.day for each in bookings})
    cuts = sorted(data.draw(st.sets(st.integers(0, len(days)), max_size=3)) | {0, len(days)})
    files = []
    for start, end in pairwise(cuts):
        for _ in range(data.draw(st.integers(1, 2))):
            chosen = days[max(start - data.draw(st.integers(0, 1)), 0) : end]
            opening = sum((each.amount for each in bookings if each.day < chosen[0]), Decimal(0))
            write = data.draw(st.sampled_from(LAYOUTS))
            files.append(write(*(each for each in bookings if each.day in chosen), opening=opening))
    files += [camt054(each) for each in bookings if each.parts or each.reason]
    return data.draw(st.permutations(files))


def test_the_books_are_the_same_in_any_layout_and_order(utility):
    village(utility, mandates=True)
    [file] = collected("02.11.2026").files
    orders = {order.contract.number: order for order in file.orders.all()}

    @settings(max_examples=30, phases=[Phase.generate])
    @given(HISTORY, RETURNS, st.booleans(), st.data())
    def check(history, returns, returns_as_batch, data):
        expected = Counter({number: 0 if number in returns else 150 for number in NAMES})
        back = [return_of(orders[number], "05.11.2026", why) for number, why in returns.items()]
        if back and returns_as_batch:
            back = [as_batch(back, "SAMMEL-RUECKLASTSCHRIFT")]
        bookings = [credit_for(file, text=file.batch), *back, *bookings_of(history, expected)]
        bookings.sort(key=lambda each: each.day)
        for number, each in enumerate(bookings):
            each.reference = f"B{number}"
        files = cut_into_files(bookings, data)
        with transaction.atomic():
            for each in files:
                utility.files(each)
            assert "neu" not in str(utility.files(*files))
            assert {number: paid(number) for number in NAMES} == expected
            singles = [part for each in bookings for part in each.parts or [each]]
            stored = BankEntry.objects.values_list("date", "amount")
            assert sorted(stored) == sorted((each.day, each.amount) for each in singles)
            waiting = BankEntry.objects.exclude(assignment__state="booked")
            assert waiting.count() == sum(what == "stranger" for _, (what, _) in history)
            assert [service.cost for service in Service.objects.all()] == [3] * len(returns)
            assert AccountBlock.objects.count() == list(returns.values()).count("AC04")
            assert BankAccount.objects.count() == 1
            assert not BankStatement.objects.filter(balances.OPEN_GAP)
            transaction.set_rollback(True)

    check()
