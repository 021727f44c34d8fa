"""Records a one-off service and invoices it."""

from collections.abc import Sequence
from datetime import date

from billing.models import Document, Draft, Service
from billing.runs import drafting, issuing
from contracts.editing import saved
from heatutility.db.locks import books_locked
from heatutility.values.errors import Refused


def record(*, service: Service, today: date, issue: bool = False, user: str = "") -> list[Document]:
    """Drafts the invoice, or issues it. A service that is free or waived gets none."""
    if service.day > today:
        raise Refused("Der Tag der Leistung liegt in der Zukunft.")
    with books_locked():
        saved(service)
        run = drafting.Run(service.day, today, provisional=None, contracts=(service.contract_id,))
        drafting.draft(run=run)
        if hold := run.holds().filter(start=service.day, end=service.day).first():
            raise Refused(hold.reasons)
        if not issue:
            return []
        return issuing.issue_now(Draft.objects.filter(service=service), today, user)


def record_together(services: Sequence[Service], today: date) -> None:
    """Drafts one invoice for them all. They are of one contract and day."""
    if not services:
        return
    first, *others = services
    with books_locked():
        saved(first)
        for service in others:
            saved(service, billed_with=first)
        record(service=first, today=today)
