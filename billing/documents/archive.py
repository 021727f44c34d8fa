"""Renders each issued document once and keeps the bytes."""

import hashlib
import multiprocessing
import os
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from django.conf import settings
from django.db import connections
from django.db.models import QuerySet

from billing.content import InvoiceContent, Letter
from billing.documents import einvoice, enclosures
from billing.documents.correspondence import DOCUMENTS_PER_TASK
from billing.documents.letters import as_pdf, letters_of
from billing.models import Document, DocumentFile
from heatutility.printing import facturx, pdf
from heatutility.running.server import cores
from heatutility.values.batches import Progress, batched, silent
from heatutility.values.errors import Refused
from heatutility.values.frozen import thaw

_REMEDY = "Die Verwaltung kann sie unter „Sicherungen“ zurückholen."


class Unusable(Refused):
    """A stored PDF is gone or was altered. That concerns only its own document."""


def without_pdf() -> QuerySet[Document]:
    return Document.objects.filter(file=None).order_by("pk")


def file_name(document: Document) -> str:
    return re.sub(r"[^\w-]+", "_", document.title).strip("_")[:100] + ".pdf"


def render(ids: Iterable[int]) -> int:
    """Renders those of these documents that have no PDF yet. Safe to run twice at once.

    Returns how many ids it was given, including those that had a PDF already.
    """
    ids = list(ids)
    documents = list(without_pdf().filter(pk__in=ids))
    for document, letter in zip(documents, letters_of(documents), strict=True):
        _store_pdf(document, rendered(document, letter))
    return len(ids)


def rendered(document: Document, letter: Letter) -> bytes:
    data = as_pdf(letter)
    if document.kind == Document.INVOICE and letter.envelope.takes_e_invoices:
        xml = einvoice.xml_of(thaw(document.content, InvoiceContent))
        data = facturx.embed(data, xml, is_xrechnung=bool(letter.envelope.leitweg_id))
    return enclosures.appended(data, letter.enclosures) if letter.enclosures else data


def _store_pdf(document: Document, data: bytes) -> None:
    digest = hashlib.sha256(data).hexdigest()
    # The digest in the name keeps a rival rendering from overwriting this one.
    stem = file_name(document).removesuffix(".pdf")
    name = f"{document.date:%Y/%m}/{stem}-{document.pk}-{digest[:8]}.pdf"
    path = Path(settings.DOCUMENT_DIR) / name
    try:
        write_atomically(path, data)
    except OSError as fault:
        raise Refused(
            f"Das PDF für „{document}“ ließ sich nicht speichern. Ist der Datenträger voll? "
            "Das Dokument ist ausgestellt; sein PDF wird beim nächsten Versuch nachgeholt."
        ) from fault
    DocumentFile.objects.bulk_create(
        [DocumentFile(document=document, name=name, sha256=digest)], ignore_conflicts=True
    )
    if DocumentFile.objects.get(pk=document.pk).name != name:
        # A rival rendering was recorded first, and that one counts.
        path.unlink()


def write_atomically(path: Path, data: bytes) -> None:
    partial = path.with_suffix(f".{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError:
        if partial.exists():
            partial.unlink()
        raise


def pdf_of(document: Document) -> bytes:
    """Renders the PDF if there is none yet. Refuses if the stored file is gone or was altered."""
    render([document.pk])
    stored = DocumentFile.objects.get(pk=document.pk)
    try:
        data = stored.path.read_bytes()
    except OSError:
        raise Unusable(f"Die Datei {stored.name} fehlt. {_REMEDY}") from None
    if hashlib.sha256(data).hexdigest() != stored.sha256:
        raise Unusable(f"Die Datei {stored.name} wurde verändert. {_REMEDY}")
    return data


def render_all(*, progress: Progress = silent, processes: int | None = None) -> int:
    """Renders every missing PDF on all cores, and returns how many there were."""
    ids = list(without_pdf().values_list("pk", flat=True))
    if not ids:
        return 0
    pdf.check_available()
    batches = list(batched(ids, DOCUMENTS_PER_TASK))
    done = 0
    for count in _in_parallel(render, batches, processes or cores()):
        done += count
        progress(done, len(ids))
    return done


def _in_parallel(
    work: Callable[[list[int]], int], tasks: list[list[int]], processes: int
) -> Iterator[int]:
    if min(processes, len(tasks)) == 1 or connections["default"].in_atomic_block:
        yield from map(work, tasks)
        return
    # A forked process must not share its parent's connection.
    connections.close_all()
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("fork"))
    try:
        yield from pool.map(work, tasks)
    finally:
        pool.shutdown(cancel_futures=True)
