"""Keeps the statements' balances, and finds the gaps between them."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db.models import Max, Q, Sum

from billing.bank.statements import Statement
from billing.models import Assignment, BankAccount, BankEntry, BankStatement
from heatutility.values.numbers import ZERO, counted
from heatutility.values.periods import DAY, EARLIEST, LATEST, german_day

OPEN_GAP = Q(gap_after__isnull=False, gap_explained="")


def keep(account: BankAccount, statement: Statement) -> None:
    days = [transaction.day for transaction in statement.transactions]
    if statement.closed_on and EARLIEST <= statement.closed_on <= LATEST:
        days.append(statement.closed_on)
    if days and statement.opening is not None and statement.closing is not None:
        BankStatement.objects.get_or_create(
            account=account,
            first_day=min(days),
            last_day=max(days),
            opening=statement.opening,
            closing=statement.closing,
        )


def find_gaps(accounts: Sequence[BankAccount]) -> list[BankStatement]:
    """Brings the gaps of one account up to date, and returns those that are new."""
    statements = list(
        BankStatement.objects.filter(account__in=accounts).order_by("first_day", "last_day", "pk")
    )
    if len(statements) < 2:
        return []
    rows = BankEntry.objects.filter(account__in=accounts, date__gte=statements[0].first_day)
    moved = dict(rows.order_by().values_list("date").annotate(Sum("amount")))
    new = []
    for position, statement in enumerate(statements):
        before = _statement_before_gap(statement, statements, position, moved)
        if statement.gap_after_id != (before and before.pk):
            statement.gap_after = before
            statement.save()
            if before and not statement.gap_explained:
                new.append(statement)
    return new


def _statement_before_gap(
    statement: BankStatement,
    ordered: list[BankStatement],
    position: int,
    moved: dict[date, Decimal],
) -> BankStatement | None:
    """Statements may overlap or end at noon, and a file without balances may join two."""
    start = statement.first_day
    near = ordered[max(position - 30, 0) : position + 30]
    earlier = [each for each in near if each.first_day < start]
    if not earlier:
        return None
    last = max(earlier, key=lambda each: (each.last_day, each.first_day, each.pk))

    def moved_since(day: date) -> Decimal:
        return sum((moved.get(day + n * DAY, ZERO) for n in range((start - day).days)), ZERO)

    possible = set()
    for other in near:
        if other.first_day < start and other.last_day == last.last_day:
            possible.add(other.opening + moved_since(other.first_day))
            possible.add(other.closing + moved_since(other.last_day + DAY))
        elif other.first_day == other.last_day == start and other.opening != other.closing:
            possible.add(other.closing)
    twins = (each for each in ordered[max(position - 30, 0) : position] if each.first_day == start)
    # Where several statements begin with the same gap, the first one stands for it.
    possible |= {each.opening for each in twins}
    return None if statement.opening in possible else last


def newest_day() -> date | None:
    days = (
        BankEntry.objects.aggregate(day=Max("date"))["day"],
        BankStatement.objects.aggregate(day=Max("last_day"))["day"],
    )
    return max(filter(None, days), default=None)


def how_current(today: date) -> list[str]:
    """What staff should know before they take the books for complete."""
    if not (newest := newest_day()):
        return ["Es wurde noch kein Kontoauszug eingelesen."]
    age = max((today - newest).days, 0)
    text = (
        f"Der neueste Kontoauszug reicht bis zum {german_day(newest)} "
        f"und ist {counted(age, 'Tag', 'Tage')} alt."
    )
    if waiting := Assignment.objects.filter(state__in=Assignment.WAITING).count():
        text += f" {counted(waiting, 'Umsatz ist', 'Umsätze sind')} noch nicht geklärt."
    return [text, *(statement.gap for statement in BankStatement.objects.filter(OPEN_GAP))]
