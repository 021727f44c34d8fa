"""Books one contract's proposals on its account, and completes them with what is left to pay."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import product

from msgspec.structs import replace

from billing.content import InvoiceContent
from billing.invoicing.not_asked import not_asked
from billing.invoicing.outlook import Outlook
from billing.invoicing.proposals import Proposal
from billing.ledger import announcements, losses, set_offs, standing, succession
from billing.ledger.account import Account, Kind
from billing.ledger.instalments import Instalments
from billing.ledger.standing import Standing
from billing.ledger.succession import Parts, Predecessor
from billing.loading.groups import IssuedInvoice
from billing.models import Entry
from contracts.models import Tariff
from heatutility.values.numbers import ZERO

_INVOICE_KINDS = (Kind.INVOICE, Kind.CARRIED)


def post(proposals: list[Proposal], instalments: Instalments, freed: Sequence[Entry] = ()) -> None:
    """All are posted before anything settles, so one's credit cannot pay another's instalments.

    `freed` is what `cancel` has returned, if it was called before.
    """
    account = instalments.account
    freed = [*freed, *cancel(proposals, account)]
    _close_and_adopt(proposals, instalments)
    invoices = [proposal for proposal in proposals if proposal.content.kind != "cancellation"]
    posted = [(proposal, _post_balance(proposal, instalments)) for proposal in invoices]
    for proposal, parts in posted:
        # What had paid a cancelled invoice goes to the one that replaces it, paused parts last.
        # Settling cannot tell a lost part yet, so there the money that waits is placed here too.
        credits = [*freed, *account.open_credits()] if parts.lost else freed
        for claim in reversed(parts.entries):
            for credit in credits:
                account.apply(credit, claim)
        parts.entries.extend(_take_over_refunds(proposal, instalments))
        _repeat_set_offs(proposal, parts, account)
    account.settle()
    reopened: dict[int, Decimal] = {}
    for proposal, parts in posted:
        if parts.entries:
            _mention_payment_terms(proposal, parts, instalments)
        reopened |= _ask_for_reopened(proposal, instalments)
        _mention_leftover(proposal, instalments)
        _mention_surplus_in_debit(proposal, account)
    if not all(proposal.is_complete for proposal in invoices):
        entries = [(proposal, parts.entries) for proposal, parts in posted]
        Outlook(entries, instalments).mention(reopened)
    # Last, because the customer still owes it, and the invoice must say so.
    for proposal, parts in posted:
        for claim in parts.lost:
            day = proposal.content.date
            losses.give_up(account, claim, Kind.WRITE_OFF, day, "Wie die stornierte Rechnung")


def cancel(proposals: list[Proposal], account: Account) -> list[Entry]:
    """Reverses the invoices that are to be cancelled, and returns what had settled them."""
    freed: list[Entry] = []
    for proposal in proposals:
        content = proposal.content
        if content.kind != "cancellation" or not proposal.original:
            continue
        for entry in filter(account.stands, _entries_of(proposal.original, account)):
            freed += account.reverse(entry, content.date, content.reason, invoice=proposal.invoice)
        if proposal.original.invoice.details.reopened:
            for set_off in set_offs.undone(account, mentioned=True):
                set_offs.mark(account, set_off, mentioned=False)
    return freed


def _close_and_adopt(proposals: list[Proposal], instalments: Instalments) -> None:
    for proposal in proposals:
        content = proposal.content
        proposal.invoice.date = content.date
        proposal.invoice.original_id = proposal.original.invoice.pk if proposal.original else None
        instalments.account.new_invoices.append(proposal.invoice)
        if content.kind == "period":
            instalments.close(content.period, proposal.invoice)
        if content.new_instalment:
            instalments.adopt(content.new_instalment, content.date)
            announcements.record_instalments(
                instalments.account, content.debit, content.date, content.new_instalment
            )


def _entries_of(issued: IssuedInvoice, account: Account) -> list[Entry]:
    """Those of the invoice and of its corrections."""
    ids = {document.pk for document in issued.documents}
    return [
        entry
        for entry in account.entries
        if entry.kind in _INVOICE_KINDS and entry.invoice_id in ids
    ]


def _payment_terms(account: Account, content: InvoiceContent) -> Tariff:
    """The period's tariff, as its terms stand on the invoice date."""
    return account.agreement.terms(content.period.start).on(content.date)


def _due(proposal: Proposal, instalments: Instalments, amount: Decimal) -> date:
    content = proposal.content
    terms = _payment_terms(instalments.account, content)
    if amount >= 0:
        return instalments.deadlines.invoice_due(terms, content.date)
    return instalments.deadlines.refund_due(terms, content.date, instalments.next_due(content.date))


def _post_balance(proposal: Proposal, instalments: Instalments) -> Parts:
    account = instalments.account
    invoice = proposal.invoice
    balance = proposal.content.balance
    due = _due(proposal, instalments, balance)
    if balance < 0:
        return Parts(
            [account.post(Kind.INVOICE, invoice.date, balance, due=due, invoice=invoice)], []
        )
    predecessors = _predecessors(proposal, instalments)
    return succession.post_in_parts(account, balance, predecessors, invoice, due)


def _predecessors(proposal: Proposal, instalments: Instalments) -> list[Predecessor]:
    """The claims of the invoice that is corrected, or those that were closed or cancelled."""
    account = instalments.account
    period = proposal.content.period
    if proposal.original:
        claims = _entries_of(proposal.original, account)
        return [Predecessor(claim, claim.open) for claim in claims if claim.open > 0]
    ended = [] if proposal.service else list(instalments.standing_claims(period))
    for issued in proposal.member.issued:
        same_days = proposal.service or issued.period & period
        if issued.invoice.service_id == proposal.service and same_days:
            ended += [each for each in _entries_of(issued, account) if not account.stands(each)]
    return succession.left_by(account, ended)


def _is_rebill(proposal: Proposal) -> bool:
    return proposal.content.kind == "period" and proposal.content.earlier is not None


def _repeat_set_offs(proposal: Proposal, parts: Parts, account: Account) -> None:
    """A rebill's credit covers again what that of the cancelled invoice had covered."""
    for set_off in set_offs.undone(account) if _is_rebill(proposal) else []:
        for claim, credit in product(set_off.claims, parts.entries):
            account.apply(credit, claim)


def _ask_for_reopened(proposal: Proposal, instalments: Instalments) -> dict[int, Decimal]:
    """The customer was told that these were settled, so they fall due anew with the rebill.

    Returns how much of each, by the claim's `id()`.
    """
    account = instalments.account
    content = proposal.content
    if not _is_rebill(proposal) or not (reopened := set_offs.undone(account)):
        return {}
    askable = {
        id(each.claim): each.claim.open
        for each in standing.positions(account, content.date)
        if not each.is_paused or account.arrangements.is_merely_put_off(each.claim, content.date)
    }
    due = _due(proposal, instalments, amount=ZERO)
    asked: dict[int, Decimal] = {}
    for set_off in reopened:
        set_offs.mark(account, set_off, mentioned=True)
        left = set_off.amount
        for claim in set_off.claims:
            if claim.due_on < due and (share := min(left, askable.get(id(claim), ZERO))):
                askable[id(claim)] -= share
                left -= share
                asked[id(claim)] = asked.get(id(claim), ZERO) + share
                account.arrangements.put_off(claim, due, by_debit=content.debit is not None)
                announcements.record_claim(account, content.debit, content.date, claim, share, due)
    if asked:
        proposal.content = replace(content, reopened=sum(asked.values(), ZERO), due=due)
    return asked


def _take_over_refunds(proposal: Proposal, instalments: Instalments) -> list[Entry]:
    """What was refunded on a cancelled invoice is owed again only with the one that replaces it."""
    account = instalments.account
    content = proposal.content
    if not content.earlier or not _is_rebill(proposal):
        return []
    return [
        succession.carry(
            account,
            payout,
            payout.open,
            proposal.invoice,
            due=_due(proposal, instalments, payout.open),
            text=f"Erstattung auf die stornierte Rechnung {content.earlier.number}",
        )
        for payout in account.open_claims()
        if payout.kind == Kind.PAYOUT
    ]


def _mention_payment_terms(proposal: Proposal, parts: Parts, instalments: Instalments) -> None:
    account = instalments.account
    entries = parts.entries
    content = proposal.content
    claims = [entry for entry in entries if entry.open > 0]
    if not content.debit:
        for claim in entries:
            if claim.amount > 0:
                account.arrangements.ask_for_transfer(claim)
    elif claims:
        _record_debits(content, claims, account)
    proposal.content = replace(
        content,
        due=(claims or entries)[0].due,
        refunded=sum((entry.amount for entry in entries if entry.kind == Kind.CARRIED), ZERO),
        set_off=sum((entry.amount - entry.open for entry in entries), ZERO),
        not_asked=not_asked(account, parts, content.date),
    )


def _record_debits(content: InvoiceContent, claims: list[Entry], account: Account) -> None:
    """The invoice names no day for its paused parts."""
    for position in standing.positions(account, content.date):
        claim = position.claim
        if position.standing is not Standing.IN_PLAN and any(claim is own for own in claims):
            announcements.record_claim(
                account, content.debit, content.date, claim, position.asked, claim.due_on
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
        terms = _payment_terms(account, content)
        due = instalments.deadlines.refund_due(terms, content.date, next_instalment=None)
        proposal.content = replace(content, other_credit=leftover, due=due)


def _mention_surplus_in_debit(proposal: Proposal, account: Account) -> None:
    """The bank collects the full amount, even if this invoice has made its claim smaller."""
    debits = [(account.entry(pk), amount) for pk, amount in account.in_debit.items()]
    replaced = [(claim, amount) for claim, amount in debits if amount > claim.open]
    owed = {id(each): each.open for claim, _ in replaced for each in (claim, *account.heirs(claim))}
    total = sum((amount for _, amount in replaced), ZERO)
    if total > sum(owed.values()) and not proposal.service:
        proposal.content = replace(proposal.content, still_debited=total)
