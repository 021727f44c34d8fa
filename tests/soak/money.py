"""Payments of every kind, and money that goes back."""

from hypothesis import strategies as st

from billing.bank import assigning, sepa
from billing.ledger import payments
from billing.models import BankEntry, Entry, SepaFile, SepaOrder
from tests.billing.bank.files import camt, returned
from tests.soak import tables
from tests.soak.steps import AMOUNT, PICK, YES_OR_NO, one_of, step
from tests.soak.tables import total


class Money:
    @step(who=PICK, amount=AMOUNT, late=st.sampled_from([0, 5, 40]))
    def pay_any_amount(self, who, amount, late):
        self.world.pay_by_hand(self.someone(who), amount, self.world.days_ago(late))

    @step(who=PICK, pick=PICK, names_it=YES_OR_NO)
    def pay_claims(self, who, pick, names_it):
        contract = self.someone(who)
        rows = self.world.rows(contract)
        ids = self.claims(contract, pick)
        text = f"Vertrag {contract.number}"
        if names_it:
            text += f" {Entry.objects.get(pk=ids[0]).label}"
        self.world.pay_by_bank(contract, total(rows.open[pk] for pk in ids), self.today, text)

    @step(who=PICK, months=st.sampled_from([1, 3, 12]))
    def pay_instalments(self, who, months):
        contract = self.someone(who)
        posted = [each for each in self.world.rows(contract).entries if each.kind == "instalment"]
        amount = months * abs(one_of(posted, 0).amount)
        self.world.pay_by_bank(contract, amount, self.today, f"Vertrag {contract.number}")

    @step(pick=PICK)
    def pay_what_was_written_off(self, pick):
        losses = [(pk, size) for pk, rows in self.world.books.items() for _, size in rows.losses()]
        contract_id, size = one_of(losses, pick)
        self.world.pay_by_hand(self.world.contracts[contract_id], size, self.today)

    @step(who=PICK, pick=PICK)
    def reverse_by_hand(self, who, pick):
        contract = self.someone(who)
        rows = self.world.rows(contract)
        standing = [each for each in rows.entries if rows.stands(each)]
        chosen = one_of([each for each in standing if each.kind in payments.REVERSIBLE], pick)
        payments.reverse_payment(contract=contract, entry_id=chosen.id, day=self.today, reason="x")
        if chosen.kind in ("payment", "payout"):
            self.world.cash[contract.pk] += chosen.amount

    @step(who=PICK, pick=PICK)
    def move_payment_to_another_contract(self, who, pick):
        booked = BankEntry.objects.filter(
            text__contains="Beleg", allocations__entry__reversal=None, assignment__state="booked"
        )
        row = one_of(booked.order_by("pk"), pick)
        self.world.cash[row.allocations.get().entry.contract_id] -= row.amount
        assigning.undo(row=row, today=self.today)
        contract = self.someone(who)
        assigning.assign(row=row, shares=[(contract, row.amount)])
        self.world.cash[contract.pk] += row.amount

    @step(executed=YES_OR_NO)
    def debit(self, executed):
        self.collect(executed=False)
        if executed:
            self.execute_debits(by_statement=True)

    @step()
    def import_statement(self):
        one_of(tables.pending_debits(), 0)
        self.execute_debits(by_statement=True)

    @step(pick=PICK)
    def return_debit(self, pick):
        done = SepaOrder.objects.filter(state="done", payment__reversal=None).exclude(claim=None)
        order = one_of(done.order_by("pk"), pick)
        self.utility.files(camt(returned(f"{self.today}", -order.amount - 3, order.end_to_end)))
        self.world.cash[order.contract_id] -= order.amount

    @step(pick=PICK)
    def withdraw_file(self, pick):
        files = SepaFile.objects.filter(orders__state="pending").distinct().order_by("pk")
        file = one_of(files.exclude(orders__contract=self.faithful.contract), pick)
        refunds = list(file.orders.filter(state="pending", claim=None))
        sepa.withdraw(file=file, today=self.today)
        for order in refunds:
            self.world.cash[order.contract_id] += order.amount

    @step(who=PICK)
    def set_off_credit(self, who):
        payments.set_off_credit(contract=self.someone(who), day=self.today)
