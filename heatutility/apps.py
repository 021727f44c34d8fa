"""Connects this package and its admin site to Django's start-up."""

from django.apps import AppConfig
from django.contrib.admin import apps as admin_apps
from django.core.signals import request_started
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.module_loading import autodiscover_modules


class HeatutilityConfig(AppConfig):
    default = True
    name = "heatutility"
    verbose_name = "Verwaltung"

    def ready(self) -> None:
        from django.contrib.contenttypes.models import ContentType

        from heatutility.access import accounts, roles
        from heatutility.db import fields, triggers, turnstile

        fields.limit_sqlites_integers()
        fields.remember_sqlites_dates()
        connection_created.connect(turnstile.install)
        # A restore renumbers the content types, also under the other processes of a server.
        request_started.connect(lambda **_: ContentType.objects.clear_cache(), weak=False)

        pre_migrate.connect(triggers.remove, sender=self)
        post_migrate.connect(triggers.install, sender=self)
        post_migrate.connect(roles.install, sender=self)
        post_migrate.connect(accounts.replace_superusers, sender=self)


class StaffAdminConfig(admin_apps.AdminConfig):
    default = False
    default_site = "heatutility.site.StaffSite"

    def ready(self) -> None:
        super().ready()
        # These modules of an app register what it offers, so that this package need not know it.
        autodiscover_modules("imports", "exports", "checks", "worklist", "tasks")
