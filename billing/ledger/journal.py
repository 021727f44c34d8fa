"""Writes the journal for what was booked on accounts. Each row is written once and never changes.

Instalment claims are no revenue and do not appear. What is paid on them does, as a taxed advance.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

from django.db.models import Count, Sum

from billing.calculation.vat import Tax, summed_by_rate
from billing.content import InvoiceContent
from billing.ledger import advances, shelving
from billing.ledger.account import GIVEN_UP, Account, Kind, Link
from billing.ledger.advances import Held, Lot, Recorded
from billing.models import BookSettings, Entry, Invoice, JournalRow, Shelf
from billing.models.books import Purpose
from heatutility.db import bulk
from heatutility.values.numbers import ZERO, cents, vat_in
from heatutility.values.periods import german_month

Source = JournalRow.Source
OPPOSITE: dict[str, Purpose] = {
    Kind.PAYMENT: Purpose.BANK,
    Kind.PAYOUT: Purpose.BANK,
    Kind.FEE: Purpose.FEE,
    Kind.INTEREST: Purpose.INTEREST,
    Kind.OPENING: Purpose.OPENING,
    Kind.DEPOSIT: Purpose.DEPOSIT,
    Kind.DEPOSIT_INTEREST: Purpose.DEPOSIT_INTEREST,
    Kind.SHARES: Purpose.SHARES,
    Kind.REFUND_INTEREST: Purpose.DEPOSIT_INTEREST,
}
"""The entries that are journal rows themselves, with their ledger account."""


def recorded(
    contract_ids: list[int], shelves: Mapping[int, Shelf] | None = None
) -> defaultdict[int, Recorded]:
    """With `shelves`, it goes on from their sums instead of adding up all rows."""
    found: defaultdict[int, Recorded] = defaultdict(Recorded)
    for contract_id, shelf in (shelves or {}).items():
        found[contract_id].balances.update(shelf.kept.balances)
        for percent, amount, count in shelf.kept.lots:
            found[contract_id].lots[Lot(percent, amount)] = count
    for rows in shelving.since(JournalRow, contract_ids, shelves or {}):
        balances = rows.values_list("contract", "reference").annotate(total=Sum("amount"))
        for contract_id, reference, total in balances.exclude(total=0):
            found[contract_id].balances[reference] += total
        lots = rows.filter(purpose=Purpose.ADVANCE).values_list("contract", "percent", "amount")
        for contract_id, percent, amount, count in lots.annotate(count=Count("pk")):
            found[contract_id].lots[Lot(percent, abs(amount))] += count if amount > 0 else -count
    return found


def write(accounts: Sequence[Account]) -> Mapping[int, Recorded]:
    """Call it once the new entries and invoices are stored. Returns what the journal then holds."""
    if not accounts:
        return {}
    shelves = {account.contract.pk: account.shelf for account in accounts if account.shelf}
    so_far = recorded([account.contract.pk for account in accounts], shelves)
    has_invoices = any(account.new_invoices for account in accounts)
    by_invoice_date = has_invoices and BookSettings.current().taxes_by_invoice_date
    rows: list[JournalRow] = []
    for account in accounts:
        writer = _Writer(account, so_far[account.contract.pk])
        for invoice in account.new_invoices:
            writer.add_invoice(invoice, invoice.date if by_invoice_date else invoice.end)
        writer.add_entries()
        writer.add_losses()
        writer.adjust_advances()
        writer.clear_open_items()
        rows += writer.rows
    bulk.insert(rows)
    return so_far


def _revenue(content: InvoiceContent) -> list[Tax]:
    """A correction books old and new apart, so that each gross amount gives its exact VAT."""
    if content.kind == "correction" and content.earlier:
        return [
            *(-tax for tax in content.earlier.taxes),
            *summed_by_rate([*content.earlier.taxes, *content.taxes]),
        ]
    return content.taxes


def _invoice_of(entry: Entry) -> Invoice | None:
    """The invoice under whose number the accountant finds this entry."""
    is_carried_debt = entry.kind == Kind.CARRIED and entry.due is not None
    if entry.reverses_id or not (entry.kind == Kind.INVOICE or is_carried_debt):
        return None
    return entry.invoice


def _by_rate(invoice: Invoice, amount: Decimal) -> Iterator[tuple[Decimal | None, Decimal]]:
    """Spreads an amount over the invoice's VAT rates, in proportion to their gross amounts."""
    taxes = [tax for tax in invoice.details.taxes if tax.gross > 0]
    if not taxes:
        yield None, amount
    total_gross = Fraction(sum(tax.gross for tax in taxes))
    gross_so_far = ZERO
    spread_so_far = ZERO
    for tax in taxes:
        # Rounding the running total, not each share, makes the shares add up to the cent.
        gross_so_far += tax.gross
        share = cents(Fraction(amount * gross_so_far) / total_gross) - spread_so_far
        spread_so_far += share
        yield tax.percent, share


class _Writer:
    def __init__(self, account: Account, so_far: Recorded) -> None:
        self.account = account
        self.so_far = so_far
        self.contract_id = account.contract.pk
        self.own_reference = f"V{account.contract.number}"
        self.rows: list[JournalRow] = []

    def _add(
        self,
        source: int,
        purpose: str,
        day: date,
        amount: Decimal,
        text: str,
        *,
        reference: str = "",
        percent: Decimal | None = None,
        vat: Decimal | None = None,
        taxed_on: date | None = None,
        **details: Any,
    ) -> None:
        if not amount:
            return
        if vat is None:
            vat = vat_in(amount, percent) if percent else ZERO
        reference = reference or self.own_reference
        row = bulk.new(
            JournalRow,
            contract_id=self.contract_id,
            source=int(Source.EARLIER_BOOKS if self.account.copies_earlier_books else source),
            purpose=str(purpose),
            day=day,
            amount=amount,
            text=text[:200],
            reference=reference,
            percent=percent,
            vat=vat,
            taxed_on=taxed_on or day,
            **details,
        )
        self.rows.append(row)
        self.so_far.balances[reference] += amount
        if purpose == Purpose.ADVANCE:
            self.so_far.lots[Lot(percent or ZERO, abs(amount))] += 1 if amount > 0 else -1

    def add_invoice(self, invoice: Invoice, taxed_on: date) -> None:
        content = invoice.details
        reference = invoice.number
        if invoice.kind == Invoice.Kind.CANCELLATION and content.earlier:
            # A cancellation clears its original only under the same reference.
            reference = content.earlier.number

        add = partial(
            self._add, Source.INVOICE, taxed_on=taxed_on, reference=reference, invoice_id=invoice.pk
        )
        day = invoice.date
        for tax in _revenue(content):
            text = f"{content.title} {invoice.number}"
            add(
                Purpose.REVENUE,
                day,
                tax.gross,
                text,
                percent=tax.percent,
                vat=tax.vat,
                due=invoice.due,
            )
        for advance in content.advances:
            tax = -advance.tax
            text = f"Abschlag {german_month(advance.month)} angerechnet"
            add(Purpose.ADVANCE, day, tax.gross, text, percent=tax.percent, vat=tax.vat)

    def add_entries(self) -> None:
        """Money is split by the invoices that it settles at once, so that DATEV clears them."""
        shares = self._invoice_shares()
        for entry in self.account.new_entries:
            if entry.kind not in OPPOSITE:
                continue
            parts = dict(shares[entry.reverses_id or entry.pk])
            if entry.reverses_id and any(entry.reverses is new for new in self.account.new_entries):
                parts = {}
            parts[self.own_reference] = entry.amount - sum(parts.values())
            text = f"{Kind(entry.kind).label} Vertrag {self.account.contract.number}"
            for reference, part in parts.items():
                self._add(
                    Source.ENTRY,
                    OPPOSITE[entry.kind],
                    entry.date,
                    part,
                    text,
                    reference=reference,
                    entry_id=entry.pk,
                )

    def _invoice_shares(self) -> defaultdict[int, defaultdict[str, Decimal]]:
        """By entry and invoice number, how the new settlements have moved that invoice."""
        shares: defaultdict[int, defaultdict[str, Decimal]]
        shares = defaultdict(lambda: defaultdict(Decimal))
        for link in self.account.new_links:
            if invoice := _invoice_of(link.claim):
                shares[link.credit.pk][invoice.number] -= link.row.amount
            if invoice := _invoice_of(link.credit):
                shares[link.claim.pk][invoice.number] += link.row.amount
        return shares

    def add_losses(self) -> None:
        for link in self.account.new_links:
            is_on_receivable = link.claim.kind not in (*GIVEN_UP, Kind.INSTALMENT)
            if link.credit.kind in GIVEN_UP and is_on_receivable:
                self._add_loss(link)

    def _add_loss(self, link: Link) -> None:
        """Fees, interest and deposits go back to their own account; the rest is a bad debt."""
        claim = link.claim
        day = link.row.date
        amount = -link.row.amount
        undone = " zurückgenommen" if amount > 0 else ""
        text = f"{link.credit.get_kind_display()} {claim.label}{undone}"
        if invoice := _invoice_of(claim):
            for percent, share in _by_rate(invoice, amount):
                self._add(
                    Source.LOSS,
                    Purpose.BAD_DEBT,
                    day,
                    share,
                    text,
                    reference=invoice.number,
                    percent=percent,
                )
        elif claim.kind in (Kind.FEE, Kind.INTEREST, Kind.DEPOSIT):
            self._add(Source.LOSS, OPPOSITE[claim.kind], day, amount, text)
        else:
            self._add(Source.LOSS, Purpose.BAD_DEBT, day, amount, text)

    def adjust_advances(self) -> None:
        """Books the difference between the advances that the account holds and those recorded."""
        account = self.account
        held = advances.held(account, self.so_far.lots)
        missing = Counter(each.lot for each in held)
        missing.subtract(self.so_far.lots)
        ended = list((-missing).elements())
        for lot in ended:
            self._add_advance(lot, -1, account.day, "Anzahlung aufgelöst")
        # Of equal lots, those that have only just changed are the ones that are missing.
        touched = {id(link.credit) for link in account.new_links}
        new = {id(entry) for entry in account.new_entries}
        held.sort(key=lambda each: (id(each.credit) not in new, id(each.credit) not in touched))
        for each in held:
            if missing[each.lot] > 0:
                missing[each.lot] -= 1
                self._add_held(each, is_new=id(each.credit) in new, is_recut=bool(ended))
        for lot in missing.elements():
            self._add_advance(lot, 1, account.day, "Anzahlung berichtigt")

    def _add_held(self, held: Held, *, is_new: bool, is_recut: bool) -> None:
        """VAT arises on the day the money came, unless it was something else in between."""
        credit = held.credit
        day = credit.date if is_new else max(self.account.day, credit.date)
        is_untaxed = credit.kind == Kind.PAYMENT and not self.account.was_released(credit)
        taxed_on = credit.date if is_untaxed and not is_recut else day
        text = held.instalment.label if held.instalment else "Vorauszahlung"
        self._add_advance(held.lot, 1, day, text, taxed_on=taxed_on)

    def _add_advance(self, lot: Lot, sign: int, day: date, text: str, **details: Any) -> None:
        text = f"{text} Vertrag {self.account.contract.number}"
        amount = sign * lot.amount
        self._add(
            Source.ADVANCE, Purpose.ADVANCE, day, amount, text, percent=lot.percent, **details
        )

    def clear_open_items(self) -> None:
        """Moves set-offs between references, until each invoice shows what is open of it."""
        moves = {reference: -balance for reference, balance in self.so_far.balances.items()}
        for entry in self.account.loaded_entries:
            if entry.open and (invoice := _invoice_of(entry)):
                moves[invoice.number] = moves.get(invoice.number, ZERO) + entry.open
        moves.pop(self.own_reference, None)
        moves[self.own_reference] = -sum(moves.values(), ZERO)
        text = f"Verrechnung Vertrag {self.account.contract.number}"
        for reference, amount in moves.items():
            day = self.account.day
            self._add(Source.CLEARING, Purpose.CLEARING, day, amount, text, reference=reference)
