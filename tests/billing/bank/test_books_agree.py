from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from billing.bank import assigning, sepa
from billing.lifecycle import corrections
from billing.models import BankEntry, Invoice, SepaOrder
from dunning import arrears
from heatutility.values.numbers import vat_in
from heatutility.values.periods import month_end
from tests.billing.bank.files import camt, detail, entry, returned
from tests.billing.bank.helpers import datev, mandate
from tests.dunning.helpers import ids

VAT_BY_ACCOUNT = {"8400": 19, "1718": 19, "2406": 19, "8300": 7, "1711": 7, "2401": 7}


def number(text):
    return Decimal(text.replace(",", "."))


def total(rows, column):
    return sum(number(row[column]) for row in rows)


def signed(booking):
    return number(booking.amount) * (1 if booking.side == "S" else -1)


def vat_of(booking):
    """What DATEV splits off on an automatic account."""
    return vat_in(signed(booking), Decimal(VAT_BY_ACCOUNT.get(booking.account, 0)))


class Books(RuleBasedStateMachine):
    """Starts under 7 % VAT and moves on by a random number of days with each step."""

    def __init__(self, utility):
        super().__init__()
        self.utility = utility
        self.today = date(2024, 2, 5)
        self.savepoint = transaction.savepoint()

    def later(self, days):
        self.today += timedelta(days)
        return f"{self.today}"

    days = st.integers(1, 18)

    @rule(days=days)
    def bill(self, days):
        self.later(days)
        self.utility.bill(f"{month_end(self.today, -1)}", f"{self.today}")

    @rule(days=days, cents=st.integers(1, 90000))
    def pay(self, days, cents):
        self.utility.files(
            camt(entry(self.later(days), Decimal(cents) / 100, detail(text="Vertrag 1")))
        )

    @rule(days=days, rebill=st.booleans())
    def cancel(self, days, rebill):
        self.later(days)
        if invoice := Invoice.objects.exclude(billed_period=None).last():
            corrections.cancel(invoice=invoice, reason="Irrtum", today=self.today, rebill=rebill)

    @rule(comes_back=st.booleans())
    def collect(self, comes_back):
        before = self.today
        self.today = sepa.next_bank_day(self.today + timedelta(1))
        for file in sepa.collect(day=self.today, today=before).files:
            self.utility.files(camt(entry(f"{self.today}", file.total)))
            if not comes_back:
                continue
            if order := SepaOrder.objects.filter(state="done").exclude(claim=None).last():
                self.utility.files(
                    camt(returned(self.later(2), -order.amount - 3, order.end_to_end))
                )

    @rule(days=days)
    def refund(self, days):
        self.later(days)
        sepa.refund(day=self.today, today=self.today)

    @rule(days=days)
    def undo(self, days):
        self.later(days)
        booked = BankEntry.objects.filter(assignment__state="booked")
        if row := booked.exclude(allocations__entry__reversal__isnull=False).last():
            assigning.undo(row=row, today=self.today)

    @rule(days=days)
    def write_off(self, days):
        self.later(days)
        if claims := ids(self.utility)[-1:]:
            arrears.write_off(
                contract=self.utility.account().contract,
                claims=claims,
                reason="Verlust",
                today=self.today,
            )

    @invariant()
    def agree(self):
        account = self.utility.account()
        assert self.utility.faults() == []
        assert total(self.utility.export("offene-posten"), "Offen") == account.balance
        with transaction.atomic():
            bookings = datev(self.utility, "01.01.2024", "31.12.2024")
            bookings += datev(self.utility, "01.01.2025", "31.12.2025")
            transaction.set_rollback(True)
        unpaid = sum(claim.open for claim in account.open_claims() if claim.kind == "instalment")
        assert sum(map(signed, bookings)) == account.balance - unpaid
        assert total(self.utility.export("umsatzsteuer"), "USt") == sum(map(vat_of, bookings))
        revenue = sum(signed(booking) for booking in bookings if booking.account.startswith("8"))
        assert revenue == total(self.utility.export("rechnungen"), "Brutto")
        received = -sum(signed(booking) for booking in bookings if booking.account == "1200")
        assert received == total(self.utility.export("zahlungen"), "Betrag")

    def teardown(self):
        transaction.savepoint_rollback(self.savepoint)


def test_the_books_agree_whatever_happens(utility):
    utility.contract(start="01.01.2024", Turnus="vierteljährlich", Abschlag=150)
    utility.read("Z1", {"01.01.2024": 0, "31.12.2025": 24000})
    mandate(utility, **{"Unterschrieben am": "01.01.2024"})

    run_state_machine_as_test(
        lambda: Books(utility), settings=settings(max_examples=6, stateful_step_count=22)
    )
