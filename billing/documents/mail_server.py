"""Talks to the mail server: the one of `EMAIL_URL`, or else the one that staff have entered."""

import secrets
import smtplib
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.utils import formataddr

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.views.decorators.debug import sensitive_variables

from billing.models import MailServer
from contracts.models import Supplier
from heatutility.values.errors import Refused

SECONDS_FOR_A_TEST = 15
_SMTP = "django.core.mail.backends.smtp.EmailBackend"
_CAUSES: dict[type[Exception], str] = {
    smtplib.SMTPAuthenticationError: "lehnt Benutzername oder Passwort ab",
    smtplib.SMTPNotSupportedError: "bietet diese Verschlüsselung oder eine Anmeldung nicht an",
    ssl.SSLCertVerificationError: "hat kein gültiges Zertifikat für diesen Namen",
    ssl.SSLError: "versteht diese Verschlüsselung auf diesem Port nicht",
    socket.gaierror: "ist unter diesem Namen nicht zu finden",
    UnicodeError: "braucht einen gültigen Namen, und Benutzername und Passwort ohne Umlaute",
}


@sensitive_variables()
def backend_for(server: MailServer, password: str, timeout: int | None = None) -> BaseEmailBackend:
    backend: BaseEmailBackend = get_connection(
        _SMTP,
        host=server.host,
        port=server.port,
        username=server.username,
        password=password,
        use_tls=server.security == MailServer.Security.STARTTLS,
        use_ssl=server.security == MailServer.Security.SSL,
        timeout=timeout,
    )
    return backend


def current_backend(timeout: int | None = None) -> BaseEmailBackend:
    if settings.SENDS_MAIL or not (server := MailServer.objects.first()):
        backend: BaseEmailBackend = get_connection(timeout=timeout)
        return backend
    return backend_for(server, MailServer.stored_password(), timeout)


@contextmanager
def connected(backend: BaseEmailBackend) -> Iterator[None]:
    """Refuses, with the cause, if the server cannot be reached or does not let us in."""
    try:
        try:
            backend.open()
        except (OSError, UnicodeError) as fault:
            causes = (cause for kind, cause in _CAUSES.items() if isinstance(fault, kind))
            raise Refused(f"Der Mailserver {next(causes, 'ist nicht erreichbar')}.") from None
        yield
    finally:
        with suppress(OSError):
            backend.close()


def in_ascii(address: str) -> str:
    """Raises `ValueError` for umlauts before the @, which few servers take."""
    local, _, domain = address.rpartition("@")
    return f"{local.encode('ascii').decode()}@{domain.encode('idna').decode()}"


def sender_of(supplier: Supplier) -> str:
    try:
        if supplier.email:
            return formataddr((" ".join(supplier.name.split()), in_ascii(supplier.email)))
    except ValueError:
        pass
    raise Refused("Für den Versand fehlt eine gültige E-Mail-Adresse des Versorgers.")


def message(sender: str, to: str, subject: str, body: str) -> EmailMessage:
    domain = sender.rpartition("@")[2].rstrip(">")
    headers = {"Message-ID": f"<{secrets.token_hex(16)}@{domain}>"}
    return EmailMessage(" ".join(subject.split()), body, sender, [in_ascii(to)], headers=headers)


def answer_of(
    fault: smtplib.SMTPRecipientsRefused | smtplib.SMTPResponseException,
) -> tuple[int, str]:
    """The server's code, and a sentence that quotes it."""
    if isinstance(fault, smtplib.SMTPRecipientsRefused):
        code, text = next(iter(fault.recipients.values()))
    else:
        code, said = fault.smtp_code, fault.smtp_error
        text = said if isinstance(said, bytes) else said.encode()
    words = " ".join(text.decode(errors="replace").replace("\0", "").split())
    return code, f"Der Mailserver antwortet: {code} {words[:200]}"


def send_test(backend: BaseEmailBackend, to: str) -> None:
    """Refuses unless the server has taken the mail."""
    supplier = Supplier.current()
    sender = sender_of(supplier)
    try:
        test = message(sender, to, "Test", f"{supplier.name} kann Briefe per E-Mail versenden.")
    except ValueError:
        raise Refused("An diese Adresse lässt sich nicht senden.") from None
    with connected(backend):
        try:
            backend.send_messages([test])
        except (smtplib.SMTPRecipientsRefused, smtplib.SMTPResponseException) as fault:
            raise Refused(answer_of(fault)[1]) from None
        except OSError:
            raise Refused("Die Verbindung zum Mailserver brach ab.") from None
