"""VAT rates over time, and the tax on a set of lines."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from contracts.pricing.units import VatKind
from heatutility.values.batches import grouped
from heatutility.values.numbers import ZERO, vat_in, vat_on
from heatutility.values.periods import Period, Timeline


class Rates(NamedTuple):
    heat: Decimal
    standard: Decimal
    last_day_covers_period: bool = False
    reduced: Decimal = Decimal(7)

    def of(self, kind: VatKind) -> Decimal | None:
        """None for what is outside the scope of VAT."""
        by_kind = {
            VatKind.HEAT: self.heat,
            VatKind.STANDARD: self.standard,
            VatKind.REDUCED: self.reduced,
        }
        return by_kind.get(kind)


@dataclass(frozen=True)
class VatTable:
    rates: Timeline[Rates]

    def heat(self, day: date) -> Decimal:
        return self.rates.on(day).heat

    def standard(self, day: date) -> Decimal:
        return self.rates.on(day).standard

    def for_heat_in(self, period: Period) -> Timeline[Decimal]:
        return Timeline((day, rates.heat) for day, rates in self._in(period))

    def for_kind_in(self, kind: VatKind, period: Period) -> Timeline[Decimal | None]:
        return Timeline((day, rates.of(kind)) for day, rates in self._in(period))

    def _in(self, period: Period) -> list[tuple[date, Rates]]:
        """The rates of the period, or only those of its last day if a change within it says so."""
        pieces = period.cut(self.rates.days)
        if any(self.rates.on(piece.start).last_day_covers_period for piece in pieces[1:]):
            return [(period.start, self.rates.on(period.end))]
        return [(piece.start, self.rates.on(piece.start)) for piece in pieces]


class Tax(Struct, frozen=True):
    percent: Decimal | None
    """None for damages and whatever else is outside the scope of VAT."""
    net: Decimal
    vat: Decimal

    def __neg__(self) -> "Tax":
        return Tax(self.percent, ZERO - self.net, ZERO - self.vat)

    @property
    def gross(self) -> Decimal:
        return self.net + self.vat


def summed_by_rate(taxes: Iterable[Tax]) -> list[Tax]:
    """One sum per rate, with no new rounding."""
    by_percent = grouped(taxes, lambda tax: tax.percent)
    return [
        Tax(
            percent,
            net=sum((tax.net for tax in by_percent[percent]), ZERO),
            vat=sum((tax.vat for tax in by_percent[percent]), ZERO),
        )
        for percent in sorted(by_percent, key=lambda percent: percent or 0)
    ]


def taxes_on(amounts: Iterable[tuple[Decimal | None, Decimal]]) -> list[Tax]:
    """VAT is rounded once per rate, on the sum of the net amounts."""
    sums = summed_by_rate(Tax(percent, net, vat=ZERO) for percent, net in amounts)
    return [Tax(tax.percent, tax.net, vat_on(tax.net, tax.percent or ZERO)) for tax in sums]


def tax_in(gross: Decimal, percent: Decimal | None) -> Tax:
    vat = vat_in(gross, percent or ZERO)
    return Tax(percent, gross - vat, vat)
