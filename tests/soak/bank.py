"""Debits, and what the bank makes of them."""

from hypothesis import strategies as st

from billing.bank import orders, sepa
from billing.models import AccountBlock, BankEntry, Mandate, SepaFile, SepaOrder
from contracts.editing import saved
from tests.billing.bank.layouts import iban_of, return_of, status_report
from tests.soak import tables
from tests.soak.runs import Runs
from tests.soak.steps import LAYOUT, PICK, YES_OR_NO, one_of, step

REASON = st.sampled_from(["AM04", "MS03", "AC04", "MD06", "MD01"])


class Bank:
    @step(executed=YES_OR_NO, as_sum=YES_OR_NO)
    def debit(self, executed, as_sum):
        self.collect(executed=False)
        if executed:
            self.execute_debits(by_statement=True, as_sum=as_sum)

    @step(as_sum=YES_OR_NO)
    def import_statement(self, as_sum):
        one_of(tables.pending_debits(), 0)
        self.execute_debits(by_statement=True, as_sum=as_sum)

    @step(write=LAYOUT)
    def import_everything_again(self, write):
        bookings = sorted(self.world.bookings, key=lambda booking: booking.day)
        one_of(bookings, 0)
        self.utility.files(write(*bookings))
        assert BankEntry.objects.count() == len(bookings)

    @step(pick=PICK, reason=REASON)
    def return_debit(self, pick, reason):
        done = SepaOrder.objects.filter(state="done", payment__reversal=None).exclude(claim=None)
        order = one_of(done.order_by("pk"), pick)
        self.world.show(return_of(order, self.today, reason))
        self.world.cash[order.contract_id] -= order.amount
        self._remember_return(order, reason)

    @step(pick=PICK, reason=REASON)
    def reject_debit(self, pick, reason):
        self._have_debits_with_the_bank()
        order = one_of(tables.pending_debits(), pick)
        self.utility.files(status_report(order.file, {order: reason}))
        self._remember_return(order, reason)

    def _have_debits_with_the_bank(self):
        if not tables.pending_debits():
            self.attempt(Runs.collect, executed=False)

    def _remember_return(self, order, reason):
        world = self.world
        world.came_back[order.claim_id].append(self.today)
        if reason in ("AC04", "MD01"):
            world.blocked.add(order.iban)
        if reason == "MD06" or len(world.came_back[order.claim_id]) > 1:
            world.by_transfer.add(order.claim_id)

    @step(pick=PICK, gets_new_account=YES_OR_NO)
    def decide_on_mandate(self, pick, gets_new_account):
        mandate = one_of(Mandate.objects.order_by("pk"), pick)
        if gets_new_account:
            saved(mandate, iban=iban_of(100 + next(self.world.serial)))
        else:
            AccountBlock.objects.filter(iban=mandate.iban).update(lifted_on=self.today)
            self.world.blocked.discard(mandate.iban)

    @step(pick=PICK, whole_file=YES_OR_NO)
    def withdraw(self, pick, whole_file):
        self._have_debits_with_the_bank()
        files = SepaFile.objects.filter(orders__state="pending").distinct().order_by("pk")
        file = one_of(files.exclude(orders__contract=self.faithful.contract), pick)
        pending = list(file.orders.filter(state="pending").order_by("pk"))
        if whole_file:
            sepa.withdraw(file=file, today=self.today)
        else:
            pending = [one_of(pending, pick)]
            orders.free(orders=file.orders.filter(pk=pending[0].pk), today=self.today)
        for order in pending:
            if not order.claim_id:
                self.world.cash[order.contract_id] += order.amount
