"""Takes back what a match of a bank entry has booked."""

from datetime import date
from decimal import Decimal

from billing.bank import payers, returns
from billing.bank.assigning import mark, require_state
from billing.ledger import store
from billing.ledger.payments import Payment, book_payments
from billing.models import Allocation, Assignment, BankEntry, Entry, SepaOrder, Service
from heatutility.db.locks import books_locked
from heatutility.values.errors import Refused


def undo(*, row: BankEntry, today: date, user: str = "") -> None:
    """Reverses what the match booked. The entry then waits for staff."""
    with books_locked():
        require_state(row, waiting=False)
        allocations = list(row.allocations.select_related("entry", "order", "service"))
        payers.unlearn(row)
        for allocation in allocations:
            _undo(allocation, row, today, user)
        row.allocations.all().delete()
        mark([row.pk], Assignment.State.UNDONE, reason="")


def _undo(allocation: Allocation, row: BankEntry, today: date, user: str) -> None:
    if allocation.service:
        _waive(allocation.service)
    entry = allocation.entry
    if entry.reverses_id:
        returns.forget(row, entry.contract_id)
    if not entry.bank_entry_id:
        # The match only confirmed what was booked before, such as a refund.
        return
    if entry.reverses_id:
        _undo_return(entry, allocation.order, today, user)
    else:
        _undo_payment(entry, allocation.order, row, today, user)


def _waive(charge: Service) -> None:
    if any(not invoice.is_cancelled for invoice in charge.invoices.all()):
        raise Refused(
            "Die Rücklastschrift ist schon berechnet. Bitte stornieren Sie zuerst diese Rechnung."
        )
    charge.reduced_to = Decimal(0)
    charge.reduction_reason = "Zuordnung zurückgenommen"
    charge.save()


def _undo_return(reversal: Entry, order: SepaOrder | None, today: date, user: str) -> None:
    """A reversal cannot be reversed, so the payment is booked anew."""
    again = Payment(
        contract_id=reversal.contract_id,
        day=max(today, reversal.date),
        amount=reversal.amount,
        text="Rückbuchung zurückgenommen",
        names=[order.claim_id] if order and order.claim_id else [],
        exact=True,
    )
    [payment] = book_payments(payments=[again], user=user)
    if order:
        order.state = SepaOrder.State.DONE
        order.payment = payment
        order.reason = ""
        order.returned_on = None
        order.save()


def _undo_payment(
    entry: Entry, order: SepaOrder | None, row: BankEntry, today: date, user: str
) -> None:
    with store.booking(entry.contract, user) as account:
        account.reverse(account.entry(entry.pk), today, "Zuordnung zurückgenommen", bank_entry=row)
    if order:
        # A claim can be with the bank only once.
        again = SepaOrder.objects.filter(claim=order.claim_id or 0, state=SepaOrder.State.PENDING)
        is_awaited = order.claim_id and not again.exists()
        order.state = SepaOrder.State.PENDING if is_awaited else SepaOrder.State.VOID
        order.payment = None
        order.save()
