"""The two questions after a restore: what has gone out, and whether its money is booked."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from django import forms
from django.urls import reverse

from billing.bank import lost_sums
from billing.lifecycle import lost_files, since_backup
from billing.lifecycle.since_backup import SentSince
from billing.models import BankEntry
from heatutility.admin.actions import Action, Data, Form
from heatutility.backups import holds
from heatutility.db.formfields import DayField
from heatutility.models import Backup
from heatutility.printing.blocks import Block, Text, link
from heatutility.tables.files import File, check_size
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


class LostFileForm(Form):
    file = forms.FileField(
        label="SEPA-Datei von damals",
        required=False,
        help_text="Oft liegt sie noch unter „Downloads“.",
    )


class BookLostFile(Action[Any]):
    slug = "fehlende-sepa-datei"
    title = "Fehlende SEPA-Datei buchen"
    submit = "Buchen"
    permission = ANSWER
    form_class = LostFileForm
    lists = (BankEntry,)

    def available(self) -> bool:
        is_awaited = holds.missing_sepa_files().exists() or since_backup.open_to_answers()
        return bool(is_awaited or lost_sums.waiting())

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Die Bank bucht eine SEPA-Datei meist als eine Summe. Lesen Sie zuerst den Kontoauszug "
            "ein; hier wird die Summe dann nach den Posten der Datei auf die Verträge verteilt. "
            "Ohne Datei geht das nur, wenn die Summe auf den Cent dem gleicht, was an ihrem Tag "
            "offen war."
        )

    def perform(self, data: Data) -> str:
        if not (upload := data["file"]):
            return " ".join(lost_files.book_sums(today=self.today, user=self.user))
        check_size(upload.name, upload.size)
        file = File(upload.name, upload.read())
        return " ".join(lost_files.book_file(file=file, today=self.today, user=self.user))

    def back(self) -> str:
        return ConfirmAccounts.url() if holds.missing_sepa_files().exists() else super().back()


class CheckedForm(Form):
    has_checked = forms.BooleanField(
        label="Ich habe im Online-Banking nachgesehen: Was oben als offen steht, wurde weder "
        "abgebucht noch erstattet, oder es kam zurück",
    )


class ConfirmAccounts(Action[Any]):
    slug = "konten-nachgeholt"
    title = "Konten sind nachgeholt"
    submit = "Bestätigen"
    permission = ANSWER
    form_class = CheckedForm

    def available(self) -> bool:
        return holds.missing_sepa_files().exists()

    @cached_property
    def _obstacle(self) -> str:
        return lost_files.obstacle(self.today)

    @cached_property
    def _doubts(self) -> list[str]:
        return [] if self._obstacle else list(lost_files.doubts(self.today))

    def possible(self) -> bool:
        return not self._obstacle

    def adapt(self, form: forms.Form) -> None:
        if not self._doubts:
            form.fields.clear()

    def intro(self) -> Iterator[Block]:
        day = holds.booked_by(holds.missing_sepa_files()[0])
        yield Text(
            "Seit dem Tag der Sicherung gingen SEPA-Dateien an die Bank, die hier fehlen. Lesen "
            f"Sie die Kontoauszüge mindestens bis zum {german_day(day)} ein. Buchen Sie dann die "
            "Lastschriften, stellen Sie die fehlenden Rechnungen wieder aus, und buchen Sie "
            "zuletzt Erstattungen und Rücklastschriften."
        )
        yield link(BookLostFile.title, BookLostFile.url())
        yield from (Text(line, "warning") for line in filter(None, [self._obstacle, *self._doubts]))

    def perform(self, data: Data) -> str:
        has_checked = bool(data.get("has_checked"))
        return lost_files.confirm(today=self.today, user=self.user, has_checked=has_checked)
