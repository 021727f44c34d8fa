"""Writes one of the registered exports to a file."""

import os
import shutil
import tempfile
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import date
from pathlib import Path
from typing import IO

from heatutility.backups import wrapping
from heatutility.db.locks import books_locked
from heatutility.exports import ExportRequest, exports
from heatutility.management import base
from heatutility.values.calendars import today
from heatutility.values.errors import Refused
from heatutility.values.troubles import explained


class Command(base.Command):
    help = "Schreibt eine Tabelle als CSV oder, wenn der Name auf .xlsx endet, als Arbeitsmappe."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=list(exports), metavar="ART", help=", ".join(exports))
        parser.add_argument("--out", required=True, type=Path, metavar="DATEI")
        parser.add_argument("--from", dest="start", type=base.day_argument, metavar="DATUM")
        parser.add_argument("--to", dest="end", type=base.day_argument, metavar="DATUM")
        parser.add_argument(
            "--trial", action="store_true", help="Nur zur Probe: Es wird nichts festgeschrieben."
        )

    def handle(
        self, *, kind: str, out: Path, start: date | None, end: date | None, **options: object
    ) -> None:
        ending = out.suffix.lower()
        request = ExportRequest(
            today(),
            start,
            end,
            workbook=ending == ".xlsx",
            zipped=ending == ".zip",
            trial=bool(options.get("trial")),
        )
        not_writable = f"{out}: Die Datei lässt sich nicht schreiben."
        if not out.parent.is_dir() or out.is_dir() or ending == ".sqlite3":
            raise Refused(not_writable)
        if out.is_file() and wrapping.is_backup(out):
            raise Refused(f"{out} ist eine Sicherung und wird nicht überschrieben.")
        export = exports[kind]
        try:
            # Days are closed only if the file has arrived.
            with books_locked() if export.would_close else nullcontext(), _whole(out) as file:
                export.write(request, file)
        except OSError as fault:
            raise Refused(f"{not_writable} {explained(fault)}".strip()) from None
        self.say(f"{export.title}{' (Probe)' if request.trial else ''}: {out}")
        written = Path(export.file_name(request)).suffix
        if ending not in (written, "", ".txt"):
            self.say(f"Achtung: Das ist eine {written}-Datei, auch wenn sie auf {ending} endet.")


@contextmanager
def _whole(out: Path) -> Iterator[IO[bytes]]:
    """A refusal or a full disk halfway must not leave half a file, or destroy an older one."""
    if out.exists() and not out.is_file():
        with tempfile.TemporaryFile() as finished, out.open("wb") as pipe:
            yield finished
            finished.seek(0)
            shutil.copyfileobj(finished, pipe)
        return
    partial = out.resolve().with_name(f"{out.name}.{os.getpid()}.part")
    try:
        with partial.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(out.resolve())
    finally:
        partial.unlink(missing_ok=True)
