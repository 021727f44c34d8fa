"""Acts on the reason for which a debit or a refund has come back."""

from datetime import date

from django.db.models import Max

from billing import return_reasons
from billing.models import AccountBlock, BankEntry, Mandate, SepaOrder


def heed(order: SepaOrder, reason: str, day: date) -> None:
    """Keeps the reason with the order. The same one again does not undo what staff have decided."""
    if reason and reason != order.reason:
        order.reason = reason
        order.save(update_fields=["reason"])
        _block(order.contract_id, order.mandate, order.iban, reason, day)


def heed_for_others_debit(row: BankEntry, contract_id: int, reason: str) -> None:
    """The bank or an earlier system has collected under one of our mandates."""
    if mandate := Mandate.objects.filter(reference=row.mandate).first():
        _block(contract_id, mandate, row.iban or mandate.iban, reason, row.date)


def heed_late_reason(row: BankEntry) -> list[str]:
    """For a return that was booked from a layout without reasons. Returns what staff must know."""
    last = newest_block()
    for allocation in row.allocations.select_related("order", "entry"):
        if allocation.order:
            heed(allocation.order, row.reason, row.date)
        else:
            heed_for_others_debit(row, allocation.entry.contract_id, row.reason)
    return blocks_since(last)


def _block(contract_id: int, mandate: Mandate | None, iban: str, reason: str, day: date) -> None:
    if mandate and reason in ("MD01", "MD07"):
        # These concern the payer, whichever account the mandate has by now.
        iban = mandate.iban
    blocks = AccountBlock.objects.filter(mandate=mandate, iban=iban, lifted_on=None)
    if iban and reason in return_reasons.SUSPENDING and not blocks.filter(reason=reason).exists():
        blocks.create(contract_id=contract_id, mandate=mandate, iban=iban, reason=reason, date=day)


def forget(row: BankEntry, contract_id: int, today: date) -> None:
    """Lifts what a return has blocked, because it was booked on the wrong contract."""
    for block in AccountBlock.objects.filter(contract=contract_id, date=row.date, lifted_on=None):
        block.lifted_on = today
        block.save()


def newest_block() -> int:
    return AccountBlock.objects.aggregate(last=Max("pk"))["last"] or 0


def blocks_since(block_id: int) -> list[str]:
    return [
        f"{block}. Das Konto wird nicht mehr benutzt, bis Sie entschieden haben."
        for block in AccountBlock.objects.filter(pk__gt=block_id).select_related("contract")
    ]
