"""Gets issued documents to their readers: by mail, or in a merged file for the printer."""

import io
import secrets
import smtplib
from collections.abc import Sequence
from contextlib import ExitStack
from email.utils import formataddr
from pathlib import Path

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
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
_SURELY_NOT_SENT = (smtplib.SMTPRecipientsRefused, smtplib.SMTPSenderRefused, smtplib.SMTPDataError)


def send_again(*, document: Document, by_post: bool = False) -> Delivery:
    with transaction.atomic():
        unfinished = (State.TO_PRINT, State.TO_MAIL, State.SENDING, State.FAILED)
        document.deliveries.filter(state__in=unfinished).update(state=State.REPLACED)
        [delivery] = deliveries_for([document], by_post=by_post)
        delivery.save()
    return delivery


def _message(delivery: Delivery, supplier: Supplier, letterhead: Letterhead) -> EmailMessage:
    document = delivery.document
    domain = supplier.email.rpartition("@")[2]
    message = EmailMessage(
        " ".join(document.title.split()),
        f"{letterhead.greeting},\n\n{letterhead.mail_text}\n\n{letterhead.closing}\n{supplier.name}\n",
        formataddr((" ".join(supplier.name.split()), supplier.email)),
        [delivery.email],
        headers={"Message-ID": f"<{delivery.pk}.{secrets.token_hex(8)}@{domain}>"},
    )
    message.attach(archive.file_name(document), archive.pdf_of(document), "application/pdf")
    return message


def send_mail(*, progress: Progress = silent) -> int:
    """A mail is marked before it leaves, so no retry can send it twice. Returns how many left."""
    waiting = Delivery.objects.filter(state=State.TO_MAIL)
    if not (ids := list(waiting.order_by("pk").values_list("pk", flat=True))):
        return 0
    supplier = Supplier.current()
    letterhead = Letterhead.current()
    sent = 0
    if not supplier.email:
        raise Refused("Für den Versand fehlt die E-Mail-Adresse des Versorgers.")
    for batch in tracked(ids, 50, progress):
        with ExitStack() as stack:
            try:
                connection = stack.enter_context(get_connection()) if settings.SENDS_MAIL else None
            except (OSError, smtplib.SMTPException):
                raise Refused(
                    "Der Mailserver ist nicht erreichbar oder lehnt die Anmeldung ab. Die "
                    "E-Mails warten."
                ) from None
            for delivery in waiting.filter(pk__in=batch).select_related("document"):
                message = _message(delivery, supplier, letterhead)
                if waiting.filter(pk=delivery.pk).update(
                    state=State.SENDING, changed_at=timezone.now()
                ):
                    message.connection = connection
                    sent += _hand_over(message, delivery)
    return sent


def _hand_over(message: EmailMessage, delivery: Delivery) -> bool:
    try:
        if message.connection:
            message.send()
        else:
            Path(settings.MAIL_DIR).mkdir(exist_ok=True)
            Path(settings.MAIL_DIR, f"{delivery.pk}.eml").write_bytes(message.message().as_bytes())
        delivery.state = State.MAILED if message.connection else State.FILED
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
    """Sorted by postcode and contract. Printed on both sides, each letter starts a new sheet."""
    import pikepdf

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
        with ExitStack() as held, pikepdf.new() as merged:
            for delivery in deliveries:
                letter = held.enter_context(
                    pikepdf.open(io.BytesIO(archive.pdf_of(delivery.document)))
                )
                merged.pages.extend(letter.pages)
                if len(letter.pages) % 2:
                    merged.add_blank_page(page_size=(595.28, 841.89))
            file.sheets = len(merged.pages) // 2
            try:
                file.path.parent.mkdir(parents=True, exist_ok=True)
                merged.save(file.path)
            except OSError:
                raise Refused(
                    "Die Druckdatei ließ sich nicht speichern. Ist der Datenträger voll?"
                ) from None
        if _claim(file, deliveries):
            files.append(file)
    return files


def _claim(file: PrintFile, deliveries: Sequence[Delivery]) -> bool:
    """Fails if another process has meanwhile put any of these letters into a file."""
    with transaction.atomic():
        file.save()
        mine = Delivery.objects.filter(
            pk__in=[each.pk for each in deliveries], state=State.TO_PRINT
        )
        if deliveries and mine.update(
            state=State.PRINTED, print_file=file, changed_at=timezone.now()
        ) == len(deliveries):
            return True
        transaction.set_rollback(True)
    file.path.unlink()
    return False
