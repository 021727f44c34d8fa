from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from heatutility.values.calendars import WorkingDays
from heatutility.values.numbers import german, parse_number, rounded, rounded_up, vat_in, vat_on
from heatutility.values.periods import Period, add_months, parse_day

days = st.dates(date(2020, 1, 1), date(2027, 12, 31))
periods = st.tuples(days, days).map(lambda pair: Period(*sorted(pair)))


@pytest.mark.parametrize(
    ("value", "expected"),
    [("0.005", "0.01"), ("-0.005", "-0.01"), ("68.7449", "68.74"), ("-0.004", "0.00")],
)
def test_half_rounds_away_from_zero_and_only_once(value, expected):
    assert str(rounded(Fraction(value), 2)) == expected


def test_rounding_up_leaves_an_exact_value():
    assert [rounded_up(Fraction(v), 1) for v in ("61.21", "61.2")] == [
        Decimal("61.3"),
        Decimal("61.2"),
    ]


@pytest.mark.parametrize(
    ("net", "rate", "vat"),
    [("97.50", 19, "18.53"), ("765.48", 7, "53.58"), ("-7612.50", 19, "-1446.38")],
)
def test_vat(net, rate, vat):
    assert vat_on(Decimal(net), Decimal(rate)) == Decimal(vat)


def test_vat_contained_in_a_payment():
    assert vat_in(Decimal("1284.00"), Decimal(7)) == Decimal("84.00")


@given(st.decimals(-(10**9), 10**9, places=3))
def test_a_german_number_reads_back(value):
    assert parse_number(german(value)) == value


@pytest.mark.parametrize("text", ["127.6", "71OOO", "1,2,3", "", "1e3", "NaN", "0.123", "١٢"])
def test_what_is_no_german_number_is_refused(text):
    with pytest.raises(ValueError, match="keine Zahl"):
        parse_number(text)


@pytest.mark.parametrize("text", ["1.2.24", "01.02.2024", "2024-02-01", "2024-02-01 00:00:00"])
def test_spellings_of_a_day(text):
    assert parse_day(text) == date(2024, 2, 1)


def test_months_are_added_to_the_start_not_to_the_last_result():
    found = [add_months(date(2025, 1, 31), n) for n in range(3)]
    assert found == [date(2025, 1, 31), date(2025, 2, 28), date(2025, 3, 31)]


@given(periods, st.lists(days))
def test_pieces_leave_no_gap(period, cuts):
    pieces = period.cut(cuts)
    assert (pieces[0].start, pieces[-1].end) == (period.start, period.end)
    assert all(one.after == other.start for one, other in pairwise(pieces))


@given(periods, st.lists(periods, max_size=4), days)
def test_without_keeps_exactly_the_uncovered_days(period, others, day):
    kept = any(day in piece for piece in period.without(others))
    assert kept == (day in period and not any(day in other for other in others))


@pytest.mark.parametrize(("state", "third"), [("NW", 6), ("BW", 7)])
def test_the_third_working_day_depends_on_the_bundesland(state, third):
    assert WorkingDays(state).nth_from(date(2027, 1, 1), 3) == date(2027, 1, third)
