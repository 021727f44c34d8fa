"""One contract's account in memory. Nothing is stored until `billing.ledger.store` saves it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from billing.calculation.vat import VatTable
from billing.models import Entry, InstalmentPlan, Mandate, Settlement
from contracts.catalogue import Agreement
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO
from heatutility.values.periods import Period

Kind = Entry.Kind
_FIRST_SERVED: dict[str, int] = {Kind.FEE: 0, Kind.INTEREST: 1}
"""A credit goes to costs first, then to interest, then to the rest (BGB § 367)."""
REFUNDABLE_KINDS = (Kind.INVOICE, Kind.DEPOSIT, Kind.DEPOSIT_INTEREST)
"""Credits that are paid out and do not wait for the next claim."""
_NO_MONEY = (Kind.CLOSING, Kind.WRITE_OFF)
"""Credits that end a claim although nothing was paid."""


@dataclass(eq=False, slots=True)
class Link:
    """A settlement with its two entries at hand."""

    claim: Entry
    credit: Entry
    row: Settlement

    @property
    def is_advance(self) -> bool:
        """Whether money paid an instalment here, which makes VAT arise."""
        return self.row.vat_percent is not None


def _in_serving_order(claims: list[Entry], paid_on: date) -> list[Entry]:
    """The claims that existed on that day, costs and interest first; then later ones by date."""
    return sorted(
        claims, key=lambda claim: (max(claim.date, paid_on), _FIRST_SERVED.get(claim.kind, 2))
    )


class Account:
    def __init__(self, agreement: Agreement, vat: VatTable, user: str = "") -> None:
        self.agreement = agreement
        self.contract = agreement.contract
        self.vat = vat
        self.user = user
        self.billable = agreement.contract.billable
        self.entries: list[Entry] = []
        self.links: list[Link] = []
        """The settlements that stand."""
        self.plans: list[InstalmentPlan] = []
        self.billed: list[Period] = []
        self.mandates: list[Mandate] = []
        self.in_debit: dict[int, Decimal] = {}
        """What the bank has been asked to collect, by claim."""
        self.new_entries: list[Entry] = []
        self.new_links: list[Link] = []
        self.new_plans: list[InstalmentPlan] = []
        self._reversed: set[int] = set()
        """Reversed entries and their reversals, by `id()`, because new entries have no key yet."""

    def restore(self, entries: list[Entry], settlements: Iterable[Settlement]) -> None:
        """Takes the stored rows, oldest first, and works out what is open of each entry."""
        by_id = {entry.pk: entry for entry in entries}
        self.entries = entries
        for entry in entries:
            entry.open = entry.amount
            if entry.reverses_id:
                self._reversed |= {id(entry), id(by_id[entry.reverses_id])}
        for row in settlements:
            self._record(Link(by_id[row.claim_id], by_id[row.credit_id], row))

    @property
    def balance(self) -> Decimal:
        return sum((entry.amount for entry in self.entries), ZERO)

    def stands(self, entry: Entry) -> bool:
        """Whether the entry is neither reversed nor a reversal."""
        return id(entry) not in self._reversed

    def entry(self, entry_id: int) -> Entry:
        return next(entry for entry in self.entries if entry.pk == entry_id)

    def mandate_on(self, day: date) -> Mandate | None:
        return next((mandate for mandate in self.mandates if mandate.is_valid_on(day)), None)

    def open_claims(self) -> list[Entry]:
        claims = [entry for entry in self.entries if entry.open > 0]
        return sorted(claims, key=lambda claim: claim.due_on)

    def open_credits(self) -> list[Entry]:
        credits = [entry for entry in self.entries if entry.open < 0]
        return sorted(credits, key=lambda credit: credit.date)

    def post(self, kind: str, day: date, amount: Decimal, **details: Any) -> Entry:
        entry = Entry(
            contract_id=self.contract.pk,
            kind=kind,
            date=day,
            amount=amount,
            booked_by=self.user,
            **details,
        )
        entry.open = amount
        self.entries.append(entry)
        self.new_entries.append(entry)
        return entry

    def apply(
        self, credit: Entry, claim: Entry, day: date | None = None, limit: Decimal | None = None
    ) -> None:
        """Settles as much of the claim as the credit can cover, up to `limit`."""
        amount = min(claim.open, -credit.open)
        if limit is not None:
            amount = min(amount, limit)
        if amount <= 0:
            return
        is_advance = (
            claim.kind == Kind.INSTALMENT and credit.kind not in _NO_MONEY and self.stands(claim)
        )
        # Settling again after a release must not reach back before that release.
        released_on = [
            link.row.date
            for link in self.new_links
            if credit is link.credit and link.row.amount < 0
        ]
        day = max(credit.date, day or credit.date, *released_on)
        row = Settlement(date=max(day, claim.date), amount=amount)
        if is_advance:
            row.vat_percent = self.vat.heat(credit.date)
            row.taxed_on = day
        self._add(Link(claim, credit, row))

    def release(self, entry: Entry, day: date) -> list[Entry]:
        """Undoes the entry's settlements and returns the entries on their other side."""
        links = [link for link in self.links if entry is link.claim or entry is link.credit]
        for link in links:
            row = link.row
            undone = Settlement(
                date=max(day, row.date), amount=-row.amount, vat_percent=row.vat_percent
            )
            if row.taxed_on:
                undone.taxed_on = max(day, row.taxed_on)
            self._add(Link(link.claim, link.credit, undone))
        return [link.credit if entry is link.claim else link.claim for link in links]

    def reverse(self, entry: Entry, day: date, text: str = "", **details: Any) -> list[Entry]:
        """Books the opposite, and returns the entries that are open again as a result.

        Refuses an entry that is already reversed, or is itself a reversal.
        """
        if not self.stands(entry):
            raise Refused(f"Die Buchung „{entry}“ ist schon storniert.")
        day = max(day, entry.date)
        freed = self.release(entry, day)
        reversal = self.post(
            entry.kind,
            day,
            -entry.amount,
            text=text,
            month=entry.month,
            reverses=entry,
            **details,
        )
        self._reversed |= {id(entry), id(reversal)}
        credit, claim = sorted([entry, reversal], key=lambda either: either.amount)
        self.apply(credit, claim)
        # Closing or writing off a claim that no longer exists would leave a credit from nowhere.
        for other in freed:
            if other.kind in _NO_MONEY and self.stands(other):
                self.reverse(other, day, text)
        return [other for other in freed if other.open]

    def settle(self) -> None:
        """Uses each credit on costs, interest and the oldest item, then on later ones."""
        if not (credits := self.open_credits()):
            return
        claims = self.open_claims()
        for credit in credits:
            claims = [claim for claim in claims if claim.open]
            for claim in _in_serving_order(claims, paid_on=credit.date):
                if not credit.open:
                    break
                if self._may_cover(credit, claim):
                    self.apply(credit, claim)

    def _may_cover(self, credit: Entry, claim: Entry) -> bool:
        """Whether `settle` may use the credit on this claim, or must keep it for a refund."""
        if credit.kind not in REFUNDABLE_KINDS or claim.kind in (Kind.INVOICE, Kind.PAYOUT):
            return True
        if credit.kind == Kind.INVOICE:
            # A credit must not be spread over months (AVBFernwärmeV § 25).
            return self.contract.sets_off_credit and not self._covers_coming_instalment(credit)
        # What is left is a deposit or its interest.
        was_overdue = claim.due_on < credit.date
        return was_overdue or claim.kind in _FIRST_SERVED

    def _covers_coming_instalment(self, credit: Entry) -> bool:
        covered = (link.claim for link in self.links if link.credit is credit)
        return any(
            claim.kind == Kind.INSTALMENT and claim.due_on >= credit.date for claim in covered
        )

    def _add(self, link: Link) -> None:
        link.row.contract_id = self.contract.pk
        self.new_links.append(link)
        self._record(link)

    def _record(self, link: Link) -> None:
        amount = link.row.amount
        link.claim.open -= amount
        link.credit.open += amount
        if amount > 0:
            self.links.append(link)
        else:
            self.links.remove(self._undone_by(link))

    def _undone_by(self, release: Link) -> Link:
        """The standing settlement that a negative one takes back; StopIteration if none does."""
        return next(
            link
            for link in self.links
            if link.claim is release.claim
            and link.credit is release.credit
            and link.row.amount == -release.row.amount
        )
