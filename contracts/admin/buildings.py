"""The page of a building whose heat is shared among its flats."""

from collections.abc import Iterator
from datetime import date

from django.contrib import admin

from contracts.admin.meters import meter_table
from contracts.models import Building, BuildingParameter, RunningCost, SupplyPoint
from heatutility.admin.actions import admin_url
from heatutility.admin.base import MasterPage, Rows, figure
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.printing.blocks import Block, Column, Table, Text, row
from heatutility.values.numbers import german


class CostRows(Rows):
    model = RunningCost


class ParameterRows(Rows):
    model = BuildingParameter


@admin.register(Building)
class BuildingPage(MasterPage):
    menu = Menu("Kunden", 35, "apartment")
    exchanges = ("gebaeude", "betriebskosten")
    list_display = (
        "supply_point",
        "tariff",
        figure("heating_percent", "Heizung nach Verbrauch %"),
        figure("hot_water_percent", "Warmwasser nach Verbrauch %"),
    )
    search_fields = ("supply_point__number", "supply_point__street")
    autocomplete_fields = ("supply_point",)
    inlines = (CostRows, ParameterRows)
    when_empty = (
        "Ein Gebäude brauchen Sie nur, wenn Sie seine Wärme nach der HeizkostenV auf die Wohnungen "
        "verteilen. Legen Sie zuerst die Abnahmestelle mit dem Hauptzähler an."
    )


def _occupant(flat: SupplyPoint, day: date) -> str:
    for contract in flat.contracts.all():
        if day in contract.period:
            return contract.customer.name
    return "leer"


@panel(Building, 10, "Wohnungen", "contracts.view_contract")
def flats(building: Building, today: date) -> Iterator[Block]:
    rows = [
        row(
            flat.number,
            _occupant(flat, today),
            german(flat.area) if flat.area else "fehlt",
            url=admin_url(SupplyPoint, flat.pk),
        )
        for flat in building.supply_point.flats.prefetch_related("contracts__customer")
    ]
    if rows:
        columns = [Column("Wohnung", 30), Column("Nutzer", 50), Column("m²", 20, numeric=True)]
        yield Table(columns, rows)
    else:
        yield Text("Wählen Sie dieses Gebäude bei der Abnahmestelle jeder Wohnung aus.")


@panel(Building, 20, "Hauptzähler", "contracts.view_meter")
def main_meters(building: Building, today: date) -> Iterator[Block]:
    yield meter_table(building.supply_point)
