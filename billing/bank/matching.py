"""Books the bank entries whose contract is beyond doubt."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal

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


def _waiting() -> QuerySet[BankEntry]:
    return BankEntry.objects.filter(assignment__state=Assignment.State.OPEN).order_by("date", "pk")


def match_waiting(*, user: str = "") -> int:
    """Also tries older entries again: a return can only be matched after its credit."""
    if not Supplier.objects.exists():
        return 0
    with books_locked():
        before = _waiting().count()
        for ids in batched(
            list(_waiting().filter(is_return=False).values_list("pk", flat=True)), ENTRIES_AT_ONCE
        ):
            _match_payments(list(_waiting().filter(pk__in=ids)), user)
        for row in list(_waiting().filter(amount__lt=0) | _waiting().filter(is_return=True)):
            if found := _returned(row):
                assigning.book_return(row, *found, user=user)
        return before - _waiting().count()


def _match_payments(rows: Sequence[BankEntry], user: str) -> None:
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
    rest = []
    for row in rows:
        if order := orders.pop(row.end_to_end, None):
            if (
                row.amount == _signed(order.file, order.amount)
                and order.pk not in confirmed
                and order.state != State.VOID
            ):
                singles.append((row, order))
        elif file := _batch_of(row, files):
            assigning.confirm_orders(
                [(row, order) for order in file.orders.exclude(state=State.VOID)],
                "Sammelbuchung",
                user,
            )
        elif row.amount > 0:
            rest.append(row)
    assigning.confirm_orders(singles, "End-to-End-Referenz", user)
    sure = [(row, found, found.sure) for row, found in zip(rest, clues.gather(rest), strict=True)]
    assigning.book(
        [
            (
                row,
                Payment(
                    contract, row.date, row.amount, row.text, names=found.claims, bank_entry=row.pk
                ),
                ", ".join(dict.fromkeys(found.reasons[contract])),
            )
            for row, found, contract in sure
            if contract
        ],
        user,
    )


def _signed(file: SepaFile, amount: Decimal) -> Decimal:
    return amount if file.kind == SepaFile.Kind.DEBIT else -amount


def _batch_of(row: BankEntry, files: list[SepaFile]) -> SepaFile | None:
    """By its reference, or else as the only file of that sum, if the entry names no other party."""
    fitting = [
        file
        for file in files
        if _signed(file, file.total) == row.amount
        and file.date - BATCH_EARLY <= row.date <= file.date + BATCH_LATE
        and file.orders.exclude(state=State.VOID).exists()
        and not Allocation.objects.filter(order__file=file).exists()
    ]
    if named := [file for file in fitting if file.batch in f"{row.batch} {row.text}"]:
        return named[0]
    anonymous = not row.iban or "SAMMEL" in row.text.upper()
    return fitting[0] if len(fitting) == 1 and anonymous else None


def _returned(row: BankEntry) -> tuple[list[Entry], SepaOrder | None] | None:
    """The entries that this one takes back, and the order that they came from."""
    size = row.original_amount or abs(row.amount)
    done = SepaOrder.objects.filter(state=State.DONE, payment__date__lte=row.date).select_related(
        "payment"
    )
    done = (
        done.filter(payment__amount__lt=0) if row.amount < 0 else done.filter(payment__amount__gt=0)
    )
    order = done.filter(end_to_end=row.end_to_end, amount__lte=abs(row.amount)).first()
    if not order and row.is_return and row.mandate and not row.end_to_end:
        order = done.filter(mandate__reference=row.mandate, amount=size).order_by("-pk").first()
    if order and order.payment:
        return [order.payment], order
    if not row.is_return:
        return None
    earlier = (
        BankEntry.objects.filter(
            account=row.account_id,
            amount=-row.amount,
            date__lte=row.date,
            assignment__state=Assignment.State.BOOKED,
        )
        .exclude(allocations__entry__reversal__isnull=False)
        .exclude(allocations__entry__reverses__isnull=False)
    )
    same = list(earlier.filter(iban=row.iban) if row.iban else earlier)
    same = [other for other in same if other.text == row.text] or same
    allocations = list(
        Allocation.objects.filter(bank_entry__in=same)
        .select_related("entry", "order")
        .order_by("pk")
    )
    if not allocations or (len(same) > 1 and len({a.entry.contract_id for a in allocations}) > 1):
        return None
    last = [a for a in allocations if a.bank_entry_id == allocations[-1].bank_entry_id]
    return [allocation.entry for allocation in last], last[0].order if len(last) == 1 else None
