"""The standing of claims as conditions on `OpenItem`, for lists and the work list.

SQL finds the few contracts on which a claim may be paused. `standing` then decides for those.
"""

from collections.abc import Iterator
from datetime import date

from django.db.models import Exists, OuterRef, Q

from billing.ledger import standing, store
from billing.ledger.standing import Position, Standing
from billing.models import (
    BilledPeriod,
    Entry,
    Invoice,
    Mandate,
    OpenItem,
    PaymentPlan,
    PaymentRequest,
    SepaOrder,
    Settlement,
    Stop,
    Tie,
)

_PENDING = SepaOrder.objects.filter(state=SepaOrder.State.PENDING).exclude(claim=None)


def _special_contracts() -> set[int]:
    billed_again = BilledPeriod.objects.filter(contract=OuterRef("contract"), end=OuterRef("end"))
    not_rebilled = Invoice.objects.filter(
        ~Exists(billed_again), original__kind=Invoice.Kind.PERIOD, kind=Invoice.Kind.CANCELLATION
    )
    still_needed = OpenItem.objects.filter(pk=OuterRef("claim"), amount__gte=OuterRef("amount"))
    found = [
        Stop.objects.filter(entry__open_item__isnull=False).values_list("entry__contract"),
        PaymentPlan.objects.filter(claims__open_item__isnull=False).values_list("contract"),
        PaymentRequest.objects.filter(
            debit_on__isnull=False, claim__open_item__isnull=False
        ).values_list("contract"),
        SepaOrder.objects.filter(
            returned_on__isnull=False, contract__open_items__amount__gt=0
        ).values_list("contract"),
        not_rebilled.filter(contract__open_items__amount__gt=0).values_list("contract"),
        _PENDING.filter(~Exists(still_needed)).values_list("contract"),
    ]
    return {contract_id for rows in found for (contract_id,) in rows}


def _positions(contract_ids: set[int], day: date) -> Iterator[Position]:
    for contracts in store.contract_batches(contract_ids):
        for account in store.load(contracts, whole=False):
            yield from standing.positions(account, day)


def _with_bank() -> Exists:
    return Exists(_PENDING.filter(claim=OuterRef("pk")))


def _plain_claims(special: set[int]) -> Q:
    return Q(~_with_bank(), amount__gt=0) & ~Q(contract__in=special)


def pauses(day: date) -> dict[int, str]:
    """By its id, the standing of each claim that is paused."""
    with_bank = dict.fromkeys(_PENDING.values_list("claim", flat=True), Standing.WITH_BANK.value)
    positions = _positions(_special_contracts(), day)
    return with_bank | {each.claim.pk: str(each) for each in positions if each.is_paused}


def paused(day: date) -> Q:
    special = _special_contracts()
    ids = [position.claim.pk for position in _positions(special, day) if position.is_paused]
    return Q(pk__in=ids) | Q(_with_bank())


def overdue(day: date) -> Q:
    special = _special_contracts()
    ids = [position.claim.pk for position in _positions(special, day) if position.is_overdue(day)]
    return Q(pk__in=ids) | _plain_claims(special) & Q(due__lt=day)


def to_debit(day: date) -> Q:
    """What a direct debit on this day would collect."""
    special = _special_contracts()
    ids = [position.claim.pk for position in _positions(special, day) if position.to_debit(day)]
    asked_for_transfer = Exists(PaymentRequest.objects.filter(claim=OuterRef("pk")))
    plain = _plain_claims(special) & Q(~asked_for_transfer, due__lte=day)
    usable = (
        Mandate.with_blocks()
        .filter(~Mandate.lapsed_by(day), Q(blocked_because=None), signed_on__lte=day)
        .exclude(ended_on__lt=day)
    )
    own = Exists(usable.filter(contract=OuterRef("contract")))
    shared = Exists(usable.filter(further_contracts__contract=OuterRef("contract")))
    return (Q(pk__in=ids) | plain) & Q(own | shared)


def costs_after_payment() -> Q:
    """Fees and interest of a letter whose claim was paid earlier, by money booked only later."""
    paid_before = Settlement.objects.filter(
        claim=OuterRef("claim"),
        credit__kind=Entry.Kind.PAYMENT,
        credit__date__lt=OuterRef("entry__date"),
        credit__gt=OuterRef("entry"),
    )
    ties = Tie.objects.filter(entry=OuterRef("pk"), kind=Tie.Kind.COSTS, claim__open_item=None)
    is_cost = Q(kind__in=(Entry.Kind.FEE, Entry.Kind.INTEREST))
    return is_cost & Q(Exists(ties.filter(Exists(paid_before))))
