"""Takes over a supplier's own sheet."""

import sys
from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any

from billing.models import EarlierMonth
from billing.moving_in.fields import Field
from billing.moving_in.other_year import REPLACE
from billing.moving_in.service import Order, Report, move_in
from heatutility.management import base
from heatutility.tables.files import read_paths
from heatutility.values.calendars import today
from heatutility.values.errors import Refused

_HOW_TO_ANSWER = (
    'Das Feld einer Spalte nennt --column "TITEL=FELD", einen Wert für alle --value "FELD=WERT". '
    "Es wurde nichts übernommen."
)


def _pair(text: str) -> tuple[str, str]:
    key, sign, value = text.rpartition("=")
    if not sign:
        raise ArgumentTypeError(f"In „{text}“ fehlt das Gleichheitszeichen.")
    return key.strip(), value.strip()


def _cell(text: str) -> tuple[int, str, str]:
    line, _, rest = text.partition(":")
    if not line.strip().isdecimal():
        raise ArgumentTypeError(f"„{text}“ beginnt nicht mit der Nummer einer Zeile.")
    return int(line), *_pair(rest)


class Command(base.Command):
    help = "Übernimmt Ihre eigene Tabelle mit einer Zeile je Vertrag."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("path", type=Path, metavar="DATEI")
        add("--year", type=int, required=True, help="Das erste Jahr, das hier abgerechnet wird.")
        add("--tariff", required=True, help="Für alle Zeilen, die keinen Tarif nennen.")
        add("--postcode", metavar="PLZ", help="Für alle Zeilen ohne.")
        add("--city", metavar="ORT", help="Für alle Zeilen ohne.")
        add("--sheet", default="", metavar="BLATT")
        repeated: dict[str, Any] = {"action": "append", "default": []}
        add("--column", type=_pair, metavar="TITEL=FELD", help="„-“ liest sie nicht.", **repeated)
        add("--value", type=_pair, metavar="FELD=WERT", help="Für alle Zeilen ohne.", **repeated)
        add("--cell", type=_cell, metavar="ZEILE:FELD=WERT", help="Für eine Zeile.", **repeated)
        add(
            "--billed",
            action="store_true",
            help="Das Jahr ist abgerechnet; hier folgt das nächste.",
        )
        add("--replace", action="store_true", help=f"{REPLACE}, etwa für ein falsches Jahr.")
        add("--dry-run", action="store_true", help="Nur prüfen, nichts speichern.")

    def handle(self, *, path: Path, dry_run: bool, **options: Any) -> None:
        if path.is_dir():
            raise Refused(f"{path}: Das ist ein Ordner. Bitte nennen Sie eine Datei.")
        [file] = read_paths([path])
        place = {Field.POSTCODE.value: options["postcode"], Field.CITY.value: options["city"]}
        corrections: dict[int, dict[str, str]] = {}
        for line, field, text in options["cell"]:
            corrections.setdefault(line, {})[field] = text
        order = Order(
            year=options["year"],
            tariff=options["tariff"],
            sheet=options["sheet"],
            columns=dict(options["column"]),
            values={field: text for field, text in place.items() if text} | dict(options["value"]),
            corrections=corrections,
            replaces=options["replace"],
            is_billed=options["billed"],
        )
        report = move_in(
            file=file, order=order, today=today(), user=base.COMMAND_USER, keep=not dry_run
        )
        self._show(report)
        if dry_run:
            self.say("Probelauf: Es wurde nichts gespeichert.")
        elif EarlierMonth.unknown().exists():
            self.say(
                "Noch ist offen, was bis heute gezahlt wurde. Bis Sie das in der Arbeitsliste "
                "angeben, wird für diese Monate nichts abgebucht, gemahnt oder abgerechnet."
            )
        if report.waiting:
            sys.exit(base.HELD_BACK)

    def _show(self, report: Report) -> None:
        source = report.layout.sheet.source
        for column in report.layout.columns:
            self.say(f"Spalte {column.letter} {column}: {'?' if column.doubt else column.meaning}")
        if report.questions:
            raise Refused(*(f"{source}: {text}" for text in report.questions), _HOW_TO_ANSWER)
        self.say(*report.changes, *report.notes, *report.warnings)
        waiting = [
            f"{source}, Zeile {line} wartet: {' '.join(reasons)}"
            for line, reasons in report.waiting.items()
        ]
        if waiting:
            waiting.append('Eine Angabe ergänzt oder berichtigt --cell "ZEILE:FELD=WERT".')
        if not report.taken:
            raise Refused(*waiting, "Es wurde nichts übernommen.")
        self.say(*waiting, report.outcome)
