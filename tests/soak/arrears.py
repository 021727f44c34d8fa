"""Pauses, plans, losses and deposits."""

from datetime import timedelta
from decimal import Decimal

from hypothesis import strategies as st

from billing.lifecycle import debits
from billing.models import PaymentRequest, Stop
from dunning import arrears, securities
from dunning.models import Deposit
from heatutility.values.periods import month_start
from tests.soak import tables
from tests.soak.steps import PICK, YES_OR_NO, one_of, step


class Arrears:
    @step(who=PICK, pick=PICK, days_put_off=st.sampled_from([None, 30, 400]))
    def stop(self, who, pick, days_put_off):
        contract = self.someone(who)
        arrears.stop(
            contract=contract,
            claims=self.claims(contract, pick),
            kind=Stop.Kind.DEFERRED if days_put_off else Stop.Kind.DISPUTED,
            reason="Absprache",
            until=days_put_off and self.today + timedelta(days_put_off),
        )

    @step(pick=PICK)
    def lift_stop(self, pick):
        others = Stop.objects.exclude(entry__contract=self.faithful.contract)
        one_of(others.order_by("pk"), pick).delete()

    @step(who=PICK, pick=PICK, rate=st.sampled_from([50, 100, 175]), by_transfer=YES_OR_NO)
    def agree_plan(self, who, pick, rate, by_transfer):
        contract = self.someone(who)
        self._agree_plan(contract, self.claims(contract, pick), rate, by_transfer)

    def _agree_plan(self, contract, claims, rate, by_transfer):
        arrears.agree_plan(
            contract=contract,
            claims=claims,
            rate=Decimal(rate),
            first_due=month_start(self.today, 2),
            today=self.today,
            by_transfer=by_transfer,
        )

    @step(rate=st.sampled_from([50, 20, 60]))
    def give_the_faithful_a_plan(self, rate):
        self.bill(provisional=False)
        self.world.reread()
        contract = self.faithful.contract
        planned = tables.planned_claims()
        unpaid = [
            claim
            for claim in self.world.rows(contract).open_claims()
            if claim.kind == "invoice" and claim.due > self.today and claim.id not in planned
        ]
        claim = one_of(unpaid, 0)
        of_invoice = [
            each.id
            for each in self.world.rows(contract).open_claims()
            if each.invoice_id == claim.invoice_id and each.id not in planned
        ]
        self._agree_plan(contract, of_invoice, rate, by_transfer=True)
        self.faithful.put_off[claim.invoice_id] = None

    @step(who=PICK, pick=PICK)
    def write_off(self, who, pick):
        contract = self.someone(who)
        claims = self.claims(contract, pick, but=["instalment"])
        arrears.write_off(contract=contract, claims=claims, reason="Verlust", today=self.today)

    @step(who=PICK, pick=PICK, lower_to=st.sampled_from([0, 1, 30]))
    def waive(self, who, pick, lower_to):
        contract = self.someone(who)
        arrears.waive(
            contract=contract,
            claims=self.claims(contract, pick, but=["invoice", "carried", "payout"]),
            reason="Kulanz",
            today=self.today,
            lower_to=Decimal(lower_to),
        )

    @step(who=PICK)
    def hand_to_collector(self, who):
        arrears.hand_to_collector(contract=self.someone(who), collector="Büro", today=self.today)

    @step(who=PICK)
    def announce_debit(self, who):
        contract = self.someone(who)
        earlier = list(PaymentRequest.objects.values_list("pk", flat=True))
        debits.announce(contract=contract, today=self.today)
        announced = PaymentRequest.objects.exclude(pk__in=earlier).values_list("claim", flat=True)
        planned = tables.planned_claims()
        self.world.announced_in_full |= {(pk, planned[pk]) for pk in announced if pk in planned}
        self.world.by_transfer -= set(self.world.rows(contract).entry)

    @step(who=PICK, paid=st.sampled_from([300, 0, 120]))
    def demand_deposit(self, who, paid):
        contract = self.someone(who)
        securities.demand_deposit(
            contract=contract, amount=Decimal(300), reason="Rückstände", today=self.today
        )
        self.world.by_transfer.add(Deposit.objects.latest("pk").claim_id)
        if paid:
            text = f"Sicherheit Vertrag {contract.number}"
            self.world.pay_by_bank(contract, Decimal(paid), self.today, text)

    @step(pick=PICK)
    def release_deposit(self, pick):
        deposit = one_of(Deposit.objects.filter(released_on=None).order_by("pk"), pick)
        securities.release_deposit(deposit=deposit, today=self.today)
