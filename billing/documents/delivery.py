"""Queues issued documents for their readers, and merges those for the post into print files."""

import io
import secrets
from collections.abc import Container, Sequence
from contextlib import ExitStack

from django.db import transaction
from django.utils import timezone

from billing.documents import archive
from billing.documents.correspondence import deliveries_for
from billing.models import Delivery, Document, PrintFile
from heatutility.values.batches import Progress, batched, silent, tracked
from heatutility.values.errors import Refused

State = Delivery.State
LETTERS_PER_FILE = 2000
_A4_IN_POINTS = (595.28, 841.89)


def send_again(*, document: Document, by_post: bool = False) -> Delivery:
    """Queues a new delivery, which replaces those of the document that have not gone out."""
    return send_all_again(documents=[document], by_post=by_post)[0]


def send_all_again(*, documents: Sequence[Document], by_post: bool = False) -> list[Delivery]:
    unfinished = (State.TO_PRINT, State.TO_MAIL, State.SENDING, State.FAILED, State.FILED)
    queued = []
    with transaction.atomic():
        for batch in batched(documents, LETTERS_PER_FILE):
            earlier = Delivery.objects.filter(document__in=batch, state__in=unfinished)
            earlier.update(state=State.REPLACED)
            queued += Delivery.objects.bulk_create(deliveries_for(batch, by_post=by_post))
    return queued


def give_up(delivery: Delivery, problem: str) -> None:
    """It goes onto the work list, and holds up no other."""
    unchanged = Delivery.objects.filter(pk=delivery.pk, state=delivery.state)
    unchanged.update(state=State.FAILED, problem=problem[:300], changed_at=timezone.now())


def merge_post(*, progress: Progress = silent, without: Container[int] = ()) -> list[PrintFile]:
    """Merges the letters that wait for the post into print files, by postcode and contract.

    `without` holds the ids of documents that are to go on waiting.
    """
    waiting = Delivery.objects.filter(state=State.TO_PRINT)
    files = []
    ordered = waiting.order_by("postcode", "document__contract__number", "pk")
    chosen = [
        pk for pk, document in ordered.values_list("pk", "document") if document not in without
    ]
    for ids in tracked(chosen, LETTERS_PER_FILE, progress):
        deliveries = list(
            ordered.filter(pk__in=ids).select_related("document").defer("document__content")
        )
        deliveries = list(filter(_has_its_pdf, deliveries))
        file = PrintFile(
            name=f"{timezone.localdate()}-{secrets.token_hex(4)}.pdf", letters=len(deliveries)
        )
        _write_merged(file, deliveries)
        if _claim(file, deliveries):
            files.append(file)
    return files


def _has_its_pdf(delivery: Delivery) -> bool:
    try:
        archive.pdf_of(delivery.document)
    except archive.Unusable as fault:
        give_up(delivery, str(fault))
        return False
    return True


def _write_merged(file: PrintFile, deliveries: Sequence[Delivery]) -> None:
    """Writes the file's PDF and sets its number of sheets."""
    import pikepdf

    with ExitStack() as open_letters, pikepdf.new() as merged:
        for delivery in deliveries:
            data = archive.pdf_of(delivery.document)
            letter = open_letters.enter_context(pikepdf.open(io.BytesIO(data)))
            merged.pages.extend(letter.pages)
            # The file is printed on both sides, and each letter must start a new sheet.
            if len(letter.pages) % 2:
                merged.add_blank_page(page_size=_A4_IN_POINTS)
        file.sheets = len(merged.pages) // 2
        try:
            file.path.parent.mkdir(parents=True, exist_ok=True)
            merged.save(file.path)
        except OSError:
            raise Refused(
                "Die Druckdatei ließ sich nicht speichern. Ist der Datenträger voll?"
            ) from None


def _claim(file: PrintFile, deliveries: Sequence[Delivery]) -> bool:
    """Saves the file and marks its letters as printed.

    Deletes it and returns False if it is empty, or another process has meanwhile taken a letter.
    """
    with transaction.atomic():
        file.save()
        if deliveries:
            ids = [delivery.pk for delivery in deliveries]
            waiting = Delivery.objects.filter(pk__in=ids, state=State.TO_PRINT)
            marked = waiting.update(state=State.PRINTED, print_file=file, changed_at=timezone.now())
            if marked == len(deliveries):
                return True
        transaction.set_rollback(True)
    file.path.unlink()
    return False
