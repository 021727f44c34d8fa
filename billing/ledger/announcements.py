"""Records which debits a letter announces. `debit` is what it prints; None records nothing."""

from datetime import date
from decimal import Decimal

from billing.content import Debit, NewInstalment
from billing.ledger.account import Account
from billing.ledger.arrangements import RunningPlan
from billing.models import Announcement, Entry
from heatutility.db import bulk

RATES_IN_PARTS = "Jeden Posten buchen wir für sich ab; eine Rate kann daher geteilt erscheinen."


def record_claim(
    account: Account, debit: Debit | None, sent: date, claim: Entry, amount: Decimal, day: date
) -> None:
    returns = len(account.returns_of(claim))
    row = bulk.new(
        Announcement, date=sent, claim=claim, amount=amount, debit_on=day, returns_before=returns
    )
    _record(account, debit, row)


def record_instalments(
    account: Account, debit: Debit | None, sent: date, new: NewInstalment
) -> None:
    row = bulk.new(
        Announcement,
        date=sent,
        first_month=new.first_month,
        amount=new.amount,
        debit_on=new.due_dates[0],
    )
    _record(account, debit, row)


def _record(account: Account, debit: Debit | None, row: Announcement) -> None:
    if debit and row.amount > 0:
        row.contract_id = account.contract.pk
        row.mandate = debit.mandate
        account.arrangements.announcements.append(row)


def since_last_return(account: Account, claim: Entry) -> list[Announcement]:
    """A debit that came back has used up the earlier ones."""
    returns = len(account.returns_of(claim))
    rows = account.arrangements.announcements
    return [row for row in rows if row.claim is claim and row.returns_before >= returns]


def of_plan(account: Account, plan: RunningPlan, claim: Entry) -> list[Announcement]:
    """Those that cover the claim's rates, even if it has joined the plan since."""
    if not (returns := len(account.returns_of(claim))):
        return [row for each in plan.claims for row in since_last_return(account, each)]
    # It has inherited the returns of the claims that it replaces, and so their letters too.
    replaced = (each for each in plan.claims if any(claim is heir for heir in account.heirs(each)))
    rows = (row for each in (claim, *replaced) for row in since_last_return(account, each))
    return [row for row in rows if row.returns_before >= returns]
