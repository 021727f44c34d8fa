"""The settings for the export to the general ledger."""

from django.contrib import admin

from billing.models import BookSettings, LedgerAccount
from heatutility.admin.base import MasterPage
from heatutility.admin.navigation import Menu


@admin.register(LedgerAccount)
class LedgerAccountPage(MasterPage):
    menu = Menu("Einrichten", 42, "menu_book")
    list_display = ("purpose", "percent", "skr03", "skr04")


@admin.register(BookSettings)
class BookSettingsPage(MasterPage):
    menu = Menu("Einrichten", 41, "calculate", "DATEV")
    can_add = False
    can_delete = False
