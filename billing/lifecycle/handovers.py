"""Hands a supply over after a sale or a move: records it, bills it, or takes it back."""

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
from billing.stationery import Stationery
from contracts import transfers
from contracts.editing import saved
from contracts.models import Contract, Transfer
from heatutility.db.locks import books_locked
from heatutility.values.errors import Refused
from heatutility.values.periods import DAY


def _final_run(transfer: Transfer, today: date) -> drafting.Run:
    """Bills the old contract up to the handover, or as far as it was already billed beyond it."""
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
        if propose_instalment:
            forecast = plans.proposed_year(group, member, today, context.catalogue)
            if forecast:
                amount = forecast.instalment
        # Nothing is owed until the confirmation has named it, however late that is issued.
        transfer.new.starts_unannounced = True
        instalments = Instalments(member.account, context.stationery.deadlines)
        announced = instalments.announce(amount, today)
        if announced:
            saved(transfer.new, instalment=amount, instalments_from=announced.first_month)
        else:
            saved(transfer.new, instalment=Decimal(0))
        drafting.draft(run=_final_run(transfer, today))
    return transfer


def drafts_of(transfer: Transfer, today: date) -> list[Draft]:
    drafts = _final_run(transfer, today).drafts()
    return list(drafts.select_related("contract").order_by("contract__start", "start", "pk"))


def conclude(*, transfer: Transfer, today: date, user: str = "") -> list[Document]:
    """Issues the supply point's drafts and the new customer's confirmation."""
    with books_locked():
        run = _final_run(transfer, today)
        drafting.draft(run=run)
        return [
            *issuing.issue_now(run.drafts(), today, user),
            *confirmations.issue_letters([transfer], today, RunContext(), user),
        ]


def has_issued_documents(transfer: Transfer) -> bool:
    """Whether the new contract has a document, or the old one has since got its final invoice."""
    return transfer.new.documents.exists() or has_final_invoice(transfer)


def has_final_invoice(transfer: Transfer) -> bool:
    final_invoices = Invoice.objects.filter(
        contract=transfer.old, end=transfer.day - DAY, kind=Invoice.Kind.PERIOD
    )
    recorded_at = transfer.history.earliest().history_date
    return final_invoices.filter(document__issued_at__gte=recorded_at).exists()


def undo(*, transfer: Transfer, today: date, user: str = "") -> None:
    """Refuses once something was issued for the transfer, or the new contract has payments."""
    with books_locked():
        if has_issued_documents(transfer):
            raise Refused(
                "Zu diesem Wechsel ist schon etwas ausgestellt. "
                "Er lässt sich nicht mehr zurücknehmen."
            )
        take_back(transfer=transfer, today=today, user=user)


def take_back(*, transfer: Transfer, today: date, user: str = "") -> None:
    """As `undo`, for a caller who tells the new customer that earlier letters no longer hold."""
    with books_locked():
        new_account = store.load_one(transfer.new)
        run = _final_run(transfer, today)
        if any(
            entry.kind != Kind.INSTALMENT and new_account.stands(entry)
            for entry in new_account.entries
        ):
            raise Refused(
                f"Auf Vertrag {transfer.new} sind Zahlungen gebucht. "
                "Bitte stornieren Sie diese zuerst."
            )
        ids = [transfer.old_id, transfer.new_id]
        Draft.objects.filter(contract__in=ids).delete()
        transfer.new.holds.all().delete()
        transfers.take_back(transfer)
        deadlines = Stationery().deadlines
        accounts = store.load(Contract.objects.filter(pk__in=ids), user=user)
        for account in accounts:
            Instalments(account, deadlines).bring_up_to(today)
        store.save(accounts)
        drafting.draft(run=run)
