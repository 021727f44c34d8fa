"""Lets someone in again who has forgotten a password or lost a phone."""

from argparse import ArgumentParser

from django.contrib.auth.models import User
from django_otp.plugins.otp_totp.models import TOTPDevice

from heatutility.access import accounts
from heatutility.management import base
from heatutility.values.errors import Refused


class Command(base.Command):
    help = "Gibt einem Konto ein neues Passwort und hebt seine Sperre auf."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="BENUTZERNAME")
        parser.add_argument(
            "--reset-second-factor", action="store_true", help="Auch den zweiten Faktor löschen."
        )

    def handle(self, *, name: str, reset_second_factor: bool, **options: object) -> None:
        if not (user := User.objects.filter(username=name, is_active=True).first()):
            names = ", ".join(each.username for each in accounts.administrators()) or "niemand"
            raise Refused(
                f"Ein aktives Konto „{name}“ gibt es nicht. Zur Verwaltung gehört: {names}."
            )
        self.say(f"Benutzername: {name}", f"Passwort: {accounts.give_new_password(user)}")
        if reset_second_factor:
            TOTPDevice.objects.filter(user=user).delete()
            self.say("Der zweite Faktor ist zurückgesetzt.")
