"""Gets issued documents to their readers: by mail, or in a merged file for the printer."""

import io
import secrets
import smtplib
from collections.abc import Sequence
from contextlib import ExitStack
from email.utils import formataddr

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.db import transaction
from django.utils import timezone

from billing.documents import archive
from billing.documents.correspondence import deliveries_for
from billing.models import Delivery, Document, Letterhead, PrintFile
from contracts.models import Supplier
from heatutility.values.batches import Progress, silent, tracked
from heatutility.values.errors import Refused

State = Delivery.State
LETTERS_PER_FILE = 2000
_MAILS_PER_CONNECTION = 50
_A4_IN_POINTS = (595.28, 841.89)
_SURELY_NOT_SENT = (smtplib.SMTPRecipientsRefused, smtplib.SMTPSenderRefused, smtplib.SMTPDataError)


def send_again(*, document: Document, by_post: bool = False) -> Delivery:
    """Queues a new delivery, which replaces those of the document that have not gone out."""
    with transaction.atomic():
        unfinished = (State.TO_PRINT, State.TO_MAIL, State.SENDING, State.FAILED, State.FILED)
        document.deliveries.filter(state__in=unfinished).update(state=State.REPLACED)
        [delivery] = deliveries_for([document], by_post=by_post)
        delivery.save()
    return delivery


def _message(delivery: Delivery, supplier: Supplier, letterhead: Letterhead) -> EmailMessage:
    document = delivery.document
    domain = supplier.email.rpartition("@")[2]
    message = EmailMessage(
        subject=" ".join(document.title.split()),
        body=(
            f"{letterhead.greeting},\n\n"
            f"{letterhead.mail_text}\n\n"
            f"{letterhead.closing}\n{supplier.name}\n"
        ),
        from_email=formataddr((" ".join(supplier.name.split()), supplier.email)),
        to=[delivery.email],
        headers={"Message-ID": f"<{delivery.pk}.{secrets.token_hex(8)}@{domain}>"},
    )
    message.attach(archive.file_name(document), archive.pdf_of(document), "application/pdf")
    return message


def send_mail(*, progress: Progress = silent) -> int:
    """A mail is marked before it leaves, so no retry can send it twice. Returns how many left."""
    waiting = Delivery.objects.filter(state=State.TO_MAIL)
    ids = list(waiting.order_by("pk").values_list("pk", flat=True))
    if not settings.SENDS_MAIL:
        for delivery in waiting.select_related("document"):
            send_again(document=delivery.document, by_post=True)
        return 0
    if not ids:
        return 0
    supplier = Supplier.current()
    letterhead = Letterhead.current()
    if not supplier.email:
        raise Refused("Für den Versand fehlt die E-Mail-Adresse des Versorgers.")
    sent = 0
    for batch in tracked(ids, _MAILS_PER_CONNECTION, progress):
        with ExitStack() as stack:
            connection = _connect(stack)
            for delivery in waiting.filter(pk__in=batch).select_related("document"):
                message = _message(delivery, supplier, letterhead)
                still_waiting = waiting.filter(pk=delivery.pk)
                marked = still_waiting.update(state=State.SENDING, changed_at=timezone.now())
                if marked:
                    message.connection = connection
                    sent += _send(message, delivery)
    return sent


def _connect(stack: ExitStack) -> BaseEmailBackend:
    """A connection that closes with the stack."""
    try:
        connection: BaseEmailBackend = stack.enter_context(get_connection())
    except (OSError, smtplib.SMTPException):
        raise Refused(
            "Der Mailserver ist nicht erreichbar oder lehnt die Anmeldung ab. Die E-Mails warten."
        ) from None
    return connection


def _send(message: EmailMessage, delivery: Delivery) -> bool:
    """False if the server rejected this mail. Refuses if the connection breaks."""
    try:
        message.send()
        delivery.state = State.MAILED
    except _SURELY_NOT_SENT:
        delivery.state = State.FAILED
        delivery.problem = "Der Mailserver hat die E-Mail abgelehnt."
    except (OSError, smtplib.SMTPException):
        raise Refused(
            "Die Verbindung zum Mailserver brach ab. Die übrigen E-Mails warten."
        ) from None
    delivery.save()
    return delivery.state != State.FAILED


def merge_post(*, progress: Progress = silent) -> list[PrintFile]:
    """Merges the letters that wait for the post into print files, by postcode and contract."""
    waiting = Delivery.objects.filter(state=State.TO_PRINT)
    files = []
    ordered = waiting.order_by("postcode", "document__contract__number", "pk")
    for ids in tracked(list(ordered.values_list("pk", flat=True)), LETTERS_PER_FILE, progress):
        deliveries = list(
            ordered.filter(pk__in=ids).select_related("document").defer("document__content")
        )
        file = PrintFile(
            name=f"{timezone.localdate()}-{secrets.token_hex(4)}.pdf", letters=len(deliveries)
        )
        _write_merged(file, deliveries)
        if _claim(file, deliveries):
            files.append(file)
    return files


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
