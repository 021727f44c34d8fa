"""Stores the orders that go to the bank, and frees those that it does not execute."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import Exists, F, Max, OuterRef, Q, QuerySet, Subquery, Sum

from billing.bank import confirming, pain, returns
from billing.ledger import store
from billing.ledger.account import Account
from billing.models import Allocation, Entry, Mandate, SepaFile, SepaOrder
from contracts.models import Supplier
from heatutility.db.locks import books_locked
from heatutility.db.records import update_without_history
from heatutility.job_notes import Topic
from heatutility.values.numbers import ZERO

State = SepaOrder.State
CREATED = Topic[int]("sepa files", "SEPA-Datei erstellt", "SEPA-Dateien erstellt")


class Planned(NamedTuple):
    account: Account
    item: pain.Item
    entry: Entry
    """The claim that a debit collects, or the payout that a refund has booked."""


def create_file(
    supplier: Supplier, planned: Sequence[Planned], day: date, kind: str, user: str
) -> SepaFile:
    """Stores the file and its orders. Returns it without its XML, to spare memory."""
    items = [order.item for order in planned]
    debit = kind == SepaFile.Kind.DEBIT
    xml, batch = pain.write(supplier, items, day, debit=debit)
    total = sum((item.amount for item in items), ZERO)
    file = SepaFile.objects.create(
        kind=kind, date=day, count=len(items), total=total, batch=batch, xml=xml, created_by=user
    )
    CREATED.note([file.pk])
    SepaOrder.objects.bulk_create(
        SepaOrder(
            file=file,
            contract=account.contract,
            mandate=item.mandate,
            mandate_used_before=item.mandate.last_used if item.mandate else None,
            iban=item.iban,
            amount=item.amount,
            end_to_end=item.end_to_end,
            claim=entry if debit else None,
            payment=None if debit else entry,
        )
        for account, item, entry in planned
    )
    used = Mandate.objects.filter(pk__in={item.mandate.pk for item in items if item.mandate})
    used.exclude(last_used__gt=day).update(last_used=day)
    return SepaFile.objects.defer("xml").get(pk=file.pk)


def unconfirmed(file: SepaFile) -> QuerySet[SepaOrder]:
    """The orders that no statement has shown, even if staff have booked them as executed."""
    return file.orders.filter(~confirming.is_shown(), state__in=(State.PENDING, State.DONE))


def free(*, orders: QuerySet[SepaOrder], today: date, user: str = "") -> int:
    """Voids orders that the bank never executed, so that the next run takes them. Says how many."""
    with books_locked():
        chosen = list(orders.select_related("contract"))
        for order in chosen:
            _unbook(order, today, "SEPA-Auftrag verworfen", user)
        ids = [order.pk for order in chosen]
        SepaOrder.objects.filter(pk__in=ids).update(state=State.VOID, payment=None)
        _restore_last_use({order.mandate_id for order in chosen if order.mandate_id}, ids)
    return len(chosen)


def _unbook(order: SepaOrder, today: date, text: str, user: str) -> None:
    if order.payment_id:
        with store.booking(order.contract, user) as account:
            if account.stands(payment := account.entry(order.payment_id)):
                account.reverse(payment, today, text)


def _restore_last_use(mandate_ids: Iterable[int], voided: list[int]) -> None:
    """A debit that the bank never got does not keep a mandate alive."""
    for mandate in Mandate.objects.filter(pk__in=mandate_ids):
        orders = mandate.orders.order_by("pk")
        if mandate.last_used in orders.filter(pk__in=voided).values_list("file__date", flat=True):
            presented = orders.exclude(state=State.VOID).aggregate(last=Max("file__date"))["last"]
            days = filter(None, (presented, orders[0].mandate_used_before))
            update_without_history(mandate, last_used=max(days, default=None))


def reject(order: SepaOrder, reason: str, today: date, user: str) -> str:
    """Acts on the bank's refusal of one order, and says what has become of it."""
    is_new = order.state in (State.PENDING, State.DONE) and not order.returned_on
    returns.heed(order, reason, today)
    if not is_new:
        return "schon bekannt"
    if Allocation.objects.filter(order=order).exists():
        return "abgelehnt, aber schon im Kontoauszug; die Rückbuchung folgt dort"
    _unbook(order, today, "Von der Bank abgelehnt", user)
    order.state = State.REJECTED
    order.payment = None
    order.returned_on = today
    order.save()
    return "abgelehnt"


def _debits_collected_already() -> Q:
    of_claim = SepaOrder.objects.filter(claim=OuterRef("claim"), state=State.DONE)
    collected = of_claim.order_by().values("claim").annotate(sum=Sum("amount")).values("sum")
    return Q(claim__amount__lt=F("amount") + Subquery(collected))


def _refunds_paid_already() -> Q:
    """Only a refund that was freed and then executed is booked after a later one."""
    overtaken = SepaOrder.objects.filter(
        contract=OuterRef("contract"),
        claim=None,
        state=State.DONE,
        pk__lt=OuterRef("pk"),
        payment__gt=OuterRef("payment"),
    )
    return Q(Exists(overtaken), claim=None)


def collecting_twice() -> list[tuple[SepaFile, str]]:
    """The files with debits or refunds that another file has made in the meantime."""
    doubled = SepaOrder.objects.filter(
        _debits_collected_already() | _refunds_paid_already(), state=State.PENDING
    )
    files = SepaFile.objects.filter(pk__in=doubled.values("file")).defer("xml")
    return [(file, _advice_to_recall(file)) for file in files]


def _advice_to_recall(file: SepaFile) -> str:
    does, done = ("zieht ein", "eingezogen") if file.is_debit else ("erstattet", "erstattet")
    return (
        f"{file}: Die Datei {does}, was eine andere schon {done} hat. "
        "Bitte rufen Sie sie bei der Bank zurück und verwerfen Sie sie."
    )
