"""A customer who pays each instalment, rate and invoice by its day, naming only the contract."""

from datetime import timedelta

from billing.ledger.payments import Payment, book_payments
from billing.models import Invoice, PaymentPlan
from heatutility.values.periods import Period, month_end, month_start
from tests.soak.world import FAITHFUL


class FaithfulCustomer:
    def __init__(self, world):
        self.world = world
        self.contract = world.contract(FAITHFUL)
        self.paid_until = world.today
        self.early = timedelta(0)
        self.put_off = {}
        """By invoice id, the day until which it is deferred; None if it is in a plan."""

    def catch_up(self):
        """Books his payments up to today. Call it before anything is issued to him."""
        day = self.world.today + self.early
        if day <= self.paid_until:
            return
        days = Period(self.paid_until + timedelta(1), day)
        self.paid_until = day
        asked = [*self._instalments(days), *self._invoices(), *self._rates()]
        payments = [
            Payment(self.contract.pk, due - self.early, amount, f"Vertrag {FAITHFUL}")
            for due, amount in asked
            if due and due in days and amount > 0
        ]
        book_payments(payments=payments)
        self.world.cash[self.contract.pk] += sum(payment.amount for payment in payments)

    def _instalments(self, days):
        """On the month's last day, the amount of the last plan that he was sent."""
        plans = list(self.contract.plans.order_by("pk"))
        for month in Period(month_start(days.start), days.end).month_starts():
            amounts = [plan.amount for plan in plans if plan.first_month <= month]
            yield month_end(month), [self.contract.instalment, *amounts][-1]

    def _invoices(self):
        documents = list(Invoice.objects.filter(contract=self.contract).select_related("document"))
        cancelled = {each.original_id for each in documents if each.kind == "cancellation"}
        for invoice in documents:
            if (
                invoice.kind != "cancellation"
                and (invoice.original_id or invoice.pk) not in cancelled
            ):
                yield self.put_off.get(invoice.pk, invoice.due), invoice.details.payable_now

    def _rates(self):
        for plan in PaymentPlan.objects.filter(contract=self.contract):
            yield from plan.rates()
