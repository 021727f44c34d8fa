from datetime import date, timedelta
from decimal import Decimal
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billing.calculation.heat import Metering, measure
from billing.calculation.meters import MeterData, Origin
from billing.calculation.seasons import seasons
from contracts.pricing.registers import Read
from heatutility.values.errors import Missing
from heatutility.values.periods import Period, Timeline
from tests.utility import day

YEAR = Period.year(2025)


def meter(readings, number=1, unit="kWh", installed=None, removed=None, **rest):
    reads = tuple(Read(day(on), Decimal(str(value))) for on, value in readings.items())
    service = Period.open(installed and day(installed), removed and day(removed))
    return MeterData(number, f"Z{number}", unit, service, reads, **rest)


def heat(*meters, period=YEAR, starts=(), ends=(), **rest):
    return measure(
        period, Metering(meters, [*map(day, starts)], [*map(day, ends)]), seasons(), **rest
    )


def test_heat_is_spread_by_season():
    year = heat(meter({"31.12.2024": 0, "31.12.2025": 10000}))
    days = ("01.04.2025", "01.10.2025", "15.02.2025")
    assert [year.until(day(on)) for on in days] == [4500, 6400, 2450]


@pytest.mark.parametrize(
    ("extra", "options", "counts_from"),
    [
        ({"01.04.2025": 5000}, {}, "01.04.2025"),
        ({"15.04.2025": 5000}, {}, "16.04.2025"),
        ({"15.04.2025": 5000}, {"starts": ["15.04.2025"]}, "15.04.2025"),
        ({"31.03.2025": 4900, "01.04.2025": 5000}, {}, "02.04.2025"),
        ({"01.04.2025": 5000}, {"ends": ["01.04.2025"]}, "02.04.2025"),
    ],
)
def test_when_a_reading_counts(extra, options, counts_from):
    year = heat(meter({"31.12.2024": 0, **extra, "31.12.2025": 10000}), **options)
    assert year.until(day(counts_from)) == 5000


def test_a_reading_31_days_early_is_extended_and_one_32_days_early_is_not():
    extended = heat(meter({"31.12.2024": 0, "30.11.2025": 8400}))
    assert (extended.kwh, extended.uses()[0].states[-1].origin) == (10000, Origin.EXTENDED)
    with pytest.raises(Missing, match="Z1: Es fehlt der Stand vom 31.12.2025"):
        heat(meter({"31.12.2024": 0, "29.11.2025": 8400}))


def test_after_a_swap_the_whole_period_gives_the_rate():
    old = meter({"31.12.2024": 100, "31.10.2025": 7300}, removed="31.10.2025")
    new = meter({"31.10.2025": 0, "30.11.2025": 1200}, number=2, installed="31.10.2025")
    assert heat(old, new).kwh == 10000


@pytest.mark.parametrize(("swap", "state"), [("30.11.2025", 8400), ("31.12.2025", 10000)])
def test_a_late_swap_needs_no_second_reading(swap, state):
    old = meter({"31.12.2024": 0, swap: state}, removed=swap)
    assert heat(old, meter({swap: 0}, number=2, installed=swap)).kwh == 10000


def test_a_missing_opening_reading_is_named():
    with pytest.raises(Missing, match="Anfangsstand vom 31.12.2024 oder 01.01.2025"):
        heat(meter({"05.01.2025": 0, "31.12.2025": 100}))


@pytest.mark.parametrize(
    ("device", "kwh"),
    [
        (meter({"31.12.2024": 93000, "31.12.2025": 4000}, digits=5), 11000),
        (meter({"31.12.2024": 1, "31.12.2025": "13.002"}, unit="MWh"), 12002),
        (meter({"31.12.2024": 0, "31.12.2025": 10}, unit="GJ"), 2778),
        (
            meter(
                {"31.12.2024": 0, "31.12.2025": 1000}, unit="m³", gas=(Decimal("0.95"), Decimal(11))
            ),
            8360,
        ),
    ],
)
def test_units_and_rollover(device, kwh):
    assert heat(device, efficiency=Timeline([(None, Decimal("0.8"))])).kwh == kwh


def test_the_next_period_opens_where_this_one_closed_even_across_a_rollover():
    first = heat(meter({"31.12.2024": 91000, "30.11.2025": 99400}, digits=5))
    later = meter({"31.12.2024": 91000, "30.11.2025": 99400, "31.12.2026": 6000}, digits=5)
    second = heat(later, period=Period.year(2026), opening=first.closing)
    assert (first.kwh, second.kwh) == (10000, 5000)


@given(
    st.lists(st.integers(1, 364), unique=True, max_size=6),
    st.lists(st.integers(0, 9000), min_size=7, max_size=7),
    st.lists(st.dates(YEAR.start, YEAR.end), max_size=4),
)
def test_splitting_a_period_keeps_its_kwh(offsets, steps, cuts):
    days = [date(2024, 12, 31) + timedelta(n) for n in [0, *sorted(offsets), 365]]
    states = list(accumulate([0, *steps]))[: len(days)]
    device = meter({f"{on}": state for on, state in zip(days, states, strict=True)})
    parts = []
    closing = None
    for piece in YEAR.cut(cuts):
        parts.append(heat(device, period=piece, opening=closing))
        closing = parts[-1].closing
    exact_total = sum(part.exact_until(part.period.after) for part in parts)
    assert exact_total == heat(device).kwh == states[-1]
    assert abs(sum(part.kwh for part in parts) - states[-1]) <= len(parts) / 2


def test_every_meter_shows_its_state_at_a_cut():
    readings = {"31.12.2024": 0, "31.12.2025": 1000}
    uses = heat(meter(readings), meter(readings, number=2)).uses(iter([day("01.04.2025")]))
    assert [[state.value for state in use.states] for use in uses] == [[0, 450, 1000]] * 2
