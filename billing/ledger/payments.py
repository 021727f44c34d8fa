"""Books money that came in or went out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.deadlines import Deadlines
from billing.ledger import store
from billing.ledger.account import Account, Kind
from billing.ledger.instalments import Instalments
from billing.models import Entry, SepaOrder
from contracts.catalogue import Catalogue
from contracts.models import Contract, Supplier
from heatutility.db.locks import books_locked
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO
from heatutility.values.periods import MONTH_NAMES

REVERSIBLE = (Kind.PAYMENT, Kind.PAYOUT, Kind.OPENING, Kind.WRITE_OFF)


@dataclass(frozen=True)
class Payment:
    contract_id: int
    day: date
    amount: Decimal
    """Negative for money paid out."""
    text: str = ""
    once_key: str | None = None
    names: Sequence[int] = ()
    """The entries that the payer named."""
    exact: bool = False
    """A debit settles its own claim, whatever the tariff says of the oldest item."""
    bank_entry: int | None = None
    due: date | None = None


def _returned(account: Account, payment: Payment) -> Entry | None:
    """Money out that no credit explains is the return of the last payment of that size."""
    if (
        payment.amount > 0
        or payment.names
        or sum(c.open for c in account.open_credits()) <= payment.amount
    ):
        return None
    same = (e for e in account.entries if e.kind == Kind.PAYMENT and e.amount == payment.amount)
    return max(
        (e for e in same if account.stands(e) and e.date <= payment.day),
        key=lambda e: e.date,
        default=None,
    )


def _named_in_words(account: Account, text: str) -> list[Entry]:
    """“Abschlag März” or “Sicherheit”. Of two open months of that name, the later is meant."""
    words = set(re.findall(r"\w+", text.casefold().replace("maerz", "märz")))
    years = {int(word) for word in words if re.fullmatch("20[0-9]{2}", word)}
    months = {
        claim.date.month: claim
        for claim in account.open_claims()
        if claim.kind == Kind.INSTALMENT
        and "abschlag" in words
        and MONTH_NAMES[claim.date.month - 1].casefold() in words
        and (not years or claim.date.year in years)
    }
    deposits = [
        c
        for c in account.open_claims()
        if c.kind == Kind.DEPOSIT and words & {"sicherheit", "kaution"}
    ]
    return [*deposits, *months.values()]


def post_payment(account: Account, payment: Payment, deadlines: Deadlines) -> Entry:
    Instalments(account, deadlines).post_until(payment.day)
    account.settle()
    details = {"once_key": payment.once_key, "bank_entry_id": payment.bank_entry}
    if returned := _returned(account, payment):
        account.reverse(returned, payment.day, payment.text[:300], **details)
        reversal = next(entry for entry in account.new_entries if entry.reverses is returned)
        account.settle()
        return reversal
    kind = Kind.PAYMENT if payment.amount > 0 else Kind.PAYOUT
    entry = account.post(kind, payment.day, -payment.amount, text=payment.text[:300], **details)
    named = [account.entry(entry_id) for entry_id in payment.names]
    if kind == Kind.PAYOUT:
        for credit in [*named, *account.open_credits()]:
            account.apply(credit, entry)
    elif payment.exact or not account.agreement.terms(payment.day).oldest_item_first:
        for claim in named or _named_in_words(account, payment.text):
            account.apply(entry, claim)
    account.settle()
    return entry


def book_payments(*, payments: Sequence[Payment], user: str = "") -> list[Entry]:
    """Returns the entries in the order of the payments."""
    if not all(payment.amount for payment in payments):
        raise Refused("Eine Zahlung über 0,00 € lässt sich nicht buchen.")
    by_contract = grouped(enumerate(payments), lambda item: item[1].contract_id)
    entries: dict[int, Entry] = {}
    if not payments:
        return []
    with books_locked():
        deadlines = Deadlines(Supplier.current())
        catalogue = Catalogue()
        for contracts in store.contract_batches(by_contract):
            accounts = store.load(contracts, catalogue, user)
            for account in accounts:
                for position, payment in sorted(
                    by_contract[account.contract.pk], key=lambda p: p[1].day
                ):
                    entries[position] = post_payment(account, payment, deadlines)
            store.save(accounts)
    return [entries[position] for position in range(len(payments))]


def reverse_payment(
    *, contract: Contract, entry_id: int, day: date, reason: str, user: str = ""
) -> None:
    with store.booking(contract, user) as account:
        entry = account.entry(entry_id)
        if entry.kind not in REVERSIBLE:
            raise Refused(
                "Diese Buchung gehört zu einem Dokument und lässt sich nur mit ihm stornieren."
            )
        if entry.allocations.exists() or SepaOrder.objects.filter(payment=entry).exists():
            raise Refused(
                "Diese Buchung stammt aus einem Bankumsatz oder einer SEPA-Datei. Bitte dort "
                "aufheben."
            )
        account.reverse(entry, day, reason)


def set_off_credit(*, contract: Contract, day: date, user: str = "") -> Decimal:
    """Uses the credit of invoices on what is open and on the next instalment. Returns how much."""
    with store.booking(contract, user) as account:
        instalments = Instalments(account, Deadlines(Supplier.current()))
        instalments.post_until(max([day, *instalments.months_due_from(day, 1)]))
        account.settle()
        credits = account.open_credits()
        before = sum((credit.open for credit in credits), ZERO)
        for credit in credits:
            for claim in account.open_claims():
                account.apply(credit, claim, day)
        return sum((credit.open for credit in credits), ZERO) - before


def book_openings(*, balances: Sequence[Payment], user: str = "") -> None:
    """What an earlier system left open. Here a positive amount is owed by the customer."""
    by_contract = grouped(balances, lambda balance: balance.contract_id)
    with books_locked():
        for contracts in store.contract_batches(by_contract):
            accounts = store.load(contracts, user=user)
            for account in accounts:
                for each in by_contract[account.contract.pk]:
                    account.post(
                        Kind.OPENING,
                        each.day,
                        each.amount,
                        due=each.due or each.day,
                        text=each.text[:300],
                        once_key=each.once_key,
                    )
                account.settle()
            store.save(accounts)
