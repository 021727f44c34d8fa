"""A customer who pays each instalment, rate and invoice on its day, naming only the contract."""

from datetime import timedelta

from billing.deadlines import Deadlines
from billing.ledger import store
from billing.ledger.instalments import Instalments
from billing.ledger.payments import Payment, book_payments
from billing.models import Invoice, PaymentPlan
from contracts.models import Supplier
from heatutility.values.periods import Period, month_start
from tests.soak.world import FAITHFUL, START


class FaithfulCustomer:
    def __init__(self, world):
        self.world = world
        self.contract = world.contract(FAITHFUL)
        self.paid_until = START
        self.put_off = {}
        """By invoice id, the day until which it is deferred; None if it is in a plan."""

    def pay_until(self, day):
        if day <= self.paid_until:
            return
        days = Period(self.paid_until + timedelta(1), day)
        self.paid_until = day
        asked = [*self._instalments(days), *self._invoices(), *self._rates()]
        payments = [
            Payment(self.contract.pk, due, amount, f"Vertrag {FAITHFUL}")
            for due, amount in asked
            if due and due in days and amount > 0
        ]
        book_payments(payments=payments)
        self.world.cash[self.contract.pk] += sum(payment.amount for payment in payments)

    def _instalments(self, days):
        instalments = Instalments(store.load_one(self.contract), Deadlines(Supplier.current()))
        for month in Period(month_start(days.start, -1), days.end).month_starts():
            if not self.world.rows(self.contract).is_billed(month):
                yield instalments.due(month), instalments.amount(month)

    def _invoices(self):
        documents = list(Invoice.objects.filter(contract=self.contract).select_related("document"))
        cancelled = {each.original_id for each in documents if each.kind == "cancellation"}
        for invoice in documents:
            if invoice.kind != "cancellation" and (invoice.original_id or invoice.pk) not in cancelled:
                yield self.put_off.get(invoice.pk, invoice.due), invoice.details.payable_now

    def _rates(self):
        for plan in PaymentPlan.objects.filter(contract=self.contract):
            yield from plan.rates()
