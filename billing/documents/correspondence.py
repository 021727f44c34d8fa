"""Writes and issues letters other than invoices."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple, TypeVar

from django.db.models import Q
from msgspec.structs import replace

from billing.content import Address, Letter
from billing.models import Delivery, Document, MailServer
from billing.stationery import Stationery
from contracts.models import Contract, Customer
from heatutility.backups import holds
from heatutility.db import bulk
from heatutility.job_notes import Topic
from heatutility.jobs import queue_task
from heatutility.printing.blocks import Block
from heatutility.values.batches import batched
from heatutility.values.frozen import freeze

DOCUMENTS_PER_TASK = 5
ISSUED = Topic[int]("documents", "Dokument ausgestellt", "Dokumente ausgestellt")
T = TypeVar("T")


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
    """Not saved yet: pass it to `send`. The database takes each `once_key` only once."""
    return Document(
        contract=contract,
        kind=kind,
        title=letter.subject[:200],
        date=letter.date,
        content=freeze(letter),
        issued_by=user,
        once_key=once_key,
    )


def unwritten(by_once_key: Mapping[str, T]) -> dict[str, T]:
    """Those that have no letter yet. Ask while the books are locked."""
    letters = Document.objects.filter(once_key__in=by_once_key)
    written = set(letters.values_list("once_key", flat=True))
    return {key: value for key, value in by_once_key.items() if key not in written}


def send(documents: Sequence[Document], *, by_post: bool = False) -> None:
    """Stores the documents; a worker renders them once the transaction has committed."""
    store_documents(documents, by_post=by_post)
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
    address = Address(name=recipient, street="", postcode="", city="")
    envelope = replace(stationery.envelope(contract), recipient=address)
    letter = Letter(envelope, day, subject, list(body))
    return as_document(contract, Document.INTERNAL, letter, user)


class _Addressee(NamedTuple):
    """The fields of a customer that decide how a document reaches them."""

    postcode: str
    email: str
    email_consent_on: date | None


def _take_e_invoices(contract_ids: set[int]) -> set[int]:
    """A business abroad still has to agree (UStG § 14 (1))."""
    is_domestic_business = Q(customer__kind=Customer.Kind.BUSINESS, customer__country="DE")
    contracts = Contract.objects.filter(is_domestic_business | ~Q(customer__leitweg_id=""))
    return set(contracts.filter(pk__in=bulk.among(contract_ids)).values_list("pk", flat=True))


def _addressees(contract_ids: set[int]) -> dict[int, _Addressee]:
    """By contract: its recipient if it has one, else its customer."""
    contracts = Contract.objects.filter(pk__in=bulk.among(contract_ids)).order_by()
    recipient_columns = [f"recipient__{field}" for field in _Addressee._fields]
    customer_columns = [f"customer__{field}" for field in _Addressee._fields]
    addressees = {}
    for values in contracts.values("pk", *recipient_columns, *customer_columns):
        columns = recipient_columns if values["recipient__postcode"] else customer_columns
        addressees[values["pk"]] = _Addressee(*(values[column] for column in columns))
    return addressees


def deliveries_for(documents: Sequence[Document], *, by_post: bool = False) -> list[Delivery]:
    """An unsaved delivery for each outgoing document. Mail needs consent, but for an e-invoice.

    Without a server it goes by post, and keeps the address in case one is set up in time.
    """
    outgoing = [document for document in documents if document.kind != Document.INTERNAL]
    addressees = _addressees({document.contract_id for document in outgoing})
    invoiced = {each.contract_id for each in outgoing if each.kind == Document.INVOICE}
    businesses = _take_e_invoices(invoiced)
    sends_mail = MailServer.is_set_up()
    deliveries = []
    for document in outgoing:
        postcode, email, consented_on = addressees[document.contract_id]
        is_e_invoice = document.kind == Document.INVOICE and document.contract_id in businesses
        email = email if (consented_on or is_e_invoice) and not by_post else ""
        state = Delivery.State.TO_MAIL if email and sends_mail else Delivery.State.TO_PRINT
        deliveries.append(
            bulk.new(Delivery, document=document, state=state, email=email, postcode=postcode)
        )
    return deliveries


def store_documents(documents: Sequence[Document], *, by_post: bool = False) -> None:
    if not documents:
        return
    holds.require_answer()
    bulk.insert(documents)
    ISSUED.note(document.pk for document in documents)
    bulk.insert(deliveries_for(documents, by_post=by_post))
