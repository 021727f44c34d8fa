"""Payments of every kind, and money that goes back."""

from hypothesis import strategies as st

from billing.bank import assigning, undoing
from billing.ledger import payments
from billing.models import BankEntry, Entry
from tests.soak.steps import AMOUNT, LAYOUT, PICK, YES_OR_NO, one_of, step
from tests.soak.tables import total


class Money:
    @step(who=PICK, amount=AMOUNT, late=st.sampled_from([0, 5, 40]))
    def pay_any_amount(self, who, amount, late):
        self.world.pay_by_hand(self.someone(who), amount, self.world.days_ago(late))

    @step(who=PICK, pick=PICK, names_it=YES_OR_NO, write=LAYOUT)
    def pay_claims(self, who, pick, names_it, write):
        contract = self.someone(who)
        rows = self.world.rows(contract)
        ids = self.claims(contract, pick)
        text = f"Vertrag {contract.number}"
        if names_it:
            text += f" {Entry.objects.get(pk=ids[0]).label}"
        amount = total(rows.open[pk] for pk in ids)
        self.world.pay_by_bank(contract, amount, self.today, text, write)

    @step(who=PICK, months=st.sampled_from([1, 3, 12]))
    def pay_instalments(self, who, months):
        contract = self.someone(who)
        posted = [each for each in self.world.rows(contract).entries if each.kind == "instalment"]
        amount = months * abs(one_of(posted, 0).amount)
        self.world.pay_by_bank(contract, amount, self.today, f"Vertrag {contract.number}")

    @step(who=PICK, amount=AMOUNT, by_hand_first=YES_OR_NO)
    def enter_a_transfer_by_hand_too(self, who, amount, by_hand_first):
        contract = self.someone(who)
        if by_hand_first:
            self.world.pay_by_hand(contract, amount, self.today)
        self.world.pay_by_bank(contract, amount, self.today, f"Vertrag {contract.number}")
        self.world.pay_by_hand(contract, amount, self.today)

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
        row = one_of(booked.exclude(allocations__entry__bank_entry=None).order_by("pk"), pick)
        self.world.cash[row.allocations.get().entry.contract_id] -= row.amount
        undoing.undo(row=row, today=self.today)
        contract = self.someone(who)
        self.world.arrive(row.date, [(contract.pk, row.amount)])
        assigning.assign(row=row, shares=[(contract, row.amount)])

    @step(who=PICK)
    def set_off_credit(self, who):
        payments.set_off_credit(contract=self.someone(who), day=self.today)
