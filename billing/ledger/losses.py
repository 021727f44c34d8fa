"""Gives up claims, and takes a loss back when something comes in after all."""

from datetime import date
from decimal import Decimal

from billing.ledger.account import GIVEN_UP, Account, Kind, Link
from billing.models import Entry
from heatutility.values.numbers import ZERO

NO_RECEIVABLES = (Kind.INSTALMENT, Kind.DEPOSIT)
"""Giving up one of these loses nothing: the invoice still bills the heat."""


def give_up(
    account: Account, claim: Entry, kind: str, day: date, reason: str, limit: Decimal | None = None
) -> Decimal:
    """Writes off or waives what is open of the claim, up to `limit`. Returns how much."""
    amount = claim.open if limit is None else min(claim.open, limit)
    if amount > 0:
        account.apply(account.post(kind, day, -amount, text=reason), claim)
    return max(amount, ZERO)


def links_giving_up(account: Account, claim: Entry) -> list[Link]:
    """The write-offs and waivers that stand on the claim."""
    return [
        link
        for link in account.links_of(claim)
        if link.claim is claim and link.credit.kind in GIVEN_UP
    ]


def given_up_on(account: Account, claim: Entry) -> Decimal:
    return account.settled_by(claim, *GIVEN_UP)


def standing_losses(account: Account) -> list[Link]:
    """The write-offs that stand against the customer, each with its claim."""
    return [
        link
        for link in account.loaded_links
        if link.credit.kind == Kind.WRITE_OFF
        and link.claim.kind not in NO_RECEIVABLES
        and account.stands(link.credit)
    ]


def credits_a_waived_deposit(account: Account) -> bool:
    """The first release gave a deposit back in full, even if it had been waived and never paid."""
    deposits = [entry for entry in account.entries if entry.kind == Kind.DEPOSIT]
    held = sum(entry.amount - given_up_on(account, entry) for entry in deposits)
    return held < 0


def recover(account: Account, credit: Entry, loss: Link) -> None:
    """Takes the write-off back, uses the credit on its claim, and writes off what remains lost."""
    recovered = min(-credit.open, loss.row.amount)
    if recovered <= 0:
        return
    write_off = loss.credit
    day = max(account.day, credit.date, write_off.date)
    account.reverse(write_off, day, "Nachträglich gedeckt")
    account.apply(credit, loss.claim, day, limit=recovered)
    give_up(account, loss.claim, Kind.WRITE_OFF, day, write_off.text, loss.row.amount - recovered)
