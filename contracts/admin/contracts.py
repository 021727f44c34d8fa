from collections.abc import Iterator
from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet

from contracts.catalogue import Catalogue
from contracts.models import Contract, ContractChange, Customer, Parameter, SupplyPoint, Tariff
from contracts.models.contracts import CAPACITY, Cycle
from heatutility.admin.actions import admin_url
from heatutility.admin.base import MasterPage, Rows
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.blocks import Block, Column, Table, Text, row
from heatutility.numbers import german
from heatutility.periods import german_day


class ParameterRows(Rows):
    model = Parameter


class ChangeRows(Rows):
    model = ContractChange


@admin.register(Contract)
class ContractPage(MasterPage):
    menu = Menu("Kunden", 10, "contract")
    exchanges = ("vertraege",)
    list_display = ("number", "customer", "supply_point", "tariff", "start", "end")
    list_filter = ("tariff", "supply_point__network")
    search_fields = ("number", "customer__name", "customer__number", "supply_point__street")
    autocomplete_fields = ("customer", "supply_point")
    inlines = (ParameterRows, ChangeRows)
    when_empty = "Legen Sie einen Vertrag an, oder importieren Sie Ihre Tabelle."
    fieldsets: Any = (
        (None, {"fields": ("number", "customer", "supply_point", "tariff", "capacity")}),
        ("Lieferung", {"fields": ("start", "end", "signed_on", "first_supply")}),
        (
            "Abrechnung",
            {
                "fields": (
                    "billed_until",
                    "year_starts_in",
                    "cycle",
                    "instalment",
                    "sets_off_credit",
                )
            },
        ),
    )


def supply_days(contract: Contract) -> str:
    return str(contract.period) if contract.end else f"seit {german_day(contract.start)}"


def contract_table(contracts: QuerySet[Contract]) -> Iterator[Block]:
    rows = [
        row(
            c.number,
            c.customer.name,
            c.supply_point.street,
            supply_days(c),
            url=c.get_absolute_url(),
        )
        for c in contracts.select_related("customer", "supply_point").order_by("start")
    ]
    if rows:
        yield Table(
            [
                Column("Vertrag", 16),
                Column("Kunde", 30),
                Column("Abnahmestelle", 28),
                Column("Lieferung", 26),
            ],
            rows,
        )


@panel(Contract, 10, "Überblick")
def overview(contract: Contract, today: date) -> Iterator[Block]:
    agreement, customer = Catalogue().agreement(contract), contract.customer
    tariff, capacity = agreement.tariffs.on(today), agreement.parameter(CAPACITY, today)
    pairs = [
        ("Kunde", f"{customer.name}, {customer.address}", admin_url(Customer, customer.pk)),
        ("Kontakt", ", ".join(filter(None, (customer.phone, customer.email))), ""),
        (
            "Abnahmestelle",
            contract.supply_point.address,
            admin_url(SupplyPoint, contract.supply_point_id),
        ),
        ("Tarif", tariff.terms.name, admin_url(Tariff, tariff.terms.pk)),
        ("Lieferung", supply_days(contract), ""),
        ("Leistung", f"{german(capacity)} kW" if capacity else "", ""),
        ("Abrechnung", Cycle(agreement.cycles.on(today)).label, ""),
    ]
    yield Table(
        [Column("", 30), Column("", 70)],
        [row(label, text, url=url) for label, text, url in pairs if text],
    )
    if lacking := [
        name for name in tariff.parameter_names if name.casefold() not in agreement.parameters
    ]:
        yield Text(f"Der Tarif braucht noch die Parameter {', '.join(lacking)}.", "warning")
