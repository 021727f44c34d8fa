"""Books money that came in or went out."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.deadlines import Deadlines
from billing.ledger import naming, standing, store
from billing.ledger.account import GIVEN_UP, Account, Kind
from billing.ledger.instalments import Instalments
from billing.models import Entry, SepaOrder
from contracts.catalogue import Catalogue
from contracts.models import Contract, Supplier
from heatutility.db.locks import books_locked
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import german_day

REVERSIBLE = (
    Kind.PAYMENT,
    Kind.PAYOUT,
    Kind.OPENING,
    Kind.DEPOSIT_INTEREST,
    Kind.REFUND_INTEREST,
    *GIVEN_UP,
)
"""The kinds of entry that belong to no invoice or dunning letter, and can be reversed by hand."""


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


def _payment_taken_back(account: Account, payment: Payment) -> Entry | None:
    """Money out that no credit explains is the return of the last payment of that size."""
    if payment.amount > 0 or payment.names:
        return None
    available_credit = -sum(credit.open for credit in account.open_credits())
    if available_credit >= -payment.amount:
        return None
    same_size = (
        entry
        for entry in account.entries
        if entry.kind == Kind.PAYMENT and entry.amount == payment.amount
    )
    earlier = (entry for entry in same_size if account.stands(entry) and entry.date <= payment.day)
    return max(earlier, key=lambda entry: entry.date, default=None)


def post_payment(account: Account, payment: Payment, deadlines: Deadlines) -> Entry:
    """Returns the new entry: a payment, a payout, or the reversal of a payment that came back."""
    Instalments(account, deadlines).bring_up_to(payment.day)
    details = {"once_key": payment.once_key, "bank_entry_id": payment.bank_entry}
    if returned := _payment_taken_back(account, payment):
        account.reverse(returned, payment.day, payment.text[:300], **details)
        reversal = next(entry for entry in account.new_entries if entry.reverses is returned)
        account.settle()
        return reversal
    kind = Kind.PAYMENT if payment.amount > 0 else Kind.PAYOUT
    entry = account.post(kind, payment.day, -payment.amount, text=payment.text[:300], **details)
    if kind == Kind.PAYOUT:
        for credit in [*map(account.entry, payment.names), *account.open_credits()]:
            account.apply(credit, entry)
    elif named := naming.claims_named(account, payment):
        naming.pay(account, entry, named)
    account.settle()
    return entry


def book_payments(*, payments: Sequence[Payment], user: str = "") -> list[Entry]:
    """Books each contract's payments by date, and returns the entries in the order given."""
    if not all(payment.amount for payment in payments):
        raise Refused("Eine Zahlung über 0,00 € lässt sich nicht buchen.")
    if not payments:
        return []
    positions = range(len(payments))
    by_date = sorted(positions, key=lambda position: payments[position].day)
    by_contract = grouped(by_date, lambda position: payments[position].contract_id)
    entries: dict[int, Entry] = {}
    with books_locked():
        deadlines = Deadlines(Supplier.current())
        catalogue = Catalogue()
        for contracts in store.contract_batches(by_contract):
            accounts = store.load(contracts, catalogue, user, whole=False)
            for account in accounts:
                for position in by_contract[account.contract.pk]:
                    payment = payments[position]
                    if payment.amount < 0:
                        # The journal must see the money before it goes out again.
                        store.save([account])
                    entries[position] = post_payment(account, payment, deadlines)
            store.save(accounts)
        _note_returned_debits([entry for entry in entries.values() if entry.reverses_id])
    return [entries[position] for position in positions]


def _note_returned_debits(reversals: list[Entry]) -> None:
    for reversal in reversals:
        orders = SepaOrder.objects.filter(payment=reversal.reverses_id)
        orders.update(state=SepaOrder.State.RETURNED, returned_on=reversal.date)


def not_covered(entry: Entry) -> str:
    """For a payout that has just been booked beyond any credit, what staff need to know."""
    if entry.kind != Kind.PAYOUT or not entry.open:
        return ""
    return (
        f"Für {euro(entry.open)} der Auszahlung vom {german_day(entry.date)} gibt es kein "
        "Guthaben, und sie ist nicht die Rückbuchung einer Zahlung."
    )


def reverse_payment(
    *, contract: Contract, entry_id: int, day: date, reason: str, user: str = ""
) -> None:
    """Refuses an entry that belongs to a document, a bank entry or a SEPA file."""
    with store.booking(contract, user) as account:
        entry = account.entry(entry_id)
        if entry.kind not in REVERSIBLE:
            raise Refused(
                "Diese Buchung gehört zu einem Dokument und lässt sich nur mit ihm stornieren."
            )
        if entry.allocations.exists() or SepaOrder.objects.filter(payment=entry).exists():
            raise Refused(
                "Diese Buchung stammt aus einem Bankumsatz oder einer SEPA-Datei. "
                "Bitte dort aufheben."
            )
        if any(row.payment_id == entry_id for row in account.earlier_months.values()):
            raise Refused(
                "Diese Zahlung stammt aus Ihrer früheren Buchhaltung. Bitte wählen Sie beim "
                "Vertrag „Übernommene Zahlungen berichtigen“. Kam sie erst später zurück, buchen "
                "Sie den Betrag mit Minus."
            )
        account.reverse(entry, day, reason)


def set_off_credit(*, contract: Contract, day: date, user: str = "") -> Decimal:
    """Uses the credit of invoices on what is open and on the next instalment. Returns how much."""
    with store.booking(contract, user) as account:
        instalments = Instalments(account, Deadlines(Supplier.current()))
        instalments.post_until(max([day, *instalments.months_due_from(day, limit=1)]))
        account.day = day
        credits = account.open_credits()
        before = sum((credit.open for credit in credits), ZERO)
        account.settle()
        positions = standing.positions(account, day)
        for credit in credits:
            for position in sorted(positions, key=lambda position: position.is_paused):
                account.apply(credit, position.claim, day, account.not_in_debit(position.claim))
        return sum((credit.open for credit in credits), ZERO) - before


def book_openings(*, balances: Sequence[Payment], user: str = "") -> None:
    """What an earlier system left open. Here a positive amount is owed by the customer."""
    by_contract = grouped(balances, lambda balance: balance.contract_id)
    with books_locked():
        for contracts in store.contract_batches(by_contract):
            accounts = store.load(contracts, user=user)
            for account in accounts:
                for balance in by_contract[account.contract.pk]:
                    account.post(
                        Kind.OPENING,
                        balance.day,
                        balance.amount,
                        due=balance.due or balance.day,
                        text=balance.text[:300],
                        once_key=balance.once_key,
                    )
                account.settle()
            store.save(accounts)
