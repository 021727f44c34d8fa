"""How many months, years or kWh a price is charged for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from msgspec import Struct

from billing.calculation.seasons import Seasons
from contracts.pricing.clause import PriceRule, Unit
from heatutility.values.numbers import counted, whole
from heatutility.values.periods import Period, days_in_month, month_end, month_start

Running = Callable[[date], int]
"""kWh up to the start of a day."""


class Piece(Struct, frozen=True):
    """Days of one calendar year on which no price and no VAT rate changes, with their heat."""

    period: Period
    kwh: int
    vat_percent: Decimal


@lru_cache(maxsize=4096)
def _months(period: Period) -> tuple[Fraction, str]:
    shares = [(month.days, days_in_month(month.start)) for month in period.months()]
    full = sum(days == length for days, length in shares)
    parts = [f"{days}/{length}" for days, length in shares if days != length]
    words = " + ".join([str(full), *parts] if full else parts) + " Monate"
    total = sum((Fraction(*share) for share in shares), Fraction(0))
    return total, words if parts else counted(full, "Monat", "Monate")


def time_quantity(
    rule: PriceRule,
    period: Period,
    year: Period,
    first_supply: date,
    last_supply: date | None = None,
) -> tuple[Fraction, str]:
    """Months or years, and the same in words."""
    if rule.unit is Unit.EUR_PER_MONTH:
        return _months(period)
    if not rule.by_months:
        return Fraction(period.days, year.days), f"{period.days} von {year.days} Tagen"
    if period.start == first_supply:
        period = Period(month_start(first_supply), period.end)
    if period.end == last_supply and month_start(last_supply) == month_start(first_supply):
        period = Period(period.start, month_end(last_supply))
    months, words = _months(period)
    return months / 12, f"{words.rpartition(' ')[0]} von 12 Monaten"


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
        days = sum(piece.period.days for piece in self.pieces)
        return whole(Fraction(yearly_kwh * days, self.year.days))

    def _weight_until(self, moment: date, piece: Piece) -> Fraction:
        end = min(max(moment, piece.period.start), piece.period.after)
        return self.seasons.between(piece.period.start, end)

    def heat(self, moment: date) -> int:
        return sum(
            piece.kwh
            if moment > piece.period.end
            else whole(
                piece.kwh * self._weight_until(moment, piece) / self.seasons.weight(piece.period)
            )
            for piece in self.pieces
            if moment > piece.period.start
        )

    def _above(self, yearly_limit: int | None, moment: date) -> int:
        if yearly_limit == 0:
            return self.heat(moment)
        if yearly_limit is None or (excess := self.total - self.share(yearly_limit)) <= 0:
            return 0
        if self.one_rate_for_all:
            return self.heat(moment)
        return whole(Fraction(excess * self.heat(moment), self.total))

    def block(self, rule: PriceRule) -> Running:
        return lambda moment: (
            self._above(rule.above_kwh, moment) - self._above(rule.up_to_kwh, moment)
        )

    def shortfall(self, rule: PriceRule) -> Running:
        lacking = max(self.share(rule.minimum_kwh) - self.total, 0)

        def weight(moment: date) -> Fraction:
            return sum((self._weight_until(moment, piece) for piece in self.pieces), Fraction(0))

        end = self.pieces[-1].period.after
        return lambda moment: whole(lacking * weight(moment) / weight(end)) if lacking else 0
