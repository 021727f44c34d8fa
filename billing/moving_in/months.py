"""Which months a sum from the earlier books has paid for, and until when its money came in."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from billing.calculation.sharing import apportion_money
from billing.deadlines import Deadlines
from billing.ledger.account import Account
from billing.ledger.instalments import Instalments
from contracts.models import Supplier
from heatutility.values.numbers import ZERO
from heatutility.values.periods import DAY, month_end, month_start

IN_TRANSIT = 7 * DAY
"""How long before or after its day an instalment may arrive."""


def _due(account: Account, month: date) -> date:
    return Instalments(account, Deadlines(Supplier.current())).due(month)


def as_agreed(account: Account, months: Iterable[date]) -> dict[date, Decimal]:
    return {
        month: account.agreed_instalment(month) if account.has_instalment(month) else ZERO
        for month in months
    }


def spread(account: Account, total: Decimal, months: Sequence[date]) -> dict[date, Decimal]:
    """In whole instalments if it comes out even, so that the VAT is that of the earlier books."""
    instalment = account.contract.instalment
    if instalment and total % instalment == 0 and total <= instalment * len(months):
        count = int(total / instalment)
        parts = [instalment] * count + [ZERO] * (len(months) - count)
    else:
        parts = apportion_money(total, [Fraction(1)] * len(months))
    return dict(zip(months, parts, strict=True))


def last_day_for(account: Account, month: date) -> date:
    """Money that arrives after this day is for a later month's instalment."""
    late = max(month_end(month), _due(account, month)) + IN_TRANSIT
    early_for_the_next = max(month_end(month), _due(account, month_start(month, 1)) - IN_TRANSIT)
    return min(late, early_for_the_next)


def usual_last_month(sums: Iterable[tuple[date, Decimal, Decimal]]) -> date | None:
    """Of first months, sums and instalments: where most sums end, if they are whole instalments."""
    ends = [
        month_start(first, int(total / instalment) - 1) if total % instalment == 0 else None
        for first, total, instalment in sums
        if total and instalment
    ]
    usual = next(iter(Counter(ends).most_common(1)), (None, 0))
    return usual[0] if 2 * usual[1] > len(ends) else None


def without_the_coming(
    account: Account, total: Decimal, months: list[date], today: date
) -> list[date]:
    """A sum says nothing of a last month that is not due yet, unless it reaches that far."""
    is_to_come = len(months) > 1 and _due(account, months[-1]) >= today
    if is_to_come and total <= sum(as_agreed(account, months[:-1]).values()):
        return months[:-1]
    return months


def with_those_paid_ahead(
    account: Account, total: Decimal, months: Sequence[date], today: date
) -> list[date]:
    """Whole instalments beyond those of `months` are for the following months of their year."""
    covered = list(months)
    instalment = account.contract.instalment
    if not instalment or total % instalment:
        return covered
    year = account.agreement.year(months[0])
    while total > sum(as_agreed(account, covered).values()):
        month = month_start(covered[-1], 1)
        is_collected_here = month <= today and month not in account.earlier_months
        if is_collected_here or month not in year or month not in account.contract.period:
            break
        covered.append(month)
    return covered
