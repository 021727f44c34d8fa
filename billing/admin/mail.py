"""Setting up the mail server."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.conf import settings
from django.db import transaction
from django.http import HttpResponseBase
from django.views.decorators.debug import sensitive_variables
from unfold.widgets import UnfoldAdminPasswordWidget

from billing.documents import mail_server
from billing.models import MailServer
from contracts.models import Supplier
from heatutility.admin.actions import Action, Data, Form
from heatutility.admin.navigation import Menu
from heatutility.printing.blocks import Block, Text, link
from heatutility.values.errors import Refused

_OF_SERVER = ("host", "port", "security", "username")


class ServerForm(Form, forms.ModelForm):  # type: ignore[type-arg]
    password = forms.CharField(
        label="Passwort",
        required=False,
        strip=False,
        max_length=500,
        widget=UnfoldAdminPasswordWidget(attrs={"autocomplete": "new-password"}),
        help_text="Leer: Es bleibt. Es steht in keiner Sicherung.",
    )
    to = forms.EmailField(label="Test-E-Mail an")

    class Meta:
        model = MailServer
        fields = _OF_SERVER


class SetUpMail(Action[Any]):
    slug = "mailserver"
    title = "Mailserver"
    permission = "contracts.change_supplier"
    submit = "Testen und speichern"
    form_class = ServerForm
    menu = Menu("Einrichten", 13, "alternate_email")
    holds_no_lock = True

    def respond(self) -> HttpResponseBase:
        self.request.sensitive_post_parameters = ["password"]  # type: ignore[attr-defined]
        if settings.SENDS_MAIL:
            self.submit = "Testen"  # type: ignore[misc]
        return super().respond()

    def intro(self) -> Iterator[Block]:
        if settings.SENDS_MAIL:
            yield Text("Der Mailserver ist beim Start mit EMAIL_URL festgelegt; das geht vor.")
            return
        yield Text(
            "Die Angaben nennt Ihr E-Mail-Anbieter. Gespeichert wird erst, wenn der Server die "
            "Test-E-Mail angenommen hat. Absender ist die Adresse des Versorgers."
        )
        if MailServer.objects.exists():
            yield link("Keine E-Mails mehr versenden", RemoveMailServer.url())

    def initial(self) -> Data:
        stored = MailServer.objects.values(*_OF_SERVER).first() or {}
        return {**stored, "to": Supplier.current().email}

    def adapt(self, form: Any) -> None:
        if settings.SENDS_MAIL:
            form.fields = {"to": form.fields["to"]}
        elif not MailServer.stored_password():
            form.fields["password"].help_text = "Es steht in keiner Sicherung."

    def next_page(self) -> str:
        return self.url()

    @sensitive_variables()
    def perform(self, data: Data) -> str:
        seconds = mail_server.SECONDS_FOR_A_TEST
        taken = f"Der Mailserver hat die Test-E-Mail an {data['to']} angenommen."
        if settings.SENDS_MAIL:
            mail_server.send_test(mail_server.current_backend(seconds), data["to"])
            return taken
        server = MailServer(**{name: data[name] for name in _OF_SERVER})
        password = data["password"] or self._kept_password(server)
        mail_server.send_test(mail_server.backend_for(server, password, seconds), data["to"])
        with transaction.atomic():
            MailServer.objects.all().delete()
            server.save()
            MailServer.store_password(password)
        return f"{taken} Die Angaben sind gespeichert."

    def _kept_password(self, server: MailServer) -> str:
        """It goes only to the server, and over the kind of connection, that it was typed for."""
        if not server.username:
            return ""
        is_same = MailServer.objects.filter(**{name: getattr(server, name) for name in _OF_SERVER})
        if not (is_same.exists() and MailServer.stored_password()):
            raise Refused("Bitte geben Sie das Passwort an.")
        return MailServer.stored_password()


class RemoveMailServer(Action[Any]):
    slug = "mailserver-entfernen"
    title = "Keine E-Mails mehr versenden"
    permission = SetUpMail.permission

    def available(self) -> bool:
        return MailServer.objects.exists()

    def intro(self) -> Iterator[Block]:
        yield Text("Server und Passwort werden gelöscht. Alle Briefe gehen dann per Post.")

    def perform(self, data: Data) -> str:
        MailServer.store_password("")
        MailServer.objects.all().delete()
        return "Der Mailserver ist entfernt."
