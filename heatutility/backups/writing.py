"""Writes one backup while the program runs, checks the data in it, and reads it back."""

import os
import shutil
import socket
import time
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from django.conf import settings
from django.db import connection
from django.utils import timezone

from heatutility import registry, version
from heatutility.backups import archive
from heatutility.backups.archive import Manifest
from heatutility.db import state
from heatutility.running import datafolder, verifying
from heatutility.values.calendars import german_moment
from heatutility.values.errors import Refused
from heatutility.values.frozen import freeze
from heatutility.values.numbers import megabytes
from heatutility.values.troubles import explained

README = "LIESMICH.txt"
KEPT_FREE = 50 * 10**6
"""Bytes that a backup leaves to the database, if both lie on one disk."""
_ABANDONED_AFTER_SECONDS = 12 * 3600


def write(path: Path) -> Manifest:
    """The archive appears at `path` only once it was read back. Refuses if it cannot be written.

    Damaged data is backed up too, and named in the manifest's `faults`.
    """
    state.require_no_loss()
    if not state.applied_migrations():
        raise datafolder.no_installation(settings.DATA_DIR)
    partial = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        _prepare(path)
        with partial.open("wb") as file:
            _fill(file)
            _force_to_disk(file)
        with partial.open("rb") as file:
            manifest = archive.checked_manifest(file, str(path))
        partial.replace(path)
    except OSError as fault:
        cause = explained(fault) or "Bitte prüfen Sie den Pfad."
        raise Refused(f"Die Sicherung {path} ließ sich nicht schreiben. {cause}") from fault
    finally:
        with suppress(OSError):
            partial.unlink()
    return manifest


def _prepare(path: Path) -> None:
    if path.exists() and path.stat().st_size and not zipfile.is_zipfile(path):
        raise Refused(f"{path} gibt es schon und ist keine Sicherung. Bitte anders benennen.")
    path.parent.mkdir(parents=True, exist_ok=True)
    for left_by_a_crash in path.parent.glob("*.zip.[0-9]*.part"):
        with suppress(OSError):
            if left_by_a_crash.stat().st_mtime < time.time() - _ABANDONED_AFTER_SECONDS:
                left_by_a_crash.unlink()
    if path.parent.stat().st_dev == Path(settings.DATA_DIR).stat().st_dev:
        _require_room(path.parent)


def _require_room(folder: Path) -> None:
    """A backup that fills the disk would stop all work."""
    needed = KEPT_FREE
    for path in (*_documents(), Path(settings.DATA_DIR, datafolder.DATABASE)):
        with suppress(OSError):
            needed += path.stat().st_size
    if (free := shutil.disk_usage(folder).free) < needed:
        raise Refused(
            f"Der Datenträger ist zu voll für eine Sicherung: In {folder} sind {megabytes(free)} "
            f"frei, nötig sind {megabytes(needed)}. Bitte schaffen Sie Platz."
        )


def _force_to_disk(file: IO[bytes]) -> None:
    file.flush()
    os.fsync(file.fileno())
    if hasattr(os, "posix_fadvise"):
        # Or reading it back would only read the memory.
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _fill(file: IO[bytes]) -> None:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zipped:
        with state.snapshot():
            manifest = Manifest(archive.FORMAT, state.applied_migrations(), timezone.now())
            manifest.rows = archive.write_tables(zipped, manifest.migrations)
            # A file is there before its row, so every row of the snapshot finds its file.
            manifest.documents = _write_documents(zipped)
            manifest.source = _source()
            manifest.contents = list(contents())
            if state.is_up_to_date():
                manifest.faults = verifying.damage()
        zipped.writestr(archive.MANIFEST, freeze(manifest))
        title = f"Sicherung vom {german_moment(manifest.made_at)}"
        lines = [title, "", *manifest.description, *manifest.faults, ""]
        zipped.writestr(README, "\r\n".join(lines).encode("utf-8-sig"))


def _documents() -> Iterator[Path]:
    return Path(settings.DOCUMENT_DIR).rglob("*.pdf")


def _write_documents(zipped: zipfile.ZipFile) -> int:
    count = 0
    for path in _documents():
        try:
            data = path.read_bytes()
        except OSError:
            continue  # If the books need it, the check that follows names it.
        name = f"{archive.DOCUMENTS}{path.relative_to(settings.DOCUMENT_DIR)}"
        zipped.writestr(name, data, zipfile.ZIP_STORED)
        count += 1
    return count


def contents() -> Iterator[str]:
    """What the database holds, in words."""
    if not state.is_in_use():
        yield "Achtung: Hier ist noch nichts eingegeben."
    elif not state.is_up_to_date():
        yield "Die Daten sind auf dem Stand einer früheren Version und wurden nicht geprüft."
    else:
        yield from (line for summary in registry.summaries for line in summary())


def _source() -> str:
    database = f"{connection.display_name} {Path(connection.settings_dict['NAME']).name}"
    return (
        f"Quelle: {settings.DATA_DIR} auf {socket.gethostname()}, {database}, "
        f"heatutility {version.current()}"
    )
