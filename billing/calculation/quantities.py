"""How many months, years or kWh a price is charged for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from msgspec import Struct

from billing.calculation.seasons import Seasons
from contracts.pricing.rule import PriceRule
from contracts.pricing.units import Unit
from heatutility.values.numbers import counted, whole
from heatutility.values.periods import Period, days_in_month, month_end, month_start

KwhUntil = Callable[[date], int]
"""kWh up to the start of a day."""


class Piece(Struct, frozen=True):
    """Days of one calendar year on which no price and no VAT rate changes, with their heat."""

    period: Period
    kwh: int
    vat_percent: Decimal


@lru_cache(maxsize=4096)
@lru_cache(maxsize=4096)
def _months(period: Period) -> tuple[Fraction, str]:
    """The number of months, and the same in words, such as "2 + 10/31 Monate"."""
    shares = [(month.days, days_in_month(month.start)) for month in period.months()]
    total = sum((Fraction(days, length) for days, length in shares), Fraction(0))
    full = sum(days == length for days, length in shares)
    partial = [f"{days}/{length}" for days, length in shares if days != length]
    if not partial:
        return total, counted(full, "Monat", "Monate")
    terms = [str(full), *partial] if full else partial
    return total, f"{' + '.join(terms)} Monate"


def time_quantity(
    rule: PriceRule,
    period: Period,
    year: Period,
    first_supply: date,
    last_supply: date | None = None,
) -> tuple[Fraction, str]:
    """How many months or years the price is charged for, and the same in words."""
    if rule.unit is Unit.EUR_PER_MONTH:
        return _months(period)
    if not rule.by_months:
        return Fraction(period.days, year.days), f"{period.days} von {year.days} Tagen"
    # The month in which supply begins counts in full, even if supply also ends in it.
    if period.start == first_supply:
        period = Period(month_start(first_supply), period.end)
    if period.end == last_supply and month_start(last_supply) == month_start(first_supply):
        period = Period(period.start, month_end(last_supply))
    months, words = _months(period)
    number, _, _unit = words.rpartition(" ")
    return months / 12, f"{number} von 12 Monaten"


@dataclass(frozen=True)
class YearSettlement:
    """Blocks and minimum take, settled over the billed part of a billing year."""

    pieces: Sequence[Piece]
    year: Period
    seasons: Seasons
    one_rate_for_all: bool = False

    @property
    def total(self) -> int:
        return sum(piece.kwh for piece in self.pieces)

    def share(self, yearly_kwh: int) -> int:
        """The part of a yearly limit that falls on the billed days."""
        days = sum(piece.period.days for piece in self.pieces)
        return whole(Fraction(yearly_kwh * days, self.year.days))

    def _weight_until(self, moment: date, piece: Piece) -> Fraction:
        end = min(max(moment, piece.period.start), piece.period.after)
        return self.seasons.between(piece.period.start, end)

    def heat(self, moment: date) -> int:
        """kWh up to the start of this day. Within a piece they are spread by season."""
        kwh = 0
        for piece in self.pieces:
            if moment > piece.period.end:
                kwh += piece.kwh
            elif moment > piece.period.start:
                elapsed = self._weight_until(moment, piece) / self.seasons.weight(piece.period)
                kwh += whole(piece.kwh * elapsed)
        return kwh

    def _above(self, yearly_limit: int | None, moment: date) -> int:
        """Of the kWh up to this moment, those that count as above the limit."""
        if yearly_limit is None:
            return 0
        if yearly_limit == 0:
            return self.heat(moment)
        excess = self.total - self.share(yearly_limit)
        if excess <= 0:
            return 0
        if self.one_rate_for_all:
            return self.heat(moment)
        return whole(Fraction(excess * self.heat(moment), self.total))

    def block(self, rule: PriceRule) -> KwhUntil:
        """The kWh between the rule's lower and upper limit."""
        return lambda moment: (
            self._above(rule.above_kwh, moment) - self._above(rule.up_to_kwh, moment)
        )

    def beyond_billed(self, rule: PriceRule) -> KwhUntil:
        """The block's kWh, less those that invoices within the year have billed in it."""
        block = self.block(rule)
        return lambda moment: block(moment) - (self.heat(moment) if rule.is_first_block else 0)

    def shortfall(self, rule: PriceRule) -> KwhUntil:
        """The kWh by which the minimum take was missed, spread by season."""
        lacking = max(self.share(rule.minimum_kwh) - self.total, 0)

        def weight(moment: date) -> Fraction:
            return sum((self._weight_until(moment, piece) for piece in self.pieces), Fraction(0))

        end = self.pieces[-1].period.after
        return lambda moment: whole(lacking * weight(moment) / weight(end)) if lacking else 0
