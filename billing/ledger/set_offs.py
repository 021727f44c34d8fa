"""Claims that an invoice's credit had covered, until that invoice was cancelled.

The customer was told that they were settled, so they wait until a rebill has mentioned them.
"""

from decimal import Decimal
from typing import NamedTuple

from billing.ledger.account import Account, Kind
from billing.models import Entry, Tie
from heatutility.values.batches import grouped


class SetOff(NamedTuple):
    reversal: Entry
    claim: Entry
    amount: Decimal
    claims: list[Entry]
    """What is open for it now: that claim, or those that have replaced it."""


def undone(account: Account, *, mentioned: bool = False) -> list[SetOff]:
    """Those that no rebill has mentioned yet, or else the others."""
    ties = (tie for tie in account.ties if tie.kind == Tie.Kind.REOPENS)
    found = []
    for of_claim in grouped(ties, lambda tie: (id(tie.entry), id(tie.claim))).values():
        last = of_claim[-1]
        if (last.amount < 0) == mentioned:
            # An invoice that replaces a claim asks for it by itself.
            heirs = [heir for heir in account.heirs(last.claim) if heir.kind != Kind.INVOICE]
            claims = [claim for claim in (last.claim, *heirs) if claim.open > 0]
            found.append(SetOff(last.entry, last.claim, abs(last.amount), claims))
    return found


def mark(account: Account, set_off: SetOff, *, mentioned: bool) -> None:
    amount = -set_off.amount if mentioned else set_off.amount
    account.tie(Tie.Kind.REOPENS, set_off.reversal, set_off.claim, amount)
