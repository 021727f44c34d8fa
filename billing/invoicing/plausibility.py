"""Tells prices per kWh that are more likely a slip than a price."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from fractions import Fraction
from functools import lru_cache

from billing.invoicing.context import RunContext
from contracts.agreement import Agreement
from contracts.pricing.book import PriceBook, PriceSpan
from contracts.pricing.units import Gauge
from heatutility.values.errors import Refused
from heatutility.values.numbers import german, trimmed
from heatutility.values.periods import DAY, Period, german_day

HIGHEST_CT = 100
HIGHEST_RISE = 3
TICK_TO_GO_ON = (
    "Bitte berichtigen Sie Tarif, Indexwert oder Parameter, oder kreuzen Sie an, dass der Preis "
    "stimmt."
)


def implausible(
    book: PriceBook, spans: Sequence[PriceSpan], agreement: Agreement, period: Period
) -> list[str]:
    """Each reason is the same text for all contracts with these prices, to be confirmed once."""
    before: Sequence[PriceSpan] = []
    if period.start > agreement.first_supply and any(span.rule.unit.is_for_heat for span in spans):
        eve = period.start - DAY
        with suppress(Refused):
            before = book.with_limits(book.spans(Period(eve, eve), provisional=True), period)
    reasons = [*_all_reasons(_bearing_on_heat(before), _bearing_on_heat(spans))]
    reasons += [doubt for span in spans for doubt in span.doubts]
    tariff = agreement.terms(period.start).name
    return [f"Unplausibler Preis im Tarif „{tariff}“: {text}" for text in dict.fromkeys(reasons)]


def _bearing_on_heat(spans: Sequence[PriceSpan]) -> tuple[PriceSpan, ...]:
    return tuple(
        span
        for span in spans
        if span.rule.unit.is_for_heat or span.rule.percent_of or span.provisional
    )


@lru_cache(maxsize=256)
def _all_reasons(before: tuple[PriceSpan, ...], spans: tuple[PriceSpan, ...]) -> tuple[str, ...]:
    """Remembered, since a tariff's contracts mostly share their prices per kWh."""
    starts = sorted({span.period.start for span in spans if span.rule.unit.is_for_heat})
    return tuple(reason for day in starts for reason in _reasons([*before, *spans], day))


def unconfirmed(
    agreement: Agreement, period: Period, yearly_kwh: int, context: RunContext
) -> list[str]:
    """For days that are not billed yet, as far as the tariff of the last one prices them."""
    book = context.catalogue.book(agreement, period.end).for_quantity(yearly_kwh)
    priced = Period.open(max([agreement.tariffs.since(period.end), *book.versions.days[:1]]))
    with suppress(Refused):
        if days := period & priced:
            spans = book.with_limits(book.spans(days, provisional=True), days)
            doubts = implausible(book, spans, agreement, days)
            return [doubt for doubt in doubts if doubt not in context.confirmed_prices]
    return []


def _reasons(spans: Sequence[PriceSpan], day: date) -> Iterator[str]:
    in_force = [span for span in spans if day in span.period]
    on_eve = [span for span in spans if day - DAY in span.period]
    per_kwh = [span.rule for span in in_force if span.rule.unit.is_for_heat]
    for gauge, kwh in dict.fromkeys((rule.gauge, rule.above_kwh) for rule in per_kwh):
        prices = _prices(in_force, gauge, kwh)
        if any(span.lacks for span in prices):
            continue
        total = _ct_per_kwh(prices, in_force)
        old_prices = _prices(on_eve, gauge, kwh)
        earlier = _ct_per_kwh(old_prices, on_eve)
        # A price that stands in with 0 says nothing about a rise.
        was_known = all(span.value for span in on_eve if span.provisional)
        is_comparable = earlier > 0 and was_known and not any(span.lacks for span in old_prices)
        if total < 0:
            verdict = "also weniger als nichts"
        elif total > HIGHEST_CT:
            verdict = f"also mehr als {HIGHEST_CT} ct"
        elif is_comparable and total > HIGHEST_RISE * earlier:
            verdict = f"ab dem {german_day(day)} mehr als das Dreifache der {_ct(earlier)} davor"
        else:
            continue
        named = " + ".join(
            f"„{span.rule.name}“ {german(span.value)} {span.rule.unit_name}" for span in prices
        )
        yield f"Mit {named} kostet eine kWh {_ct(total)}, {verdict}."


def _prices(spans: Sequence[PriceSpan], gauge: Gauge | None, kwh: int) -> list[PriceSpan]:
    """Those that the next kWh above this many costs."""
    return [
        span
        for span in spans
        if span.rule.gauge == gauge
        and span.rule.above_kwh <= kwh
        and (span.rule.up_to_kwh is None or kwh < span.rule.up_to_kwh)
    ]


def _ct_per_kwh(prices: Sequence[PriceSpan], in_force: Sequence[PriceSpan]) -> Fraction:
    """With the percentages on them."""
    by_name = {
        span.rule.name: 100 * Fraction(span.value) * span.rule.unit.to_euros for span in prices
    }
    for span in in_force:
        if span.rule.percent_of:
            base = sum(by_name.get(name, 0) for name in span.rule.percent_of)
            by_name[span.rule.name] = base * Fraction(span.value) / 100
    return sum(by_name.values(), Fraction(0))


def _ct(value: Fraction) -> str:
    return f"{german(trimmed(value, 3))} ct"
