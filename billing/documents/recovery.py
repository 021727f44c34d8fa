"""Brings back the PDF files that are gone or were altered."""

import hashlib
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from billing.documents import archive
from billing.documents.letters import letters_of
from billing.models import DocumentFile
from contracts.models import Note
from heatutility.backups import keeping
from heatutility.backups.archive import DOCUMENTS
from heatutility.db import triggers
from heatutility.db.records import update_without_history
from heatutility.tables.files import DAMAGED_ARCHIVE


def lost() -> Iterator[DocumentFile]:
    return (stored for stored in DocumentFile.objects.iterator() if stored.fault)


def from_backups(files: list[DocumentFile]) -> list[DocumentFile]:
    """Takes only the very bytes that were issued. Returns the files that no backup holds."""
    for backup in keeping.archives():
        found = set()
        for stored, data in _copies_in(backup, files):
            archive.write_atomically(stored.path, data)
            found.add(stored)
        files = [stored for stored in files if stored not in found]
    return files


def _copies_in(backup: Path, files: list[DocumentFile]) -> Iterator[tuple[DocumentFile, bytes]]:
    with suppress(*DAMAGED_ARCHIVE), zipfile.ZipFile(backup) as zipped:
        for stored in files:
            with suppress(KeyError, *DAMAGED_ARCHIVE):
                data = zipped.read(f"{DOCUMENTS}{stored.name}")
                if hashlib.sha256(data).hexdigest() == stored.sha256:
                    yield stored, data


def render_anew(stored: DocumentFile, user: str) -> None:
    """From the document's frozen content. A note on the contract says that it is a replacement."""
    document = stored.document
    [letter] = letters_of([document])
    data = archive.rendered(document, letter)
    archive.write_atomically(stored.path, data)
    with triggers.lifted():
        update_without_history(stored, sha256=hashlib.sha256(data).hexdigest())
        Note.objects.create(
            contract=document.contract,
            written_by=user,
            text=f"Das PDF „{document}“ war verloren und wurde aus seinem Inhalt neu erzeugt.",
        )
