"""Books a bank entry on contracts, marks it as foreign, and undoes either."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from billing.ledger import store
from billing.ledger.payments import Payment, book_payments
from billing.models import Allocation, Assignment, BankEntry, Entry, SepaOrder, Service
from contracts.catalogue import Catalogue
from contracts.models import Charge, Contract
from heatutility.db.locks import books_locked
from heatutility.values.batches import batched
from heatutility.values.errors import Refused
from heatutility.values.numbers import euro

State = Assignment.State


def _mark(ids: Sequence[int], state: str, reason: str) -> None:
    for batch in batched(ids, 5000):
        Assignment.objects.filter(pk__in=batch).update(state=state, reason=reason[:200])


def book(matches: Sequence[tuple[BankEntry, Payment, str]], user: str) -> None:
    """Each match is a bank entry, the payment to book for it, and the reason that staff see."""
    entries = book_payments(payments=[payment for _, payment, _ in matches], user=user)
    allocations = []
    ids_by_reason = defaultdict(list)
    for (row, _, reason), entry in zip(matches, entries, strict=True):
        allocations.append(Allocation(bank_entry=row, entry=entry))
        ids_by_reason[reason].append(row.pk)
    Allocation.objects.bulk_create(allocations)
    for reason, ids in ids_by_reason.items():
        _mark(ids, State.BOOKED, reason)


def execute(orders: Sequence[tuple[SepaOrder, date, int | None]], user: str) -> None:
    """Books the debits that are not booked yet, each on its own claim. Refunds already are.

    Each order comes with the day of its execution and the id of its bank entry, if there is one.
    """
    unbooked = []
    payments = []
    for order, day, bank_entry_id in orders:
        if order.payment_id:
            continue
        unbooked.append(order)
        payments.append(
            Payment(
                contract_id=order.contract_id,
                day=day,
                amount=order.amount,
                text="Lastschrift",
                names=[order.claim_id or 0],
                exact=True,
                bank_entry=bank_entry_id,
            )
        )
    entries = book_payments(payments=payments, user=user)
    for order, entry in zip(unbooked, entries, strict=True):
        order.payment = entry
    pending = [order for order, *_ in orders if order.state == SepaOrder.State.PENDING]
    for order in pending:
        order.state = SepaOrder.State.DONE
    SepaOrder.objects.bulk_create(
        pending, update_conflicts=True, unique_fields=["id"], update_fields=["state", "payment"]
    )


def confirm_orders(pairs: Sequence[tuple[BankEntry, SepaOrder]], reason: str, user: str) -> None:
    """Executes each order, and records the bank entry that shows it."""
    execute([(order, row.date, row.pk) for row, order in pairs], user)
    Allocation.objects.bulk_create(
        Allocation(bank_entry=row, entry_id=order.payment_id or 0, order=order)
        for row, order in pairs
    )
    _mark(list({row.pk for row, _ in pairs}), State.BOOKED, reason)


def book_return(
    row: BankEntry, entries: Sequence[Entry], order: SepaOrder | None, *, user: str
) -> None:
    """Reopens what the entries had settled. A returned debit also raises the tariff's charge."""
    was_debit = row.amount < 0 and bool(order or row.mandate)
    for entry in entries:
        with store.booking(entry.contract, user) as account:
            account.reverse(account.entry(entry.pk), row.date, row.text[:300], bank_entry=row)
        service = None
        if was_debit and len(entries) == 1:
            service = _charge_for_return(
                entry.contract, row.date, bank_fee=entry.amount - row.amount
            )
        Allocation.objects.create(
            bank_entry=row, entry=Entry.objects.get(reverses=entry), order=order, service=service
        )
    SepaOrder.objects.filter(payment__in=entries).update(state=SepaOrder.State.RETURNED)
    _mark([row.pk], State.BOOKED, "Rückbuchung")


def _charge_for_return(contract: Contract, day: date, bank_fee: Decimal) -> Service | None:
    charge = Catalogue().agreement(contract).tariffs.on(day).charge(Charge.RETURNED_DEBIT, day)
    if not charge:
        return None
    return Service.objects.create(
        contract=contract, name=charge.name, day=day, cost=bank_fee if charge.at_cost else None
    )


def _require(row: BankEntry, *, waiting: bool) -> None:
    """Refuses if the entry is no longer in the state in which the user saw it."""
    is_waiting = Assignment.objects.filter(pk=row.pk, state__in=Assignment.WAITING).exists()
    if is_waiting != waiting:
        raise Refused("Dieser Umsatz wurde inzwischen bearbeitet.")


def assign(*, row: BankEntry, shares: Sequence[tuple[Contract, Decimal]], user: str = "") -> None:
    """Books the entry on these contracts. The shares must carry its sign and add up to it."""
    total = sum((amount for _, amount in shares), Decimal(0))
    same_sign = all(amount * row.amount > 0 for _, amount in shares)
    if total != row.amount or not same_sign:
        raise Refused(
            f"Die Teile ergeben {euro(abs(total))}, der Umsatz beträgt {euro(abs(row.amount))}."
        )
    with books_locked():
        _require(row, waiting=True)
        payments = [
            Payment(contract.pk, row.date, amount, text=row.text, bank_entry=row.pk)
            for contract, amount in shares
        ]
        book([(row, payment, f"von {user or 'Hand'}") for payment in payments], user)


def assign_return(*, row: BankEntry, payment: Entry, user: str = "") -> None:
    if not row.amount <= payment.amount < 0:
        raise Refused("Die Zahlung ist größer als die Rückbuchung.")
    with books_locked():
        _require(row, waiting=True)
        book_return(row, [payment], SepaOrder.objects.filter(payment=payment).first(), user=user)


def mark_foreign(*, rows: Sequence[int], user: str = "") -> int:
    """Marks those of the entries that still wait as concerning no contract. Returns how many."""
    waiting = Assignment.objects.filter(pk__in=rows, state__in=Assignment.WAITING)
    return waiting.update(state=State.FOREIGN, reason=f"von {user or 'Hand'}")


def undo(*, row: BankEntry, today: date, user: str = "") -> None:
    """Reverses what the match booked. The entry then waits for staff."""
    with books_locked():
        _require(row, waiting=False)
        allocations = list(row.allocations.select_related("entry", "order", "service"))
        for allocation in allocations:
            _undo(allocation, row, today, user)
        row.allocations.all().delete()
        _mark([row.pk], State.UNDONE, reason="")


def _undo(allocation: Allocation, row: BankEntry, today: date, user: str) -> None:
    if allocation.service:
        _waive(allocation.service)
    entry = allocation.entry
    if entry.bank_entry_id != row.pk:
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
        order.save()


def _undo_payment(
    entry: Entry, order: SepaOrder | None, row: BankEntry, today: date, user: str
) -> None:
    with store.booking(entry.contract, user) as account:
        account.reverse(account.entry(entry.pk), today, "Zuordnung zurückgenommen", bank_entry=row)
    if order:
        order.state = SepaOrder.State.PENDING
        order.payment = None
        order.save()
