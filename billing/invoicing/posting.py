"""Books one contract's proposals on its account, and completes them with what is left to pay."""

from msgspec.structs import replace

from billing.invoicing.proposals import Proposal
from billing.ledger.account import Kind
from billing.ledger.instalments import Instalments
from billing.models import Entry
from heatutility.values.numbers import ZERO


def post(proposals: list[Proposal], instalments: Instalments) -> None:
    """All are posted before anything settles, so one's credit cannot pay another's instalments."""
    account = instalments.account
    freed = list[Entry]()
    entries: dict[str, Entry] = {}
    for proposal in proposals:
        content = proposal.content
        invoice = proposal.invoice
        invoice.date = content.date
        if content.kind == "cancellation":
            freed += _cancel(proposal, instalments)
        elif content.kind == "period":
            instalments.close(content.period, invoice)
        if content.new_instalment:
            instalments.adopt(content.new_instalment, content.date)
    for proposal in (
        p for p in proposals if p.content.kind != "cancellation" and p.content.balance
    ):
        entry = entries[proposal.key] = _post_balance(proposal, instalments)
        # What had settled a cancelled invoice goes to the one that replaces it.
        for other in freed:
            account.apply(*((other, entry) if entry.amount > 0 else (entry, other)))
    account.settle()
    for proposal in proposals:
        if posted := entries.get(proposal.key):
            proposal.content = replace(
                proposal.content,
                due=posted.due,
                set_off=posted.amount - posted.open,
                credit_is_set_off=account.contract.sets_off_credit
                and instalments.next_due(posted.date) is not None,
            )
    _mention_leftover(proposals, instalments)


def _cancel(proposal: Proposal, instalments: Instalments) -> list[Entry]:
    account = instalments.account
    content = proposal.content
    ids = {document.pk for document in proposal.original.documents} if proposal.original else set()
    posted = [e for e in account.entries if e.kind == Kind.INVOICE and e.invoice_id in ids]
    return [
        other
        for entry in posted
        for other in account.reverse(entry, content.date, content.reason, invoice=proposal.invoice)
    ]


def _post_balance(proposal: Proposal, instalments: Instalments) -> Entry:
    account = instalments.account
    deadlines = instalments.deadlines
    content = proposal.content
    terms = account.agreement.terms(content.period.start)
    if content.balance > 0:
        due = deadlines.invoice_due(terms, content.date)
    else:
        due = deadlines.refund_due(terms, content.date, instalments.next_due(content.date))
    return account.post(
        Kind.INVOICE, content.date, content.balance, due=due, invoice=proposal.invoice
    )


def _mention_leftover(proposals: list[Proposal], instalments: Instalments) -> None:
    """No further claim will use up what was overpaid on an ended contract."""
    account = instalments.account
    for proposal in proposals:
        content = proposal.content
        if content.kind == "period" and content.period.end == account.contract.end:
            leftover = -sum(
                (e.open for e in account.open_credits() if e.kind == Kind.PAYMENT), ZERO
            )
            if leftover:
                terms = account.agreement.terms(content.period.start)
                due = instalments.deadlines.refund_due(terms, content.date, None)
                proposal.content = replace(content, other_credit=leftover, due=due)
