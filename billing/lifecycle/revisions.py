"""Finds the invoices whose prices rest on an index value."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Q, QuerySet
from django.db.models.functions import Coalesce

from billing.models import Invoice
from contracts.catalogue import Catalogue
from contracts.models import IndexValue
from contracts.pricing.clause import Clause, FromIndex, PriceRule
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
                for condition in _uses(clause, series, span, around):
                    during = Q(end__gte=days.start, start__lte=days.end)
                    wanted |= Q(billed_period__tariff=pk) & during & condition
    supplied = Coalesce("contract__first_supply", "contract__start")
    return Invoice.objects.annotate(supplied=supplied).filter(wanted).order_by("number")


def _uses(clause: Clause, series: Series, span: Period, around: Period) -> Iterator[Q]:
    for rule in clause.prices:
        for index in (index for index in clause.indices(rule) if series.key in index.all_series):
            for window in filter(None, (index.window, index.base_window)):
                if isinstance(window, Months) and window.from_first_supply:
                    yield Q(supplied__year=span.start.year)
                    continue
                changes = _changes(rule, series, around)
                for change, following in zip(changes, [*changes[1:], around.after], strict=False):
                    if _counts(span, series, index, window, change):
                        # A chain carries every value into all later prices.
                        last = around.end if rule.is_chained else following - DAY
                        yield Q(end__gte=change, start__lte=last)


def _changes(rule: PriceRule, series: Series, around: Period) -> list[date]:
    if rule.follows_values:
        return sorted({span.start for _, span, _ in series.values})
    return [day for day in rule.change_dates(around) if day >= rule.first_change]


def _counts(span: Period, series: Series, index: FromIndex, window: Window, change: date) -> bool:
    days = window.resolve(change, change)
    means = (edition.mean(days) for edition in series.editions(index.base_year).values())
    return any(span == member for mean in means if mean for member, _ in mean.members)
