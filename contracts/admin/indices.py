"""The pages of index series and their values."""

from collections.abc import Iterator
from datetime import date

from django.contrib import admin

from contracts.models import ChainFactor, IndexSeries, IndexValue
from contracts.pricing.series import parse_span
from heatutility.admin.base import MasterPage, Rows, figure
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.printing.blocks import Block, Curve
from heatutility.values.batches import grouped

POINTS_SHOWN = 120
_SPREAD_DAYS = 3
"""How much spans of one kind differ in length: a month has 28 to 31 days."""


class ChainFactorRows(Rows):
    model = ChainFactor


@admin.register(IndexSeries)
class IndexSeriesPage(MasterPage):
    menu = Menu("Preise", 30, "show_chart")
    exchanges = ("indexreihen",)
    list_display = ("key", "name", "source")
    search_fields = ("key", "name")
    inlines = (ChainFactorRows,)
    when_empty = "Eine Reihe entsteht mit ihrem ersten importierten Wert."


def _finest(values: list[IndexValue]) -> list[IndexValue]:
    """The values with the shortest kind of span: months and years in one line would zigzag."""
    shortest = min(parse_span(value.span).days for value in values)
    return [value for value in values if parse_span(value.span).days <= shortest + _SPREAD_DAYS]


@panel(IndexSeries, 10, "Entwicklung", wide=True)
def index_curves(series: IndexSeries, today: date) -> Iterator[Block]:
    """One curve for each base year."""
    values = sorted(series.values.all(), key=lambda value: parse_span(value.span))
    for base_year, same_base in grouped(values, lambda value: value.base_year).items():
        title = f"{series.key}, {base_year} = 100" if base_year else series.key
        shown = _finest(same_base)[-POINTS_SHOWN:]
        yield Curve(title, [(value.span, value.value) for value in shown])


@admin.register(IndexValue)
class IndexValuePage(MasterPage):
    menu = Menu("Preise", 20, "functions")
    exchanges = ("indexwerte",)
    list_display = ("series", "span", figure("value", "Wert"), "base_year")
    list_filter = ("series",)
    search_fields = ("series__key", "span")
    when_empty = "Importieren Sie einen Destatis-Download oder Ihre eigene Tabelle."
