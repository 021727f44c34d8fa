"""Cancels an invoice, and bills its days again if asked to."""

from collections.abc import Mapping
from datetime import date

from billing.invoicing.proposals import Cancel
from billing.models import Document, Invoice
from billing.runs import drafting, issuing
from contracts.editing import saved
from heatutility.db.locks import books_locked
from heatutility.values.errors import Refused


def cancel(
    *,
    invoice: Invoice,
    reason: str,
    today: date,
    rebill: bool = False,
    reprice: bool = False,
    address: Mapping[str, str] | None = None,
    user: str = "",
) -> list[Document]:
    """Returns the documents it issued. Given a correction, it cancels the original invoice.

    `rebill` bills the days again, and refuses if a hold prevents that. `reprice` is for prices
    that were wrong: they are worked out anew even if the tariff keeps prices once billed.
    `address` holds fields of the customer to correct first.
    """
    invoice = invoice.original or invoice
    if not reason.strip():
        raise Refused("Ein Storno braucht einen Grund.")
    with books_locked():
        if invoice.is_cancelled:
            raise Refused(f"Die Rechnung {invoice} ist schon storniert.")
        customer = invoice.contract.customer
        if address and any(getattr(customer, name) != value for name, value in address.items()):
            saved(customer, **address)
        run = drafting.Run(invoice.end, today, provisional=None, contracts=(invoice.contract_id,))
        drafting.draft(run=run, cancel={invoice.pk: Cancel(reason, frees_prices=reprice)})
        drafts = run.drafts()
        if not rebill:
            drafts = drafts.filter(kind=Invoice.Kind.CANCELLATION, original=invoice)
        elif holds := run.holds().filter(start__lte=invoice.end, end__gte=invoice.start):
            raise Refused(
                "Die Rechnung lässt sich nicht neu ausstellen:", *(hold.reasons for hold in holds)
            )
        documents = issuing.issue_now(drafts, today, user)
        if not rebill:
            invoice.contract.drafts.filter(start__lte=invoice.end, end__gte=invoice.start).delete()
        return documents
