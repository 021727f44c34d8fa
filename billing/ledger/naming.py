"""Which claims a payer means: by a reference, in words, or by paying their very amount."""

import re
from typing import TYPE_CHECKING

from billing.ledger import losses, standing
from billing.ledger.account import Account, Kind
from billing.models import Entry
from heatutility.values.numbers import ZERO
from heatutility.values.periods import MONTH_NAMES, add_months

if TYPE_CHECKING:
    from billing.ledger.payments import Payment


def claims_named(account: Account, payment: "Payment") -> list[Entry]:
    if payment.exact or not account.agreement.terms(payment.day).oldest_item_first:
        named = [account.entry(entry_id) for entry_id in payment.names]
        if named := named or _named_in_words(account, payment.text):
            return named
        return _named_as_rate(account, payment) or _named_by_amount(account, payment)
    return _named_as_rate(account, payment)


def pay(account: Account, money: Entry, named: list[Entry]) -> None:
    """What names a claim that has been replaced goes to its heirs."""
    heirs = [heir for claim in named for heir in account.heirs(claim)]
    # An invoice may be split by standing. What may be asked for goes first.
    positions = standing.positions(account, money.date)
    paused = {id(position.claim) for position in positions if position.is_paused}
    for claims in (named, heirs):
        for claim in sorted(claims, key=lambda claim: id(claim) in paused):
            account.apply(money, claim)
    for loss in losses.standing_losses(account):
        if any(loss.claim is claim for claim in (*named, *heirs)):
            losses.recover(account, money, loss)


def _named_in_words(account: Account, text: str) -> list[Entry]:
    """The open claims that a payment's text names, as in “Abschlag März” or “Sicherheit”."""
    words = set(re.findall(r"\w+", text.casefold().replace("maerz", "märz")))
    claims = account.open_claims()
    named = []
    if words & {"sicherheit", "kaution"}:
        named += [claim for claim in claims if claim.kind == Kind.DEPOSIT]
    if words & {"anteil", "anteile", "geschäftsanteil", "geschäftsanteile", "geschaeftsanteile"}:
        named += [claim for claim in claims if claim.kind == Kind.SHARES]
    if "abschlag" in words:
        named += _instalments_named(claims, words)
    return named


def _instalments_named(claims: list[Entry], words: set[str]) -> list[Entry]:
    """One claim for each month's name in the words. Of two open ones, the later is meant."""
    years = {int(word) for word in words if re.fullmatch("20[0-9]{2}", word)}
    by_month = {}
    for claim in claims:
        month_fits = MONTH_NAMES[claim.date.month - 1].casefold() in words
        year_fits = not years or claim.date.year in years
        if claim.kind == Kind.INSTALMENT and month_fits and year_fits:
            by_month[claim.date.month] = claim
    return list(by_month.values())


def _named_by_amount(account: Account, payment: "Payment") -> list[Entry]:
    """The shares, paused or written-off claim, or rest of a plan that is paid to the cent."""
    positions = standing.positions(account, payment.day)
    if payment.amount == account.coming_instalment():
        return []
    if fitting := [position.claim for position in positions if position.asked == payment.amount]:
        # Other claims are served by age anyway, but shares would come last.
        return fitting[:1] if all(claim.kind == Kind.SHARES for claim in fitting) else []
    owed = [
        *((plan.rest, plan.claims) for plan in account.arrangements.plans),
        *((each.claim.open, [each.claim]) for each in positions if each.is_paused),
        *((loss.row.amount, [loss.claim]) for loss in losses.standing_losses(account)),
    ]
    return next((claims for amount, claims in owed if amount == payment.amount), [])


def _named_as_rate(account: Account, payment: "Payment") -> list[Entry]:
    """The plan whose rate this is. Where all else is debited, a transfer has no other use."""
    if payment.exact or not account.mandate_on(payment.day):
        return []
    for plan in account.arrangements.plans:
        left = standing.rates_left(account, plan)
        unpaid = sum((rate for day, rate in left if day < add_months(payment.day, 1)), ZERO)
        is_rate = payment.amount == unpaid or payment.amount == plan.row.rate < unpaid
        if is_rate and not plan.row.by_debit:
            return plan.claims
    return []
