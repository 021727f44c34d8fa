"""The settings for the export to the general ledger, and the exports made so far."""

from collections.abc import Iterator
from datetime import date

from django.contrib import admin
from django.utils import timezone

from billing.admin.accounts import ReasonForm
from billing.exports import datev_periods
from billing.models import BookSettings, ExportedPeriod, LedgerAccount
from heatutility.admin.actions import Action, Data
from heatutility.admin.base import MasterPage, RecordPage
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.printing.blocks import Block, Text, facts
from heatutility.values.numbers import counted
from heatutility.values.periods import german_day


@admin.register(LedgerAccount)
class LedgerAccountPage(MasterPage):
    menu = Menu("Einrichten", 42, "menu_book")
    list_display = ("purpose", "percent", "skr03", "skr04")


@admin.register(BookSettings)
class BookSettingsPage(MasterPage):
    menu = Menu("Einrichten", 41, "calculate", "DATEV")
    can_add = False
    can_delete = False


@admin.register(ExportedPeriod)
class ExportedPeriodPage(RecordPage):
    menu = Menu("Geld", 60, "outbox")
    exchanges = ("datev",)
    list_display = ("days", "created_at", "chart", "digits", "state")
    list_select_related = ("withdrawal",)
    ordering = ("-pk",)
    when_empty = "Hier erscheinen die Zeiträume, die ein DATEV-Export festgeschrieben hat."

    @admin.display(description="Zeitraum", ordering="start")
    def days(self, export: ExportedPeriod) -> str:
        return str(export)

    @admin.display(description="Stand")
    def state(self, export: ExportedPeriod) -> str:
        return "zurückgenommen" if hasattr(export, "withdrawal") else "festgeschrieben"


@panel(ExportedPeriod, 10, "Export", wide=True)
def export_details(export: ExportedPeriod, today: date) -> Iterator[Block]:
    yield facts(
        ("Exportiert am", german_day(timezone.localdate(export.created_at))),
        ("Konten", f"SKR{export.chart}, {export.digits} Stellen"),
    )
    if withdrawal := getattr(export, "withdrawal", None):
        day = german_day(timezone.localdate(withdrawal.created_at))
        yield Text(
            f"Am {day} von {withdrawal.done_by} zurückgenommen: {withdrawal.reason}", "warning"
        )


class TakeBackExport(Action[ExportedPeriod]):
    slug = "datev-zuruecknehmen"
    title = "Zurücknehmen"
    permission = "billing.withdraw_exportedperiod"
    model = ExportedPeriod
    form_class = ReasonForm

    def available(self) -> bool:
        return not hasattr(self.subject, "withdrawal")

    def intro(self) -> Iterator[Block]:
        exports = ", ".join(map(str, datev_periods.taken_back_with(self.subject)))
        yield Text(
            "Nur wenn die Steuerberatung diese Dateien nicht eingelesen hat; sonst würde alles "
            "doppelt gebucht.",
            "warning",
        )
        yield Text(f"Zurückgenommen werden dieser Export und alle später erstellten: {exports}.")

    def perform(self, data: Data) -> str:
        exports = datev_periods.take_back(export=self.subject, user=self.user, **data)
        return f"{counted(len(exports), 'Export ist', 'Exporte sind')} zurückgenommen."
