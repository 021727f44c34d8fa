"""What a year of heat is expected to cost, and the instalment that follows from it."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from billing.calculation.lines import Line, taxes
from billing.calculation.seasons import seasons
from billing.calculation.stretches import QuantityUntil
from billing.calculation.supply import Supply, price
from billing.calculation.vat import Rates, VatTable
from contracts.pricing.book import PriceBook, PriceSpan
from contracts.pricing.rule import PriceRule
from contracts.pricing.units import Gauge, Medium
from heatutility.values.numbers import ZERO, cents, whole
from heatutility.values.periods import EARLIEST, Period, Timeline


class Forecast(Struct, frozen=True, omit_defaults=True):
    kwh: int
    lines: list[Line]
    gross: Decimal
    months: int = 12
    """How many instalments a year has."""
    of_building: "Forecast | None" = None
    """For a flat, the year of which it pays a share."""
    share_working: str = ""

    @property
    def net(self) -> Decimal:
        return sum((line.net for line in self.lines), ZERO)

    @property
    def instalment(self) -> Decimal:
        """In whole euros. At least one, because 0 would end the instalments."""
        return cents(max(whole(Fraction(self.gross) / self.months), 1))


def forecast(
    book: PriceBook,
    day: date,
    yearly_kwh: int,
    vat_percent: Decimal,
    *,
    rates: Rates | None = None,
    others: Mapping[Gauge, Fraction] | None = None,
) -> Forecast:
    """A whole year at the newest prices that can be calculated for that day.

    Without `rates`, every price has `vat_percent`. `others` is a year's use on other meters.
    """
    year = Period.year(day.year)
    book = book.for_quantity(yearly_kwh)
    clause = book.clause(day)
    weights = seasons(clause.monthly_weights)
    others = others or {}
    media = {Medium.HEAT, *(gauge.medium for gauge in others)}

    def span(rule: PriceRule, days: Period) -> PriceSpan:
        if lacks := book.lacks(rule, day):
            return PriceSpan(days, rule, ZERO, "", lacks=lacks)
        return PriceSpan(days, rule, book.newest(rule, day).value, "", units=book.units(rule, day))

    spans = [
        span(rule, days)
        for rule in clause.billed_prices
        for days in year.cut(rule.season_changes(year))
        if rule.applies_on(days.start) and rule.medium in media
    ]

    def evenly(yearly: Fraction) -> QuantityUntil:
        return lambda moment: Fraction(whole(yearly * (moment - year.start).days / year.days))

    supply = Supply(
        period=year,
        year=year,
        heat=lambda moment: whole(yearly_kwh * weights.between(year.start, moment)),
        spans=book.with_limits(spans, Period(day, day)),
        vat=Timeline([(None, vat_percent)]),
        seasons=weights,
        first_supply=EARLIEST,
        one_rate_for_all=clause.one_rate_for_all,
        others={gauge: evenly(yearly) for gauge, yearly in others.items()},
        vat_table=VatTable(Timeline([(None, rates)])) if rates else None,
    )
    lines = price(supply).lines
    return Forecast(yearly_kwh, lines, sum((tax.gross for tax in taxes(lines)), ZERO))
