"""Sends the letters that wait for e-mail, and decides what becomes of one that does not leave."""

import re
import smtplib
from datetime import timedelta

from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from billing.content import Envelope, InvoiceContent
from billing.documents import archive, mail_server
from billing.documents.correspondence import deliveries_for
from billing.documents.delivery import give_up, send_again
from billing.models import Delivery, Document, Letterhead, MailServer
from contracts.models import Supplier
from heatutility.backups import holds
from heatutility.job_notes import Topic
from heatutility.printing import facturx
from heatutility.values.batches import Progress, silent, tracked
from heatutility.values.errors import Refused
from heatutility.values.frozen import thaw

State = Delivery.State
TRIED_EVERY = timedelta(minutes=15)
TRIED_FOR = timedelta(days=3)
_MAILED = Topic[int]("mails", "E-Mail versandt", "E-Mails versandt")
_CUT_OFF = "Der Versand wurde unterbrochen. Ob die E-Mail ankam, ist ungewiss."
_MAILS_PER_CONNECTION = 50
_CLOSING, _FOR_GOOD, _TOO_LARGE = 421, 500, 552
_NOT_ALLOWED = re.compile(r"\b(530|5\.7\.\d+)\b|relay(ing)? (access )?(denied|not)", re.IGNORECASE)
"""Said of a recipient, but meaning that the server does not send for us (RFC 3463, RFC 4954)."""
_SURELY_NOT_SENT = (smtplib.SMTPRecipientsRefused, smtplib.SMTPSenderRefused, smtplib.SMTPDataError)


class _TryLater(Refused):
    """The server takes nothing more for now."""


def waiting() -> QuerySet[Delivery]:
    return Delivery.objects.filter(state=State.TO_MAIL)


def _for_want_of_a_server() -> QuerySet[Delivery]:
    return Delivery.objects.filter(state=State.TO_PRINT).exclude(email="")


def is_due() -> bool:
    if holds.unanswered().exists():
        return False
    rested = Q(tried_at=None) | Q(tried_at__lt=timezone.now() - TRIED_EVERY)
    return waiting().filter(rested).exists() or (
        MailServer.is_set_up() and _for_want_of_a_server().exists()
    )


def send_mail(*, progress: Progress = silent) -> int:
    """A mail is marked before it leaves, so no retry can send it twice. Returns how many left."""
    holds.require_answer()
    Delivery.objects.filter(state=State.SENDING, problem="").update(problem=_CUT_OFF)
    if not MailServer.is_set_up():
        for delivery in waiting().select_related("document"):
            send_again(document=delivery.document, by_post=True)
        return 0
    _for_want_of_a_server().update(state=State.TO_MAIL, changed_at=timezone.now())
    # One that was put off comes last, so that it cannot hold up the others again.
    ids = sorted(waiting().values_list("tried_at", "pk"), key=lambda row: (bool(row[0]), row[1]))
    mailer = _Mailer()
    try:
        for batch in tracked([pk for _, pk in ids], _MAILS_PER_CONNECTION, progress):
            mailer.send(batch)
    except Refused as refusal:
        _put_off(waiting(), str(refusal))
        if not isinstance(refusal, _TryLater):
            raise Refused(str(refusal), "Die übrigen E-Mails warten.") from None
    return mailer.sent


def _put_off(deliveries: QuerySet[Delivery], problem: str) -> None:
    for overdue in deliveries.filter(changed_at__lt=timezone.now() - TRIED_FOR):
        _fall_back_to_post(overdue, problem)
    deliveries.update(problem=problem[:300], tried_at=timezone.now())


def _fall_back_to_post(delivery: Delivery, problem: str) -> None:
    if (envelope := _invoice_envelope(delivery.document)) and envelope.takes_e_invoices:
        problem = f"Papier ersetzt die E-Rechnung nicht; bitte erneut senden. {problem}"
    unsent = Delivery.objects.filter(pk=delivery.pk, state__in=(State.TO_MAIL, State.SENDING))
    with transaction.atomic():
        if unsent.update(state=State.BOUNCED, problem=problem[:300], changed_at=timezone.now()):
            deliveries_for([delivery.document], by_post=True)[0].save()


def _readdressed(deliveries: list[Delivery]) -> dict[int, Delivery]:
    """By id, those that still go by mail: address or consent may have changed while they waited."""
    current = deliveries_for([each.document for each in deliveries])
    for delivery, now in zip(deliveries, current, strict=True):
        if not now.email:
            send_again(document=delivery.document)
        elif now.email != delivery.email:
            Delivery.objects.filter(pk=delivery.pk).update(email=now.email)
        delivery.email = now.email
    return {each.pk: each for each in deliveries if each.email}


class _Mailer:
    def __init__(self) -> None:
        self.sent = len(_MAILED.noted())
        self.letterhead = Letterhead.current()

    def send(self, ids: list[int]) -> None:
        """Over one connection. Refuses where the fault is not that of one letter."""
        supplier = Supplier.current()
        sender = mail_server.sender_of(supplier)
        backend = mail_server.current_backend()
        deliveries = _readdressed(list(waiting().select_related("document").filter(pk__in=ids)))
        with mail_server.connected(backend):
            for delivery in filter(None, map(deliveries.get, ids)):
                if message := self._message(delivery, sender, supplier):
                    self._hand_over(delivery, message, backend)

    def _message(self, delivery: Delivery, sender: str, supplier: Supplier) -> EmailMessage | None:
        document, texts = delivery.document, self.letterhead
        body = f"{texts.greeting},\n\n{texts.mail_text}\n\n{texts.closing}\n{supplier.name}\n"
        try:
            message = mail_server.message(sender, delivery.email, document.title, body)
        except ValueError:
            _fall_back_to_post(delivery, "An diese Adresse lässt sich nicht senden.")
            return None
        try:
            pdf = archive.pdf_of(document)
        except archive.Unusable as fault:
            give_up(delivery, str(fault))
            return None
        name = archive.file_name(document)
        message.attach(name, pdf, "application/pdf")
        if (envelope := _invoice_envelope(document)) and envelope.leitweg_id:
            # Authorities read the XML alone, and not what a PDF holds.
            message.attach(
                f"{name.removesuffix('pdf')}xml", facturx.extract(pdf), "application/xml"
            )
        return message

    def _hand_over(
        self, delivery: Delivery, message: EmailMessage, backend: BaseEmailBackend
    ) -> None:
        row = Delivery.objects.filter(pk=delivery.pk)
        marked = row.filter(state=State.TO_MAIL)
        if not marked.update(state=State.SENDING, problem="", changed_at=timezone.now()):
            return
        try:
            backend.send_messages([message])
        except _SURELY_NOT_SENT as fault:
            code, answer = mail_server.answer_of(fault)
            is_about_us = isinstance(fault, smtplib.SMTPSenderRefused) and code != _TOO_LARGE
            is_recipient = isinstance(fault, smtplib.SMTPRecipientsRefused)
            may_be_our_setup = is_about_us or (is_recipient and _NOT_ALLOWED.search(answer))
            if code >= _FOR_GOOD and not may_be_our_setup:
                _fall_back_to_post(delivery, answer)
                return
            row.update(state=State.TO_MAIL, changed_at=delivery.changed_at)
            _put_off(row.filter(state=State.TO_MAIL), answer)
            if is_about_us or code == _CLOSING:
                raise (Refused if code >= _FOR_GOOD else _TryLater)(answer) from None
        except OSError:
            row.update(problem="Die Verbindung brach ab. Ob die E-Mail ankam, ist ungewiss.")
            raise Refused("Die Verbindung zum Mailserver brach ab.") from None
        else:
            with transaction.atomic():
                row.update(state=State.MAILED, problem="", changed_at=timezone.now())
                _MAILED.note([delivery.pk])
            self.sent += 1


def _invoice_envelope(document: Document) -> Envelope | None:
    is_invoice = document.kind == Document.INVOICE
    return thaw(document.content, InvoiceContent).envelope if is_invoice else None
