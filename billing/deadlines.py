"""When things are received, fall due and must be invoiced."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from contracts.agreement import InstalmentDates
from contracts.models import Supplier, Tariff
from heatutility.values.periods import add_months, days_in_month, month_end, month_start

NOTICE = timedelta(days=14)
"""Nothing falls due sooner after it is demanded (AVBFernwärmeV § 27 (1))."""
MONTHS_TO_INVOICE_A_BUSINESS = 6


@dataclass(frozen=True)
class Deadlines:
    supplier: Supplier

    def receipt(self, sent: date) -> date:
        return sent + timedelta(days=self.supplier.postal_days)

    def earliest_due(self, sent: date) -> date:
        return self.supplier.working_days.on_or_after(self.receipt(sent) + NOTICE)

    def _agreed_day(self, sent: date, days: int, counted_from: str) -> date:
        start = self.receipt(sent) if counted_from == Tariff.Start.RECEIPT else sent
        return start + timedelta(days=days)

    def invoice_due(self, terms: Tariff, sent: date) -> date:
        agreed = self._agreed_day(sent, terms.due_days, terms.due_from)
        return self.supplier.working_days.on_or_after(max(agreed, self.earliest_due(sent)))

    def refund_due(self, terms: Tariff, sent: date, next_instalment: date | None) -> date:
        """As agreed, but no later than the next instalment."""
        agreed = self._agreed_day(sent, terms.refund_days, terms.refund_from)
        due = self.supplier.working_days.on_or_after(agreed)
        return min(due, next_instalment) if next_instalment else due

    def instalment_due(self, terms: Tariff | InstalmentDates, month: date) -> date:
        """The agreed day, or working day of the next month, or else this month's last day."""
        key = (terms.instalment_day, terms.instalment_working_day, month)
        if key not in self._instalment_days:
            self._instalment_days[key] = self._instalment_due(terms, month)
        return self._instalment_days[key]

    @cached_property
    def _instalment_days(self) -> dict[object, date]:
        return {}

    def _instalment_due(self, terms: Tariff | InstalmentDates, month: date) -> date:
        working_days = self.supplier.working_days
        if day := terms.instalment_day:
            return working_days.on_or_after(month.replace(day=min(day, days_in_month(month))))
        if terms.instalment_working_day:
            next_month = month_start(month, months_later=1)
            return working_days.nth_from(next_month, terms.instalment_working_day)
        return working_days.on_or_after(month_end(month))


def invoicing_deadline(terms: Tariff, period_end: date, *, is_business: bool) -> date | None:
    """The earlier of the tariff's limit and that for businesses; None if neither applies."""
    limits = [terms.invoice_within_months] if terms.invoice_within_months else []
    if is_business:
        limits.append(MONTHS_TO_INVOICE_A_BUSINESS)
    if not limits:
        return None
    months = min(limits)
    if period_end == month_end(period_end):
        return month_end(period_end, months)
    return add_months(period_end, months)
