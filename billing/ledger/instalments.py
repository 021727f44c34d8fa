"""The monthly instalments: which there should be, and posting those that are not there yet."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import islice

from msgspec import structs

from billing.calculation.forecast import Forecast
from billing.content import Advance, NewInstalment, TakenOver
from billing.deadlines import NOTICE, Deadlines
from billing.ledger import succession
from billing.ledger.account import Account, Kind
from billing.models import Entry, InstalmentPlan, Invoice
from contracts.agreement import InstalmentDates
from heatutility.db import bulk
from heatutility.values.batches import grouped
from heatutility.values.numbers import ZERO
from heatutility.values.periods import LATEST, Period, month_start

DATES_ANNOUNCED = 12


@dataclass(frozen=True)
class Instalments:
    """The instalments of one account. A month is given as its first day."""

    account: Account
    deadlines: Deadlines
    told_in: date | None = None
    """For a letter that is being written: the first month of its plan."""

    def _told(self, month: date) -> InstalmentDates:
        if self.told_in:
            return self.account.agreement.instalment_dates(min(self.told_in, month))
        return self.account.told_dates(month)

    def under(self, new: NewInstalment) -> "Instalments":
        return replace(self, told_in=new.first_month)

    def agreed(self, month: date) -> Decimal:
        return self.account.agreed_instalment(month)

    def applies_to(self, month: date) -> bool:
        is_ours = month not in self.account.earlier_months
        return is_ours and self.account.has_instalment(month, self._told(month))

    def amount(self, month: date) -> Decimal:
        """Before moving in, a month owes just what was paid for it; the invoice asks the rest."""
        earlier = self.account.earlier_months.get(month)
        if earlier and earlier.paid and month in self.account.contract.period:
            return earlier.paid
        return self.agreed(month) if self.applies_to(month) else ZERO

    def due(self, month: date) -> date:
        prepays_from = self.account.contract.prepays_from
        if prepays_from and month in Period.of_months(prepays_from, 12):
            return self.deadlines.supplier.working_days.on_or_after(month)
        # Later terms can put a date off at once, but bring it forward only through a letter.
        agreed, told = self.account.agreement.instalment_dates(month), self._told(month)
        due = self.deadlines.instalment_due(agreed, month)
        return due if told == agreed else max(due, self.deadlines.instalment_due(told, month))

    def months_due_from(self, day: date, limit: int = DATES_ANNOUNCED) -> list[date]:
        """The months not yet billed whose instalment falls due on or after this day."""
        contract = self.account.contract
        first = max(month_start(day, -2), month_start(contract.instalments_from or contract.start))
        months = Period.of_months(first, max(limit, 12) + 3).month_starts()
        wanted = (
            month
            for month in months
            if not self.account.is_billed(month)
            and self.applies_to(month)
            and self.due(month) >= day
        )
        return list(islice(wanted, limit))

    def next_due(self, day: date) -> date | None:
        """When the next instalment falls due; None if there is none or its amount is zero."""
        for month in self.months_due_from(day, limit=1):
            if self.amount(month):
                return self.due(month)
        return None

    def announce(
        self,
        amount: Decimal,
        sent: date,
        forecast: Forecast | None = None,
        not_before: date | None = None,
    ) -> NewInstalment | None:
        """A new amount, from the first instalment due two weeks after the customer hears of it.

        None if no such instalment is left. Nothing changes until `adopt` is called.
        """
        if not (first := self._first_to_announce(sent, not_before)):
            return None
        told = replace(self, told_in=first)
        months = [month for month in told.months_due_from(told.due(first)) if month >= first]
        return NewInstalment(
            amount=amount,
            vat_percent=self.account.vat.heat(sent),
            first_month=months[0],
            due_dates=[told.due(month) for month in months],
            previous=self.agreed(months[0]),
            forecast=forecast,
            a_year=self.account.agreement.instalments_a_year(months[0]),
        )

    def _first_to_announce(self, sent: date, not_before: date | None = None) -> date | None:
        # Whichever month it is, the letter will name that month's own dates.
        told = replace(self, told_in=LATEST)
        earliest = self.deadlines.receipt(sent) + NOTICE
        if not_before:
            first_whole_month = month_start(not_before, months_later=1 if not_before.day > 1 else 0)
            earliest = max(earliest, told.due(first_whole_month))
        return next(iter(told.months_due_from(earliest, limit=1)), None)

    def spread(self, forecast: Forecast, sent: date) -> Forecast:
        """The year's cost, divided among the instalments that a letter of this day would name."""
        first = self._first_to_announce(sent) or sent
        return structs.replace(forecast, months=self.account.agreement.instalments_a_year(first))

    def adopt(self, new: NewInstalment, day: date) -> None:
        plan = bulk.new(
            InstalmentPlan,
            contract_id=self.account.contract.pk,
            first_month=new.first_month,
            amount=new.amount,
            date=day,
            **self.account.agreement.instalment_dates(new.first_month)._asdict(),
        )
        self.account.plans.append(plan)
        self.account.new_plans.append(plan)
        self.post_until(day)

    def _claims(self) -> list[Entry]:
        """Including those that were reversed."""
        kind = Kind.INSTALMENT
        entries = self.account.loaded_entries
        return [entry for entry in entries if entry.kind == kind and entry.amount > 0]

    def _posted(self) -> dict[date, list[Entry]]:
        return grouped(self._claims(), _month_of)

    def bring_up_to(self, day: date) -> None:
        """Posts the months begun by this day, and lets waiting money settle them."""
        self.post_until(day)
        self.account.settle()

    def post_until(self, day: date) -> None:
        """Brings the claims for all months begun by this day in line with contract and plans."""
        self.account.advance_to(day)
        posted = self._posted()
        for month in sorted({*self._unbilled_months(day), *posted}):
            if not self.account.is_billed(month):
                self._post_month(month, earlier=posted.get(month, []), day=day)

    def post_month(self, month: date, day: date) -> Entry | None:
        """Brings this month's claim in line, and returns it."""
        self._post_month(month, earlier=self._posted().get(month, []), day=day)
        return next(self.standing_claims(Period(month, month)), None)

    def _unbilled_months(self, until: date) -> Iterator[date]:
        billable = self.account.contract.billable
        if not billable:
            return
        if begun := billable & Period.open(end=until):
            for gap in begun.without(self.account.billed):
                yield from gap.month_starts()

    def _post_month(self, month: date, earlier: list[Entry], day: date) -> None:
        """Replaces a claim with a wrong amount or too early a day, and moves over what was paid."""
        account = self.account
        standing = next((claim for claim in earlier if account.stands(claim)), None)
        posted_amount = standing.amount if standing else ZERO
        amount = self.amount(month)
        if amount == posted_amount and not self._is_put_off(standing, day):
            return
        details = {
            "due": self.due(month),
            "once_key": f"instalment {account.contract.pk} {month} {len(earlier)}",
        }
        if standing:
            succession.rebook(account, standing, amount, day, "Abschlag geändert", **details)
        else:
            account.post(Kind.INSTALMENT, month, amount, month=month, **details)

    def _is_put_off(self, claim: Entry | None, day: date) -> bool:
        """Whether the terms now name a later day for an open claim, and that day is to come."""
        if not claim or not claim.open or claim.pk in self.account.in_debit:
            return False
        due = self.due(claim.date)
        return claim.due_on < due and day <= due

    def standing_claims(self, period: Period) -> Iterator[Entry]:
        claims = (claim for claim in self._claims() if _month_of(claim) in period)
        return filter(self.account.stands, sorted(claims, key=_month_of))

    def _open_claims(self, period: Period) -> list[Entry]:
        claims = (claim for claim in self.account.open_claims() if claim.kind == Kind.INSTALMENT)
        return [claim for claim in claims if _month_of(claim) in period]

    def advances(self, period: Period) -> list[Advance]:
        """What was paid on the instalments of the period's months."""
        paid = []
        for link in self.account.loaded_links:
            if not link.is_advance:
                continue
            month = link.claim.month
            if month and month in period:
                advance = Advance(month=month, paid_on=link.credit.date, tax=link.row.tax)
                earlier = self.account.earlier_months.get(month)
                if earlier and earlier.payment_id and earlier.payment_id == link.credit.pk:
                    known: TakenOver = "sum" if earlier.is_part_of_sum else "month"
                    advance = structs.replace(advance, taken_over=known)
                paid.append(advance)
        return sorted(paid, key=lambda advance: (advance.month, advance.paid_on))

    def unpaid(self, period: Period) -> Decimal:
        return sum((claim.open for claim in self._open_claims(period)), ZERO)

    def not_collected(self, period: Period) -> Decimal:
        """What is unpaid and not with the bank either."""
        claims = self._open_claims(period)
        return sum((each.open for each in claims if each.pk not in self.account.in_debit), ZERO)

    def close(self, period: Period, invoice: Invoice) -> None:
        """The invoice takes the place of the instalments that were not paid."""
        for claim in self._open_claims(period):
            succession.close(self.account, claim, invoice, invoice.date)


def _month_of(claim: Entry) -> date:
    return claim.month or claim.date
