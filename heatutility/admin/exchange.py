"""The import page and the export page."""

import dataclasses
import secrets
import shutil
import tempfile
import time
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import msgspec
from django import forms
from django.conf import settings
from django.core import signing
from django.http import Http404, HttpRequest, HttpResponseBase
from django.urls import reverse
from msgspec import Struct
from msgspec.structs import replace
from unfold.widgets import UnfoldAdminFileFieldWidget

from heatutility.admin import column_mapping
from heatutility.admin.actions import Action, Button, Data, Form, admin_page, download, styled
from heatutility.db.formfields import DayField
from heatutility.db.locks import books_locked
from heatutility.exports import MAY_CLOSE, ExportRequest, exports, write_table
from heatutility.imports import kinds
from heatutility.imports.context import ColumnMapping, Import
from heatutility.imports.service import import_files
from heatutility.printing.blocks import Block, Column, Table, Text, row
from heatutility.tables.files import File, check_size
from heatutility.values.errors import Refused
from heatutility.values.frozen import digest

UPLOAD_KEPT_SECONDS = 6 * 3600
TABLES_MAPPED_AT_ONCE = 5


class _Files(forms.FileField):
    class Widget(UnfoldAdminFileFieldWidget):  # type: ignore[misc]
        allow_multiple_selected = True

    widget = Widget

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        # Cleaning None raises the usual error for a field left empty.
        files = data or [None]
        return [forms.FileField.clean(self, file) for file in files]


class UploadForm(Form):
    uploads = _Files(label="Dateien", help_text="Mehrere auf einmal sind möglich, auch als zip.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # The next page shows those that matter for the files. A script may send them at once.
        for option in kinds.options:
            self.fields[option.name] = _option_field(option)
            self.fields[option.name].widget = forms.HiddenInput()


def _options_form(names: Collection[str], data: Any = None, initial: Any = None) -> Form:
    form = Form(data, initial=initial)
    chosen = (option for option in kinds.options if option.name in names)
    form.fields = {option.name: styled(_option_field(option)) for option in chosen}
    return form


class _Upload(Struct, frozen=True, array_like=True):
    """Files that are kept for their confirmation, and what they were last checked with."""

    token: str
    names: list[str]
    options: dict[str, Any]
    mappings: dict[str, ColumnMapping] = {}


def _option_field(option: kinds.Option) -> forms.Field:
    common: dict[str, Any] = {"label": option.label, "help_text": option.help, "required": False}
    if option.choices:
        return forms.ChoiceField(choices=[("", "automatisch"), *option.choices], **common)
    if option.switch:
        return forms.BooleanField(**common)
    return forms.CharField(max_length=200, **common)


class ImportFiles(Action[Any]):
    """`perform` previews the import and keeps the upload; a signed ticket then confirms it."""

    slug = "import"
    title = "Dateien importieren"
    submit = "Prüfen"
    form_class = UploadForm
    on_start_page = True

    def permitted(self) -> bool:
        return any(self.request.user.has_perm(kind.permission) for kind in kinds.kinds.values())

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Tabellen, Kontoauszüge, Destatis-Downloads und Tarife werden an ihrem Inhalt erkannt. "
            "Sie sehen zuerst eine Vorschau und können dort Spalten zuordnen. Hat eine Zeile einen "
            "Fehler, wird nichts übernommen."
        )

    def page(
        self, form: forms.Form, preview: list[Block] | None, entered: str = ""
    ) -> HttpResponseBase:
        context = {
            "title": self.title,
            "intro": list(self.intro()),
            "form": form,
            "submit": self.submit,
            "back": self.back(),
            "after": [_template_table(self.request)],
        }
        return admin_page(self.request, "admin/action.html", context)

    def respond(self) -> HttpResponseBase:
        if not (ticket := self.request.POST.get("ticket")):
            return super().respond()
        try:
            signed = signing.loads(ticket, salt=self.user, max_age=UPLOAD_KEPT_SECONDS)
            upload = msgspec.convert(signed, _Upload)
            folder = Path(settings.UPLOAD_DIR, upload.token)
            files = _kept_files(folder, upload.names)
            if (answered := self._answered(upload)) != upload or "again" in self.request.POST:
                return self._check(files, answered)
            summary = self._import(files, self._context(upload), dry_run=False)
        except (signing.BadSignature, OSError):
            expired = "Die Vorschau ist abgelaufen oder schon übernommen."
            return self._result("Bitte erneut hochladen", [expired], style="warning")
        except Refused as refusal:
            return self._result("Import abgelehnt", refusal.reasons, style="warning")
        shutil.rmtree(folder, ignore_errors=True)
        return self._result("Import abgeschlossen", summary)

    def _answered(self, upload: _Upload) -> _Upload:
        """With what the page of the check has sent."""
        sent = self.request.POST
        form = _options_form(sent.get("offered", "").split(), sent)
        options = upload.options | (form.cleaned_data if form.is_valid() else {})
        mappings = column_mapping.sent_mappings(sent)
        if digest(mappings) == sent.get("mapped") and "again" not in sent:
            mappings = {}
        return replace(upload, options=options, mappings=upload.mappings | mappings)

    def perform(self, data: Data) -> HttpResponseBase:
        uploads = data.pop("uploads")
        for upload in uploads:
            check_size(upload.name, upload.size)
        files = [File(upload.name, upload.read()) for upload in uploads]
        return self._check(files, _Upload(_keep(files), [file.name for file in files], data))

    def _check(self, files: list[File], upload: _Upload) -> HttpResponseBase:
        """Shows what the import would do or why it cannot, and the choices that bear on that."""
        run = self._context(upload)
        is_refused = False
        try:
            preview = [Text(line) for line in self._import(files, run, dry_run=True)]
        except Refused as refusal:
            preview = [Text(str(refusal), "warning")]
            is_refused = True
        tables = [
            column_mapping.controls(number, sheet, upload.mappings.get(sheet.source))
            for number, sheet in enumerate(run.mappable[:TABLES_MAPPED_AT_ONCE])
        ]
        context = {
            "title": "Vorschau des Imports",
            "topic": self.title,
            "preview": preview,
            "is_refused": is_refused,
            "tables": tables,
            "form": _options_form(run.consulted, initial=upload.options),
            "hidden": {
                "ticket": signing.dumps(msgspec.to_builtins(upload), salt=self.user),
                "offered": " ".join(run.consulted),
                "mapped": digest(column_mapping.as_shown(tables)),
            },
            "back": self.url(),
        }
        return admin_page(self.request, "admin/import_check.html", context)

    def _context(self, upload: _Upload) -> Import:
        return Import(self.today, self.user, upload.options, mappings=upload.mappings)

    def _import(self, files: list[File], context: Import, *, dry_run: bool) -> list[str]:
        return import_files(files, context, dry_run=dry_run, allowed=self.request.user.has_perm)

    def _result(self, title: str, lines: Iterable[str], style: Any = "") -> HttpResponseBase:
        blocks = [Text(line, style) for line in lines]
        context = {
            "title": title,
            "panels": [{"title": title, "wide": True, "blocks": blocks}],
            "buttons": [
                Button("Zur Arbeitsliste", reverse("admin:index"), primary=True),
                Button("Weitere Dateien importieren", self.url()),
            ],
        }
        return admin_page(self.request, "admin/record.html", context)


def _template_table(request: HttpRequest) -> Table:
    """Links to an empty workbook for each kind that the user may import."""
    rows = []
    for kind in kinds.kinds.values():
        if request.user.has_perm(kind.permission):
            required = [column.column_name for column in kind.columns() if column.required]
            url = f"{Template.url()}?art={kind.key}"
            rows.append(row(kind.title, ", ".join(required), url=url))
    return Table([Column("Vorlage herunterladen", 30), Column("Nötige Spalten", 70)], rows)


def _keep(files: list[File]) -> str:
    """Stores the files in a new folder and returns its name. Also removes expired uploads."""
    for old in Path(settings.UPLOAD_DIR).iterdir():
        if old.stat().st_mtime < time.time() - UPLOAD_KEPT_SECONDS:
            shutil.rmtree(old, ignore_errors=True)
    folder = Path(settings.UPLOAD_DIR, secrets.token_hex(16))
    folder.mkdir()
    for position, file in enumerate(files):
        (folder / str(position)).write_bytes(file.data)
    return folder.name


def _kept_files(folder: Path, names: list[str]) -> list[File]:
    return [
        File(name, (folder / str(position)).read_bytes()) for position, name in enumerate(names)
    ]


class Template(ImportFiles):
    slug = "vorlage"
    title = "Vorlage"
    only_reads = True
    on_start_page = False

    def perform(self, data: Data) -> HttpResponseBase:
        if not (kind := kinds.kinds.get(self.request.GET.get("art", ""))):
            raise Http404
        stream = tempfile.TemporaryFile()  # noqa: SIM115  the response closes it
        header = [column.column_name for column in kind.columns()]
        write_table(ExportRequest(self.today, workbook=True), stream, kind.key, header, rows=[])
        return download(stream, f"{kind.key}.xlsx")


class ExportForm(Form):
    kind = forms.ChoiceField(label="Inhalt")
    start = DayField(
        label="Von",
        required=False,
        help_text="Leer: von Anfang an. Stammdaten kommen immer vollständig. "
        "Für Rechnungen und DATEV zählt das Rechnungsdatum, nicht das Lieferjahr.",
    )
    end = DayField(label="Bis", required=False)
    format = forms.ChoiceField(
        label="Format",
        choices=[
            ("csv", "CSV"),
            ("xlsx", "Excel-Arbeitsmappe"),
            ("zip", "Mehrere Dateien als zip (nur DATEV)"),
        ],
    )
    trial = forms.BooleanField(
        label="Nur zur Probe",
        required=False,
        help_text="Für DATEV und Umsatzsteuer: Es wird nichts festgeschrieben.",
    )


class ExportTable(Action[Any]):
    slug = "export"
    title = "Exportieren"
    submit = "Herunterladen"
    form_class = ExportForm
    on_start_page = True

    def _choices(self) -> list[tuple[str, str]]:
        user = self.request.user
        allowed = [export for export in exports.values() if user.has_perm(export.permission)]
        allowed.sort(key=lambda export: export.title)
        return [(export.key, export.title) for export in allowed]

    def permitted(self) -> bool:
        return bool(self._choices())

    def intro(self) -> Iterator[Block]:
        if not self.request.user.has_perm(MAY_CLOSE):
            yield Text(
                "Mit Ihrer Rolle wird nichts festgeschrieben. DATEV und Umsatzsteuer erhalten Sie "
                "endgültig, sobald die Sachbearbeitung den Zeitraum exportiert hat; bis dahin "
                "ist die Datei eine Probe und heißt auch so."
            )
            return
        yield Text(
            "Ein DATEV-Buchungsstapel schreibt seinen Zeitraum fest: Was später für diese Tage "
            "gebucht wird, kommt in den nächsten. Bei der Umsatzsteuer bleibt jede einmal "
            "exportierte Zeile, wie sie war; Späteres erscheint als Nachtrag."
        )

    def initial(self) -> Data:
        return {"kind": self.request.GET.get("art", "rechnungen")}

    def adapt(self, form: Any) -> None:
        form.fields["kind"].choices = self._choices()

    def perform(self, data: Data) -> HttpResponseBase:
        export = exports[data["kind"]]
        request = ExportRequest(
            self.today,
            start=data["start"],
            end=data["end"],
            workbook=data["format"] == "xlsx",
            zipped=data["format"] == "zip",
            trial=data["trial"],
        )
        stream = tempfile.TemporaryFile()  # noqa: SIM115  the response closes it
        if export.would_close and not self.request.user.has_perm(MAY_CLOSE):
            with books_locked(keep=False):
                is_trial = request.trial or export.would_close(request)
                request = dataclasses.replace(request, trial=is_trial)
                export.write(request, stream)
        else:
            export.write(request, stream)
        return download(stream, export.file_name(request))


def buttons(request: HttpRequest, keys: tuple[str, ...]) -> Iterator[Button]:
    """At most one button each for import and export, as far as the user may use these kinds."""
    importable = [kinds.kinds[key] for key in keys if key in kinds.kinds]
    if any(request.user.has_perm(kind.permission) for kind in importable):
        yield Button("Importieren", ImportFiles.url())
    for key in keys:
        if key in exports and request.user.has_perm(exports[key].permission):
            yield Button("Exportieren", f"{ExportTable.url()}?art={key}")
            break
