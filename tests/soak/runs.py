"""The office's regular runs, with what must hold of each debit, letter and refund."""

from contextlib import contextmanager

from django.db.models import Max

from billing.bank import sepa
from billing.models import Invoice, Mandate, SepaOrder
from billing.runs import drafting, instalment_run, issuing
from dunning import runs
from dunning.models import Notice, Proposal
from heatutility.values.batches import grouped
from heatutility.values.calendars import next_bank_day
from heatutility.values.periods import DAY
from tests.billing.bank.layouts import Booking, credit_for
from tests.soak import audit, tables
from tests.soak.steps import NothingToDo, step
from tests.soak.world import START


class Runs:
    def post_instalments(self):
        instalment_run.post_all(today=self.today)

    def bill(self, provisional):
        self.faithful.catch_up()
        run = drafting.Run(self.today - DAY, self.today, provisional=provisional)
        with self.issuing():
            issuing.issue_run(run=run)

    @contextmanager
    def issuing(self):
        world = self.world
        before, stopped_before = world.books, tables.stopped_claims(self.today)
        yield
        world.reread()
        stopped = tables.stopped_claims(self.today)
        for contract_id, rows in world.books.items():
            earlier = tables.rows_of(before, contract_id)
            audit.stops_are_inherited(earlier, stopped_before, rows, stopped)
            for invoice in Invoice.objects.filter(
                pk__in=rows.invoice.keys() - earlier.invoice.keys()
            ):
                content = invoice.details
                if content.reopened and content.debit:
                    world.by_transfer -= set(_covered_by_cancelled(rows))
                assert not content.payable_now < 0 < content.payable, "A debtor is promised money."

    def collect(self, executed):
        world = self.world
        day = next_bank_day(self.today + DAY)
        with_bank = {order.claim_id for order in tables.pending_debits()}
        used = set(Mandate.objects.exclude(last_used=None).values_list("pk", flat=True))
        preview = sepa.preview(day=day, today=self.today)
        files = sepa.collect(day=day, today=self.today).files
        assert preview.total == sum(file.total for file in files)
        world.reread()
        stopped, planned = tables.stopped_claims(day), tables.planned_claims()
        for order in SepaOrder.objects.filter(file__in=files):
            rows = world.rows(order.contract_id)
            claim = rows.entry[order.claim_id]
            audit.may_be_asked_for(rows, claim, stopped | with_bank)
            assert order.amount <= rows.open[claim.id]
            assert order.iban not in world.blocked
            returns = world.came_back[claim.id]
            if returns or claim.kind != "instalment" or order.mandate_id not in used:
                audit.is_announced(order, day, since=max(returns, default=START))
            plan = planned.get(claim.id)
            if plan and (claim.id, plan) not in world.announced_in_full:
                assert order.amount <= audit.rates_due(plan, day) - audit.paid_on_plan(rows, plan)
            else:
                assert claim.id not in world.by_transfer
        if not files:
            raise NothingToDo
        if executed:
            self.execute_debits(by_statement=False)

    def execute_debits(self, by_statement, as_sum=False):
        world = self.world
        orders = list(tables.pending_debits().select_related("file"))
        world.move_to(max(order.file.date for order in orders))
        for file, own in grouped(orders, lambda order: order.file).items():
            day = file.date if as_sum else self.today
            world.arrive(day, [(order.contract_id, order.amount) for order in own])
            if not by_statement:
                sepa.mark_executed(file=file, day=day)
            elif as_sum:
                world.show(credit_for(file, tables.total(order.amount for order in own)))
            else:
                world.show(*(Booking(day, each.amount, e2e=each.end_to_end) for each in own))

    def dun(self):
        world = self.world
        self.faithful.catch_up()
        last = Notice.objects.aggregate(last=Max("pk"))["last"] or 0
        runs.propose(day=self.today)
        runs.approve(proposals=Proposal.objects.all(), day=self.today)
        runs.release(day=self.today)
        world.reread()
        paused = tables.stopped_claims(self.today)
        paused |= {order.claim_id for order in tables.pending_debits()}
        planned = tables.planned_claims()
        for notice in Notice.objects.filter(pk__gt=last).prefetch_related("items"):
            assert notice.contract_id != self.faithful.contract.pk
            rows = world.rows(notice.contract_id)
            for item in notice.items.all():
                claim = rows.entry[item.entry_id]
                audit.may_be_asked_for(rows, claim, paused)
                assert (claim.due or claim.date) < self.today
                if plan := planned.get(claim.id):
                    assert audit.paid_on_plan(rows, plan) < audit.rates_due(plan, self.today, 8)
                world.by_transfer.add(claim.id)

    @step()
    def refund(self):
        world = self.world
        files = sepa.refund(day=self.today, today=self.today).files
        world.reread()
        for order in SepaOrder.objects.filter(file__in=files):
            world.cash[order.contract_id] -= order.amount
            assert order.iban not in world.blocked
            rows = world.rows(order.contract_id)
            assert world.cash[order.contract_id] >= rows.booked("deposit_interest")
            customer = world.contracts[order.contract_id].customer_id
            for contract in world.contracts.values():
                assert not (contract.customer_id == customer and world.rows(contract).losses())
        if not files:
            raise NothingToDo


def _covered_by_cancelled(rows):
    """The claims that the credit of a cancelled invoice had covered."""
    for claim_id, credit_id in rows.settled:
        if rows.entry[credit_id].kind == "invoice" and credit_id in rows.reversed:
            yield claim_id
