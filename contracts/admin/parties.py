"""The pages of the supplier and its customers."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet, Sum
from django.http import HttpRequest

from contracts.admin.contracts import contract_table
from contracts.models import Customer, Supplier
from heatutility.admin.base import MasterPage
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.printing.blocks import Block
from heatutility.values.numbers import counted


@admin.register(Supplier)
class SupplierPage(MasterPage):
    menu = Menu("Einrichten", 10, "factory")
    exchanges = ("versorger",)
    can_delete = False
    list_display = ("name", "street", "city", "iban")
    when_empty = "Legen Sie hier Ihr Unternehmen an. Die Angaben stehen auf jeder Rechnung."
    fieldsets: Any = (
        (None, {"fields": ("name", "street", "postcode", "city", "state", "email", "phone")}),
        ("Steuer und Bank", {"fields": ("vat_id", "tax_number", "iban", "bic", "creditor_id")}),
        ("Steuerberatung", {"fields": ("consultant_number", "client_number")}),
        ("Fristen", {"fields": ("postal_days", "debit_notice_days")}),
    )

    def has_add_permission(self, request: HttpRequest) -> bool:
        return super().has_add_permission(request) and not Supplier.objects.exists()


@admin.register(Customer)
class CustomerPage(MasterPage):
    menu = Menu("Kunden", 20, "group", in_sidebar=True)
    exchanges = ("kunden",)
    list_display = ("number", "name", "street", "city", "kind")
    list_display_links = ("number", "name")
    list_filter = ("kind",)
    search_fields = ("number", "name", "street", "city")
    found_by = search_fields
    when_empty = "Legen Sie Kunden einzeln an, oder importieren Sie Ihre Tabelle."
    fieldsets: Any = (
        (None, {"fields": ("number", "name", "kind", "street", "postcode", "city", "country")}),
        ("Kontakt", {"fields": ("salutation", "email", "email_consent_on", "phone", "leitweg_id")}),
        ("Buchhaltung", {"fields": ("iban", "account_holder", "bic", "debtor_account")}),
        ("Genossenschaft", {"fields": ("member_since", "member_until", "shares")}),
    )

    def sums(self, rows: QuerySet[Any]) -> list[str]:
        shares = rows.aggregate(shares=Sum("shares"))["shares"]
        return [counted(shares, "Geschäftsanteil", "Geschäftsanteile")] if shares else []


@panel(Customer, 10, "Verträge", "contracts.view_contract", wide=True)
def customer_contracts(customer: Customer, today: date) -> Iterator[Block]:
    yield from contract_table(customer.contracts.all())
