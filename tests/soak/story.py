"""The steps of which a story is made. Each goes through the product's own services."""

import csv
import io
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from functools import wraps

from django.db import transaction
from django.db.models import Max
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from billing.bank import assigning, sepa
from billing.exports import datev_periods
from billing.ledger import instalments, payments
from billing.lifecycle import corrections, debits, endings, handovers, plans, services
from billing.models import (
    BankEntry,
    BookSettings,
    Entry,
    ExportedPeriod,
    Hold,
    Invoice,
    SepaFile,
    SepaOrder,
    Service,
    Stop,
)
from billing.runs import drafting, issuing
from contracts.editing import saved
from contracts.models import ContractChange, Customer, Tariff, Transfer, VatRate
from contracts.transfers import Handover
from dunning import arrears, runs, securities
from dunning.models import Deposit, Notice, Proposal
from heatutility.exports import ExportRequest, exports
from heatutility.values.calendars import next_bank_day
from heatutility.values.errors import Refused
from heatutility.values.periods import DAY, month_end, month_start
from tests.billing.bank.files import camt, detail, entry, returned
from tests.soak import audit, tables
from tests.soak.faithful import FaithfulCustomer
from tests.soak.tables import total
from tests.soak.world import FAITHFUL, LAST_DAY, NUMBERS, START, World

DAYS = st.sampled_from([21, 0, 3, 15, 31, 45, 75, 120])
ROUTINE = st.sampled_from(["", "bill", "dun", "collect", "post", "bill provisional", "dun", ""])
PICK = st.integers(0, 59)
"""Chooses from a list whose length is not known beforehand."""
AMOUNT = st.sampled_from(["50", "0.01", "37.77", "100", "150", "300", "812.34", "2400"]).map(
    Decimal
)
YES_OR_NO = st.booleans()
succeeded = Counter()
"""How often each step was carried out, over all stories."""


class NothingToDo(Exception):
    pass


def one_of(choices, pick):
    """Counts from the end, so that small numbers choose what has happened last."""
    if not (choices := list(choices)):
        raise NothingToDo
    return choices[-1 - pick % len(choices)]


def step(**arguments):
    """A rule before which time passes. The product may refuse it, but must then change nothing."""

    def decorate(function):
        @wraps(function)
        def carry_out(story, days, routine, **drawn):
            story.pass_time(days, routine)
            story.attempt(function, **drawn)

        del carry_out.__wrapped__
        carry_out.__wrapped_step__ = function
        return rule(days=DAYS, routine=ROUTINE, **arguments)(carry_out)

    return decorate


class Story(RuleBasedStateMachine):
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

    @initialize(number=st.sampled_from(NUMBERS), sets_off=YES_OR_NO, by_invoice_date=YES_OR_NO)
    def begin(self, number, sets_off, by_invoice_date):
        """Most steps concern one supply point, so that the features meet on its accounts."""
        contract = self.world.contract(number)
        self.supply_point = contract.supply_point_id
        saved(contract, sets_off_credit=sets_off)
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
        if "bill" in routine:
            self.attempt(Story.bill, provisional="provisional" in routine)
        if "post" in routine:
            self.attempt(Story.post_instalments)
        if "collect" in routine:
            self.attempt(Story.collect, executed=True)
        if "dun" in routine:
            self.attempt(Story.dun)

    # The regular runs

    def post_instalments(self):
        instalments.post_all(today=self.today)

    def bill(self, provisional):
        self.faithful.catch_up()
        run = drafting.Run(self.today - DAY, self.today, provisional=provisional)
        with self.issuing():
            issuing.issue_run(run=run)

    def issuing(self):
        return _PausesAreInherited(self.world)

    def collect(self, executed):
        world = self.world
        day = next_bank_day(self.today + DAY)
        with_bank = {order.claim_id for order in tables.pending_debits()}
        files = sepa.collect(day=day, today=self.today).files
        world.reread()
        stopped, planned = tables.stopped_claims(day), tables.planned_claims()
        for order in SepaOrder.objects.filter(file__in=files):
            rows = world.rows(order.contract_id)
            claim = rows.entry[order.claim_id]
            audit.may_be_asked_for(rows, claim, stopped | with_bank)
            assert order.amount <= rows.open[claim.id]
            if plan := planned.get(claim.id):
                assert order.amount <= audit.rates_due(plan, day) - audit.paid_on_plan(rows, plan)
            else:
                assert claim.id not in world.by_transfer
        if not files:
            raise NothingToDo
        if executed:
            self.execute_debits(by_statement=False)

    def execute_debits(self, by_statement):
        orders = list(tables.pending_debits().select_related("file"))
        self.world.move_to(max(order.file.date for order in orders))
        if by_statement:
            on = f"{self.today}"
            entries = (entry(on, each.amount, detail(e2e=each.end_to_end)) for each in orders)
            self.utility.files(camt(*entries))
        else:
            for file in {order.file for order in orders}:
                sepa.mark_executed(file=file, day=self.today)
        for order in orders:
            self.world.cash[order.contract_id] += order.amount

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
            rows = world.rows(order.contract_id)
            assert world.cash[order.contract_id] >= rows.booked("deposit_interest")
            customer = world.contracts[order.contract_id].customer_id
            for contract in world.contracts.values():
                assert not (contract.customer_id == customer and world.rows(contract).losses())
        if not files:
            raise NothingToDo

    # Money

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

    # Invoices and contracts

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
        number = f"N{next(self.world.serial)}"
        buyer = Customer(number=number, name="Käufer", street="Weg 1", postcode="04109", city="Ort")
        handover = Handover(
            self.someone(who), self.world.days_ago(late), buyer, number, instalment=Decimal(90)
        )
        transfer = handovers.hand_over(handover=handover, today=self.today)
        if concluded:
            self.world.reread()
            with self.issuing():
                handovers.conclude(transfer=transfer, today=self.today)

    @step(late=st.sampled_from([200, 20, 75]), who=PICK, days_later=st.sampled_from([1, 0, 35]))
    def sell_and_undo(self, late, who, days_later):
        Story.sell.__wrapped_step__(self, who=who, late=late, concluded=False)
        self.pass_time(days_later, routine="")
        handovers.undo(transfer=Transfer.objects.latest("pk"), today=self.today)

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

    # Arrears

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
        debits.announce(contract=contract, today=self.today)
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

    # The accountant

    def export(self, kind, start=None, end=None, *, trial=False):
        stream = io.BytesIO()
        exports[kind].write(ExportRequest(self.today, start, end, trial=trial), stream)
        return stream.getvalue()

    def vat_rows(self, end=None, *, trial):
        text = self.export("umsatzsteuer", end=end, trial=trial).decode("utf-8-sig")
        return Counter(map(tuple, list(csv.reader(text.splitlines(), delimiter=";"))[1:]))

    @step(months=st.integers(-2, 0))
    def report_vat(self, months):
        self.world.reported |= self.vat_rows(month_end(self.today, months), trial=False)

    @step()
    def export_to_datev(self):
        files = self.world.datev_files
        start = max((end for _, end in files), default=START - DAY) + DAY
        while start < self.today:
            end = min(self.today - DAY, date(start.year, 12, 31))
            files[start, end] = self.export("datev", start, end)
            start = end + DAY

    @step(pick=PICK)
    def take_back_datev_export(self, pick):
        export = one_of(ExportedPeriod.standing().order_by("pk"), pick)
        for each in datev_periods.take_back(export=export, reason="Nicht benutzt"):
            del self.world.datev_files[each.start, each.end]

    # What must hold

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
        shown = self.vat_rows(trial=True)
        assert not world.reported - shown, "A reported row has changed."
        booked = total(row.vat for rows in world.books.values() for row in rows.journal)
        assert total(Decimal(row[4].replace(",", ".")) for row in shown.elements()) == booked
        self.is_sound = True

    def teardown(self):
        try:
            if self.is_sound:
                self.close_the_books()
        finally:
            transaction.savepoint_rollback(self.savepoint)

    def close_the_books(self):
        world = self.world
        self.pass_time(1, routine="bill provisional")
        self.books_are_right()
        self.no_day_has_fallen_through()
        assert self.utility.faults() == []
        for (start, end), content in world.datev_files.items():
            assert self.export("datev", start, end) == content
        world.move_to(self.today + DAY)
        Story.export_to_datev.__wrapped_step__(self)
        in_datev = total(map(_debtors_total, world.datev_files.values()))
        assert in_datev == total(
            row.amount for rows in world.books.values() for row in rows.journal
        )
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


def _debtors_total(content):
    rows = list(csv.reader(content.decode("cp1252").splitlines(), delimiter=";"))[2:]
    return total(Decimal(row[0].replace(",", ".")) * (1 if row[1] == "S" else -1) for row in rows)


class _PausesAreInherited:
    """An invoice that closes stopped instalments, or replaces a stopped invoice, is stopped too."""

    def __init__(self, world):
        self.world = world

    def __enter__(self):
        self.before = self.world.books
        self.stopped = tables.stopped_claims(self.world.today)

    def __exit__(self, error, *_):
        if error:
            return
        world = self.world
        world.reread()
        stopped = tables.stopped_claims(world.today)
        for contract_id, rows in world.books.items():
            before = tables.rows_of(self.before, contract_id)
            new = [each for each in rows.standing_invoices() if each.id not in before.invoice]
            if len(new) != 1:
                continue
            [invoice] = new
            replaced = total(
                before.open[claim.id]
                for claim in before.open_claims()
                if claim.id in self.stopped and _replaces(rows, invoice, claim)
            )
            own = [each for each in rows.open_claims() if each.invoice_id == invoice.id]
            asked = total(
                rows.open[each.id]
                for each in own
                if each.kind == "invoice" and each.id not in stopped
            )
            assert asked <= max(invoice.gross - invoice.prepaid - replaced, 0)


def _replaces(rows, invoice, claim):
    if claim.kind == "instalment":
        return invoice.start <= claim.month <= invoice.end and rows.stands(claim)
    earlier = rows.invoice.get(claim.invoice_id)
    is_cancelled = earlier and earlier.kind != "service" and not rows.stands(claim)
    return is_cancelled and earlier.start <= invoice.end and invoice.start <= earlier.end
