"""The list of backups: making one, and taking one away."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date
from typing import IO, Any, ClassVar

from django import forms
from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import redirect
from django.utils.http import content_disposition_header
from unfold.widgets import UnfoldAdminPasswordWidget

from heatutility import tasks
from heatutility.admin.actions import Action, Data, Form, admin_url
from heatutility.admin.base import RecordPage, figure
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import StartPage, panel
from heatutility.backups import archive, keeping, restoring, wrapping
from heatutility.models import Backup
from heatutility.printing.blocks import Block, Column, Table, Text, row
from heatutility.values.calendars import german_moment
from heatutility.values.numbers import megabytes
from heatutility.values.periods import german_day

BACK_UP = "heatutility.add_backup"
_CHUNK = 2**20


def _standing() -> list[str]:
    last, copied = keeping.last_good(), keeping.last_copy()
    return [
        f"Zuletzt gelungen: {german_moment(last.made_at)}." if last else "Es gibt noch keine.",
        f"Außer Haus: Stand vom {german_day(copied)}." if copied else "Noch keine ist außer Haus.",
    ]


@admin.register(Backup)
class BackupPage(RecordPage):
    menu = Menu("Einrichten", 85, "backup")
    list_display = ("made_at", "verdict", figure("size", "Größe", megabytes), "location")
    when_empty = "Gesichert wird jeden Tag von selbst, solange das Programm läuft."

    @admin.display(description="Ergebnis")
    def verdict(self, backup: Backup) -> str:
        if not keeping.is_there(backup):
            return "Datei fehlt oder ist verändert"
        return "Daten mit Fehlern" if backup.faults else "in Ordnung"

    def changelist_view(self, request: HttpRequest, extra_context: Data | None = None) -> Any:
        return super().changelist_view(request, {"list_note": [Text(" ".join(_standing()))]})


@panel(Backup, 10, "Inhalt", wide=True)
def contents(backup: Backup, today: date) -> Iterator[Block]:
    if warning := keeping.warning_of(backup):
        yield Text("\n".join(warning), "warning")
    yield from map(Text, backup.description.splitlines())
    yield Text(f"{backup.location}, {megabytes(backup.size)}", "small")


@panel(StartPage, 40, "Sicherung", BACK_UP)
def last_backup(page: StartPage, today: date) -> Iterator[Block]:
    if Backup.objects.exists():
        yield Table([Column("", 100)], [row(line, url=admin_url(Backup)) for line in _standing()])


class BackUpNow(Action[Any]):
    slug = "sichern"
    title = "Jetzt sichern"
    permission = BACK_UP
    lists = (Backup,)

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Alle Daten und Dokumente werden gesichert und geprüft. Sie können dabei "
            "weiterarbeiten."
        )

    def perform(self, data: Data) -> HttpResponseBase:
        return redirect(tasks.daily_backup.start(self.today, user=self.user))


def passphrase_field(label: str, help_text: str = "", **options: Any) -> forms.CharField:
    widget = UnfoldAdminPasswordWidget(attrs={"autocomplete": "new-password"})
    return forms.CharField(
        label=label, help_text=help_text, required=False, strip=False, widget=widget, **options
    )


class DownloadForm(Form):
    passphrase = passphrase_field(
        "Kennwort",
        f"Freiwillig. Mindestens {wrapping.SHORTEST_PASSPHRASE} Zeichen, etwa ein Satz. "
        "Ohne das Kennwort kann niemand die Sicherung öffnen, auch Sie nicht.",
        min_length=wrapping.SHORTEST_PASSPHRASE,
    )
    repeated = passphrase_field("Kennwort wiederholen")

    def clean(self) -> None:
        data = self.cleaned_data
        if "passphrase" in data and data["passphrase"] != data.get("repeated"):
            self.add_error("repeated", "Die beiden Kennwörter sind verschieden.")


class Download(Action[Any]):
    slug = "sicherung-herunterladen"
    title = "Herunterladen"
    permission = BACK_UP
    form_class = DownloadForm
    model: ClassVar[type[Model] | None] = Backup
    primary = True
    holds_no_lock = True

    def backup(self) -> Any:
        return self.subject

    def available(self) -> bool:
        return bool(self.backup()) and keeping.is_there(self.backup())

    def intro(self) -> Iterator[Block]:
        yield Text(
            f"Die {self.backup()} enthält alle Kunden- und Bankdaten. Legen Sie die Datei auf "
            "einen Stick oder an einen anderen Ort, der einen Brand oder Diebstahl hier "
            "übersteht."
        )
        yield from (Text(line, "small") for line in self.backup().description.splitlines())
        yield Text("Was danach geschah, kommt erst mit „Jetzt sichern“ hinein.")

    def perform(self, data: Data) -> HttpResponseBase:
        backup = self.backup()
        name = backup.path.name
        with ExitStack() as files:
            file = files.enter_context(restoring.opened(backup.path))
            archive.checked_manifest(file, name)
            if data["passphrase"]:
                file = files.enter_context(wrapping.encrypted(file, data["passphrase"]))
                name = f"{backup.path.stem}-verschluesselt.zip"
            headers = {
                "Content-Length": str(file.seek(0, os.SEEK_END)),
                "Content-Disposition": content_disposition_header(True, name),
            }
            chunks = _sent_away(backup, file, files.pop_all())
        return StreamingHttpResponse(chunks, content_type="application/zip", headers=headers)


def _sent_away(backup: Backup, file: IO[bytes], files: ExitStack) -> Iterator[bytes]:
    """A download that breaks off does not count."""
    with files:
        file.seek(0)
        while chunk := file.read(_CHUNK):
            yield chunk
    keeping.note_copy(backup.made_at)


class DownloadLast(Download):
    slug = "letzte-sicherung-herunterladen"
    title = "Letzte Sicherung herunterladen"
    submit = "Herunterladen"
    model = None
    lists = (Backup,)

    def backup(self) -> Any:
        return keeping.last_good()


class ConfirmCopy(Action[Any]):
    slug = "kopie-bestaetigen"
    title = "Kopie außer Haus bestätigen"
    submit = "Bestätigen"
    permission = BACK_UP
    lists = (Backup,)

    def available(self) -> bool:
        return keeping.last_good() is not None

    def intro(self) -> Iterator[Block]:
        yield Text(
            f"Wird der Ordner {keeping.folder()} auf anderem Weg außer Haus kopiert, sehen Sie "
            f"bitte nach, ob die {keeping.last_good()} dort angekommen ist. Die Erinnerung ruht "
            "dann für einen Monat."
        )

    def perform(self, data: Data) -> str:
        if last := keeping.last_good():
            keeping.note_copy(last.made_at)
        return "Die Kopie ist vermerkt."
