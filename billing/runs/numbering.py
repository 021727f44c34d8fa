"""Gives proposals their numbers, and stores them as invoices with their frozen content."""

from datetime import date

from msgspec.structs import replace

from billing.documents.correspondence import store_documents
from billing.invoicing.proposals import Proposal
from billing.models import BilledPeriod, Document, Invoice
from billing.models.invoices import Figures
from heatutility.db import bulk
from heatutility.db.locks import take_numbers
from heatutility.values.frozen import freeze

Kind = Invoice.Kind


def series_of(day: date) -> str:
    return f"R{day.year}"


def store_invoices(proposals: list[Proposal], day: date, user: str) -> list[Document]:
    """Call it while the books are locked."""
    series = series_of(day)
    counts = take_numbers(series, len(proposals))
    for proposal, count in zip(proposals, counts, strict=True):
        _fill_invoice(proposal, f"{series}-{count:05}", day, user)
    invoices = [proposal.invoice for proposal in proposals]
    documents = [invoice.document for invoice in invoices]
    store_documents(documents)
    bulk.insert(invoices)
    _update_billed_periods(proposals)
    return documents


def _fill_invoice(proposal: Proposal, number: str, day: date, user: str) -> None:
    """The row already exists in memory, because the proposal's ledger entries point to it."""
    content = replace(proposal.content, number=number)
    invoice = proposal.invoice
    for name, value in Figures.of(content).items():
        setattr(invoice, name, value)
    invoice.number = number
    invoice.details = content
    invoice.contract_id = proposal.member.contract.pk
    invoice.original_id = proposal.original.invoice.pk if proposal.original else None
    invoice.service_id = proposal.service
    invoice.frees_prices = bool(proposal.request and proposal.request.frees_prices)
    document = bulk.new(
        Document,
        contract_id=invoice.contract_id,
        kind=Document.INVOICE,
        title=f"{content.title} {number}"[:200],
        date=day,
        content=freeze(content),
        issued_by=user,
        once_key=proposal.once_key,
    )
    invoice.attach(document)


def _update_billed_periods(proposals: list[Proposal]) -> None:
    """Cancelled days are freed first, since the same batch may bill them again."""
    cancelled = []
    billed = []
    for proposal in proposals:
        invoice = proposal.invoice
        if invoice.kind == Kind.CANCELLATION:
            cancelled.append(invoice.original_id)
        elif invoice.kind == Kind.PERIOD:
            billed.append(
                bulk.new(
                    BilledPeriod,
                    invoice=invoice,
                    contract_id=invoice.contract_id,
                    tariff_id=proposal.member.agreement.terms(invoice.start).pk,
                    start=invoice.start,
                    end=invoice.end,
                )
            )
    BilledPeriod.objects.filter(invoice__in=cancelled).delete()
    bulk.insert(billed)
