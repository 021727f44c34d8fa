"""Finds the invoices whose prices rest on an index value."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

from django.db.models import Q, QuerySet
from django.db.models.functions import Coalesce

from billing.models import Invoice
from contracts.catalogue import Catalogue
from contracts.models import IndexValue
from contracts.pricing.clause import Clause, FromIndex
from contracts.pricing.rule import PriceRule
from contracts.pricing.series import Series, parse_span
from contracts.pricing.windows import Months, Window
from heatutility.values.periods import DAY, EARLIEST, Period, add_months

MONTHS_AROUND = 72


def invoices_using(value: IndexValue) -> QuerySet[Invoice]:
    catalogue = Catalogue()
    span = parse_span(value.span)
    series = catalogue.series[value.series.key]
    around = Period(
        max(add_months(span.start, -MONTHS_AROUND), EARLIEST), add_months(span.end, MONTHS_AROUND)
    )
    wanted = Q(pk__in=[])
    for pk, tariff in catalogue.tariffs.items():
        for days in around.cut(tariff.versions.days):
            if clause := tariff.versions.get(days.start):
                during = Q(end__gte=days.start, start__lte=days.end)
                for condition in _invoice_conditions(clause, series, span, around):
                    wanted |= Q(billed_period__tariff=pk) & during & condition
    supplied = Coalesce("contract__first_supply", "contract__start")
    return Invoice.objects.annotate(supplied=supplied).filter(wanted).order_by("number")


def _invoice_conditions(
    clause: Clause, series: Series, span: Period, around: Period
) -> Iterator[Q]:
    """Each condition selects invoices that this clause priced with the series' value for `span`."""
    for rule, index, window in _windows_on(series, clause):
        if isinstance(window, Months) and window.from_first_supply:
            yield Q(supplied__year=span.start.year)
            continue
        changes = _change_dates(rule, series, around)
        for change, following in pairwise([*changes, around.after]):
            if span in _averaged_spans(series, index, window, change):
                # A chain carries every value into all later prices.
                last = around.end if rule.is_chained else following - DAY
                yield Q(end__gte=change, start__lte=last)


def _windows_on(series: Series, clause: Clause) -> Iterator[tuple[PriceRule, FromIndex, Window]]:
    """Each window through which a price of the clause reads this series."""
    for rule in clause.prices:
        for index in clause.indices(rule):
            if series.key not in index.all_series:
                continue
            for window in (index.window, index.base_window):
                if window:
                    yield rule, index, window


def _change_dates(rule: PriceRule, series: Series, around: Period) -> list[date]:
    if rule.follows_values:
        return sorted({span.start for _, span, _ in series.values})
    return [day for day in rule.change_dates(around) if day >= rule.first_change]


def _averaged_spans(
    series: Series, index: FromIndex, window: Window, change: date
) -> Iterator[Period]:
    """The spans whose values go into the window's mean for this change, on any base year."""
    days = window.resolve(change, change)
    for edition in series.editions(index.base_year).values():
        if mean := edition.mean(days):
            yield from (span for span, _ in mean.members)
