"""One archive for a tax audit: the tables, what their fields mean, and the documents."""

import csv
import io
import shutil
import tempfile
import zipfile
from dataclasses import replace
from typing import IO

from django.apps import apps
from django.utils import timezone

from billing.documents import archive
from billing.models import Document, DocumentFile
from heatutility.db.records import MasterData
from heatutility.exports import Export, ExportRequest, exports, table_export
from heatutility.imports.kinds import kinds
from heatutility.tables.writer import Rows, write_csv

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
    for model in (model for model in apps.get_models() if issubclass(model, MasterData)):
        fields = [field for field in model._meta.fields if field.editable and not field.primary_key]
        rows = model.history.filter(history_date__date__lte=request.period.end).order_by(
            "history_id"
        )
        for row in rows.select_related("history_user").iterator():
            values = ((field.verbose_name, getattr(row, field.attname)) for field in fields)
            content = "; ".join(
                f"{name}: {value}" for name, value in values if value not in (None, "")
            )
            when = f"{timezone.localtime(row.history_date):%d.%m.%Y %H:%M:%S}"
            yield (
                str(model._meta.verbose_name_plural),
                row.id,
                when,
                _CHANGES[row.history_type],
                str(row.history_user or ""),
                content,
            )


def write_archive(request: ExportRequest, stream: IO[bytes]) -> None:
    request = replace(request, workbook=False)
    described = list[tuple[str, ...]]()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as packed:
        for key in dict.fromkeys(key for key in (*BOOKS, *kinds) if key in exports):
            with (
                tempfile.TemporaryFile() as table,
                packed.open(f"{key}.csv", "w", force_zip64=True) as target,
            ):
                exports[key].write(request, table)
                table.seek(0)
                titles = next(csv.reader([table.readline().decode("utf-8-sig")], delimiter=";"))
                described += [
                    (f"{key}.csv", exports[key].title, title, MEANINGS.get(title, title))
                    for title in titles
                ]
                table.seek(0)
                shutil.copyfileobj(table, target)
        documents = Document.objects.filter(
            date__range=(request.period.start, request.period.end)
        ).order_by("pk")
        listed = []
        for document in documents.select_related("contract").iterator():
            data = archive.pdf_of(document)
            stored = DocumentFile.objects.get(pk=document.pk)
            packed.writestr(f"dokumente/{stored.name}", data)
            listed.append(
                (
                    f"dokumente/{stored.name}",
                    document.title,
                    document.date,
                    document.contract.number,
                    stored.sha256,
                )
            )
        for name, header, rows in (
            ("dokumente.csv", ["Datei", "Betreff", "Datum", "Vertrag", "SHA-256"], listed),
            ("beschreibung.csv", ["Datei", "Inhalt", "Feld", "Bedeutung"], described),
        ):
            write_csv(buffer := io.BytesIO(), header, rows)
            packed.writestr(name, buffer.getvalue())


exports["betriebspruefung"] = Export(
    "betriebspruefung",
    "Archiv für die Betriebsprüfung",
    "billing.view_entry",
    write_archive,
    "betriebspruefung.zip",
)
