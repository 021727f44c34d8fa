"""The pages of tariffs and VAT rates. Price clauses are in `clause_editor`."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db import transaction
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from unfold.admin import StackedInline

from contracts import tariff_files
from contracts.models import Charge, PriceDecision, Tariff, VatRate
from contracts.pricing.sections import parse_toml
from heatutility.admin.actions import Action, Data, Form, admin_url, download
from heatutility.admin.base import GERMAN_FIELDS, MasterPage, Rows, figure
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.printing.blocks import Block, Text, facts


class ChargeForms(StackedInline):  # type: ignore[misc]
    model = Charge
    formfield_overrides = GERMAN_FIELDS
    extra = 0
    tab = True
    collapsible = True


class DecisionRows(Rows):
    model = PriceDecision
    tab = True


@admin.register(Tariff)
class TariffPage(MasterPage):
    menu = Menu("Preise", 10, "sell")
    list_display = ("name", "key", "description")
    search_fields = ("name", "key")
    inlines = (ChargeForms, DecisionRows)
    when_empty = "Übernehmen Sie einen mitgelieferten Tarif, oder legen Sie einen eigenen an."
    fieldsets = (
        (None, {"fields": ("name", "key", "description")}),
        ("Rechnung", {"fields": (
            "due_days", "due_from", "refund_days", "refund_from", "invoice_within_months",
            "settled_prices_stay", "charges_extra_invoices", "review_threshold", "above_kw",
        )}),
        ("Abschläge", {"fields": (
            "instalment_working_day", "instalment_threshold", "instalment_in_first_part_year",
        )}),
        ("Zahlung und Verzug", {"fields": (
            "oldest_item_first", "grace_days", "consumer_interest_points",
            "business_interest_points",
        )}),
        ("Vertrag", {"fields": (
            "term_years", "term_ends", "renewal_years", "notice_months", "seller_stays_liable",
            "outage_notice_days", "minimum_shares", "share_value",
        )}),
    )  # fmt: skip

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        for formset in formsets:
            if formset.model is not Charge:
                continue
            for charge_form in formset:
                charge = charge_form.instance
                if charge_form.has_changed() and charge.pk and charge.warning:
                    self.message_user(request, charge.warning, "warning")


@panel(Tariff, 20, "Hinweise zu den Entgelten", wide=True)
def charge_warnings(tariff: Tariff, today: date) -> Iterator[Block]:
    for charge in tariff.charges.all():
        if charge.warning:
            yield Text(charge.warning, "warning")


@admin.register(VatRate)
class VatRatePage(MasterPage):
    menu = Menu("Einrichten", 30, "percent")
    list_display = (
        "valid_from",
        figure("heat", "Wärme %"),
        figure("standard", "Regelsatz %"),
        "last_day_covers_period",
    )


def _bundled() -> dict[str, Data]:
    """The contents of each tariff file that comes with the program, by its key."""
    files = tariff_files.bundled().items()
    return {key: parse_toml(path.read_text(encoding="utf-8")) for key, path in files}


def _bundled_choices() -> list[tuple[str, str]]:
    return [(key, tariff["name"]) for key, tariff in _bundled().items()]


class BundledForm(Form):
    key = forms.ChoiceField(label="Tarif", choices=_bundled_choices)


class InstallBundled(Action[Tariff]):
    slug = "tarif-uebernehmen"
    title = "Mitgelieferten Tarif übernehmen"
    permission = "contracts.add_tariff"
    form_class = BundledForm
    lists = (Tariff,)

    def intro(self) -> Iterator[Block]:
        yield Text("Der Tarif wird angelegt. Danach können Sie alles daran ändern.")
        tariffs = _bundled().values()
        yield facts(*((tariff["name"], tariff.get("beschreibung", "")) for tariff in tariffs))

    def perform(self, data: Data) -> HttpResponseBase:
        with transaction.atomic():
            tariff = tariff_files.install_bundled(data["key"])
        return redirect(admin_url(Tariff, tariff.pk if tariff else None))


class DownloadTariff(Action[Tariff]):
    slug = "tarif-datei"
    title = "Als Datei herunterladen"
    permission = "contracts.view_tariff"
    model = Tariff
    only_reads = True

    def perform(self, data: Data) -> HttpResponseBase:
        return download(tariff_files.dump(self.subject).encode(), f"{self.subject.key}.toml")
