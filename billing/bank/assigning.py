"""Books a bank entry on contracts, marks it as foreign, and undoes either."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from billing.ledger import store
from billing.ledger.payments import Payment, book_payments
from billing.models import Allocation, Assignment, BankEntry, Entry, SepaOrder, Service
from contracts.catalogue import Catalogue
from contracts.models import Charge, Contract
from heatutility.db.locks import books_locked
from heatutility.values.batches import batched, grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import euro

State = Assignment.State


def _mark(ids: Sequence[int], state: str, reason: str) -> None:
    for batch in batched(ids, 5000):
        Assignment.objects.filter(pk__in=batch).update(state=state, reason=reason[:200])


def book(matches: Sequence[tuple[BankEntry, Payment, str]], user: str) -> None:
    entries = book_payments(payments=[payment for _, payment, _ in matches], user=user)
    Allocation.objects.bulk_create(
        Allocation(bank_entry=row, entry=entry)
        for (row, *_), entry in zip(matches, entries, strict=True)
    )
    for reason, same in grouped(matches, lambda match: match[2]).items():
        _mark([row.pk for row, *_ in same], State.BOOKED, reason)


def execute(orders: Sequence[tuple[SepaOrder, date, int | None]], user: str) -> None:
    """Books the debits that are not booked yet, each on its own claim. Refunds already are."""
    unbooked = [item for item in orders if not item[0].payment_id]
    payments = [
        Payment(
            order.contract_id,
            day,
            order.amount,
            "Lastschrift",
            names=[order.claim_id or 0],
            exact=True,
            bank_entry=row,
        )
        for order, day, row in unbooked
    ]
    for (order, *_), entry in zip(
        unbooked, book_payments(payments=payments, user=user), strict=True
    ):
        order.payment = entry
    pending = [order for order, *_ in orders if order.state == SepaOrder.State.PENDING]
    for order in pending:
        order.state = SepaOrder.State.DONE
    SepaOrder.objects.bulk_create(
        pending, update_conflicts=True, unique_fields=["id"], update_fields=["state", "payment"]
    )


def confirm_orders(pairs: Sequence[tuple[BankEntry, SepaOrder]], reason: str, user: str) -> None:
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
    for entry in entries:
        with store.booking(entry.contract, user) as account:
            account.reverse(account.entry(entry.pk), row.date, row.text[:300], bank_entry=row)
        was_debit = row.amount < 0 and (order or row.mandate)
        service = (
            _charge(entry.contract, row.date, entry.amount - row.amount)
            if was_debit and len(entries) == 1
            else None
        )
        Allocation.objects.create(
            bank_entry=row, entry=Entry.objects.get(reverses=entry), order=order, service=service
        )
    SepaOrder.objects.filter(payment__in=entries).update(state=SepaOrder.State.RETURNED)
    _mark([row.pk], State.BOOKED, "Rückbuchung")


def _charge(contract: Contract, day: date, bank_fee: Decimal) -> Service | None:
    charge = Catalogue().agreement(contract).tariffs.on(day).charge(Charge.RETURNED_DEBIT, day)
    if not charge:
        return None
    return Service.objects.create(
        contract=contract, name=charge.name, day=day, cost=bank_fee if charge.at_cost else None
    )


def _require(row: BankEntry, *, waiting: bool) -> None:
    if Assignment.objects.filter(pk=row.pk, state__in=Assignment.WAITING).exists() != waiting:
        raise Refused("Dieser Umsatz wurde inzwischen bearbeitet.")


def assign(*, row: BankEntry, shares: Sequence[tuple[Contract, Decimal]], user: str = "") -> None:
    """The shares carry the entry's sign and must add up to it."""
    if (total := sum((amount for _, amount in shares), Decimal(0))) != row.amount or any(
        a * row.amount <= 0 for _, a in shares
    ):
        raise Refused(
            f"Die Teile ergeben {euro(abs(total))}, der Umsatz beträgt {euro(abs(row.amount))}."
        )
    with books_locked():
        _require(row, waiting=True)
        payments = [
            Payment(contract.pk, row.date, amount, row.text, bank_entry=row.pk)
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
        _mark([row.pk], State.UNDONE, "")


def _undo(allocation: Allocation, row: BankEntry, today: date, user: str) -> None:
    entry = allocation.entry
    order = allocation.order
    service = allocation.service
    if service:
        if any(not invoice.is_cancelled for invoice in service.invoices.all()):
            raise Refused(
                "Die Rücklastschrift ist schon berechnet. Bitte stornieren Sie zuerst diese "
                "Rechnung."
            )
        service.reduced_to = Decimal(0)
        service.reduction_reason = "Zuordnung zurückgenommen"
        service.save()
    if entry.bank_entry_id != row.pk:
        return
    if entry.reverses_id:
        claims = [order.claim_id] if order and order.claim_id else []
        again = Payment(
            entry.contract_id,
            max(today, entry.date),
            entry.amount,
            "Rückbuchung zurückgenommen",
            names=claims,
            exact=True,
        )
        [payment] = book_payments(payments=[again], user=user)
        if order:
            order.state = SepaOrder.State.DONE
            order.payment = payment
    else:
        with store.booking(entry.contract, user) as account:
            account.reverse(
                account.entry(entry.pk), today, "Zuordnung zurückgenommen", bank_entry=row
            )
        if order:
            order.state = SepaOrder.State.PENDING
            order.payment = None
    if order:
        order.save()
