"""Says, after a restore, what has gone out since the backup."""

from argparse import ArgumentParser
from datetime import date
from typing import Any

from billing.lifecycle import lost_files, since_backup
from heatutility.management import base
from heatutility.values.calendars import today
from heatutility.values.errors import Refused


class Command(base.Command):
    help = "Sagt nach einer Wiederherstellung, was seit der Sicherung hinausgegangen ist."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--nothing", action="store_true", help="Nichts.")
        parser.add_argument(
            "--last-invoice",
            action="append",
            metavar="NUMMER",
            help="Die höchste Rechnungsnummer, für jedes Jahr einmal.",
        )
        parser.add_argument(
            "--last-sepa",
            type=base.day_argument,
            metavar="DATUM",
            help="Der Ausführungstag der letzten SEPA-Datei.",
        )
        parser.add_argument("--letters", action="store_true", help="Nur andere Briefe.")
        parser.add_argument(
            "--booked",
            action="store_true",
            help="Später: Was diese SEPA-Dateien bewegt haben, ist gebucht.",
        )
        parser.add_argument(
            "--checked",
            action="store_true",
            help="Zu --booked: Was noch offen ist, hat die Bank nicht bewegt.",
        )

    def handle(
        self, *, last_invoice: list[str] | None, last_sepa: date | None, **options: Any
    ) -> None:
        something = bool(last_invoice or last_sepa or options["letters"])
        if something + options["nothing"] + options["booked"] != 1:
            raise Refused(
                "Bitte entweder --nothing, oder was hinausging (--last-invoice, --last-sepa, "
                "--letters), oder --booked."
            )
        if options["booked"]:
            user, has_checked = base.COMMAND_USER, options["checked"]
            self.say(lost_files.confirm(today=today(), user=user, has_checked=has_checked))
            return
        sent = since_backup.SentSince(tuple(last_invoice or ()), last_sepa) if something else None
        self.say(*since_backup.answer(sent=sent, today=today(), user=base.COMMAND_USER))
