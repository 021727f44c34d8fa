"""The ledger as an accountant books it: each row moves a debtor against one ledger account.

Instalment claims are no revenue and do not appear. What is paid on them does, as a taxed advance.
"""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from django.db.models import Q, Sum

from billing.calculation.vat import Tax, added
from billing.content import InvoiceContent
from billing.exports.invoices import with_content
from billing.ledger.account import Kind
from billing.models import Entry, Invoice, Settlement
from billing.models.books import Purpose
from heatutility.values.batches import batched, grouped
from heatutility.values.numbers import ZERO, cents, vat_in
from heatutility.values.periods import Period, german_month

Selection = Callable[[str, str], Q]
"""Given a source's name and its date field, selects its rows."""
SOURCES = {"invoices": Invoice, "entries": Entry, "settlements": Settlement}

_OPPOSITE: dict[str, Purpose] = {
    Kind.PAYMENT: Purpose.BANK,
    Kind.PAYOUT: Purpose.BANK,
    Kind.FEE: Purpose.FEE,
    Kind.INTEREST: Purpose.INTEREST,
    Kind.OPENING: Purpose.OPENING,
    Kind.DEPOSIT: Purpose.DEPOSIT,
    Kind.DEPOSIT_INTEREST: Purpose.DEPOSIT_INTEREST,
}


class Booking(NamedTuple):
    day: date
    customer: int
    amount: Decimal
    """Positive if the debtor owes more."""
    purpose: Purpose
    reference: str
    text: str
    percent: Decimal | None = None
    vat: Decimal = ZERO
    due: date | None = None
    bank_account: int | None = None


def within(period: Period) -> Selection:
    return lambda source, field: Q(**{f"{field}__range": (period.start, period.end)})


def bookings(selection: Selection) -> Iterator[Booking]:
    for source in (_invoices, _entries, _advances, _write_offs):
        yield from (booking for booking in source(selection) if booking.amount)


def _revenue(content: InvoiceContent) -> list[Tax]:
    """A correction books old and new apart, so that each gross amount gives its exact VAT."""
    if content.kind == "correction" and content.earlier:
        return [
            *(-tax for tax in content.earlier.taxes),
            *added([*content.earlier.taxes, *content.taxes]),
        ]
    return content.taxes


def _invoices(selection: Selection) -> Iterator[Booking]:
    rows = Invoice.objects.filter(selection("invoices", "date")).select_related(
        "contract", "original"
    )
    for invoice in with_content(rows.order_by("date", "pk")):
        content = invoice.details
        customer = invoice.contract.customer_id
        # A cancellation clears its original only under the same reference.
        cleared = invoice.original if invoice.kind == Invoice.Kind.CANCELLATION else None
        reference = (cleared or invoice).number
        text = f"{content.title} {invoice.number}"
        for tax in _revenue(content):
            yield Booking(
                invoice.date,
                customer,
                tax.gross,
                Purpose.REVENUE,
                reference,
                text,
                tax.percent,
                tax.vat,
                invoice.due,
            )
        for advance in content.advances:
            tax = -advance.tax
            text = f"Abschlag {german_month(advance.month)} angerechnet"
            yield Booking(
                invoice.date,
                customer,
                tax.gross,
                Purpose.ADVANCE,
                reference,
                text,
                tax.percent,
                tax.vat,
            )


def _entries(selection: Selection) -> Iterator[Booking]:
    """A payment is split by the invoices that it settles, so that DATEV clears them."""
    rows = Entry.objects.filter(selection("entries", "date"), kind__in=_OPPOSITE).order_by(
        "date", "pk"
    )
    columns = (
        "pk",
        "date",
        "kind",
        "amount",
        "contract__customer",
        "contract__number",
        "bank_entry__account__ledger_account",
    )
    for batch in batched(rows.values_list(*columns).iterator(), 2000):
        ids = [row[0] for row in batch]
        shares = grouped(_invoice_shares(ids), lambda share: share[0])
        for key, day, kind, amount, customer, contract, bank in batch:
            parts = [(number, size.copy_sign(amount)) for _, number, size in shares[key]]
            parts.append((f"V{contract}", amount - sum(size for _, size in parts)))
            text = f"{Kind(kind).label} Vertrag {contract}"
            yield from (
                Booking(day, customer, size, _OPPOSITE[kind], name, text, bank_account=bank)
                for name, size in parts
            )


def _invoice_shares(ids: list[int]) -> Iterator[tuple[int, str, Decimal]]:
    for own, other in (("credit", "claim"), ("claim", "credit")):
        links = Settlement.objects.filter(**{f"{own}__in": ids, f"{other}__kind": Kind.INVOICE})
        yield from (
            links.values_list(own, f"{other}__invoice__number")
            .annotate(size=Sum("amount"))
            .order_by()
        )


def _advances(selection: Selection) -> Iterator[Booking]:
    rows = Settlement.objects.filter(selection("settlements", "taxed_on")).order_by(
        "taxed_on", "pk"
    )
    columns = (
        "taxed_on",
        "contract__customer",
        "contract__number",
        "amount",
        "vat_percent",
        "claim__month",
    )
    for day, customer, contract, amount, percent, month in rows.values_list(*columns).iterator():
        text = f"Abschlag {german_month(month)} Vertrag {contract}"
        yield Booking(
            day,
            customer,
            amount,
            Purpose.ADVANCE,
            f"V{contract}",
            text,
            percent,
            vat_in(amount, percent),
        )


def _write_offs(selection: Selection) -> Iterator[Booking]:
    rows = Settlement.objects.filter(selection("settlements", "date"), credit__kind=Kind.WRITE_OFF)
    rows = rows.exclude(claim__kind__in=(Kind.WRITE_OFF, Kind.INSTALMENT)).select_related(
        "claim__invoice__document", "contract"
    )
    for link in rows.order_by("date", "pk"):
        claim = link.claim
        customer = link.contract.customer_id
        text = f"Ausbuchung {link.claim.label}"
        if not claim.invoice:
            own = claim.kind in (Kind.FEE, Kind.INTEREST, Kind.DEPOSIT)
            yield Booking(
                link.date,
                customer,
                -link.amount,
                _OPPOSITE[claim.kind] if own else Purpose.BAD_DEBT,
                f"V{link.contract}",
                text,
            )
            continue
        taxes = [tax for tax in claim.invoice.details.taxes if tax.gross > 0] or [
            Tax(None, claim.amount, ZERO)
        ]
        whole = sum(tax.gross for tax in taxes)
        before = ZERO
        running = ZERO
        for tax in taxes:
            running += tax.gross
            share = cents(-Fraction(link.amount * running) / Fraction(whole)) - before
            before += share
            yield Booking(
                link.date,
                customer,
                share,
                Purpose.BAD_DEBT,
                claim.invoice.number,
                text,
                tax.percent,
                vat_in(share, tax.percent or ZERO),
            )
