"""Whom wrong passwords lock out, and what lifts a lock."""

from ipaddress import ip_address

from axes.utils import reset
from django.conf import settings
from django.contrib.auth.base_user import AbstractBaseUser
from django.http import HttpRequest


def client_address(request: HttpRequest) -> str | None:
    """Each proxy appends whom it heard from. What stands before the trusted ones can be forged."""
    forwarded = request.headers.get("X-Forwarded-For", "").split(",")
    if 0 < settings.PROXIES <= len(forwarded):
        entry = forwarded[-settings.PROXIES].strip()
        # Some proxies add the port.
        for address in (entry, entry.rpartition(":")[0]):
            try:
                return str(ip_address(address.strip("[]").partition("%")[0]))
            except ValueError:
                continue
    return request.META.get("REMOTE_ADDR") or None


class LiftedByNewPassword:
    """Checks nothing: Django tells its password validators of each password that was changed."""

    def validate(self, password: str, user: object = None) -> None:
        pass

    def get_help_text(self) -> str:
        return "Ein neues Passwort hebt eine Sperre der Anmeldung auf."

    def password_changed(self, password: str, user: AbstractBaseUser | None = None) -> None:
        if user:
            reset(username=user.get_username())
