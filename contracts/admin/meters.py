"""The pages of meters and readings, and the table of a supply point's meters."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import Prefetch
from django.forms import ModelForm
from django.http import HttpRequest

from contracts import billed_readings
from contracts.admin import filters
from contracts.models import Contract, Meter, Reading, SupplyPoint
from heatutility.admin.actions import admin_url
from heatutility.admin.attention import attention_filter
from heatutility.admin.base import MasterPage, figure, linked
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.printing.blocks import Block, Column, Row, Table, Text, row
from heatutility.values.calendars import today
from heatutility.values.numbers import german
from heatutility.values.periods import german_day

READINGS_SHOWN = 14


@admin.register(Meter)
class MeterPage(MasterPage):
    menu = Menu("Ablesen", 20, "speed")
    exchanges = ("zaehler",)
    list_display = ("number", "supply_point", "kind", "unit", "installed", "removed")
    list_filter = (
        attention_filter(
            filters.CALIBRATION, filters.FAILED_TEST, filters.NOT_REMOTE, filters.UNREAD
        ),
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


class ReadingForm(ModelForm):  # type: ignore[type-arg]
    def clean(self) -> None:
        super().clean()
        day = self.cleaned_data.get("day")
        is_read = not self.cleaned_data.get("estimate_reason")
        if day and day > today() and is_read and "day" in self.changed_data:
            self.add_error("day", "Der Ablesetag liegt in der Zukunft.")


@admin.register(Reading)
class ReadingPage(MasterPage):
    form = ReadingForm
    menu = Menu("Ablesen", 10, "edit_note", in_sidebar=True)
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

    def has_change_permission(self, request: HttpRequest, obj: Reading | None = None) -> bool:
        is_billed = obj and billed_readings.objection(obj, request.user.has_perm)
        return not is_billed and super().has_change_permission(request, obj)

    def head(self, request: HttpRequest, subject: Any) -> dict[str, Any]:
        head = super().head(request, subject)
        if objection := billed_readings.objection(subject, request.user.has_perm):
            head["panels"].append({"title": "Abgerechnet", "blocks": [Text(objection)]})
        return head

    def save_model(
        self, request: HttpRequest, obj: Reading, form: ModelForm[Reading], change: bool
    ) -> None:
        # A count's time says nothing about another day.
        if "day" in form.changed_data:
            obj.time = None
        super().save_model(request, obj, form, change)


def _meter_row(meter: Meter, newest: list[Reading]) -> Row:
    """`newest` holds the meter's last reading, or nothing."""
    label = f"{meter.number} (ausgebaut)" if meter.removed else meter.number
    url = admin_url(Meter, meter.pk)
    if not newest:
        return row(label, "noch nie", "", url=url)
    [reading] = newest
    return row(label, german_day(reading.day), f"{german(reading.value)} {meter.unit}", url=url)


def meter_table(point: SupplyPoint) -> Block:
    """Each meter with its last reading, or a warning if there is no meter."""
    newest = Prefetch("readings", Reading.objects.order_by("-day")[:1], to_attr="newest")
    rows = [_meter_row(meter, meter.newest) for meter in point.meters.prefetch_related(newest)]
    if not rows:
        return Text("Die Abnahmestelle hat noch keinen Zähler.", "warning")
    columns = [Column("Zähler", 40), Column("Abgelesen", 28), Column("Stand", 32, numeric=True)]
    return Table(columns, rows)


@panel(Contract, 40, "Zähler", "contracts.view_meter")
def contract_meters(contract: Contract, today: date) -> Iterator[Block]:
    yield meter_table(contract.supply_point)


@panel(Meter, 10, "Letzte Zählerstände", "contracts.view_reading")
def meter_readings(meter: Meter, today: date) -> Iterator[Block]:
    rows = [
        row(
            german_day(reading.day),
            "geschätzt" if reading.estimate_reason else "abgelesen",
            f"{german(reading.value)} {meter.unit}",
            url=admin_url(Reading, reading.pk),
        )
        for reading in meter.readings.order_by("-day")[:READINGS_SHOWN]
    ]
    if rows:
        columns = [Column("Datum", 34), Column("Ermittelt", 33), Column("Stand", 33, numeric=True)]
        yield Table(columns, rows)
