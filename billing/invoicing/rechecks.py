"""Spares working out again the invoices that no change has touched."""

from datetime import date
from functools import lru_cache

from billing.content import UsedPrice
from billing.loading.groups import Group, IssuedInvoice, LoadedContract
from billing.marks.reviews import Touched
from contracts.catalogue import Catalogue
from contracts.pricing.book import PriceBook, PriceSpan
from contracts.pricing.clause import FromParameter
from heatutility.values.errors import Refused
from heatutility.values.frozen import thaw
from heatutility.values.periods import DAY, Period


class Rechecks:
    """For one group, whose periods are planned oldest first."""

    def __init__(self, group: Group, touched: Touched, catalogue: Catalogue) -> None:
        self.group = group
        self.after = touched.after
        self.by_prices = touched.by_prices
        self.catalogue = catalogue

    def touch(self, period: Period) -> None:
        """The plan changes what is billed for these days, so later periods may open differently."""
        self.after = min(self.after, period.start)

    def is_needed(self, member: LoadedContract, issued: IssuedInvoice) -> bool:
        if issued.latest.provisional:
            return True
        days = issued.period
        if member.house:
            days = member.house.year_of(days.start) or days
        if days.end > self.after or (days.end == self.after and self._is_open_to_change(days.end)):
            return True
        return self.by_prices and not self._has_same_prices(member, issued, days)

    def _is_open_to_change(self, last_day: date) -> bool:
        """A running cost may be dated that day, or its reading may count at the day's start."""
        group = self.group
        openings = [member.contract.start for member in group.members]
        openings += [meter.service.start for meter in group.installed]
        return bool(group.house) or last_day.day == 1 or last_day in openings

    def _has_same_prices(self, member: LoadedContract, issued: IssuedInvoice, days: Period) -> bool:
        agreement = member.house.agreement if member.house else member.agreement
        return _still_gives(self.catalogue.book(agreement, days.start), days, issued.frozen_prices)


@lru_cache(maxsize=256)
def _still_gives(book: PriceBook, days: Period, frozen_prices: str) -> bool:
    """False also where only working the invoice out can tell. Most contracts share the answer."""
    billed = thaw(frozen_prices, list[UsedPrice])
    # An invoice that settles the year also rests on the prices of its earlier periods.
    first = min((used.period.start for used in billed), default=days.start)
    earlier = [Period(first, days.start - DAY)] if first < days.start else []
    try:
        spans = [span for part in (*earlier, days) for span in book.spans(part)]
    except Refused:
        return False
    now = [(span.rule.name, span.period, span.value) for span in spans if not span.lacks]
    is_same = now == [(used.name, used.period, used.value) for used in billed]
    return is_same and not any(_has_moving_limits(book, span) for span in spans)


def _has_moving_limits(book: PriceBook, span: PriceSpan) -> bool:
    """Whether its block depends on more than the contract's parameters."""
    names = [name for _, formula in span.rule.limit_formulas for name in formula.names]
    if not names:
        return False
    variables = book.clause(span.period.start).needed(names)
    return not all(isinstance(variable.source, FromParameter) for variable in variables)
