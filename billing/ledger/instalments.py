"""The monthly instalments: which there should be, and posting those that are not there yet."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import islice

from billing.calculation.forecast import Forecast
from billing.content import Advance, NewInstalment
from billing.deadlines import NOTICE, Deadlines
from billing.ledger import store
from billing.ledger.account import Account, Kind
from billing.models import Entry, InstalmentPlan, Invoice
from contracts.catalogue import Catalogue
from contracts.models import Cycle, Supplier
from heatutility.db.locks import books_locked
from heatutility.values.batches import Progress, grouped, silent
from heatutility.values.numbers import ZERO
from heatutility.values.periods import Period, month_start

DATES_ANNOUNCED = 12


@dataclass(frozen=True)
class Instalments:
    account: Account
    deadlines: Deadlines

    def agreed(self, month: date) -> Decimal:
        plans = (plan for plan in reversed(self.account.plans) if plan.first_month <= month)
        return next((plan.amount for plan in plans), self.account.contract.instalment)

    def applies_to(self, month: date) -> bool:
        billable = self.account.billable
        monthly = self.account.agreement.cycles.on(month) == Cycle.MONTHLY
        begun = month >= (self.account.contract.instalments_from or month)
        return bool(billable and month in billable and begun and not monthly)

    def amount(self, month: date) -> Decimal:
        return self.agreed(month) if self.applies_to(month) else ZERO

    def due(self, month: date) -> date:
        since = self.account.contract.prepays_from
        if since and month in Period.of_months(since, 12):
            return self.deadlines.supplier.working_days.on_or_after(month)
        return self.deadlines.instalment_due(self.account.agreement.terms(month), month)

    def months_due_from(self, day: date, limit: int = DATES_ANNOUNCED) -> list[date]:
        """The months not yet billed whose instalment falls due on or after this day."""
        contract = self.account.contract
        first = max(month_start(day, -2), month_start(contract.instalments_from or contract.start))
        months = Period.of_months(first, limit + 3).month_starts()
        wanted = (
            m
            for m in months
            if not self._is_billed(m) and self.applies_to(m) and self.due(m) >= day
        )
        return list(islice(wanted, limit))

    def next_due(self, day: date) -> date | None:
        return next((self.due(m) for m in self.months_due_from(day, 1) if self.amount(m)), None)

    def announce(
        self,
        amount: Decimal,
        sent: date,
        forecast: Forecast | None = None,
        not_before: date | None = None,
    ) -> NewInstalment | None:
        """A new amount, from the first instalment due two weeks after the customer hears of it."""
        earliest = self.deadlines.receipt(sent) + NOTICE
        if not_before:
            earliest = max(earliest, self.due(month_start(not_before, not_before.day > 1)))
        if not (months := self.months_due_from(earliest)):
            return None
        vat_percent = self.account.vat.heat(sent)
        dates = [self.due(month) for month in months]
        return NewInstalment(
            amount, vat_percent, months[0], dates, self.agreed(months[0]), forecast
        )

    def adopt(self, new: NewInstalment, day: date) -> None:
        plan = InstalmentPlan(
            contract_id=self.account.contract.pk,
            first_month=new.first_month,
            amount=new.amount,
            date=day,
        )
        self.account.plans.append(plan)
        self.account.new_plans.append(plan)
        self.post_until(day)

    def _is_billed(self, month: date) -> bool:
        return any(month in period for period in self.account.billed)

    def _posted(self) -> dict[date, list[Entry]]:
        claims = (e for e in self.account.entries if e.kind == Kind.INSTALMENT and e.amount > 0)
        return grouped(claims, lambda entry: entry.month or entry.date)

    def post_until(self, day: date) -> None:
        """Brings the claims for all months begun by this day in line with contract and plans."""
        account = self.account
        posted = self._posted()
        billable = account.contract.billable
        begun = billable and billable & Period.open(None, day)
        unbilled = begun.without(account.billed) if begun else ()
        months = {*(month for days in unbilled for month in days.month_starts()), *posted}
        for month in sorted(month for month in months if not self._is_billed(month)):
            earlier = posted.get(month, [])
            standing = next((entry for entry in earlier if account.stands(entry)), None)
            if (amount := self.amount(month)) == (standing.amount if standing else 0):
                continue
            freed = account.reverse(standing, day, "Abschlag geändert") if standing else []
            if amount:
                key = f"instalment {account.contract.pk} {month} {len(earlier)}"
                claim = account.post(
                    Kind.INSTALMENT, month, amount, due=self.due(month), month=month, once_key=key
                )
                for credit in freed:
                    account.apply(credit, claim)

    def _of(self, period: Period) -> Iterator[Entry]:
        claims = (
            entry
            for month, entries in self._posted().items()
            if month in period
            for entry in entries
        )
        return filter(self.account.stands, claims)

    def advances(self, period: Period) -> list[Advance]:
        """What was paid on the instalments of the period's months."""
        paid = [
            Advance(month, link.credit.date, link.row.tax)
            for link in self.account.links
            if link.is_advance and (month := link.claim.month) and month in period
        ]
        return sorted(paid, key=lambda advance: (advance.month, advance.paid_on))

    def unpaid(self, period: Period) -> Decimal:
        return sum((claim.open for claim in self._of(period)), ZERO)

    def close(self, period: Period, invoice: Invoice) -> None:
        """The invoice takes the place of the instalments that were not paid."""
        for claim in [claim for claim in self._of(period) if claim.open]:
            closing = self.account.post(
                Kind.CLOSING, invoice.date, -claim.open, month=claim.month, invoice=invoice
            )
            self.account.apply(closing, claim)


def post_all(*, today: date, progress: Progress = silent) -> int:
    """Posts every contract's instalments up to today, and returns how many entries that took."""
    deadlines = Deadlines(Supplier.current())
    catalogue = Catalogue()
    count = 0
    for contracts in store.contract_batches(progress=progress):
        with books_locked():
            accounts = store.load(contracts, catalogue)
            for account in accounts:
                Instalments(account, deadlines).post_until(today)
                account.settle()
                count += len(account.new_entries)
            store.save(accounts)
    return count
