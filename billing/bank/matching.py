"""Books the bank entries whose contract is beyond doubt."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet

from billing.bank import assigning, clues
from billing.ledger.payments import Payment
from billing.models import Allocation, Assignment, BankEntry, Entry, SepaFile, SepaOrder
from contracts.models import Supplier
from heatutility.db.locks import books_locked
from heatutility.values.batches import batched

State = SepaOrder.State
BATCH_EARLY = timedelta(days=3)
BATCH_LATE = timedelta(days=10)
ENTRIES_AT_ONCE = 500


class _TakenBack(NamedTuple):
    """The ledger entries that a return takes back, and the order that they came from."""

    entries: list[Entry]
    order: SepaOrder | None


def _waiting() -> QuerySet[BankEntry]:
    return BankEntry.objects.filter(assignment__state=Assignment.State.OPEN).order_by("date", "pk")


def match_waiting(*, user: str = "") -> int:
    """Books what it can of all waiting entries, and returns how many that were.

    Older entries are tried again, because a return can only be matched after its credit.
    """
    if not Supplier.objects.exists():
        return 0
    with books_locked():
        before = _waiting().count()
        payment_ids = list(_waiting().filter(is_return=False).values_list("pk", flat=True))
        for ids in batched(payment_ids, ENTRIES_AT_ONCE):
            rows = list(_waiting().filter(pk__in=ids))
            incoming = _match_sepa_orders(rows, user)
            _match_by_clues(incoming, user)
        possible_returns = list(_waiting().filter(amount__lt=0) | _waiting().filter(is_return=True))
        for row in possible_returns:
            if taken_back := _taken_back_by(row):
                assigning.book_return(row, taken_back.entries, taken_back.order, user=user)
        return before - _waiting().count()


def _match_sepa_orders(rows: Sequence[BankEntry], user: str) -> list[BankEntry]:
    """Books the entries that stem from our SEPA files, and returns the other money that came in.

    The rows must be in order of date.
    """
    orders = (
        SepaOrder.objects.select_related("file")
        .defer("file__xml")
        .in_bulk({row.end_to_end for row in rows}, field_name="end_to_end")
    )
    files = list(
        SepaFile.objects.filter(
            date__gte=rows[0].date - BATCH_LATE, date__lte=rows[-1].date + BATCH_EARLY
        ).defer("xml")
    )
    confirmed = set(
        Allocation.objects.filter(order__in=orders.values()).values_list("order", flat=True)
    )
    singles = []
    incoming = []
    for row in rows:
        if order := orders.pop(row.end_to_end, None):
            awaited = order.pk not in confirmed and order.state != State.VOID
            if awaited and row.amount == _signed(order.file, order.amount):
                singles.append((row, order))
        elif file := _batch_of(row, files):
            pairs = [(row, order) for order in file.orders.exclude(state=State.VOID)]
            assigning.confirm_orders(pairs, "Sammelbuchung", user)
        elif row.amount > 0:
            incoming.append(row)
    assigning.confirm_orders(singles, "End-to-End-Referenz", user)
    return incoming


def _match_by_clues(rows: Sequence[BankEntry], user: str) -> None:
    matches = []
    for row, row_clues in zip(rows, clues.gather(rows), strict=True):
        if not (contract_id := row_clues.certain_contract_id):
            continue
        payment = Payment(
            contract_id=contract_id,
            day=row.date,
            amount=row.amount,
            text=row.text,
            names=row_clues.claims,
            bank_entry=row.pk,
        )
        reason = ", ".join(dict.fromkeys(row_clues.reasons[contract_id]))
        matches.append((row, payment, reason))
    assigning.book(matches, user)


def _signed(file: SepaFile, amount: Decimal) -> Decimal:
    return amount if file.kind == SepaFile.Kind.DEBIT else -amount


def _batch_of(row: BankEntry, files: list[SepaFile]) -> SepaFile | None:
    """The SEPA file that the bank booked here as one sum.

    It is known by its reference, or as the only file that fits if the entry names no other party.
    """
    fitting = [file for file in files if _fits(file, row) and _is_unconfirmed(file)]
    for file in fitting:
        if file.batch in f"{row.batch} {row.text}":
            return file
    anonymous = not row.iban or "SAMMEL" in row.text.upper()
    return fitting[0] if len(fitting) == 1 and anonymous else None


def _fits(file: SepaFile, row: BankEntry) -> bool:
    same_sum = _signed(file, file.total) == row.amount
    return same_sum and file.date - BATCH_EARLY <= row.date <= file.date + BATCH_LATE


def _is_unconfirmed(file: SepaFile) -> bool:
    """Whether the file is not withdrawn, and no bank entry is booked on any of its orders."""
    return (
        file.orders.exclude(state=State.VOID).exists()
        and not Allocation.objects.filter(order__file=file).exists()
    )


def _taken_back_by(row: BankEntry) -> _TakenBack | None:
    order = _returned_order(row)
    if order and order.payment:
        return _TakenBack([order.payment], order)
    return _returned_bank_entry(row) if row.is_return else None


def _returned_order(row: BankEntry) -> SepaOrder | None:
    """The executed order that the entry takes back: by its reference, or by mandate and amount."""
    executed = SepaOrder.objects.filter(state=State.DONE, payment__date__lte=row.date)
    executed = executed.select_related("payment")
    if row.amount < 0:
        executed = executed.filter(payment__amount__lt=0)
    else:
        executed = executed.filter(payment__amount__gt=0)
    if order := executed.filter(end_to_end=row.end_to_end, amount__lte=abs(row.amount)).first():
        return order
    if row.is_return and row.mandate and not row.end_to_end:
        amount = row.original_amount or abs(row.amount)
        return (
            executed.filter(mandate__reference=row.mandate, amount=amount).order_by("-pk").first()
        )
    return None


def _returned_bank_entry(row: BankEntry) -> _TakenBack | None:
    """What was booked for the last entry of the opposite amount; None if the contract is unsure."""
    opposite = (
        BankEntry.objects.filter(
            account=row.account_id,
            amount=-row.amount,
            date__lte=row.date,
            assignment__state=Assignment.State.BOOKED,
        )
        .exclude(allocations__entry__reversal__isnull=False)
        .exclude(allocations__entry__reverses__isnull=False)
    )
    if row.iban:
        opposite = opposite.filter(iban=row.iban)
    candidates = list(opposite)
    if same_text := [candidate for candidate in candidates if candidate.text == row.text]:
        candidates = same_text
    allocations = list(
        Allocation.objects.filter(bank_entry__in=candidates)
        .select_related("entry", "order")
        .order_by("pk")
    )
    if not allocations:
        return None
    contracts = {allocation.entry.contract_id for allocation in allocations}
    if len(candidates) > 1 and len(contracts) > 1:
        return None
    last_id = allocations[-1].bank_entry_id
    of_last = [allocation for allocation in allocations if allocation.bank_entry_id == last_id]
    return _TakenBack(
        entries=[allocation.entry for allocation in of_last],
        order=of_last[0].order if len(of_last) == 1 else None,
    )
