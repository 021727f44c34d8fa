"""The mail server that staff have entered."""

import os
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.views.decorators.debug import sensitive_variables

from heatutility.values.errors import Refused


def _password_file() -> Path:
    return Path(settings.DATA_DIR, "mail-password")


class MailServer(models.Model):
    """At most one. Its password is kept outside the database, so no export or backup holds it."""

    class Security(models.TextChoices):
        STARTTLS = "starttls", "STARTTLS, meist Port 587"
        SSL = "ssl", "SSL/TLS, meist Port 465"
        NONE = "none", "keine, nur im eigenen Netz"

    host = models.CharField(
        "Server für ausgehende E-Mail (SMTP)",
        max_length=200,
        validators=[RegexValidator(r"^[\w.:-]+$", "Erwartet wird ein Name wie smtp.example.org.")],
    )
    port = models.PositiveIntegerField(
        "Port", default=587, validators=[MinValueValidator(1), MaxValueValidator(65535)]
    )
    security = models.CharField(
        "Verschlüsselung", max_length=10, choices=Security, default=Security.STARTTLS
    )
    username = models.CharField("Benutzername", max_length=200, blank=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.host

    @classmethod
    def is_set_up(cls) -> bool:
        """Here, or by `EMAIL_URL`."""
        return bool(settings.SENDS_MAIL) or cls.objects.exists()

    @staticmethod
    def stored_password() -> str:
        with suppress(FileNotFoundError):
            return _password_file().read_text(encoding="utf-8")
        return ""

    @staticmethod
    @sensitive_variables()
    def store_password(password: str) -> None:
        partial = _password_file().with_suffix(f".{os.getpid()}.part")
        try:
            partial.touch(mode=0o600)
            partial.write_text(password, encoding="utf-8")
            partial.replace(_password_file())
        except OSError:
            raise Refused(
                "Das Passwort ließ sich nicht ablegen. Ist der Datenträger voll?"
            ) from None
