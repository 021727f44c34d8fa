"""A whole network's readings in one grid."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Prefetch
from django.http import HttpResponseBase
from django.shortcuts import redirect

from billing.calculation.seasons import seasons, spread_of
from billing.invoicing.warnings import USUAL_DEVIATION
from contracts import billed_readings
from contracts.editing import saved
from contracts.models import Meter, Network, Reading
from contracts.pricing.registers import advance
from contracts.transfers import require_read_by
from heatutility.admin.actions import Action, Form, admin_page
from heatutility.db.formfields import DayField
from heatutility.db.locks import books_locked
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted, german, parse_number, trimmed
from heatutility.values.periods import german_day

METERS_A_PAGE = 200
READINGS_COMPARED = 13


class RoundForm(Form):
    network = forms.ModelChoiceField(Network.objects.all(), label="Netz", empty_label=None)
    day = DayField(label="Ablesetag")


@dataclass
class GridRow:
    meter: Meter
    stored: Reading | None
    earlier: list[Reading]
    """Newest first."""
    day: date
    typed: str = ""
    fault: str = ""

    @property
    def last(self) -> str:
        if not self.earlier:
            return "noch keiner"
        reading = self.earlier[0]
        return f"{german(reading.value)} am {german_day(reading.day)}"

    @property
    def limits(self) -> dict[str, Decimal]:
        """For the check in the browser: the last reading, and the range of usual use since."""
        if not self.earlier:
            return {}
        last = self.earlier[0]
        first = self.earlier[-1]
        limits = {"last": last.value}
        weights = spread_of(self.meter.medium, seasons())
        used = advance(first.value, last.value, self.meter.digits)
        if used > 0:
            weight_since = weights.between(last.day, self.day)
            weight_before = weights.between(first.day, last.day)
            usual = Fraction(used) * weight_since / weight_before
            limits["least"] = trimmed(usual * (1 - USUAL_DEVIATION), 3)
            limits["most"] = trimmed(usual * (1 + USUAL_DEVIATION), 3)
        return limits


class ReadingGrid(Action[Any]):
    slug = "ablesen"
    title = "Zählerstände eintippen"
    permission = "contracts.add_reading"
    lists = (Reading, Meter)
    on_start_page = True
    primary = True

    def respond(self) -> HttpResponseBase:
        request = self.request
        network = Network.objects.first()
        defaults = {"network": network.pk if network else None, "day": german_day(self.today)}
        form = RoundForm(request.GET or defaults)
        rows = []
        page = None
        if form.is_valid():
            day = form.cleaned_data["day"]
            route = _route(form.cleaned_data["network"], day)
            page = Paginator(route, METERS_A_PAGE).get_page(request.GET.get("page"))
            rows = list(_rows(list(page), day))
            if request.method == "POST" and self._store(rows):
                return redirect(request.get_full_path())
        context = {"title": self.title, "form": form, "rows": rows, "page": page}
        return admin_page(request, "admin/reading_grid.html", context)

    def _store(self, rows: list[GridRow]) -> bool:
        """Saves every good value, even if others are refused. True if none was refused."""
        count = 0
        with books_locked():
            for row in rows:
                shown = row.typed
                row.typed = self.request.POST.get(f"m{row.meter.pk}", "").strip()
                if not row.typed or row.typed == shown:
                    continue
                try:
                    require_read_by(self.today, row.day)
                    allowed = self.request.user.has_perm
                    if row.stored and (objection := billed_readings.objection(row.stored, allowed)):
                        raise Refused(objection)
                    reading = row.stored or Reading(meter=row.meter, day=row.day)
                    saved(reading, value=parse_number(row.typed), estimate_reason="")
                    count += 1
                except (Refused, ValueError) as fault:
                    row.fault = str(fault)
        messages.success(self.request, f"{counted(count, 'Stand', 'Stände')} gespeichert.")
        if faults := sum(bool(row.fault) for row in rows):
            messages.error(
                self.request,
                f"{counted(faults, 'Stand ist', 'Stände sind')} nicht gespeichert. "
                "Der Grund steht beim Zähler.",
            )
        return not faults


def _route(network: Network, day: date) -> list[int]:
    """The meters' ids in the order of a walk: house 3 comes before house 11."""
    meters = (
        Meter.objects.filter(supply_point__network=network)
        .exclude(removed__lt=day)
        .exclude(installed__gt=day)
        .values_list("pk", "supply_point__street", "supply_point__number", "number")
    )
    places = {pk: [_sortable(text) for text in place] for pk, *place in meters}
    return sorted(places, key=lambda pk: places[pk])


def _sortable(text: str) -> str:
    """In lower case, and with numbers padded so that they sort by their value."""
    return re.sub(r"\d+", lambda digits: digits.group().zfill(12), text.casefold())


def _rows(meter_ids: list[int], day: date) -> Iterator[GridRow]:
    recent = Reading.objects.filter(day__lte=day).order_by("-day")[:READINGS_COMPARED]
    meters: Any = (
        Meter.objects.select_related("supply_point")
        .prefetch_related(Prefetch("readings", recent, to_attr="recent"))
        .in_bulk(meter_ids)
    )
    for meter_id in meter_ids:
        meter = meters[meter_id]
        stored = next((reading for reading in meter.recent if reading.day == day), None)
        earlier = [reading for reading in meter.recent if reading.day < day]
        typed = german(stored.value).replace(".", "") if stored else ""
        yield GridRow(meter=meter, stored=stored, earlier=earlier, day=day, typed=typed)
