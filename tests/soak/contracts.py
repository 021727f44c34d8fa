"""Cancellations, corrections, sales and changes of terms."""

from datetime import date
from decimal import Decimal

from hypothesis import strategies as st

from billing.lifecycle import corrections, endings, handovers, plans, services
from billing.models import Invoice, Service
from contracts.editing import saved
from contracts.models import ContractChange, Customer, Tariff, VatRate
from contracts.transfers import Handover
from heatutility.values.periods import month_end, month_start
from tests.soak.steps import PICK, YES_OR_NO, NothingToDo, one_of, step
from tests.soak.world import START


class Contracts:
    @step(who=PICK, pick=PICK)
    def cancel(self, who, pick):
        self._cancel(who, pick, rebill=False)

    @step(who=PICK, pick=PICK)
    def cancel_and_rebill(self, who, pick):
        self._cancel(who, pick, rebill=True)

    def _cancel(self, who, pick, rebill):
        contract = self.someone_or_the_faithful(who)
        invoice = one_of(self.world.rows(contract).standing_invoices(), pick)
        with self.issuing():
            corrections.cancel(
                invoice=Invoice.objects.get(pk=invoice.id),
                reason="Irrtum",
                today=self.today,
                rebill=rebill,
            )

    @step(who=PICK, change=st.sampled_from([-1000, 700, -4000, 3000]), pick=PICK)
    def correct_reading(self, who, change, pick):
        contract = self.someone_or_the_faithful(who)
        meter = contract.supply_point.meters.get()
        year = one_of(range(START.year, self.today.year + 1), pick)
        reading = meter.readings.get(day=date(year, 12, 31))
        saved(reading, value=reading.value + change)
        self.bill(provisional=False)

    @step(value=st.sampled_from([120, 60, 100, 200]))
    def publish_index(self, value):
        self.utility.index("HOLZ", {self.today.year - 1: value})
        self.bill(provisional=True)

    @step(who=PICK, amount=st.sampled_from([40, 0, 100, 250]))
    def change_instalment(self, who, amount):
        contract = self.someone_or_the_faithful(who)
        plans.change_instalment(
            contract=contract, amount=Decimal(amount), day=self.today, agreed=True
        )

    @step(who=PICK, months=st.integers(-8, 2), change=st.sampled_from(["teuer", "index", 1, 3, 12]))
    def change_tariff_or_cycle(self, who, months, change):
        row = ContractChange(contract=self.someone(who), valid_from=month_start(self.today, months))
        if isinstance(change, str):
            saved(row, tariff=Tariff.objects.get(key=change))
        else:
            saved(row, cycle=change)

    @step(who=PICK, late=st.sampled_from([200, 0, 20, 75, 400]), concluded=YES_OR_NO)
    def sell(self, who, late, concluded):
        transfer = self._hand_over(who, late)
        if concluded:
            self.world.reread()
            with self.issuing():
                handovers.conclude(transfer=transfer, today=self.today)

    def _hand_over(self, who, late):
        number = f"N{next(self.world.serial)}"
        buyer = Customer(number=number, name="Käufer", street="Weg 1", postcode="04109", city="Ort")
        handover = Handover(
            self.someone(who), self.world.days_ago(late), buyer, number, instalment=Decimal(90)
        )
        return handovers.hand_over(handover=handover, today=self.today)

    @step(late=st.sampled_from([200, 20, 75]), who=PICK, days_later=st.sampled_from([1, 0, 35]))
    def sell_and_undo(self, late, who, days_later):
        transfer = self._hand_over(who, late)
        self.pass_time(days_later, routine="")
        handovers.undo(transfer=transfer, today=self.today)

    @step(who=PICK, late=st.sampled_from([0, 100]))
    def terminate(self, who, late):
        contract = self.someone(who)
        end = month_end(self.world.days_ago(late))
        if contract.supply_point.building_id or end < contract.start:
            raise NothingToDo
        endings.terminate(
            contract=contract,
            end=end,
            notice_received=self.today,
            today=self.today,
            special_ground="Auszug",
        )

    @step(who=PICK)
    def charge_service(self, who):
        service = Service(contract=self.someone(who), name="Besuch", day=self.today)
        services.record(service=service, today=self.today, issue=True)

    @step(rate=st.sampled_from([16, 7, 19]), covers_period=YES_OR_NO)
    def change_vat(self, rate, covers_period):
        first = month_start(self.today, 1)
        saved(
            VatRate(valid_from=first, heat=Decimal(rate), standard=Decimal(19)),
            last_day_covers_period=covers_period,
        )
