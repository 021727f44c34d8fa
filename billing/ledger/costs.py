"""Fees and interest hang on their claims, and fall with them."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from billing.ledger import succession
from billing.ledger.account import Account, Kind
from billing.models import Entry, Tie
from heatutility.values.batches import grouped
from heatutility.values.frozen import thaw
from heatutility.values.numbers import ZERO, cents

Working = list[tuple[Decimal, Fraction]]
"""All interest on a claim so far. For each stretch: the principal, and the interest on one euro.

The principal is taken before corrections, so that a later one can be worked in exactly.
"""
_FALLEN = "Die angemahnte Forderung ist ganz oder zum Teil entfallen"


def is_correction_of(account: Account, credit: Entry, claim: Entry) -> bool:
    if credit.kind != Kind.INVOICE or credit.amount > 0 or not account.stands(credit):
        return False
    return account.amends(credit) and account.original_of(credit) == account.original_of(claim)


def corrected_away(account: Account, claim: Entry) -> Decimal:
    """How much of a claim, or of a credit, was never owed. Corrections reduce the newest first."""
    original = account.original_of(claim)
    if original is None:
        return ZERO
    sign = 1 if claim.amount > 0 else -1
    owed: list[Entry] = []
    reduced: dict[int, Decimal] = {}
    for entry in account.loaded_entries:
        if not account.stands(entry) or account.original_of(entry) != original:
            continue
        if sign * entry.amount > 0:
            owed.append(entry)
            reduced[id(entry)] = ZERO
        elif entry.kind == Kind.INVOICE and account.amends(entry):
            left = abs(entry.amount)
            for earlier in reversed(owed):
                share = min(left, abs(earlier.amount) - reduced[id(earlier)])
                reduced[id(earlier)] += share
                left -= share
    return reduced.get(id(claim), ZERO)


def _is_void(account: Account, claim: Entry) -> bool:
    return not account.stands(claim) or corrected_away(account, claim) == claim.amount


def _standing_ties(account: Account, kind: str) -> list[Tie]:
    return [
        tie
        for tie in account.ties
        if tie.kind == Tie.Kind.COSTS and tie.entry.kind == kind and account.stands(tie.entry)
    ]


def interest_posted(account: Account, claim: Entry) -> Decimal:
    ties = _standing_ties(account, Kind.INTEREST)
    return sum((tie.amount for tie in ties if tie.claim is claim), ZERO)


def _interest_owed(account: Account, claim: Entry, working: str) -> Decimal:
    if not account.stands(claim):
        return ZERO
    less = corrected_away(account, claim)
    stretches = thaw(working, Working)
    exact = (Fraction(max(principal - less, ZERO)) * rate for principal, rate in stretches)
    return cents(sum(exact, Fraction(0)))


Shares = list[tuple[Tie, Decimal]]
"""Each tie of a cost entry, with what is still owed under it."""


def _fallen_interest(account: Account) -> Iterator[tuple[Entry, Decimal, Shares]]:
    ties = _standing_ties(account, Kind.INTEREST)
    shares: Shares = []
    # The last letter has counted the most days, even if its own entry has fallen since.
    counted = grouped((tie for tie in account.ties if tie.working), lambda tie: id(tie.claim))
    for key, of_claim in grouped(ties, lambda tie: id(tie.claim)).items():
        owed = max(_interest_owed(account, tie.claim, tie.working) for tie in counted[key])
        for tie in of_claim:
            shares.append((tie, min(tie.amount, owed)))
            owed -= min(tie.amount, owed)
    for of_entry in grouped(shares, lambda share: id(share[0].entry)).values():
        first_tie, _ = of_entry[0]
        yield first_tie.entry, sum((owed for _, owed in of_entry), ZERO), of_entry


def _fallen_fees(account: Account) -> Iterator[tuple[Entry, Decimal, Shares]]:
    """A fee stays while any claim of its letter does, less the lump sums of the others."""
    for ties in grouped(_standing_ties(account, Kind.FEE), lambda tie: id(tie.entry)).values():
        fee = ties[0].entry
        shares = [(tie, tie.amount) for tie in ties if not _is_void(account, tie.claim)]
        lapsed = sum(tie.amount for tie in ties) - sum(lump_sum for _, lump_sum in shares)
        yield fee, max(fee.amount - lapsed, ZERO) if shares else ZERO, shares


def fallen(account: Account) -> list[tuple[Entry, Decimal, Shares]]:
    """The cost entries that are too high by now, each with what is still owed of it."""
    costs = [*_fallen_fees(account), *_fallen_interest(account)]
    return [(entry, owed, shares) for entry, owed, shares in costs if owed < entry.amount]


def drop_fallen(account: Account) -> None:
    for entry, owed, shares in fallen(account):
        day = max(account.day, entry.date)
        rest = succession.rebook(account, entry, owed, day, _FALLEN, due=entry.due, text=entry.text)
        if rest:
            for tie, amount in shares:
                account.tie(Tie.Kind.COSTS, rest, tie.claim, amount, tie.working)
