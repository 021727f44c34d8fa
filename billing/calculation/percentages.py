"""Rebates and surcharges that are a percentage of other lines."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from fractions import Fraction

from msgspec import structs

from billing.calculation.stretches import Item, Stretch
from heatutility.values.batches import grouped
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import DAY, Period


def percentages(of_all_prices: Iterable[Stretch], bases: Sequence[Item]) -> list[Item]:
    """One for each stretch of a percentage and each VAT rate below it, unless it comes to 0."""
    result: list[Item] = []
    for stretch in of_all_prices:
        span = stretch.span
        if not span.rule.percent_of:
            continue
        named = (
            item
            for item in [*bases, *result]
            if item.price_name in span.rule.percent_of and item.line.period & span.period
        )
        for same_rate in grouped(named, lambda item: item.line.vat_percent).values():
            item = _percentage(stretch, same_rate)
            if item.line.amount:
                result.append(item)
    return result


def _percentage(stretch: Stretch, bases: list[Item]) -> Item:
    lines = [item.line for item in bases]
    span = stretch.span
    days = Period(
        max(min(line.period.start for line in lines), span.period.start),
        min(max(line.period.end for line in lines), span.period.end),
    )

    def base_until(moment: date) -> Fraction:
        if moment <= days.start:
            return Fraction(0)
        so_far = Period(days.start, moment - DAY)
        amounts = (item.amount_in(so_far) for item in bases if item.line.period & so_far)
        return Fraction(sum(amounts, ZERO))

    own = Stretch(replace(span, period=days), lines[0].vat_percent)
    item = own.item(base_until, text=euro(base_until(days.after)))
    if any(line.provisional for line in lines):
        return replace(item, line=structs.replace(item.line, provisional=True))
    return item
