from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from billing.calculation.lines import taxes
from billing.calculation.seasons import seasons
from billing.calculation.supply import Supply, price
from billing.calculation.vat import Rates, VatTable
from contracts.pricing.book import PriceSpan
from contracts.pricing.formula import parse_formula
from contracts.pricing.rule import PriceRule
from contracts.pricing.units import Unit
from heatutility.values.numbers import whole
from heatutility.values.periods import Period, Timeline
from tests.utility import day

YEAR = Period.year(2024)
VAT = Timeline([(None, Decimal(7)), (date(2024, 4, 1), Decimal(19))])
days = st.dates(YEAR.start, YEAR.end)


def rule(name="P", unit=Unit.EUR_PER_MWH, **rest):
    return PriceRule(name, unit, 2, parse_formula("1"), **rest)


def priced(rules, kwh=0, period=YEAR, cuts=(), value=100, **rest):
    def heat(moment):
        return whole(kwh * seasons().between(period.start, moment) / seasons().weight(period))

    spans = [
        PriceSpan(piece, price_rule, Decimal(value + number), "")
        for price_rule in rules
        for number, piece in enumerate(period.cut(cuts))
    ]
    options = {"vat": VAT, "first_supply": date(2020, 1, 1)} | rest
    return price(Supply(period, YEAR, heat, spans, seasons=seasons(), **options))


BLOCKS = [rule("unten", up_to_kwh=150000), rule("oben", above_kwh=150000)]


def quantities(result):
    return [(line.name, line.quantity) for line in result.lines]


def test_heat_above_a_block_is_spread_by_kwh():
    assert quantities(priced(BLOCKS, 200000)) == [
        ("unten", 67500),
        ("unten", 82500),
        ("oben", 22500),
        ("oben", 27500),
    ]


def test_one_rate_can_price_the_whole_quantity():
    assert quantities(priced(BLOCKS, 200000, one_rate_for_all=True)) == [
        ("oben", 90000),
        ("oben", 110000),
    ]
    at_the_limit = priced(BLOCKS, 150000, one_rate_for_all=True)
    assert {name for name, _ in quantities(at_the_limit)} == {"unten"}


def test_the_minimum_take_shrinks_by_days_and_is_spread_by_season():
    # 182 of 366 days leave 7,459 kWh; 450 of the half-year's 583.33 per mille fall before April.
    half = priced([rule(minimum_kwh=15000)], 459, Period(YEAR.start, day("30.06.2024")))
    assert quantities(half)[2:] == [("Mindestabnahme", 5400), ("Mindestabnahme", 1600)]


def test_a_shorter_cycle_settles_the_blocks_in_the_last_invoice():
    spring = Period(YEAR.start, day("31.03.2024"))
    rest = Period(day("01.04.2024"), YEAR.end)
    first = priced(BLOCKS, 160000, spring, settles_year=False)
    spans = [PriceSpan(spring, price_rule, Decimal(100), "") for price_rule in BLOCKS]
    last = priced(BLOCKS, 40000, rest, earlier=first.pieces, earlier_spans=spans)
    assert quantities(first) == [("unten", 160000)]
    assert quantities(last) == [
        ("unten", 30000),
        ("oben", 10000),
        ("unten", -40000),
        ("oben", 40000),
    ]


def test_time_prices():
    late = Period(day("17.09.2024"), YEAR.end)
    rules = [
        rule("M", Unit.EUR_PER_MONTH),
        rule("J", Unit.EUR_PER_YEAR),
        rule("N", Unit.EUR_PER_YEAR, by_months=True),
    ]
    months = 3 + Fraction(14, 30)
    assert quantities(priced(rules, period=late)) == [
        ("M", months),
        ("J", Fraction(106, 366)),
        ("N", months / 12),
    ]
    newly_supplied = priced(rules, period=late, first_supply=late.start)
    assert quantities(newly_supplied)[2] == ("N", Fraction(1, 3))


def test_vat_is_rounded_once_per_rate():
    result = priced([rule()], 12002, value=Decimal("98.50"), vat=Timeline([(None, Decimal(19))]))
    assert [(t.net, t.vat) for t in taxes(result.lines)] == [
        (Decimal("1182.20"), Decimal("224.62"))
    ]


def test_the_last_days_rate_can_cover_the_period():
    rates = [
        (None, Rates(Decimal(7), Decimal(19))),
        (date(2024, 4, 1), Rates(Decimal(19), Decimal(19), last_day_covers_period=True)),
    ]
    table = VatTable(Timeline(rates))
    assert table.for_heat_in(YEAR).values == (19,)
    assert table.for_heat_in(Period.year(2023)).values == (7,)


@given(st.tuples(days, days), st.lists(days, max_size=5), st.integers(0, 400000))
def test_lines_add_up_to_the_consumption_and_leave_no_gap(bounds, cuts, kwh):
    period = Period(*sorted(bounds))
    rules = [rule("Arbeit", minimum_kwh=15000), rule("Grund", Unit.EUR_PER_YEAR), *BLOCKS]
    lines = priced(rules, kwh, period, cuts).lines

    def total(*names):
        return sum(line.quantity for line in lines if line.name in names)

    assert total("Arbeit") == total("unten", "oben") == kwh
    assert total("unten") == min(kwh, whole(Fraction(150000 * period.days, 366)))
    assert total("Arbeit", "Mindestabnahme") == max(kwh, whole(Fraction(15000 * period.days, 366)))
    assert total("Grund") == Fraction(period.days, 366)
    for name in ("Arbeit", "Grund"):
        stretches = [line.period for line in lines if line.name == name]
        assert (stretches[0].start, stretches[-1].end) == (period.start, period.end)
        assert all(one.after == other.start for one, other in pairwise(stretches))


def test_the_first_month_counts_whole_even_if_supply_ends_in_it():
    may = Period(day("10.05.2024"), day("20.05.2024"))
    result = priced(
        [rule("N", Unit.EUR_PER_YEAR, by_months=True)],
        period=may,
        first_supply=may.start,
        last_supply=may.end,
    )
    assert quantities(result) == [("N", Fraction(1, 12))]
