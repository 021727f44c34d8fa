from collections.abc import Iterator
from datetime import date

from django.contrib import admin
from django.db.models import Prefetch

from contracts.admin import filters
from contracts.models import Contract, Meter, Reading, SupplyPoint
from heatutility.admin.actions import admin_url
from heatutility.admin.attention import attention_filter
from heatutility.admin.base import MasterPage, figure, linked
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.printing.blocks import Block, Column, Table, Text, row
from heatutility.values.numbers import german
from heatutility.values.periods import german_day

READINGS_SHOWN = 14


@admin.register(Meter)
class MeterPage(MasterPage):
    menu = Menu("Ablesen", 20, "speed")
    exchanges = ("zaehler",)
    list_display = ("number", "supply_point", "kind", "unit", "installed", "removed")
    list_filter = (
        attention_filter(filters.CALIBRATION, filters.NOT_REMOTE),
        "kind",
        "supply_point__network",
    )
    search_fields = ("number", "supply_point__number", "supply_point__street")
    autocomplete_fields = ("supply_point",)
    when_empty = (
        "Legen Sie für jede Abnahmestelle ihren Zähler an, oder importieren Sie Ihre Tabelle."
    )
    found_by = ("number",)
    found_with = ("supply_point",)

    def describe(self, found: Meter) -> str:
        return found.supply_point.address


@admin.register(Reading)
class ReadingPage(MasterPage):
    menu = Menu("Ablesen", 10, "edit_note")
    exchanges = ("zaehlerstaende",)
    list_display = (
        "meter",
        "day",
        figure("value", "Stand"),
        linked("meter__unit", "Einheit"),
        "estimate_reason",
    )
    search_fields = ("meter__number", "meter__supply_point__street")
    autocomplete_fields = ("meter",)
    ordering = ("-pk",)
    when_empty = "Tragen Sie Zählerstände ein, oder importieren Sie Ihre Ableseliste."


def meter_table(point: SupplyPoint) -> Block:
    newest = Prefetch("readings", Reading.objects.order_by("-day")[:1], to_attr="newest")
    rows = [
        row(
            meter.number + (" (ausgebaut)" if meter.removed else ""),
            *next(
                ([german_day(r.day), f"{german(r.value)} {meter.unit}"] for r in meter.newest),
                ["noch nie", ""],
            ),
            url=admin_url(Meter, meter.pk),
        )
        for meter in point.meters.prefetch_related(newest)
    ]
    if not rows:
        return Text("Die Abnahmestelle hat noch keinen Zähler.", "warning")
    return Table([Column("Zähler", 40), Column("Abgelesen", 28), Column("Stand", 32, True)], rows)


@panel(Contract, 40, "Zähler", "contracts.view_meter")
def contract_meters(contract: Contract, today: date) -> Iterator[Block]:
    yield meter_table(contract.supply_point)


@panel(Meter, 10, "Letzte Zählerstände", "contracts.view_reading")
def meter_readings(meter: Meter, today: date) -> Iterator[Block]:
    rows = [
        row(
            german_day(r.day),
            "geschätzt" if r.estimate_reason else "abgelesen",
            f"{german(r.value)} {meter.unit}",
            url=admin_url(Reading, r.pk),
        )
        for r in meter.readings.order_by("-day")[:READINGS_SHOWN]
    ]
    if rows:
        yield Table([Column("Datum", 34), Column("Ermittelt", 33), Column("Stand", 33, True)], rows)
