"""What an invoice tells the customer about the parts that it does not ask for now."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from billing.content import NotAsked
from billing.ledger import standing
from billing.ledger.account import Account
from billing.ledger.standing import Position, Standing
from billing.ledger.succession import Parts
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import german_day

_NOTES = {
    Standing.WITH_BANK: "Den Betrag im Einzug buchen wir wie schon angekündigt ab.",
    Standing.DEFERRED: "Der gestundete Betrag ist mit dem Ende der Stundung fällig.",
    Standing.DISPUTED: "Den bestrittenen Betrag mahnen wir nicht, bis er geklärt ist.",
    Standing.WITH_COLLECTOR: "Den Betrag beim Inkasso schulden Sie weiter; bitte zahlen Sie dort.",
}
_LOST = (
    "schon früher angefordert",
    "Den schon früher angeforderten Betrag schulden Sie weiterhin. Bitte überweisen Sie ihn.",
)


def not_asked(account: Account, parts: Parts, day: date) -> list[NotAsked]:
    if not any(entry.open > 0 for entry in parts.entries):
        return []
    amounts: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for position in standing.positions(account, day):
        claim = position.claim
        if any(claim is own for own in parts.lost):
            amounts[_LOST] += claim.open
        elif position.is_paused and any(claim is own for own in parts.entries):
            asked = position.asked if position.standing is Standing.WITH_BANK else ZERO
            amounts[str(position), what_follows(account, position)] += claim.open - asked
    return [NotAsked(name, amount, note) for (name, note), amount in amounts.items()]


def what_follows(account: Account, position: Position) -> str:
    plan = account.arrangements.plan_of(position.claim)
    if not plan or position.standing is not Standing.IN_PLAN:
        return _NOTES.get(position.standing, "")
    how = "wir buchen die Raten weiter ab" if plan.row.by_debit else "bitte zahlen Sie weiter"
    left = standing.rates_left(account, plan)
    rates = [f"{euro(amount)} am {german_day(day)}" for day, amount in left]
    between = f", dann {euro(plan.row.rate)} im Monat" if len(rates) > 2 else ""
    last = f" und zuletzt {rates[-1]}" if len(rates) > 1 else ""
    return f"Ihr Ratenplan bleibt bestehen; {how}. Offen sind {rates[0]}{between}{last}."
