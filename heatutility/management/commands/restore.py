"""Starts a new installation from a backup."""

import sys
from argparse import ArgumentParser
from getpass import getpass
from pathlib import Path
from typing import Any

from heatutility.backups import holds, restoring, wrapping
from heatutility.management import base
from heatutility.values.errors import Refused


class Command(base.Command):
    help = "Stellt eine Sicherung in einer neuen Installation wieder her und prüft sie."
    needs_tables = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("archive", type=Path, metavar="DATEI")
        parser.add_argument(
            "--nothing-sent-since",
            action="store_true",
            help="Seit der Sicherung ging keine Rechnung, kein Brief und keine SEPA-Datei hinaus.",
        )
        parser.add_argument(
            "--passphrase-file",
            type=Path,
            metavar="DATEI",
            help="Enthält das Kennwort. Im Terminal wird sonst danach gefragt.",
        )
        parser.add_argument(
            "--accept-faults", action="store_true", help="Auch Daten mit Fehlern übernehmen."
        )

    def handle(self, *, archive: Path, **options: Any) -> None:
        order = restoring.Order(
            passphrase=_passphrase(archive, options["passphrase_file"]),
            accepts_faults=options["accept_faults"],
            vouched_by=base.COMMAND_USER if options["nothing_sent_since"] else "",
        )
        try:
            restored = restoring.restore(archive, order)
        except restoring.DamagedData as refusal:
            advice = "Nehmen Sie eine ältere Sicherung, oder diese mit --accept-faults."
            raise Refused(*refusal.reasons, advice) from None
        self.say(*(line for finding in restored.findings for line in finding.lines()))
        self.say("", *restored.description)
        is_damaged = any(finding.damage for finding in restored.findings)
        self.say("Wiederhergestellt, mit den Fehlern oben." if is_damaged else "Wiederhergestellt.")
        if holds.unanswered().exists():
            self.say(
                "Ausgestellt, eingezogen und versandt wird erst wieder, wenn Sie gesagt haben, was "
                "seit der Sicherung hinausgegangen ist: auf der Arbeitsliste oder mit „sent_since“."
            )
        if is_damaged:
            sys.exit(base.HELD_BACK)


def _passphrase(archive: Path, source: Path | None) -> str:
    if source:
        with restoring.opened(source) as file:
            return file.read().decode("utf-8-sig", errors="replace").rstrip("\r\n")
    with restoring.opened(archive) as file:
        must_ask = wrapping.is_encrypted(file) and sys.stdin.isatty()
    return getpass("Kennwort der Sicherung: ") if must_ask else ""
