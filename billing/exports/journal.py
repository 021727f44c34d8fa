"""The ledger as an accountant books it: each row moves a debtor against one ledger account.

Instalment claims are no revenue and do not appear. What is paid on them does, as a taxed advance.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from django.db.models import Q, Sum

from billing.calculation.vat import Tax, summed_by_rate
from billing.content import InvoiceContent
from billing.exports.invoices import with_content
from billing.ledger.account import Kind
from billing.models import Entry, Invoice, Settlement
from billing.models.books import Purpose
from heatutility.values.batches import batched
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
            *summed_by_rate([*content.earlier.taxes, *content.taxes]),
        ]
    return content.taxes


def _invoices(selection: Selection) -> Iterator[Booking]:
    invoices = Invoice.objects.filter(selection("invoices", "date")).order_by("date", "pk")
    for invoice in with_content(invoices.select_related("contract", "original")):
        content = invoice.details
        customer = invoice.contract.customer_id
        reference = invoice.number
        if invoice.kind == Invoice.Kind.CANCELLATION and invoice.original:
            # A cancellation clears its original only under the same reference.
            reference = invoice.original.number
        text = f"{content.title} {invoice.number}"
        for tax in _revenue(content):
            yield Booking(
                day=invoice.date,
                customer=customer,
                amount=tax.gross,
                purpose=Purpose.REVENUE,
                reference=reference,
                text=text,
                percent=tax.percent,
                vat=tax.vat,
                due=invoice.due,
            )
        for advance in content.advances:
            tax = -advance.tax
            yield Booking(
                day=invoice.date,
                customer=customer,
                amount=tax.gross,
                purpose=Purpose.ADVANCE,
                reference=reference,
                text=f"Abschlag {german_month(advance.month)} angerechnet",
                percent=tax.percent,
                vat=tax.vat,
            )


def _entries(selection: Selection) -> Iterator[Booking]:
    """A payment is split by the invoices that it settles, so that DATEV clears them."""
    entries = Entry.objects.filter(selection("entries", "date"), kind__in=_OPPOSITE)
    rows = entries.order_by("date", "pk").values_list(
        "pk",
        "date",
        "kind",
        "amount",
        "contract__customer",
        "contract__number",
        "bank_entry__account__ledger_account",
    )
    for batch in batched(rows.iterator(), 2000):
        shares = _invoice_shares([entry_id for entry_id, *_ in batch])
        for entry_id, day, kind, amount, customer, contract, bank_account in batch:
            parts = [(number, share.copy_sign(amount)) for number, share in shares[entry_id]]
            rest = amount - sum(part for _, part in parts)
            parts.append((f"V{contract}", rest))
            text = f"{Kind(kind).label} Vertrag {contract}"
            for reference, part in parts:
                yield Booking(
                    day=day,
                    customer=customer,
                    amount=part,
                    purpose=_OPPOSITE[kind],
                    reference=reference,
                    text=text,
                    bank_account=bank_account,
                )


def _invoice_shares(entry_ids: list[int]) -> defaultdict[int, list[tuple[str, Decimal]]]:
    """For each entry, the numbers of the invoices that it is settled with, and by how much."""
    shares = defaultdict(list)
    for entry_side, invoice_side in (("credit", "claim"), ("claim", "credit")):
        settlements = Settlement.objects.filter(
            **{f"{entry_side}__in": entry_ids, f"{invoice_side}__kind": Kind.INVOICE}
        )
        pairs = settlements.values_list(entry_side, f"{invoice_side}__invoice__number")
        for entry_id, number, share in pairs.annotate(size=Sum("amount")).order_by():
            shares[entry_id].append((number, share))
    return shares


def _advances(selection: Selection) -> Iterator[Booking]:
    settlements = Settlement.objects.filter(selection("settlements", "taxed_on"))
    columns = (
        "taxed_on",
        "contract__customer",
        "contract__number",
        "amount",
        "vat_percent",
        "claim__month",
    )
    rows = settlements.order_by("taxed_on", "pk").values_list(*columns)
    for day, customer, contract, amount, percent, month in rows.iterator():
        yield Booking(
            day=day,
            customer=customer,
            amount=amount,
            purpose=Purpose.ADVANCE,
            reference=f"V{contract}",
            text=f"Abschlag {german_month(month)} Vertrag {contract}",
            percent=percent,
            vat=vat_in(amount, percent),
        )


def _write_offs(selection: Selection) -> Iterator[Booking]:
    settlements = (
        Settlement.objects.filter(selection("settlements", "date"), credit__kind=Kind.WRITE_OFF)
        .exclude(claim__kind__in=(Kind.WRITE_OFF, Kind.INSTALMENT))
        .select_related("claim__invoice__document", "contract")
    )
    for settlement in settlements.order_by("date", "pk"):
        if invoice := settlement.claim.invoice:
            yield from _invoice_write_off(settlement, invoice)
        else:
            yield _other_write_off(settlement)


def _invoice_write_off(settlement: Settlement, invoice: Invoice) -> Iterator[Booking]:
    """Spreads the loss over the invoice's VAT rates, in proportion to their gross amounts."""
    claim = settlement.claim
    taxes = [tax for tax in invoice.details.taxes if tax.gross > 0]
    if not taxes:
        taxes = [Tax(percent=None, net=claim.amount, vat=ZERO)]
    total_gross = sum(tax.gross for tax in taxes)
    gross_so_far = ZERO
    booked_so_far = ZERO
    for tax in taxes:
        # Rounding the running total, not each share, makes the shares add up to the cent.
        gross_so_far += tax.gross
        loss_so_far = cents(-Fraction(settlement.amount * gross_so_far) / Fraction(total_gross))
        share = loss_so_far - booked_so_far
        booked_so_far += share
        yield Booking(
            day=settlement.date,
            customer=settlement.contract.customer_id,
            amount=share,
            purpose=Purpose.BAD_DEBT,
            reference=invoice.number,
            text=f"Ausbuchung {claim.label}",
            percent=tax.percent,
            vat=vat_in(share, tax.percent or ZERO),
        )


def _other_write_off(settlement: Settlement) -> Booking:
    """Fees, interest and deposits go back to their own account; anything else is a bad debt."""
    claim = settlement.claim
    has_own_account = claim.kind in (Kind.FEE, Kind.INTEREST, Kind.DEPOSIT)
    return Booking(
        day=settlement.date,
        customer=settlement.contract.customer_id,
        amount=-settlement.amount,
        purpose=_OPPOSITE[claim.kind] if has_own_account else Purpose.BAD_DEBT,
        reference=f"V{settlement.contract}",
        text=f"Ausbuchung {claim.label}",
    )
