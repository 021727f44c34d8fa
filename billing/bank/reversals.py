"""Finds the payment that a return or a reversal takes back."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q

from billing.bank import references
from billing.models import Assignment, BankEntry, Entry, SepaOrder
from heatutility.tables.reader import simplified
from heatutility.values.periods import add_months

State = SepaOrder.State
MOST_BANK_CHARGES = Decimal(25)
MONTHS_TO_RECLAIM = 13
"""For a debit without a valid mandate (BGB § 676b (2))."""
SOON = timedelta(days=14)
"""A text comes again each month, so it ties a reversal only to an entry of the last days."""
_RECLAIMED = ("MD01", "MD06")
"""Only for these does a debit come back weeks later."""


class TakenBack(NamedTuple):
    entries: list[Entry]
    """Empty if the order is known, but the statement that credits it is not there yet."""
    order: SepaOrder | None


def amount_fits(row: BankEntry, original: Decimal) -> bool:
    """`original` has the bank's sign. The banks' charges always go against the supplier."""
    charges = -(row.amount + original)
    is_stated = row.original_amount == abs(original)
    is_plausible = charges <= MOST_BANK_CHARGES and not row.original_amount
    return row.amount * original < 0 and (
        not charges or (charges > 0 and (is_stated or is_plausible))
    )


def taken_back_by(row: BankEntry) -> TakenBack | None:
    if order := _our_order(row):
        is_booked = order.state in (State.DONE, State.RETURNED)
        return TakenBack([order.payment] if is_booked and order.payment else [], order)
    return _bank_entry(row) if row.is_return else None


def _our_order(row: BankEntry) -> SepaOrder | None:
    """By our reference. Failing that by amount, with the mandate or with IBAN and text."""
    orders = (
        SepaOrder.objects.select_related("payment", "contract", "file")
        .defer("file__xml")
        .exclude(payment__reversal__allocations__isnull=False)
    )
    if order := orders.filter(end_to_end=references.our_end_to_end(row)).first():
        return order if amount_fits(row, order.signed_amount) else None
    if not row.is_return or row.end_to_end or not (row.mandate or row.iban):
        return None
    earlier = orders.exclude(state=State.VOID).filter(
        Q(mandate__reference=row.mandate) if row.mandate else Q(iban=row.iban),
        file__date__range=(add_months(row.date, -MONTHS_TO_RECLAIM), row.date),
    )
    fitting = [each for each in earlier.order_by("-pk") if amount_fits(row, each.signed_amount)]
    quoted = [each for each in fitting if references.quotes(row, each)]
    if quoted or not row.mandate:
        fitting = quoted
    if named := references.in_entry(row).contracts:
        fitting = [each for each in fitting if each.contract.number.upper() in named]
    if row.reason not in _RECLAIMED:
        fitting = [each for each in fitting if row.date - each.file.date <= SOON] or fitting
    is_clear = len({(each.contract_id, each.amount, each.file_id) for each in fitting}) == 1
    return fitting[0] if is_clear else None


def _bank_entry(row: BankEntry) -> TakenBack | None:
    """What was booked for the one entry that the reversal is tied to."""
    sizes = [abs(row.amount) - MOST_BANK_CHARGES, abs(row.amount) + MOST_BANK_CHARGES]
    amounts = Q(amount__range=sizes) | Q(amount=row.original_amount or 0)
    if row.amount > 0:
        amounts = Q(amount__range=[-size for size in reversed(sizes)])
    opposite = (
        BankEntry.objects.filter(amounts, _may_be_tied(row), is_return=False)
        .filter(date__range=(add_months(row.date, -MONTHS_TO_RECLAIM), row.date))
        .exclude(allocations__entry__reversal__allocations__isnull=False)
        .select_related("assignment")
    )
    candidates = [each for each in opposite.order_by("date", "pk") if amount_fits(row, each.amount)]
    tied = _tied(row, candidates)
    if not tied or any(each.assignment.state != Assignment.State.BOOKED for each in tied):
        return None
    booked = [list(each.allocations.select_related("entry", "order")) for each in tied]
    # True twins leave no doubt about whose money it is.
    outcomes = {tuple((one.entry.contract_id, one.entry.amount) for one in each) for each in booked}
    if len(outcomes) > 1 or tied[0].date != tied[-1].date:
        return None
    last = booked[-1]
    return TakenBack([each.entry for each in last], last[0].order if len(last) == 1 else None)


def _may_be_tied(row: BankEntry) -> Q:
    condition = Q(date__gte=row.date - SOON)
    for name in ("end_to_end", "mandate", "batch"):
        if value := getattr(row, name):
            condition |= Q(**{name: value})
    return condition


def _tied(row: BankEntry, candidates: Sequence[BankEntry]) -> list[BankEntry]:
    possible = [
        each
        for each in candidates
        if _agree(row.iban, each.iban) and _agree(row.end_to_end, each.end_to_end)
    ]
    for name in ("end_to_end", "reference", "batch", "mandate"):
        value = getattr(row, name)
        if same := [each for each in possible if value and getattr(each, name) == value]:
            recent = [each for each in same if row.date - each.date <= SOON]
            return recent if recent and row.reason not in _RECLAIMED else same
    return [each for each in possible if row.date - each.date <= SOON and _has_same_text(row, each)]


def _agree(one: str, other: str) -> bool:
    return not (one and other) or one == other


def _has_same_text(row: BankEntry, original: BankEntry) -> bool:
    """Together with the IBAN, or with a contract or invoice that the text names."""
    text = simplified(original.text)
    if not text or text not in simplified(row.text):
        return False
    ours, theirs = references.in_entry(row), references.in_entry(original)
    if (ours.contracts, ours.invoices) != (theirs.contracts, theirs.invoices):
        return False
    return bool(ours.contracts or ours.invoices or (row.iban and row.iban == original.iban))
