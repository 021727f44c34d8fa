"""The days for which a price gets one line."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from billing.calculation.lines import ONCE, Line
from billing.calculation.quantities import KwhUntil
from contracts.pricing.book import PriceSpan
from contracts.pricing.inputs import NotAgreed
from contracts.pricing.units import Unit
from heatutility.values.batches import grouped
from heatutility.values.numbers import cents, german
from heatutility.values.periods import Period, Timeline

QuantityUntil = Callable[[date], Fraction | int]
"""A quantity up to the start of a day."""


@lru_cache(maxsize=4096)
def _euros_each(price: Decimal, unit: Unit, units: Decimal | None) -> Fraction:
    return Fraction(price) * unit.to_euros * Fraction(1 if units is None else units)


@dataclass(frozen=True)
class Item:
    """A line, with what a percentage of only some of its days needs to know."""

    line: Line
    price_name: str
    amount_until: Callable[[date], Decimal]
    """From the line's first day to the start of a day within it."""

    @classmethod
    def of(cls, line: Line) -> "Item":
        """For a line that was billed earlier, of which only the days are known."""

        def by_days(moment: date) -> Decimal:
            elapsed = Fraction((moment - line.period.start).days, line.period.days)
            return cents(Fraction(line.amount) * elapsed)

        return cls(line, line.name, by_days)

    def amount_in(self, days: Period) -> Decimal:
        period = self.line.period
        end = self.line.amount if days.end >= period.end else self.amount_until(days.after)
        return end - self.amount_until(days.start) if days.start > period.start else end


@dataclass(frozen=True)
class Stretch:
    """Days on which one price and the VAT rate stay the same."""

    span: PriceSpan
    vat_percent: Decimal | None

    @property
    def terms(self) -> tuple[object, ...]:
        """What must be equal for two adjacent stretches to become one."""
        span = self.span
        rule = self.span.rule
        limits = (rule.above_kwh, rule.up_to_kwh, rule.minimum_kwh, rule.by_months)
        kind = (rule.unit_name, rule.medium, rule.is_gross, rule.percent_of)
        return span.value, span.lacks, span.provisional, kind, span.units, limits, self.vat_percent

    def amount(self, quantity: Fraction | int) -> Decimal:
        return cents(quantity * _euros_each(self.span.value, self.span.rule.unit, self.span.units))

    def line(self, quantity: Fraction | int, text: str = "", name: str = "") -> Line:
        """The net of a gross line is left to `with_nets`."""
        span = self.span
        rule = self.span.rule
        if span.lacks:
            raise NotAgreed(span.lacks)
        multiplier = ONCE
        if span.units is not None:
            multiplier = Fraction(span.units)
            per = rule.per if rule.per_name == rule.per else f"× {rule.per_name}"
            time = f"({text})" if " + " in text else text
            text = f"{german(span.units)} {per} × {time}"
        elif rule.unit is Unit.EUR_PER_GJ:
            kwh = abs(Fraction(quantity))
            text = f"{german(kwh)} kWh = {german(kwh * rule.unit.to_euros)} GJ"
        amount = self.amount(quantity)
        return Line(
            name=name or rule.name,
            period=span.period,
            quantity=Fraction(quantity),
            unit=rule.unit.of_quantity,
            price=span.value,
            price_unit=rule.unit_name,
            net=amount,
            vat_percent=self.vat_percent,
            quantity_text=text,
            note=rule.note,
            provisional=span.provisional,
            multiplier=multiplier,
            gross=amount if rule.is_gross else None,
        )

    def item(self, running: QuantityUntil, text: str = "", name: str = "") -> Item:
        period = self.span.period
        opening = running(period.start)
        return Item(
            self.line(running(period.after) - opening, text, name),
            self.span.rule.name,
            lambda moment: self.amount(running(moment) - opening),
        )

    def kwh(self, running: KwhUntil) -> int:
        return running(self.span.period.after) - running(self.span.period.start)


VatOver = Timeline[Decimal] | Timeline[Decimal | None]


def stretches(
    spans: Iterable[PriceSpan], vat: VatOver | Callable[[PriceSpan], VatOver]
) -> list[Stretch]:
    """Cuts the spans where VAT changes and joins equal neighbours.

    They come by price, in the tariff's order, and then by date.
    """
    result: list[Stretch] = []
    for same_price in grouped(spans, lambda span: span.rule.name).values():
        first = len(result)
        for span in same_price:
            rates = vat(span) if callable(vat) else vat
            for days in span.period.cut(rates.days):
                piece = span if days == span.period else replace(span, period=days)
                stretch = Stretch(piece, rates.on(days.start))
                if len(result) > first and _can_join(result[-1], stretch):
                    joined = Period(result.pop().span.period.start, days.end)
                    stretch = Stretch(replace(span, period=joined), stretch.vat_percent)
                result.append(stretch)
    return result


def _can_join(first: Stretch, second: Stretch) -> bool:
    return first.terms == second.terms and first.span.period.after == second.span.period.start
