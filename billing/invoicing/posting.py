"""Books one contract's proposals on its account, and completes them with what is left to pay."""

from msgspec.structs import replace

from billing.invoicing.proposals import Proposal
from billing.ledger.account import Account, Kind
from billing.ledger.instalments import Instalments
from billing.models import Entry
from heatutility.values.numbers import ZERO


def post(proposals: list[Proposal], instalments: Instalments) -> None:
    """All are posted before anything settles, so one's credit cannot pay another's instalments."""
    account = instalments.account
    freed = _close_and_cancel(proposals, instalments)
    entries: dict[str, Entry] = {}
    for proposal in proposals:
        if proposal.content.kind == "cancellation" or not proposal.content.balance:
            continue
        entry = _post_balance(proposal, instalments)
        entries[proposal.key] = entry
        # What had settled a cancelled invoice goes to the one that replaces it.
        for other in freed:
            if entry.amount > 0:
                account.apply(credit=other, claim=entry)
            else:
                account.apply(credit=entry, claim=other)
    account.settle()
    for proposal in proposals:
        if posted := entries.get(proposal.key):
            _mention_payment_terms(proposal, posted, instalments)
    for proposal in proposals:
        _mention_leftover(proposal, instalments)


def _close_and_cancel(proposals: list[Proposal], instalments: Instalments) -> list[Entry]:
    """Books all but the balances. Returns the entries that had settled cancelled invoices."""
    freed: list[Entry] = []
    for proposal in proposals:
        content = proposal.content
        proposal.invoice.date = content.date
        if content.kind == "cancellation":
            freed += _cancel(proposal, instalments.account)
        elif content.kind == "period":
            instalments.close(content.period, proposal.invoice)
        if content.new_instalment:
            instalments.adopt(content.new_instalment, content.date)
    return freed


def _cancel(proposal: Proposal, account: Account) -> list[Entry]:
    """Reverses the invoice and its corrections, and returns the entries that had settled them."""
    content = proposal.content
    ids = {document.pk for document in proposal.original.documents} if proposal.original else set()
    posted = [
        entry for entry in account.entries if entry.kind == Kind.INVOICE and entry.invoice_id in ids
    ]
    freed: list[Entry] = []
    for entry in posted:
        freed += account.reverse(entry, content.date, content.reason, invoice=proposal.invoice)
    return freed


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


def _mention_payment_terms(proposal: Proposal, posted: Entry, instalments: Instalments) -> None:
    contract = instalments.account.contract
    credit_is_set_off = contract.sets_off_credit and instalments.next_due(posted.date) is not None
    proposal.content = replace(
        proposal.content,
        due=posted.due,
        set_off=posted.amount - posted.open,
        credit_is_set_off=credit_is_set_off,
    )


def _mention_leftover(proposal: Proposal, instalments: Instalments) -> None:
    """A final invoice also refunds what was overpaid, since no further claim will use it up."""
    account = instalments.account
    content = proposal.content
    if content.kind != "period" or content.period.end != account.contract.end:
        return
    payments = [credit for credit in account.open_credits() if credit.kind == Kind.PAYMENT]
    leftover = -sum((payment.open for payment in payments), ZERO)
    if leftover:
        terms = account.agreement.terms(content.period.start)
        due = instalments.deadlines.refund_due(terms, content.date, next_instalment=None)
        proposal.content = replace(content, other_credit=leftover, due=due)
