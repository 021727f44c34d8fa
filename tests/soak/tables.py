"""The stored rows as they are, with sums that use none of the product's own logic."""

from collections import defaultdict
from decimal import Decimal

from billing.models import (
    BilledPeriod,
    Entry,
    Invoice,
    JournalRow,
    OpenItem,
    PaymentPlan,
    SepaOrder,
    Settlement,
    Stop,
)

COLUMNS = {
    "entries": (Entry, "id kind date due amount month invoice_id reverses_id"),
    "settlements": (Settlement, "claim_id credit_id amount"),
    "invoices": (Invoice, "id kind number start end kwh gross vat prepaid original_id"),
    "billed": (BilledPeriod, "start end"),
    "open_items": (OpenItem, "amount"),
    "journal": (JournalRow, "day purpose amount vat percent reference"),
}
NOT_MONEY = ("closing", "carried", "write_off", "waiver")


def total(amounts):
    return sum(amounts, Decimal(0))


class Rows:
    """One contract's rows."""

    def __init__(self):
        self.entries, self.settlements, self.invoices = [], [], []
        self.billed, self.open_items, self.journal = [], [], []

    def add_up(self):
        self.entry = {entry.id: entry for entry in self.entries}
        self.invoice = {invoice.id: invoice for invoice in self.invoices}
        self.reversed = {entry.reverses_id for entry in self.entries}
        self.open = {entry.id: entry.amount for entry in self.entries}
        self.settled = defaultdict(Decimal)
        for row in self.settlements:
            self.open[row.claim_id] -= row.amount
            self.open[row.credit_id] += row.amount
            self.settled[row.claim_id, row.credit_id] += row.amount

    @property
    def balance(self):
        return total(entry.amount for entry in self.entries)

    def booked(self, *kinds):
        return total(entry.amount for entry in self.entries if entry.kind in kinds)

    def in_journal(self, purpose, column="amount"):
        return total(getattr(row, column) for row in self.journal if row.purpose == purpose)

    def stands(self, entry):
        return entry.id not in self.reversed and not entry.reverses_id

    def is_billed(self, day):
        return any(period.start <= day <= period.end for period in self.billed)

    def open_claims(self):
        return [entry for entry in self.entries if self.open[entry.id] > 0]

    def pairs(self):
        """Each claim and credit that are settled against each other, with the amount."""
        for (claim_id, credit_id), amount in self.settled.items():
            claim, credit = self.entry[claim_id], self.entry[credit_id]
            if amount and self.stands(claim) and self.stands(credit):
                yield claim, credit, amount

    def on_instalments(self, *, billed):
        for claim, credit, amount in self.pairs():
            if claim.kind == "instalment" and self.is_billed(claim.month) == billed:
                yield credit, amount

    def losses(self):
        return [
            (claim, amount) for claim, credit, amount in self.pairs() if credit.kind == "write_off"
        ]

    def standing_invoices(self):
        cancelled = {row.original_id for row in self.invoices if row.kind == "cancellation"}
        return [row for row in self.invoices if row.kind == "period" and row.id not in cancelled]


def read_books():
    """The rows by contract id."""
    books = defaultdict(Rows)
    for name, (model, columns) in COLUMNS.items():
        rows = model.objects.order_by("pk").values_list("contract_id", *columns.split(), named=True)
        for row in rows:
            getattr(books[row.contract_id], name).append(row)
    for rows in books.values():
        rows.add_up()
    return books


def rows_of(books, contract_id):
    if contract_id not in books:
        books[contract_id].add_up()
    return books[contract_id]


def stopped_claims(day):
    return set(Stop.objects.exclude(until__lt=day).values_list("entry", flat=True))


def planned_claims():
    """The plan of each claim that is in one."""
    plans = PaymentPlan.objects.filter(ended_on=None).prefetch_related("claims")
    return {claim.pk: plan for plan in plans for claim in plan.claims.all()}


def pending_debits():
    return SepaOrder.objects.filter(state="pending").exclude(claim=None).order_by("pk")


def payments(contract_id, day, amount, *, through_bank):
    """How many such payments stand: from the bank, or entered by hand and on no statement yet."""
    rows = Entry.objects.filter(
        contract=contract_id, date=day, amount=-amount, kind="payment", reverses=None, reversal=None
    )
    debited = SepaOrder.objects.exclude(payment=None).values("payment")
    by_hand = rows.filter(bank_entry=None).exclude(pk__in=debited)
    return (
        rows.count() - by_hand.count() if through_bank else by_hand.filter(allocations=None).count()
    )
