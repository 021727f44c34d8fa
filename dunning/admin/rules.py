"""The pages on which staff set up dunning."""

from django.contrib import admin

from dunning.models import BaseRate, DunningSettings, Level
from heatutility.admin.base import MasterPage, figure
from heatutility.admin.navigation import Menu


@admin.register(Level)
class LevelPage(MasterPage):
    menu = Menu("Einrichten", 50, "stairs")
    list_display = ("name", "number", "wait_days", "needs_default", "threatens")
    when_empty = "Ohne Mahnstufen wird nicht gemahnt."


@admin.register(BaseRate)
class BaseRatePage(MasterPage):
    menu = Menu("Einrichten", 52, "trending_up")
    list_display = ("valid_from", figure("percent", "Basiszinssatz %"))
    when_empty = "Tragen Sie den Basiszinssatz der Bundesbank ein; Verzugszinsen brauchen ihn."


@admin.register(DunningSettings)
class DunningSettingsPage(MasterPage):
    menu = Menu("Einrichten", 51, "tune", title="Mahnen")
    can_add = False
    can_delete = False
