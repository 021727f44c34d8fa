"""One archive for a tax audit: the tables, what their fields mean, and the documents."""

import csv
import io
import shutil
import tempfile
import zipfile
from dataclasses import replace
from datetime import date
from typing import IO

from django.apps import apps
from django.utils import timezone

from billing.documents import archive
from billing.models import Document, DocumentFile
from heatutility.db.records import MasterData
from heatutility.exports import Export, ExportRequest, exports, table_export
from heatutility.imports.kinds import kinds
from heatutility.tables.writer import Rows, write_csv
from heatutility.values.periods import Period

BOOKS = (
    "rechnungen",
    "positionen",
    "buchungen",
    "ausgleiche",
    "journal",
    "umsatzsteuer",
    "offene-posten",
    "bankumsaetze",
    "mahnungen",
    "aenderungen",
)
MEANINGS = {
    "Rechnung": "Fortlaufende Rechnungsnummer",
    "Zu Rechnung": "Die stornierte, berichtigte oder ersetzte Rechnung",
    "Buchung": "Laufende Nummer der Buchung",
    "Storniert Buchung": "Nummer der Buchung, die diese aufhebt",
    "Forderung": "Nummer der ausgeglichenen Buchung",
    "Gutschrift": "Nummer der ausgleichenden Buchung",
    "Vertrag": "Vertragsnummer; Schlüssel zu vertraege.csv",
    "Kunde": "Kundennummer; Schlüssel zu kunden.csv",
    "Datum": "Beleg- oder Buchungsdatum, TT.MM.JJJJ",
    "Von": "Erster Tag der Leistung",
    "Bis": "Letzter Tag der Leistung",
    "Fällig": "Tag der Fälligkeit",
    "Betrag": "EUR; auf Kundenkonten sind Forderungen positiv, bei der Bank Eingänge",
    "Offen": "EUR, am Stichtag nicht ausgeglichen",
    "Netto": "EUR ohne Umsatzsteuer",
    "USt": "Umsatzsteuer in EUR",
    "USt %": "Steuersatz in Prozent",
    "Brutto": "EUR mit Umsatzsteuer",
    "Abschläge": "Angerechnete Anzahlungen, brutto",
    "Saldo": "Brutto abzüglich Abschläge",
    "Menge": "In der Mengeneinheit",
    "Preis": "Netto, in der Einheit",
    "Gegenkonto": "Zweck des Sachkontos, gegen das der Debitor gebucht ist",
    "Steuermonat": "Monat, in den die Umsatzsteuer dieser Buchung gehört",
    "Nachtrag gebucht am": "Tag, an dem dies für einen früheren Monat gebucht wurde",
    "Gebühr": "Mahnkosten dieses Briefs in EUR",
    "Zinsen": "Alle bisherigen Zinsen auf die angemahnten Forderungen in EUR",
}
_CHANGES = {"+": "angelegt", "~": "geändert", "-": "gelöscht"}


@table_export(
    "aenderungen",
    "Verlauf der Stammdaten",
    "billing.view_entry",
    ["Tabelle", "Nummer", "Zeitpunkt", "Vorgang", "Benutzer", "Inhalt"],
)
def history_rows(request: ExportRequest) -> Rows:
    for model in apps.get_models():
        if issubclass(model, MasterData):
            yield from _history_of(model, until=request.period.end)


def _history_of(model: type[MasterData], until: date) -> Rows:
    fields = [field for field in model._meta.fields if field.editable and not field.primary_key]
    changes = model.history.filter(history_date__date__lte=until).order_by("history_id")
    for change in changes.select_related("history_user").iterator():
        values = ((field.verbose_name, getattr(change, field.attname)) for field in fields)
        content = "; ".join(f"{name}: {value}" for name, value in values if value not in (None, ""))
        yield (
            str(model._meta.verbose_name_plural),
            change.id,
            f"{timezone.localtime(change.history_date):%d.%m.%Y %H:%M:%S}",
            _CHANGES[change.history_type],
            str(change.history_user or ""),
            content,
        )


def write_archive(request: ExportRequest, stream: IO[bytes]) -> None:
    # An auditor's copy marks no VAT as reported.
    request = replace(request, workbook=False, trial=True)
    keys = [key for key in dict.fromkeys((*BOOKS, *kinds)) if key in exports]
    fields = []
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as packed:
        for key in keys:
            export = exports[key]
            name = f"{key}.csv"
            for title in _pack_export(packed, name, export, request):
                fields.append((name, export.title, title, MEANINGS.get(title, title)))
        documents = _pack_documents(packed, request.period)
        _pack_list(
            packed, "dokumente.csv", ["Datei", "Betreff", "Datum", "Vertrag", "SHA-256"], documents
        )
        _pack_list(packed, "beschreibung.csv", ["Datei", "Inhalt", "Feld", "Bedeutung"], fields)


def _pack_export(
    packed: zipfile.ZipFile, name: str, export: Export, request: ExportRequest
) -> list[str]:
    """Adds the export's table, and returns its column titles."""
    with tempfile.TemporaryFile() as table, packed.open(name, "w", force_zip64=True) as target:
        export.write(request, table)
        table.seek(0)
        first_line = table.readline().decode("utf-8-sig")
        titles = next(csv.reader([first_line], delimiter=";"))
        table.seek(0)
        shutil.copyfileobj(table, target)
    return titles


def _pack_documents(packed: zipfile.ZipFile, period: Period) -> Rows:
    """Adds the PDF of each document of the period, and returns the rows that list them."""
    documents = Document.objects.filter(date__range=(period.start, period.end)).order_by("pk")
    rows = []
    for document in documents.select_related("contract").iterator():
        pdf = archive.pdf_of(document)
        stored = DocumentFile.objects.get(pk=document.pk)
        path = f"dokumente/{stored.name}"
        packed.writestr(path, pdf)
        rows.append((path, document.title, document.date, document.contract.number, stored.sha256))
    return rows


def _pack_list(packed: zipfile.ZipFile, name: str, header: list[str], rows: Rows) -> None:
    buffer = io.BytesIO()
    write_csv(buffer, header, rows)
    packed.writestr(name, buffer.getvalue())


exports["betriebspruefung"] = Export(
    key="betriebspruefung",
    title="Archiv für die Betriebsprüfung",
    permission="billing.view_entry",
    write=write_archive,
    fixed_file_name="betriebspruefung.zip",
)
