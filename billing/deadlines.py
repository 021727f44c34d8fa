"""When things are received, fall due and must be invoiced."""

from dataclasses import dataclass
from datetime import date, timedelta

from contracts.models import Supplier, Tariff
from heatutility.values.periods import add_months, month_end, month_start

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

    def _after(self, sent: date, days: int, start: str) -> date:
        return (self.receipt(sent) if start == Tariff.Start.RECEIPT else sent) + timedelta(
            days=days
        )

    def invoice_due(self, terms: Tariff, sent: date) -> date:
        agreed = self._after(sent, terms.due_days, terms.due_from)
        return self.supplier.working_days.on_or_after(max(agreed, self.earliest_due(sent)))

    def refund_due(self, terms: Tariff, sent: date, next_instalment: date | None) -> date:
        agreed = self._after(sent, terms.refund_days, terms.refund_from)
        agreed = self.supplier.working_days.on_or_after(agreed)
        return min(agreed, next_instalment or agreed)

    def instalment_due(self, terms: Tariff, month: date) -> date:
        days = self.supplier.working_days
        if terms.instalment_working_day:
            return days.nth_from(month_start(month, 1), terms.instalment_working_day)
        return days.on_or_after(month_end(month))


def invoicing_deadline(terms: Tariff, period_end: date, *, is_business: bool) -> date | None:
    limits = [terms.invoice_within_months, MONTHS_TO_INVOICE_A_BUSINESS if is_business else None]
    if not (months := min(filter(None, limits), default=None)):
        return None
    if period_end == month_end(period_end):
        return month_end(period_end, months)
    return add_months(period_end, months)
