"""The pages of networks, their yearly figures and supply points."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.contrib import admin

from contracts.admin import filters
from contracts.admin.contracts import contract_table
from contracts.admin.meters import meter_table
from contracts.models import Network, NetworkYear, Ownership, SupplyPoint
from heatutility.admin.attention import attention_filter
from heatutility.admin.base import MasterPage, Rows, figure, money
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.printing.blocks import Block


@admin.register(Network)
class NetworkPage(MasterPage):
    menu = Menu("Einrichten", 20, "hub")
    exchanges = ("netze",)
    search_fields = ("name",)
    when_empty = "Ein Netz steht für seine Heizanlage. Der Import der Verträge legt es selbst an."


@admin.register(NetworkYear)
class NetworkYearPage(MasterPage):
    menu = Menu("Preise", 40, "local_fire_department")
    exchanges = ("netzjahre",)
    list_display = (
        "network",
        "year",
        money("fuel_cost", "Brennstoffkosten"),
        figure("fuel_kwh", "Brennstoff kWh"),
        money("power_cost", "Stromkosten"),
        figure("heat_sold_kwh", "Wärmeabsatz kWh"),
    )
    fieldsets = (
        (
            None,
            {"fields": ("network", "year", "fuel_cost", "fuel_kwh", "power_cost", "heat_sold_kwh")},
        ),
        (
            "Pflichtangaben",
            {
                "fields": (
                    "energy_mix",
                    "technology_mix",
                    "greenhouse_tonnes",
                    "levies",
                    "primary_energy_factor",
                    "renewable_percent",
                    "origin_proof",
                    "heat_made_kwh",
                    "losses_mwh",
                )
            },
        ),
        ("Vergleich", {"fields": ("degree_days", "average_consumer_kwh", "average_business_kwh")}),
        ("CO2-Kosten", {"fields": ("fuel", "fossil_kwh", "emission_factor", "green_fuel_ct")}),
    )
    list_filter = ("network",)
    when_empty = "Tragen Sie hier die Jahreszahlen eines Netzes ein, sobald sie feststehen."


class OwnershipRows(Rows):
    model = Ownership
    autocomplete_fields = ("owner",)


@admin.register(SupplyPoint)
class SupplyPointPage(MasterPage):
    menu = Menu("Kunden", 30, "home")
    exchanges = ("abnahmestellen",)
    list_display = ("number", "street", "city", "network")
    list_filter = (attention_filter(filters.STATION), "network")
    search_fields = ("number", "street", "city")
    found_by = search_fields
    fields: Any = (
        "number",
        "street",
        "postcode",
        "city",
        "network",
        "area",
        "building",
        "station_removed_on",
    )
    inlines = (OwnershipRows,)
    when_empty = (
        "Eine Abnahmestelle ist ein Haus oder eine Wohnung. Der Import der Verträge legt sie "
        "selbst an."
    )


@panel(SupplyPoint, 10, "Verträge", "contracts.view_contract")
def point_contracts(point: SupplyPoint, today: date) -> Iterator[Block]:
    yield from contract_table(point.contracts.all())


@panel(SupplyPoint, 20, "Zähler", "contracts.view_meter")
def point_meters(point: SupplyPoint, today: date) -> Iterator[Block]:
    yield meter_table(point)
