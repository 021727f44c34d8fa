"""The amounts that a customer may be expected to pay."""

from datetime import date
from decimal import Decimal
from itertools import accumulate

from billing.ledger.account import Account, Kind
from heatutility.values.batches import grouped
from heatutility.values.periods import month_start

RECENT_MONTHS = 3


def expected(account: Account, day: date) -> set[Decimal]:
    """What was owed on the day, a recent instalment or rate, or what staff entered for that day."""
    claims = [claim for claim in account.open_claims() if claim.date <= day]
    of_invoices = grouped((each for each in claims if each.invoice_id), account.original_of)
    months = (month_start(day, offset) for offset in range(-RECENT_MONTHS, 2))
    by_hand = (
        entry
        for entry in account.entries
        if entry.kind in (Kind.PAYMENT, Kind.PAYOUT) and not entry.bank_entry_id
    )
    owed = [claim.open for claim in claims]
    return {
        *owed,
        *accumulate(owed),
        sum(owed, sum((credit.open for credit in account.open_credits()), Decimal(0))),
        *(sum((claim.open for claim in parts), Decimal(0)) for parts in of_invoices.values()),
        *(account.agreed_instalment(month) for month in months if account.has_instalment(month)),
        *(plan.row.rate for plan in account.arrangements.plans if plan.rest),
        *(-entry.amount for entry in by_hand if entry.date == day and account.stands(entry)),
    }


def most_to_expect(account: Account, day: date) -> Decimal:
    """All that is owed, and a year's instalments in advance."""
    return max(expected(account, day)) + 12 * account.agreed_instalment(day)
