"""Writes and issues letters other than invoices."""

from collections.abc import Iterable, Sequence
from datetime import date

from msgspec.structs import replace

from billing.content import Address, Letter
from billing.loading.stationery import Stationery
from billing.models import Delivery, Document
from contracts.models import Contract
from heatutility.db import bulk
from heatutility.jobs import queue_task
from heatutility.printing.blocks import Block
from heatutility.values.batches import batched
from heatutility.values.frozen import freeze

DOCUMENTS_PER_TASK = 5


def compose_letter(
    stationery: Stationery,
    contract: Contract,
    day: date,
    subject: str,
    body: Iterable[Block],
    annex: Iterable[Block] = (),
) -> Letter:
    envelope = stationery.envelope(contract)
    return Letter(envelope, day, subject, [envelope.greeting, *body, envelope.closing, *annex])


def as_document(
    contract: Contract, kind: str, letter: Letter, user: str, once_key: str | None = None
) -> Document:
    return Document(
        contract=contract,
        kind=kind,
        title=letter.subject[:200],
        date=letter.date,
        content=freeze(letter),
        issued_by=user,
        once_key=once_key,
    )


def send(documents: Sequence[Document]) -> None:
    """Stores the documents; a worker renders them once the transaction has committed."""
    store_documents(documents)
    queue_rendering([document.pk for document in documents])


def queue_rendering(ids: Iterable[int]) -> None:
    for batch in batched(ids, DOCUMENTS_PER_TASK):
        queue_task("billing.tasks.render_documents", batch)


def issue_letter(
    stationery: Stationery,
    contract: Contract,
    day: date,
    kind: str,
    subject: str,
    body: Iterable[Block],
    user: str,
) -> Document:
    letter = compose_letter(stationery, contract, day, subject, body)
    document = as_document(contract, kind, letter, user)
    send([document])
    return document


def internal_document(
    stationery: Stationery,
    contract: Contract,
    day: date,
    subject: str,
    recipient: str,
    body: Iterable[Block],
    user: str,
) -> Document:
    """A document about a contract that does not go to its customer."""
    envelope = replace(stationery.envelope(contract), recipient=Address(recipient, "", "", ""))
    return as_document(
        contract, Document.INTERNAL, Letter(envelope, day, subject, list(body)), user
    )


def deliveries_for(documents: Sequence[Document], *, by_post: bool = False) -> list[Delivery]:
    """By e-mail only where the reader has consented."""
    outgoing = [document for document in documents if document.kind != Document.INTERNAL]
    contracts = Contract.objects.filter(
        pk__in={document.contract_id for document in outgoing}
    ).order_by()
    columns = [
        f"{who}__{what}"
        for who in ("recipient", "customer")
        for what in ("postcode", "email", "email_consent_on")
    ]
    readers = {
        row[0]: row[1:4] if row[1] else row[4:] for row in contracts.values_list("pk", *columns)
    }
    deliveries = []
    for document in outgoing:
        postcode, email, consent = readers[document.contract_id]
        if email and consent and not by_post:
            deliveries.append(
                Delivery(document=document, state=Delivery.State.TO_MAIL, email=email)
            )
        else:
            deliveries.append(
                Delivery(document=document, state=Delivery.State.TO_PRINT, postcode=postcode)
            )
    return deliveries


def store_documents(documents: Sequence[Document]) -> None:
    bulk.insert(documents)
    bulk.insert(deliveries_for(documents))
