"""Books the bank entries whose contract is beyond doubt."""

from collections.abc import Sequence

from django.db.models import Q, QuerySet

from billing.bank import assigning, confirming, references, returns, reversals, verdicts
from billing.bank.names import Names
from billing.bank.verdicts import ENTRIES_AT_ONCE, Verdict
from billing.ledger.payments import Payment
from billing.models import Assignment, BankEntry
from contracts.models import Supplier
from heatutility.db.locks import books_locked
from heatutility.values.batches import batched


def _waiting() -> QuerySet[BankEntry]:
    states = (Assignment.State.OPEN, Assignment.State.SHORT)
    return BankEntry.objects.filter(assignment__state__in=states).order_by("date", "pk")


def match_waiting(*, user: str = "") -> int:
    """Books what it can of all waiting entries, and returns how many that were.

    It goes round until nothing moves: one match teaches an IBAN, or books what a return takes back.
    """
    if not Supplier.objects.exists():
        return 0
    names = Names()
    with books_locked():
        at_first = left = _waiting().count()
        while left:
            _match_payments(names, user)
            _match_returns(user)
            before, left = left, _waiting().count()
            if left == before:
                break
        return at_first - left


def _match_payments(names: Names, user: str) -> None:
    ids = list(_waiting().filter(is_return=False).values_list("pk", flat=True))
    for batch in batched(ids, ENTRIES_AT_ONCE):
        if others := confirming.match(list(_waiting().filter(pk__in=batch)), user):
            _carry_out(verdicts.judge(others, names), user)


def _carry_out(found: Sequence[Verdict], user: str) -> None:
    for verdict in found:
        if verdict.is_strangers:
            assigning.mark([verdict.row.pk], Assignment.State.FOREIGN, verdict.doubt)
    clear = [verdict for verdict in found if not verdict.doubt]
    ours = [(verdict.row, verdict.order) for verdict in clear if verdict.order]
    assigning.confirm_orders(ours, "Eigener SEPA-Auftrag", user)
    matches = []
    for verdict in clear:
        row = verdict.row
        if not verdict.order and (contract_id := verdict.clues.certain_contract_id):
            payment = Payment(
                contract_id=contract_id,
                day=row.date,
                amount=row.amount,
                text=row.text,
                names=verdict.clues.claims,
                bank_entry=row.pk,
            )
            matches.append((row, payment, verdict.clues.why(contract_id)))
    assigning.book(matches, user)


def _match_returns(user: str) -> None:
    may_be_ours = Q(end_to_end__startswith=references.OURS) | Q(text__contains=references.OURS)
    for row in list(_waiting().filter(Q(is_return=True) | may_be_ours)):
        if not (taken_back := reversals.taken_back_by(row)):
            continue
        if taken_back.entries:
            assigning.book_return(row, taken_back.entries, taken_back.order, user=user)
        elif taken_back.order:
            returns.heed(taken_back.order, returns.reason_of(row), row.date)
