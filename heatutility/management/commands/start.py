"""Migrates, creates the first account if there is none, and serves."""

import secrets
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import call_command

from heatutility.management.commands import serve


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
        call_command("migrate", verbosity=0)
        self.say(f"Ihre Daten liegen in {settings.DATA_DIR}")
        if not User.objects.exists():
            password = secrets.token_urlsafe(12)
            User.objects.create_superuser(options["user"], email="", password=password)
            self.say(
                f"Benutzername: {options['user']}",
                f"Passwort: {password}",
                "Das Passwort wird nur dieses eine Mal gezeigt. "
                "Bitte ändern Sie es nach der Anmeldung.",
            )
        super().handle(**options)
