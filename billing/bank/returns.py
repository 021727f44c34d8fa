"""Acts on the reason for which a debit or a refund has come back."""

from collections.abc import Sequence
from datetime import date

from django.db.models import Max, Q

from billing import return_reasons
from billing.bank.statements import Transaction
from billing.ledger.account import Account
from billing.models import AccountBlock, Allocation, BankEntry, Mandate, SepaOrder


def heed(order: SepaOrder, reason: str, day: date) -> None:
    """Keeps the reason with the order. The same one again does not undo what staff have decided."""
    if reason and reason != order.reason:
        order.reason = reason
        order.save(update_fields=["reason"])
        _block(order.contract_id, order.mandate, order.iban, reason, day)


def twin_of(order: SepaOrder) -> SepaOrder | None:
    """Another debit that stands, if with this one more was collected than the claim."""
    if not order.claim:
        return None
    collected = SepaOrder.objects.filter(claim=order.claim, state=SepaOrder.State.DONE)
    others = list(collected.exclude(pk=order.pk).order_by("pk"))
    is_too_much = sum((other.amount for other in others), order.amount) > order.claim.amount
    return others[-1] if others and is_too_much else None


def settle_with_twin(account: Account, twin: SepaOrder, day: date) -> None:
    """The debit that stays pays its own claim, instead of one that is not due yet."""
    claim, payment = account.entry(twin.claim_id or 0), account.entry(twin.payment_id or 0)
    covered = [link.claim for link in account.links if link.credit is payment]
    if claim.open and account.stands(payment) and all(each.due_on > day for each in covered):
        account.release(payment, day)
        account.apply(payment, claim, day)


def reason_of(row: BankEntry) -> str:
    """For an entry that has turned out to be a return, even if the bank did not call it one."""
    return row.reason or return_reasons.found_in(f"{row.kind} {row.text}")


def heed_for_others_debit(row: BankEntry, contract_id: int, reason: str) -> None:
    """The bank or an earlier system has collected under one of the contract's mandates."""
    for mandate in Mandate.covering([contract_id])[contract_id] if reason else ():
        if row.mandate == mandate.reference or (not row.mandate and row.iban == mandate.iban):
            _block(contract_id, mandate, row.iban or mandate.iban, reason, row.date)


def heed_late_reasons(rows: Sequence[BankEntry], details: Sequence[Transaction]) -> None:
    """These rows were booked as returns without reasons, and a later file gives the details."""
    booked = Allocation.objects.filter(bank_entry__in=rows, entry__reverses__isnull=False)
    for allocation in booked.select_related("bank_entry", "order__mandate", "entry"):
        order, row = allocation.order, allocation.bank_entry
        for detail in details:
            if order and (len(details) == 1 or _shows(detail, order)):
                heed(order, detail.reason, row.date)
            elif not order and not row.reason and detail.mandate == row.mandate:
                heed_for_others_debit(row, allocation.entry.contract_id, detail.reason)


def _shows(detail: Transaction, order: SepaOrder) -> bool:
    if detail.end_to_end:
        return detail.end_to_end == order.end_to_end
    return order.mandate is not None and detail.mandate == order.mandate.reference


def _block(contract_id: int, mandate: Mandate | None, iban: str, reason: str, day: date) -> None:
    if mandate and reason in ("MD01", "MD07"):
        # These concern the payer, whichever account the mandate has by now.
        iban = mandate.iban
    blocks = AccountBlock.objects.filter(mandate=mandate, iban=iban, reason=reason).filter(
        Q(lifted_on=None) | Q(date=day)
    )
    if iban and reason in return_reasons.SUSPENDING and not blocks.exists():
        blocks.create(contract_id=contract_id, mandate=mandate, iban=iban, reason=reason, date=day)


def forget(row: BankEntry, contract_id: int) -> None:
    """Removes what a return has blocked, because it was booked on the wrong contract."""
    AccountBlock.objects.filter(contract=contract_id, date=row.date, lifted_on=None).delete()


def newest_block() -> int:
    return AccountBlock.objects.aggregate(last=Max("pk"))["last"] or 0


def blocks_since(block_id: int) -> list[str]:
    return [
        f"{block}. Das Konto wird nicht mehr benutzt, bis Sie entschieden haben."
        for block in AccountBlock.objects.filter(pk__gt=block_id).select_related("contract")
    ]
