"""A story: random steps through the product's own services, with the books checked after each."""

from datetime import date, timedelta

from django.db import transaction
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant

from billing.checks import shortcuts
from billing.models import BookSettings, Hold
from contracts.editing import saved
from heatutility.values.errors import Refused
from heatutility.values.periods import DAY
from tests.soak import audit
from tests.soak.accountant import Accountant
from tests.soak.arrears import Arrears
from tests.soak.bank import Bank
from tests.soak.contracts import Contracts
from tests.soak.faithful import FaithfulCustomer
from tests.soak.money import Money
from tests.soak.runs import Runs
from tests.soak.steps import YES_OR_NO, NothingToDo, one_of, succeeded
from tests.soak.world import FAITHFUL, LAST_DAY, NUMBERS, World


class Story(Runs, Money, Bank, Contracts, Arrears, Accountant, RuleBasedStateMachine):
    def __init__(self, utility, clock):
        super().__init__()
        self.savepoint = transaction.savepoint()
        self.world = World(utility, clock)
        self.utility = utility
        self.faithful = FaithfulCustomer(self.world)
        self.is_sound = False

    @property
    def today(self):
        return self.world.today

    @initialize(
        number=st.sampled_from(NUMBERS),
        sets_off=YES_OR_NO,
        by_invoice_date=YES_OR_NO,
        days_early=st.sampled_from([0, 6]),
    )
    def begin(self, number, sets_off, by_invoice_date, days_early):
        """Most steps concern one supply point, so that the features meet on its accounts."""
        contract = self.world.contract(number)
        self.supply_point = contract.supply_point_id
        saved(contract, sets_off_credit=sets_off)
        self.faithful.early = timedelta(days_early)
        BookSettings.objects.update(taxes_by_invoice_date=by_invoice_date)

    def someone(self, pick):
        contracts = [each for each in self.world.contracts.values() if not each.is_void]
        if pick % 6 == 5:
            return one_of([each for each in contracts if each.number != FAITHFUL], pick // 6)
        return one_of(
            [each for each in contracts if each.supply_point_id == self.supply_point], pick
        )

    def someone_or_the_faithful(self, pick):
        if pick % 4 < 3:
            return self.someone(pick)
        self.faithful.catch_up()
        self.world.reread()
        return self.faithful.contract

    def claims(self, contract, pick, *, but=()):
        """The ids of one open claim, or of all."""
        ids = [each.id for each in self.world.rows(contract).open_claims() if each.kind not in but]
        one = one_of(ids, pick // 2)
        return [one] if pick % 2 else ids

    def attempt(self, function, **drawn):
        self.is_sound = False
        try:
            function(self, **drawn)
            succeeded[function.__name__] += 1
        except NothingToDo:
            return
        except Refused:
            pass
        self.world.reread()

    def pass_time(self, days, routine):
        """`routine` names the regular runs that the office does on the new day."""
        self.is_sound = False
        self.world.move_to(min(self.today + timedelta(days), LAST_DAY))
        assert list(shortcuts.differences(self.today)) == []
        if "bill" in routine:
            self.attempt(Story.bill, provisional="provisional" in routine)
        if "post" in routine:
            self.attempt(Story.post_instalments)
        if "collect" in routine:
            self.attempt(Story.collect, executed=True)
        if "dun" in routine:
            self.attempt(Story.dun)

    @invariant()
    def books_are_right(self):
        world = self.world
        for contract in world.contracts.values():
            rows = world.rows(contract)
            all_is_billed = world.all_is_billed(contract)
            audit.ledger_equals_cash_and_documents(rows, world.cash[contract.pk])
            audit.instalments_are_deducted_once(rows, all_is_billed=all_is_billed)
            audit.vat_equals_invoices_less_losses(rows)
            audit.invoices_clear_as_they_are_paid(rows)
            audit.no_credit_beside_a_loss(rows, all_is_billed=all_is_billed)
        self.reported_vat_stays_and_adds_up()
        self.is_sound = True

    def teardown(self):
        try:
            if self.is_sound:
                self.close_the_books()
        finally:
            transaction.savepoint_rollback(self.savepoint)
            # SQLite gets slower with each savepoint that stays open.
            transaction.savepoint_commit(self.savepoint)

    def close_the_books(self):
        self.pass_time(1, routine="bill provisional")
        self.books_are_right()
        self.no_day_has_fallen_through()
        assert [*self.utility.faults(), *shortcuts.differences(self.today)] == []
        self.datev_files_stay_and_add_up()
        succeeded["stories"] += 1

    def no_day_has_fallen_through(self):
        held = set(Hold.objects.values_list("contract", flat=True))
        last_year_end = date(self.today.year - 1, 12, 31)
        for contract in self.world.contracts.values():
            if contract.is_void or contract.pk in held:
                continue
            invoices = sorted(
                self.world.rows(contract).standing_invoices(), key=lambda row: row.start
            )
            next_day = contract.start
            for invoice in invoices:
                assert invoice.start == next_day
                next_day = invoice.end + DAY
            assert next_day > min(contract.end or last_year_end, last_year_end)
