"""What a year of heat is expected to cost, and the instalment that follows from it."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from billing.calculation.lines import Line, Supply, price, taxes
from billing.calculation.seasons import seasons
from contracts.pricing.book import PriceBook, PriceSpan
from heatutility.values.numbers import ZERO, cents, whole
from heatutility.values.periods import EARLIEST, Period, Timeline


class Forecast(Struct, frozen=True):
    kwh: int
    lines: list[Line]
    gross: Decimal

    @property
    def net(self) -> Decimal:
        return sum((line.net for line in self.lines), ZERO)

    @property
    def instalment(self) -> Decimal:
        """A twelfth, in whole euros. At least one, because 0 would end the instalments."""
        return cents(max(whole(Fraction(self.gross) / 12), 1))


def forecast(book: PriceBook, day: date, yearly_kwh: int, vat_percent: Decimal) -> Forecast:
    """A whole year at the newest prices that can be calculated for that day."""
    year = Period.year(day.year)
    clause = book.clause(day)
    spans = [
        PriceSpan(
            year, rule, book.newest(rule, day).value, derivation="", units=book.units(rule, day)
        )
        for rule in clause.prices
    ]
    supply = Supply(
        period=year,
        year=year,
        heat=lambda moment: yearly_kwh if moment > year.start else 0,
        spans=spans,
        vat=Timeline([(None, vat_percent)]),
        seasons=seasons(clause.monthly_weights),
        first_supply=EARLIEST,
        one_rate_for_all=clause.one_rate_for_all,
    )
    lines = price(supply).lines
    return Forecast(yearly_kwh, lines, sum((tax.gross for tax in taxes(lines)), ZERO))
