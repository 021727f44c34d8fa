"""Finds our own debits and refunds on a statement: one by one, or as the sum of their file."""

import re
from collections.abc import Iterable, Sequence
from datetime import timedelta
from decimal import Decimal

from django.db.models import Exists, OuterRef, QuerySet

from billing.bank import assigning, identity, references
from billing.bank.statements import DEBIT_WORDS
from billing.models import Allocation, Assignment, BankEntry, SepaFile, SepaOrder
from heatutility.tables.reader import simplified
from heatutility.values.batches import grouped
from heatutility.values.numbers import ZERO, euro

State = SepaOrder.State
DESPITE_WITHDRAWAL = "Sammelbuchung, obwohl verworfen"
BATCH_EARLY = timedelta(days=3)
BATCH_LATE = timedelta(days=10)
_SAYS_TRANSFER = re.compile("berweisung|dauerauftrag|echtzeit", re.IGNORECASE)
_SAYS_TRANSFERS = re.compile(r"sammel\W*gutschr|berweisung", re.IGNORECASE)


def is_shown() -> Exists:
    """Whether a statement has shown an order's execution. Its return does not count."""
    # Negated for the reason that `Entry.not_reversed` gives.
    own = Allocation.objects.filter(order=OuterRef("pk"))
    return Exists(own.exclude(entry__reverses__isnull=False))


def unconfirmed_orders() -> QuerySet[SepaOrder]:
    orders = SepaOrder.objects.filter(~is_shown())
    return orders.select_related("file").defer("file__xml").order_by("pk")


def _is_near(file: SepaFile, row: BankEntry) -> bool:
    return file.date - BATCH_EARLY <= row.date <= file.date + BATCH_LATE


def match(rows: Sequence[BankEntry], user: str) -> list[BankEntry]:
    """Books the entries that stem from our files, and returns the others."""
    ids = [references.our_end_to_end(row) for row in rows]
    ours = set(SepaOrder.objects.filter(end_to_end__in=ids).values_list("end_to_end", flat=True))
    orders = unconfirmed_orders().in_bulk(ours, field_name="end_to_end")
    singles = []
    for row, end_to_end in zip(rows, ids, strict=True):
        if (order := orders.get(end_to_end)) and row.amount == order.signed_amount:
            singles.append((row, orders.pop(end_to_end)))
    assigning.confirm_orders(singles, "End-to-End-Referenz", user)
    files = files_near(rows)
    others = [row for row, end_to_end in zip(rows, ids, strict=True) if end_to_end not in ours]
    # A sum with our reference goes first, so that an equal one without cannot take its file.
    others = [row for row in others if not _match_named_sum(row, files, user)]
    return [row for row in others if not _match_bare_sum(row, files, user)]


def files_near(rows: Sequence[BankEntry]) -> list[SepaFile]:
    days = [row.date for row in rows]
    around = (min(days) - BATCH_LATE, max(days) + BATCH_EARLY)
    return list(SepaFile.objects.filter(date__range=around).defer("xml").order_by("pk"))


def possible_files(row: BankEntry, files: Iterable[SepaFile]) -> list[SepaFile]:
    return [each for each in files if _is_near(each, row) and each.is_debit == (row.amount > 0)]


def _match_named_sum(row: BankEntry, files: list[SepaFile], user: str) -> bool:
    if not (file := file_named_by(row, possible_files(row, files))):
        return False
    if orders := orders_adding_up(file, row, also_freed=True):
        confirm_sum(row, orders, user)
    else:
        assigning.mark([row.pk], Assignment.State.SHORT, _difference(file, row))
    return True


def _match_bare_sum(row: BankEntry, files: list[SepaFile], user: str) -> bool:
    """It must fit just one file, and not be a batch of transfers that came in."""
    words = f"{row.kind} {row.text}"
    is_incoming = row.amount > 0 and _SAYS_TRANSFERS.search(words) and not DEBIT_WORDS.search(words)
    possible = possible_files(row, files)
    if not possible or is_incoming or not names_no_payer(row):
        return False
    fitting = [orders for file in possible if (orders := orders_adding_up(file, row))]
    if len(fitting) != 1:
        return False
    [orders] = fitting
    others = (file for file in possible if file != orders[0].file)
    is_early = row.date < orders[0].file.date
    if is_early and any(orders_adding_up(file, row, also_freed=True) for file in others):
        # The bank may have executed a withdrawn file, and the other can still be recalled.
        return False
    confirm_sum(row, orders, user)
    return True


def confirm_sum(row: BankEntry, orders: list[SepaOrder], user: str) -> None:
    was_freed = any(order.state == State.VOID for order in orders)
    reason = DESPITE_WITHDRAWAL if was_freed else "Sammelbuchung"
    assigning.confirm_orders([(row, order) for order in orders], reason, user)


def file_named_by(row: BankEntry, files: Iterable[SepaFile]) -> SepaFile | None:
    written = simplified(f"{row.batch} {row.end_to_end} {row.text}")
    return next((file for file in files if simplified(file.batch) in written), None)


def names_no_payer(row: BankEntry) -> bool:
    return not row.is_part and identity.as_transaction(row).is_bare_sum


def orders_adding_up(
    file: SepaFile, row: BankEntry, *, also_freed: bool = False
) -> list[SepaOrder]:
    """A bank may leave out what it has rejected, or credit it and then take it back."""
    if abs(row.amount) > file.total:
        return []
    orders = list(unconfirmed_orders().filter(file=file))
    choices = [(State.VOID, State.REJECTED), (State.VOID,), *([()] if also_freed else [])]
    for left_out in choices:
        chosen = [order for order in orders if order.state not in left_out]
        if _total(chosen) == abs(row.amount):
            return chosen
    return []


def _total(orders: Sequence[SepaOrder]) -> Decimal:
    return sum((order.amount for order in orders), ZERO)


def _difference(file: SepaFile, row: BankEntry) -> str:
    awaited = unconfirmed_orders().filter(file=file).exclude(state__in=(State.VOID, State.REJECTED))
    missing = _total(list(awaited)) - abs(row.amount)
    if missing > 0:
        return f"{file}: Es fehlen {euro(missing)}. Bitte geben Sie dort die fehlenden Posten frei."
    return (
        f"{file}: Die Bank hat {euro(-missing)} mehr gebucht, als davon noch aussteht. "
        "Hat sie Posten ausgeführt, die freigegeben sind, wählen Sie dort „Doch ausgeführt“."
    )


def contracts_freed_from(row: BankEntry, files: Iterable[SepaFile]) -> set[int]:
    """Those whose freed orders this sum may hold, since a bank can execute what staff gave up."""
    possible = possible_files(row, files)
    if named := file_named_by(row, possible):
        possible = [named]
    elif row.is_return or not names_no_payer(row):
        return set()
    freed = SepaOrder.objects.filter(
        file__in=[file for file in possible if file.total >= abs(row.amount)], state=State.VOID
    )
    return set(freed.values_list("contract", flat=True))


def awaited_orders(rows: Sequence[tuple[BankEntry, int]]) -> dict[int, SepaOrder]:
    """By entry id, the order that it may be by its amount and day.

    Each entry comes with the id of its contract.
    """
    unclear = [(row, pk) for row, pk in rows if _may_be_ours(row)]
    awaited = unconfirmed_orders().filter(contract__in={pk for _, pk in unclear})
    orders = grouped(
        awaited.select_related("contract", "claim__invoice"),
        lambda order: (order.contract_id, order.signed_amount),
    )
    found = {}
    for row, contract_id in unclear:
        same = orders[contract_id, row.amount]
        if near := _likeliest(row, [order for order in same if _is_near(order.file, row)]):
            found[row.pk] = next((each for each in near if references.quotes(row, each)), near[0])
            same.remove(found[row.pk])
    return found


def _likeliest(row: BankEntry, orders: list[SepaOrder]) -> list[SepaOrder]:
    """Freed orders count only if the day of no other has come."""
    awaited = [order for order in orders if order.state != State.VOID]
    if any(order.file.date <= row.date for order in awaited):
        return awaited
    freed = [order for order in orders if order.state == State.VOID and order.file.date <= row.date]
    return [order for order in freed if row.amount < 0 or is_surely(row, order)] or awaited


def _may_be_ours(row: BankEntry) -> bool:
    if row.mandate or row.end_to_end.startswith(references.OURS):
        return True
    is_transfer = row.amount > 0 and _SAYS_TRANSFER.search(row.kind)
    return not (row.end_to_end or row.is_return or is_transfer or row.layout.startswith("camt"))


def is_surely(row: BankEntry, order: SepaOrder) -> bool:
    says_debit = row.amount > 0 and (row.mandate or DEBIT_WORDS.search(row.kind or row.text))
    return bool(says_debit) or references.quotes(row, order)
