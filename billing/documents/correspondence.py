"""Writes and issues letters other than invoices."""

from collections.abc import Iterable, Sequence
from datetime import date

from msgspec.structs import replace

from billing.content import Address, Letter
from billing.models import Document
from billing.runs.office import Office
from contracts.models import Contract
from heatutility.batches import batched
from heatutility.blocks import Block, Text
from heatutility.frozen import freeze
from heatutility.jobs import queue_task

DOCUMENTS_PER_TASK = 5


def write(
    office: Office,
    contract: Contract,
    day: date,
    subject: str,
    body: Iterable[Block],
    annex: Iterable[Block] = (),
) -> Letter:
    greeting = Text(f"Guten Tag {contract.customer.name},")
    closing = Text(f"Mit freundlichen Grüßen\n{office.supplier.name}")
    return Letter(office.envelope(contract), day, subject, [greeting, *body, closing, *annex])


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
    Document.objects.bulk_create(documents)
    queue_rendering([document.pk for document in documents])


def queue_rendering(ids: Iterable[int]) -> None:
    for batch in batched(ids, DOCUMENTS_PER_TASK):
        queue_task("billing.tasks.render_documents", batch)


def issue(
    office: Office,
    contract: Contract,
    day: date,
    kind: str,
    subject: str,
    body: Iterable[Block],
    user: str,
) -> Document:
    send(
        [document := as_document(contract, kind, write(office, contract, day, subject, body), user)]
    )
    return document


def internal(
    office: Office,
    contract: Contract,
    day: date,
    subject: str,
    recipient: str,
    body: Iterable[Block],
    user: str,
) -> Document:
    """A document about a contract that does not go to its customer."""
    envelope = replace(office.envelope(contract), recipient=Address(recipient, "", "", ""))
    return as_document(
        contract, Document.INTERNAL, Letter(envelope, day, subject, list(body)), user
    )
