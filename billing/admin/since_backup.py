"""The two questions after a restore: what has gone out, and whether its money is booked."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.urls import reverse

from billing.lifecycle import since_backup
from billing.lifecycle.since_backup import SentSince
from heatutility.admin.actions import Action, Data, Form
from heatutility.backups import holds
from heatutility.db.formfields import DayField
from heatutility.models import Backup
from heatutility.printing.blocks import Block, Text
from heatutility.values.periods import german_day

ANSWER = "billing.issue_invoice"


class SentForm(Form):
    sent = forms.ChoiceField(
        label="Ist seit der Sicherung etwas hinausgegangen?",
        choices=[
            ("no", "Nein, nichts"),
            ("yes", "Ja: Rechnungen, andere Briefe oder SEPA-Dateien"),
        ],
        widget=forms.RadioSelect,
    )
    last_invoices = forms.CharField(
        label="Höchste Rechnungsnummer",
        required=False,
        help_text="Etwa R2026-00012; bei zwei Jahren beide. Im Zweifel lieber zu hoch. "
        "Leer, wenn keine Rechnung hinausging.",
    )
    last_sepa_day = DayField(
        label="Ausführungstag der letzten SEPA-Datei",
        required=False,
        help_text="Er steht im Online-Banking. Leer, wenn keine Datei an die Bank ging.",
    )

    def clean(self) -> None:
        data = self.cleaned_data
        if data.get("sent") == "no" and (data.get("last_invoices") or data.get("last_sepa_day")):
            self.add_error("sent", "Das passt nicht zu den Angaben darunter.")


class SayWhatWasSent(Action[Any]):
    slug = "seit-der-sicherung"
    title = "Was seit der Sicherung hinausging"
    submit = "Speichern"
    permission = ANSWER
    form_class = SentForm
    lists = (Backup,)
    has_preview = True

    def available(self) -> bool:
        return since_backup.open_to_answers() is not None

    def intro(self) -> Iterator[Block]:
        if restoration := since_backup.open_to_answers():
            yield Text(restoration.description, "small")
        yield Text(
            "Was nach dieser Sicherung geschah, fehlt hier. Sehen Sie in Ihren Kopien, im E-Mail-"
            "Postfach und im Online-Banking nach, damit keine Nummer doppelt vergeben und nichts "
            "doppelt abgebucht wird. Tragen Sie danach Zahlungen, Stände und Änderungen nach. Hat "
            "die Steuerberatung seither einen DATEV-Export erhalten, kommen seine Tage noch einmal."
        )

    def _answer(self, data: Data) -> list[str]:
        numbers = tuple(data["last_invoices"].replace(",", " ").replace(";", " ").split())
        sent = SentSince(numbers, data["last_sepa_day"]) if data["sent"] == "yes" else None
        return since_backup.answer(sent=sent, today=self.today, user=self.user)

    def preview(self, data: Data) -> Iterator[Block]:
        return map(Text, self._answer(data))

    def perform(self, data: Data) -> str:
        return " ".join(self._answer(data))

    def back(self) -> str:
        return reverse("admin:index")


class ConfirmAccounts(Action[Any]):
    slug = "konten-nachgeholt"
    title = "Konten sind nachgeholt"
    submit = "Bestätigen"
    permission = ANSWER

    def available(self) -> bool:
        return holds.missing_sepa_files().exists()

    def possible(self) -> bool:
        return not since_backup.why_not_caught_up(self.today)

    def intro(self) -> Iterator[Block]:
        day = holds.booked_by(holds.missing_sepa_files()[0])
        yield Text(
            "Nach der wiederhergestellten Sicherung gingen SEPA-Dateien an die Bank, die hier "
            "fehlen. Bestätigen Sie erst, wenn alle Lastschriften und Erstattungen bis zum "
            f"{german_day(day)} bei ihren Verträgen gebucht sind, aus den Kontoauszügen oder von "
            "Hand. Was dann noch offen ist, zieht der nächste Lauf ein."
        )
        if reason := since_backup.why_not_caught_up(self.today):
            yield Text(reason, "warning")

    def perform(self, data: Data) -> str:
        return since_backup.confirm_accounts(today=self.today, user=self.user)
