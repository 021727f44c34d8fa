"""The advances whose VAT an account should have paid, compared with what the journal holds.

They are kept as lots of one rate and one gross amount, just as an invoice deducts them. VAT is
rounded for each lot, so what is taken out again is to the cent what was put in.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from billing.ledger.account import Account, Kind
from billing.models import Entry

MOST_MONTHS = 24
"""Money for more months than these is one lot, so that a huge payment makes few rows."""


class Lot(NamedTuple):
    percent: Decimal
    amount: Decimal


@dataclass
class Recorded:
    """What the journal holds for one contract."""

    lots: Counter[Lot] = field(default_factory=Counter)
    balances: defaultdict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    """By reference."""

    def is_same(self, other: "Recorded") -> bool:
        references = {*self.balances, *other.balances}
        is_level = all(self.balances[each] == other.balances[each] for each in references)
        return is_level and self.lots == other.lots


class Held(NamedTuple):
    lot: Lot
    credit: Entry
    instalment: Entry | None = None
    """None for money that waits for the months to come."""


def on_instalments(account: Account) -> list[Held]:
    """What was paid on the instalments of months that are not billed."""
    return [
        Held(Lot(link.row.vat_percent or Decimal(0), link.row.amount), link.credit, link.claim)
        for link in account.loaded_links
        if link.is_advance and not account.is_billed(link.claim.date)
    ]


def waiting_money(account: Account) -> list[Entry]:
    """The payments that are left over while there is still heat to bill."""
    if account.is_billed_to_end:
        return []
    return [credit for credit in account.open_credits() if credit.kind == Kind.PAYMENT]


def held(account: Account, recorded: Counter[Lot]) -> list[Held]:
    """All advances. Money that was taxed once stays an advance for as long as it waits."""
    found = on_instalments(account)
    unclaimed = recorded - Counter(each.lot for each in found)
    for credit in waiting_money(account):
        found += (Held(lot, credit) for lot in _lots_of(account, credit, unclaimed))
    return found


def _lots_of(account: Account, credit: Entry, unclaimed: Counter[Lot]) -> Iterator[Lot]:
    """Takes the recorded lots that fit out of `unclaimed`, and cuts the rest into instalments."""
    percent = account.vat.heat(credit.date)
    left = -credit.open
    for lot in sorted(unclaimed.elements(), reverse=True):
        if lot.percent == percent and lot.amount <= left:
            unclaimed[lot] -= 1
            left -= lot.amount
            yield lot
    instalment = account.coming_instalment()
    if not instalment or account.awaiting_rebill:
        return
    months, rest = divmod(left, instalment)
    if months > MOST_MONTHS:
        months, rest = Decimal(MOST_MONTHS), left - MOST_MONTHS * instalment
    yield from [Lot(percent, instalment)] * int(months)
    if rest:
        yield Lot(percent, rest)
