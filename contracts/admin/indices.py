from django.contrib import admin

from contracts.models import ChainFactor, IndexSeries, IndexValue
from heatutility.admin.base import MasterPage, Rows, figure
from heatutility.admin.navigation import Menu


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


@admin.register(IndexValue)
class IndexValuePage(MasterPage):
    menu = Menu("Preise", 20, "functions")
    exchanges = ("indexwerte",)
    list_display = ("series", "span", figure("value", "Wert"), "base_year")
    list_filter = ("series",)
    search_fields = ("series__key", "span")
    when_empty = "Importieren Sie einen Destatis-Download oder Ihre eigene Tabelle."
