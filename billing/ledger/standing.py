"""What may be asked of a customer on a day, and how.

Settling, dunning, debits, refunds, letters and the work list all take their answer from here.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import Enum

from billing import return_reasons
from billing.ledger import announcements, set_offs
from billing.ledger.account import Account, Kind
from billing.ledger.arrangements import RunningPlan
from billing.models import Entry, Stop
from heatutility.values.numbers import ZERO
from heatutility.values.periods import german_day


class Standing(Enum):
    OPEN = "offen"
    WITH_BANK = "im Einzug"
    IN_PLAN = "im Ratenplan"
    DEFERRED = "gestundet"
    DISPUTED = "bestritten"
    WITH_COLLECTOR = "beim Inkasso"
    AWAITS_REBILL = "bis zur neuen Rechnung ausgesetzt"
    WRITTEN_OFF = "ausgebucht"


_STOPPED: dict[str, Standing] = {
    Stop.Kind.COLLECTOR: Standing.WITH_COLLECTOR,
    Stop.Kind.DISPUTED: Standing.DISPUTED,
    Stop.Kind.DEFERRED: Standing.DEFERRED,
}
"""Of several stops on one claim, the first in this order counts."""


@dataclass(slots=True)
class Position:
    """An open claim as it stands on a day."""

    claim: Entry
    standing: Standing
    due: date
    asked: Decimal = ZERO
    """What may be asked for from `due` on: all, nothing, or a plan's rates that are due."""
    by_debit: bool = False
    """Whether a mandate may be used for it. If not, the customer has to transfer it."""
    until: date | None = None
    """The last day of a stop."""

    def __str__(self) -> str:
        until = f" bis {german_day(self.until)}" if self.until else ""
        return f"{self.standing.value}{until}"

    @property
    def is_paused(self) -> bool:
        return self.standing is not Standing.OPEN

    def is_overdue(self, day: date) -> bool:
        return not self.is_paused and self.due < day

    def to_debit(self, day: date) -> Decimal:
        return self.asked if self.by_debit and self.due <= day else ZERO


def positions(account: Account, day: date) -> list[Position]:
    """One for each open claim, by the claims' due dates."""
    kept = [plan for plan in account.arrangements.plans if is_kept(account, plan, day)]
    found = [_position(account, claim, day, kept) for claim in account.open_claims()]
    if account.returns:
        for position in found:
            position.by_debit &= not is_barred(account, position.claim)
    for plan in kept:
        _ask_for_due_rates(account, plan, found, day)
    if account.in_debit:
        _deduct_surplus_in_debit(account, found)
    return found


def describe(account: Account, claim: Entry, day: date) -> str:
    """The standing of any claim in words; empty once it is settled."""
    for position in positions(account, day):
        if position.claim is claim:
            return str(position)
    is_lost = account.stands(claim) and account.settled_by(claim, Kind.WRITE_OFF)
    return Standing.WRITTEN_OFF.value if is_lost else ""


def _position(account: Account, claim: Entry, day: date, kept: list[RunningPlan]) -> Position:
    arrangements = account.arrangements
    if claim.pk in account.in_debit:
        return Position(claim, Standing.WITH_BANK, claim.due_on)
    if stops := arrangements.stops_on(claim, day):
        stop = min(stops, key=lambda stop: list(_STOPPED).index(stop.kind))
        return Position(claim, _STOPPED[stop.kind], claim.due_on, until=stop.until)
    if _awaits_rebill(account, claim):
        return Position(claim, Standing.AWAITS_REBILL, claim.due_on)
    plan = arrangements.plan_of(claim)
    if plan in kept and plan:
        return Position(claim, Standing.IN_PLAN, claim.due_on, by_debit=plan.row.by_debit)
    # After a broken plan, no letter has announced a debit of the whole rest.
    position = Position(claim, Standing.OPEN, claim.due_on, asked=claim.open, by_debit=not plan)
    if request := arrangements.request_for(claim):
        position.by_debit = request.debit_on is not None
        position.due = max(position.due, request.debit_on or position.due)
    return position


def is_barred(account: Account, claim: Entry) -> bool:
    """After an objection or a second return, only a letter from staff leads to another debit."""
    objected = any(each.reason in return_reasons.OBJECTIONS for each in account.returns_of(claim))
    is_final = objected or account.failed_tries(claim) > 1
    return is_final and not announcements.since_last_return(account, claim)


def _awaits_rebill(account: Account, claim: Entry) -> bool:
    """A cancellation reopens what its invoice's credit had paid, and may reopen its instalments."""
    if not (periods := account.awaiting_rebill):
        return False
    reopened = (each for set_off in set_offs.undone(account) for each in set_off.claims)
    if claim.kind == Kind.PAYOUT or any(claim is each for each in reopened):
        return True
    return claim.kind == Kind.INSTALMENT and any(claim.date in period for period in periods)


def is_kept(account: Account, plan: RunningPlan, day: date, taken_over: Decimal = ZERO) -> bool:
    """`taken_over` is owed under the plan too, by claims that are about to join it."""
    if plan.row.by_debit and account.mandate_on(day) and not _has_barred_claim(account, plan):
        # Collecting in time is then the supplier's business.
        return True
    covered = _with_bank(account, plan) + _paid_ahead(account, plan, day)
    unpaid = plan.row.total - paid_on(account, plan) + taken_over
    return 0 < plan.rest + taken_over <= covered or plan.row.is_kept(unpaid - covered, day)


def paid_on(account: Account, plan: RunningPlan) -> Decimal:
    """What a smaller invoice did not take over is not paid: the plan ends earlier instead."""
    dropped = (account.unreplaced(claim)[0] for claim in plan.claims)
    return plan.row.total - plan.rest - sum(dropped, ZERO)


def rates_left(account: Account, plan: RunningPlan) -> list[tuple[date, Decimal]]:
    """The day of each rate that is not paid in full, and what is open of it."""
    found = []
    paid, rest = paid_on(account, plan), plan.rest
    for due, rate in plan.row.rates():
        if (unpaid := min(rate - paid, rest)) > 0:
            found.append((due, unpaid))
            rest -= unpaid
        paid = max(paid - rate, ZERO)
    return found


def _has_barred_claim(account: Account, plan: RunningPlan) -> bool:
    return any(claim.open and is_barred(account, claim) for claim in plan.claims)


def _with_bank(account: Account, plan: RunningPlan) -> Decimal:
    return sum((account.in_debit.get(claim.pk, ZERO) for claim in plan.claims if claim.open), ZERO)


def _paid_ahead(account: Account, plan: RunningPlan, day: date) -> Decimal:
    """A rate that comes early goes to an item that is not due yet, or waits. It still counts."""
    waiting = (-credit.open for credit in account.open_credits() if credit.kind == Kind.PAYMENT)
    placed = (
        link.row.amount
        for link in account.links
        if link.credit.kind == Kind.PAYMENT
        and link.claim.due_on >= day
        and not plan.covers(link.claim)
    )
    return sum(waiting, ZERO) + sum(placed, ZERO)


def _ask_for_due_rates(
    account: Account, plan: RunningPlan, found: list[Position], day: date
) -> None:
    """Spreads the rates that are due and unpaid over the plan's claims, oldest first."""
    owed = -_with_bank(account, plan)
    first_unpaid = None
    for due, rate in rates_left(account, plan):
        if due > day:
            break
        owed += rate
        if owed > 0:
            first_unpaid = first_unpaid or due
    for position in found:
        if first_unpaid and position.standing is Standing.IN_PLAN and plan.covers(position.claim):
            position.due = first_unpaid
            position.asked = min(owed, position.claim.open)
            owed -= position.asked


def _deduct_surplus_in_debit(account: Account, found: list[Position]) -> None:
    """Money on its way for claims that have since shrunk or been replaced will settle others."""
    surplus = ZERO
    heirs: set[int] = set()
    for claim_id, amount in account.in_debit.items():
        claim = account.entry(claim_id)
        surplus += max(amount - claim.open, ZERO)
        heirs.update(map(id, account.heirs(claim)))
    for position in sorted(found, key=lambda position: id(position.claim) not in heirs):
        # The money names the claim that was debited, so it reaches even a paused heir.
        is_heir = id(position.claim) in heirs
        if covered := min(surplus, position.claim.open if is_heir else position.asked):
            surplus -= covered
            position.asked = max(position.asked - covered, ZERO)
            if position.standing is Standing.OPEN:
                position.standing = Standing.WITH_BANK
