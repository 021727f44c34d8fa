"""Migrates, creates the first account if there is none, and serves."""

from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import transaction

from heatutility.access import accounts
from heatutility.management.commands import serve
from heatutility.running import server


class Command(serve.Command):
    help = (
        "Richtet die Datenbank ein oder bringt sie auf den Stand, "
        "legt das erste Konto an und startet den Server."
    )
    needs_tables = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--user", default="verwaltung", help="Der Name des ersten Kontos.")

    def handle(self, **options: Any) -> None:
        with server.only_server():
            call_command("migrate", verbosity=0)
            self.say(f"Ihre Daten liegen in {settings.DATA_DIR}")
            if not User.objects.exists():
                self._create_first_account(options["user"])
            super().handle(**options)

    def _create_first_account(self, name: str) -> None:
        with transaction.atomic():
            password = accounts.give_new_password(accounts.make_administrator(name))
        self.say(
            f"Benutzername: {name}",
            f"Passwort: {password}",
            "Das Passwort wird nur dieses eine Mal gezeigt. Bitte ändern Sie es nach der "
            "Anmeldung.",
        )
