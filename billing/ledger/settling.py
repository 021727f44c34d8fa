"""Decides which claims a credit goes to when nobody has named one."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from billing.ledger import costs, losses, standing, succession
from billing.ledger.account import REFUNDABLE_KINDS, Account, Kind
from billing.ledger.standing import Position, Standing
from billing.models import Entry, Tie
from heatutility.values.numbers import ZERO

_FIRST_SERVED: dict[str, int] = {Kind.FEE: 0, Kind.INTEREST: 1}
"""A credit goes to costs first, then to interest, then to the rest (BGB § 367)."""
_COVERED_BY_ANY_CREDIT = (Kind.INVOICE, Kind.CARRIED, Kind.PAYOUT, *_FIRST_SERVED)


def settle(account: Account) -> None:
    if account.billed_by:
        succession.retire_reopened_instalments(account)
    if account.ties:
        costs.drop_fallen(account)
    for credit in account.open_credits():
        if credit.kind in REFUNDABLE_KINDS:
            _set_off(account, credit)
        elif not _may_be_for_unknown_months(account, credit):
            _use_money(account, credit)


def _may_be_for_unknown_months(account: Account, credit: Entry) -> bool:
    """Such money waits for their instalments, or an earlier year's invoice would swallow it."""
    return credit.kind == Kind.PAYMENT and any(
        month <= credit.date <= account.earlier_months[month].as_of
        for month in account.unknown_months()
    )


def _rank(claim: Entry) -> int:
    """Shares come last, so that an instalment which was paid is not dunned for their sake."""
    return _FIRST_SERVED.get(claim.kind, len(_FIRST_SERVED) + (claim.kind == Kind.SHARES))


def _owed_on(account: Account, claim: Entry, day: date) -> Decimal:
    """How much of a claim existed on this day, if only as the claims that it has replaced."""
    if claim.date <= day:
        return claim.amount
    if account.amends(claim):
        return ZERO
    ties = (tie for tie in account.ties if tie.entry is claim and tie.kind == Tie.Kind.REPLACES)
    return sum((min(tie.amount, _owed_on(account, tie.claim, day)) for tie in ties), ZERO)


def _older_parts(account: Account, credit: Entry, positions: list[Position]) -> Iterator[Position]:
    """For money that is booked late: what it would have paid of claims that are now replaced."""
    for position in positions:
        claim = position.claim
        if claim.date > credit.date and not position.is_paused:
            links = account.links_of(claim)
            paid = sum((link.row.amount for link in links if link.credit.date < claim.date), ZERO)
            if (part := _owed_on(account, claim, credit.date) - paid) > 0:
                yield replace(position, asked=part)


def _in_serving_order(account: Account, credit: Entry, *, as_money: bool = False) -> list[Position]:
    """The claims that existed on the credit's day, costs and interest first; then later ones."""
    positions = standing.positions(account, max(account.day, credit.date))
    older = list(_older_parts(account, credit, positions)) if as_money else []

    def place(position: Position) -> tuple[date, int, date]:
        claim = position.claim
        is_rate = position.standing is Standing.IN_PLAN
        arose = position.due if is_rate else claim.date
        if any(position is part for part in older):
            arose = credit.date
        return max(arose, credit.date), _rank(claim), position.due

    return sorted([*older, *positions], key=place)


def _use_money(account: Account, credit: Entry) -> None:
    """Losses, then what may be asked for, then the next instalment or rate, then paused claims."""
    lost = losses.standing_losses(account)
    if lost and not _is_for_current_claims(account, -credit.open):
        for loss in sorted(lost, key=lambda loss: _rank(loss.claim)):
            losses.recover(account, credit, loss)
    positions = _in_serving_order(account, credit, as_money=True)
    for position in positions:
        if position.claim.kind != Kind.SHARES or not _is_for_heat(account, credit, position.claim):
            account.apply(credit, position.claim, limit=position.asked)
    if not credit.open:
        return
    in_plan = [position.claim for position in positions if position.standing is Standing.IN_PLAN]
    if account.is_billed_to_end:
        # No other claim will come, so there is nothing to keep the money for.
        for claim in in_plan:
            account.apply(credit, claim)
    elif _is_regular(account, -credit.open):
        return
    for loss in losses.standing_losses(account):
        losses.recover(account, credit, loss)
    for position in positions:
        if position.standing is not Standing.IN_PLAN:
            account.apply(credit, position.claim)


def _is_for_heat(account: Account, credit: Entry, shares: Entry) -> bool:
    """Whether it is an instalment that came early, which open shares must not swallow."""
    return -credit.open == account.coming_instalment() != shares.open


def _is_regular(account: Account, amount: Decimal) -> bool:
    """Whether this is what the customer pays each month, or several times that."""
    rates = [plan.row.rate for plan in account.arrangements.plans if plan.rest]
    monthly = [part for part in (account.coming_instalment(), *rates) if part]
    return any(amount % part == 0 for part in (*monthly, sum(monthly)) if part)


def _is_for_current_claims(account: Account, amount: Decimal) -> bool:
    still_open = [claim.open for claim in account.open_claims()]
    return amount in (*still_open, sum(still_open)) or _is_regular(account, amount)


def _set_off(account: Account, credit: Entry) -> None:
    """Uses a credit that would be refunded. What is being debited is left to the bank."""
    positions = _in_serving_order(account, credit)
    # A correction goes to its own invoice, whatever the standing of that.
    for position in reversed(positions):
        if costs.is_correction_of(account, credit, position.claim):
            account.apply(credit, position.claim, limit=account.not_in_debit(position.claim))
    lost = losses.standing_losses(account)
    for loss in sorted(
        lost, key=lambda loss: not costs.is_correction_of(account, credit, loss.claim)
    ):
        losses.recover(account, credit, loss)
    for position in sorted(positions, key=lambda position: position.is_paused):
        claim = position.claim
        if _may_cover(account, credit, claim):
            limit = account.not_in_debit(claim)
            if position.standing is Standing.WITH_BANK and claim.pk not in account.in_debit:
                # The surplus of another claim's debit will pay a part of it.
                limit = position.asked
            account.apply(credit, claim, limit=limit)


def _may_cover(account: Account, credit: Entry, claim: Entry) -> bool:
    """If not, the credit is kept for a refund."""
    if claim.kind in _COVERED_BY_ANY_CREDIT:
        return True
    if credit.kind == Kind.INVOICE:
        return awaits_an_instalment(account, credit)
    # What is left is a deposit, shares or interest.
    was_overdue = claim.due_on < credit.date
    return was_overdue or claim.kind == Kind.DEPOSIT


def awaits_an_instalment(account: Account, credit: Entry) -> bool:
    """For an invoice's credit, which must not be spread over months (AVBFernwärmeV § 25)."""
    covered = (link.claim for link in account.links_of(credit))
    return account.contract.sets_off_credit and not any(
        claim.kind == Kind.INSTALMENT and claim.due_on >= credit.date for claim in covered
    )
