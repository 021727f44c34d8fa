"""Starts a new installation from a backup, in the browser."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import auth
from django.contrib.auth.models import User
from django.http import HttpResponseBase
from django.shortcuts import render

from heatutility.access import accounts
from heatutility.admin.actions import Action, Data, Form
from heatutility.admin.backups import BACK_UP, passphrase_field
from heatutility.backups import archive, keeping, restoring
from heatutility.db import state
from heatutility.models import Restoration
from heatutility.printing.blocks import Block, Text
from heatutility.values.errors import Refused


class RestoreForm(Form):
    upload = forms.FileField(label="Sicherung", required=False, help_text="Eine zip-Datei.")
    stored = forms.ChoiceField(label="Oder eine aus dem Ordner der Sicherungen", required=False)
    passphrase = passphrase_field("Kennwort", "Nur wenn die Sicherung eines hat.")
    accepts_faults = forms.BooleanField(
        label="Auch Daten mit Fehlern übernehmen",
        required=False,
        help_text="Nur wenn es keine fehlerfreie Sicherung gibt.",
    )

    def clean(self) -> None:
        chosen = [self.cleaned_data.get(name) for name in ("upload", "stored")]
        if not self.errors and all(chosen) == any(chosen):
            raise forms.ValidationError("Bitte wählen Sie genau eine Sicherung.")


class StartFromBackup(Action[Any]):
    slug = "aus-sicherung"
    title = "Mit einer Sicherung beginnen"
    submit = "Wiederherstellen"
    permission = BACK_UP
    form_class = RestoreForm
    on_start_page = True
    holds_no_lock = True

    def available(self) -> bool:
        return not state.is_in_use()

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Die Sicherung wird geprüft und ganz oder gar nicht übernommen. Das kann einige "
            "Minuten dauern. Danach gelten die Konten und Passwörter aus der Sicherung. Ihr "
            f"jetziges Konto bleibt nur, wenn es dort kein Konto „{self.user}“ gibt."
        )

    def adapt(self, form: Any) -> None:
        stored = [(path.name, archive.label(path)) for path in keeping.archives()]
        form.fields["stored"].choices = [("", "keine"), *stored]
        if not stored:
            del form.fields["stored"]

    def perform(self, data: Data) -> HttpResponseBase:
        password = User.objects.get(username=self.user).password

        def finish(restoration: Restoration) -> None:
            if not state.is_in_use():
                raise Refused("In dieser Sicherung ist noch nichts eingegeben.")
            if data["upload"]:
                keeping.note_copy(restoration.backup_made_at)
            if not User.objects.filter(username=self.user).exists():
                accounts.make_administrator(self.user)
                User.objects.filter(username=self.user).update(password=password)

        order = restoring.Order(data["passphrase"], data["accepts_faults"], finish=finish)
        try:
            if upload := data["upload"]:
                restored = restoring.restore_from(upload.file, upload.name, order)
            else:
                restored = restoring.restore(keeping.folder() / data["stored"], order)
        except restoring.DamagedData as refusal:
            advice = "Nehmen Sie eine ältere Sicherung, oder kreuzen Sie das Feld unten an."
            raise Refused(*refusal.reasons, advice) from None
        auth.logout(self.request)
        context = {
            "description": restored.description,
            "faults": [fault for finding in restored.findings for fault in finding.faults],
        }
        return render(self.request, "restored.html", context)
