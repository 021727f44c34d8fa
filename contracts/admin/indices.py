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


@panel(IndexSeries, 10, "Entwicklung", wide=True)
def course(series: IndexSeries, today: date) -> Iterator[Block]:
    values = sorted(series.values.all(), key=lambda value: parse_span(value.span))
    for base, same_base in grouped(values, lambda value: value.base_year).items():
        days = grouped(same_base, lambda value: parse_span(value.span).days)
        # Months, quarters and years in one line would zigzag.
        finest = [v for v in same_base if parse_span(v.span).days < min(days) + 4]
        title = f"{series.key}, {base} = 100" if base else series.key
        yield Curve(title, [(value.span, value.value) for value in finest[-POINTS_SHOWN:]])


@admin.register(IndexValue)
class IndexValuePage(MasterPage):
    menu = Menu("Preise", 20, "functions")
    exchanges = ("indexwerte",)
    list_display = ("series", "span", figure("value", "Wert"), "base_year")
    list_filter = ("series",)
    search_fields = ("series__key", "span")
    when_empty = "Importieren Sie einen Destatis-Download oder Ihre eigene Tabelle."
