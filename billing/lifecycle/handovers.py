"""A sale or a move from the form to the final invoice, and the way back."""

from datetime import date
from decimal import Decimal

from billing.documents import confirmations
from billing.invoicing.context import RunContext
from billing.ledger import store
from billing.ledger.account import Kind
from billing.ledger.instalments import Instalments
from billing.lifecycle import plans
from billing.loading.groups import load_member
from billing.models import Document, Draft, Invoice
from billing.runs import drafting, issuing
from contracts import transfers
from contracts.editing import saved
from contracts.models import Contract, Transfer
from heatutility.db.locks import books_locked
from heatutility.values.errors import Refused
from heatutility.values.periods import DAY


def _run(transfer: Transfer, today: date) -> drafting.Run:
    """Up to the handover, or over all that was billed beyond it."""
    billed = transfer.old.billed_periods.order_by("-end").values_list("end", flat=True).first()
    until = max(transfer.day - DAY, billed or transfer.old.start)
    return drafting.Run(min(until, today), today, provisional=None, contracts=(transfer.old_id,))


def hand_over(
    *, handover: transfers.Handover, today: date, propose_instalment: bool = False
) -> Transfer:
    """Records the transfer and drafts the invoices. Nothing is issued yet."""
    with books_locked():
        transfer = transfers.record(handover)
        context = RunContext()
        group, member = load_member(transfer.new, context.catalogue)
        amount: Decimal = handover.instalment
        if propose_instalment and (
            year := plans.proposed_year(group, member, today, context.catalogue)
        ):
            amount = year.instalment
        # An instalment cannot be owed for months before the new customer was asked for it.
        announced = Instalments(member.account, context.stationery.deadlines).announce(
            amount, today
        )
        if announced:
            saved(transfer.new, instalment=amount, instalments_from=announced.first_month)
        else:
            saved(transfer.new, instalment=Decimal(0))
        drafting.draft(run=_run(transfer, today))
    return transfer


def drafts_of(transfer: Transfer, today: date) -> list[Draft]:
    return list(
        _run(transfer, today)
        .drafts()
        .select_related("contract")
        .order_by("contract__start", "start", "pk")
    )


def conclude(*, transfer: Transfer, today: date, user: str = "") -> list[Document]:
    """Issues the supply point's drafts and the new customer's confirmation."""
    with books_locked():
        run = _run(transfer, today)
        drafting.draft(run=run)
        return [
            *issuing.issue_now(run.drafts(), today, user),
            *confirmations.issue_letters([transfer], today, RunContext(), user),
        ]


def issued_for(transfer: Transfer) -> bool:
    ending = Invoice.objects.filter(
        contract=transfer.old, end=transfer.day - DAY, kind=Invoice.Kind.PERIOD
    )
    return (
        transfer.new.documents.exists()
        or ending.filter(document__issued_at__gte=transfer.history.earliest().history_date).exists()
    )


def undo(*, transfer: Transfer, today: date, user: str = "") -> None:
    with books_locked():
        if issued_for(transfer):
            raise Refused(
                "Zu diesem Wechsel ist schon etwas ausgestellt. Er lässt sich nicht mehr "
                "zurücknehmen."
            )
        account = store.load_one(transfer.new)
        run = _run(transfer, today)
        if any(
            entry.kind != Kind.INSTALMENT and account.stands(entry) for entry in account.entries
        ):
            raise Refused(
                f"Auf Vertrag {transfer.new} sind Zahlungen gebucht. Bitte stornieren Sie diese "
                "zuerst."
            )
        ids = [transfer.old_id, transfer.new_id]
        Draft.objects.filter(contract__in=ids).delete()
        transfer.new.holds.all().delete()
        transfers.take_back(transfer)
        context = RunContext()
        accounts = store.load(Contract.objects.filter(pk__in=ids), user=user)
        for each in accounts:
            Instalments(each, context.stationery.deadlines).post_until(today)
            each.settle()
        store.save(accounts)
        drafting.draft(run=run)
