"""A claim that takes another's place, and with it that claim's pause."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from billing.ledger import losses, standing
from billing.ledger.account import Account, Kind
from billing.ledger.arrangements import RunningPlan
from billing.models import Entry, Invoice, Stop, Tie
from heatutility.values.batches import grouped
from heatutility.values.numbers import ZERO


class Predecessor(NamedTuple):
    claim: Entry
    amount: Decimal
    """How much of it is there to be taken over."""
    is_lost: bool = False


class Parts(NamedTuple):
    entries: list[Entry]
    """One for each standing. That which inherits none comes last."""
    lost: list[Entry]
    """Those that replace what was written off."""


class _Pause(NamedTuple):
    stops: tuple[tuple[str, date | None, str], ...] = ()
    """The kind, end and reason of each."""
    plan: RunningPlan | None = None
    is_lost: bool = False


def left_by(account: Account, claims: Iterable[Entry]) -> list[Predecessor]:
    """What an invoice closed or a cancellation ended of these claims, and nothing has replaced."""
    found = []
    ended = {id(tie.claim) for tie in account.ties}
    ended.update(
        id(link.claim) for link in account.loaded_links if link.credit.kind == Kind.CLOSING
    )
    for claim in claims:
        if id(claim) not in ended and claim.id not in account.rim:
            continue
        unpaid, lost = account.unreplaced(claim)
        found += [Predecessor(claim, unpaid), Predecessor(claim, lost, is_lost=True)]
    return [predecessor for predecessor in found if predecessor.amount > 0]


def post_in_parts(
    account: Account, amount: Decimal, predecessors: list[Predecessor], invoice: Invoice, due: date
) -> Parts:
    """Posts an invoice's claim as one entry for each inherited pause, and one for the rest."""
    day = invoice.date
    # A correction adds to claims that stay open, so a plan runs for longer.
    is_correction = any(each.claim.open for each in predecessors)

    def inherited(predecessor: Predecessor) -> _Pause:
        if predecessor.is_lost:
            return _Pause(is_lost=True)
        pause = _pause_of(account, predecessor.claim, day)
        # The last rate changes, and the customer must hear of that in time.
        if is_correction and pause.plan and standing.rates_left(account, pause.plan)[-1][0] < due:
            return pause._replace(plan=None)
        return pause

    by_pause = grouped(predecessors, inherited)
    parts = Parts([], [])
    # If the invoice is too small for all pauses, the stricter ones go first.
    for pause in sorted(dict.fromkeys([*by_pause, _Pause()]), key=_leniency):
        group = by_pause[pause]
        size = amount
        if pause != _Pause():
            size = min(amount, sum((each.amount for each in group), ZERO))
        if size:
            amount -= size
            part = account.post(Kind.INVOICE, day, size, due=due, invoice=invoice)
            _take_over(account, part, group, pause, added=size if is_correction else ZERO)
            parts.entries.append(part)
            if pause.is_lost:
                parts.lost.append(part)
    return parts


def _leniency(pause: _Pause) -> tuple[bool, bool, bool]:
    return not pause.is_lost, not pause.stops, not pause.plan


def _pause_of(account: Account, claim: Entry, day: date, taken_over: Decimal = ZERO) -> _Pause:
    stops = account.arrangements.stops_on(claim, day)
    plan = account.arrangements.plan_of(claim)
    if plan and not standing.is_kept(account, plan, day, taken_over):
        plan = None
    return _Pause(tuple((stop.kind, stop.until, stop.reason) for stop in stops), plan)


def _take_over(
    account: Account, heir: Entry, group: list[Predecessor], pause: _Pause, added: Decimal
) -> None:
    """`added` is how much more is owed with the heir than was before."""
    left = heir.amount
    for claim, amount, _ in group:
        if share := min(left, amount):
            left -= share
            account.tie(Tie.Kind.REPLACES, heir, claim, share)
    for kind, until, reason in pause.stops:
        account.arrangements.stops.append(Stop(entry=heir, kind=kind, until=until, reason=reason))
    if plan := pause.plan:
        plan.row.total += added
        plan.claims.append(heir)
        plan.joined.append(heir)


def _succeed(account: Account, heir: Entry, claim: Entry, day: date, added: Decimal = ZERO) -> None:
    """For an heir that is not split: all of it inherits."""
    group = [Predecessor(claim, heir.amount)]
    taken_over = ZERO if claim.open else heir.open - added
    _take_over(account, heir, group, _pause_of(account, claim, day, taken_over), added)
    request = account.arrangements.request_for(claim)
    if request and not request.debit_on:
        account.arrangements.ask_for_transfer(heir)


def rebook(
    account: Account, claim: Entry, amount: Decimal, day: date, reason: str, **details: Any
) -> Entry | None:
    """Replaces a claim by one of another amount, which keeps what was paid or given up on it.

    `details` are for the new entry. An amount of 0 only reverses the claim.
    """
    given_up = losses.links_giving_up(account, claim)
    freed = account.reverse(claim, day, reason)
    if not amount:
        return None
    heir = account.post(claim.kind, claim.month or day, amount, month=claim.month, **details)
    for credit in freed:
        account.apply(credit, heir)
    for link in given_up:
        losses.give_up(account, heir, link.credit.kind, day, link.credit.text, link.row.amount)
    _succeed(account, heir, claim, day, added=max(amount - claim.amount, ZERO))
    return heir


def carry(
    account: Account, claim: Entry, amount: Decimal, invoice: Invoice, due: date, text: str
) -> Entry:
    """Turns so much of a reopened instalment or refund into a debt on this invoice."""
    day = max(account.day, invoice.date)
    account.apply(account.post(Kind.CARRIED, day, -amount, text=text, invoice=invoice), claim)
    heir = account.post(Kind.CARRIED, day, amount, due=max(day, due), text=text, invoice=invoice)
    _succeed(account, heir, claim, day)
    return heir


def close(account: Account, instalment: Entry, invoice: Invoice, day: date) -> None:
    """Ends what is open of an instalment, because the invoice bills that heat."""
    closing = account.post(
        Kind.CLOSING, day, -instalment.open, month=instalment.month, invoice=invoice
    )
    account.apply(closing, instalment)


def invoice_of(account: Account, instalment: Entry) -> Invoice | None:
    """The stored invoice that has billed the instalment's month, if it stands."""
    for period, invoice_id in account.billed_by.items():
        if instalment.date in period and period in account.billed:
            return Invoice.objects.get(pk=invoice_id)
    return None


def deducted_but_unpaid(account: Account, instalment: Entry, invoice: Invoice) -> Decimal:
    """What the invoice deducted for this month, and has since been neither paid nor carried."""
    advances = (each for each in invoice.details.advances if each.month == instalment.month)
    deducted = sum((advance.tax.gross for advance in advances), ZERO)
    links = account.links_of(instalment)
    covering = (link for link in links if link.is_advance or link.credit.kind == Kind.CARRIED)
    return deducted - sum(link.row.amount for link in covering)


def retire_reopened_instalments(account: Account) -> None:
    """An instalment cannot be open once its month is billed; only its invoice can."""
    for claim in account.open_claims():
        if claim.kind != Kind.INSTALMENT or not (invoice := invoice_of(account, claim)):
            continue
        returned = min(claim.open, deducted_but_unpaid(account, claim, invoice))
        if returned > 0:
            text = f"{claim.label} war angerechnet und ist nicht mehr gedeckt"
            carry(account, claim, returned, invoice, invoice.due or invoice.date, text)
        if claim.open:
            close(account, claim, invoice, max(account.day, invoice.date))
