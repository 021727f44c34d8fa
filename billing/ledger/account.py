"""One contract's account in memory. Nothing is stored until `billing.ledger.store` saves it."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import inf
from typing import Any

from billing.calculation.vat import VatTable
from billing.ledger.arrangements import Arrangements
from billing.models import (
    EarlierMonth,
    Entry,
    InstalmentPlan,
    Invoice,
    Mandate,
    SepaOrder,
    Settlement,
    Shelf,
    Tie,
)
from contracts.agreement import Agreement, InstalmentDates
from contracts.models import Customer, Cycle
from heatutility.db import bulk
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO
from heatutility.values.periods import DAY, EARLIEST, Period, month_start

Kind = Entry.Kind
REFUNDABLE_KINDS = (
    Kind.INVOICE,
    Kind.DEPOSIT,
    Kind.DEPOSIT_INTEREST,
    Kind.SHARES,
    Kind.REFUND_INTEREST,
)
"""Credits that are paid out and do not wait for the next claim."""
GIVEN_UP = (Kind.WRITE_OFF, Kind.WAIVER)
NO_MONEY = (Kind.CLOSING, Kind.CARRIED, *GIVEN_UP)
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


class Account:
    def __init__(self, agreement: Agreement, vat: VatTable, user: str = "") -> None:
        self.agreement = agreement
        self.contract = agreement.contract
        self.vat = vat
        self.user = user
        self.billable = agreement.contract.billable
        self.loaded_entries: list[Entry] = []
        """At least all that is open, unbilled or out of the ordinary. `entries` has the rest."""
        self.loaded_links: list[Link] = []
        """At least the settlements that stand on those."""
        self.undone_settlements: list[Settlement] = []
        """The negative ones, and those that they take back."""
        self.shelf: Shelf | None = None
        self.rim: set[int] = set()
        """The ids of the loaded entries that have links on the shelf."""
        self.fetch_shelved: Callable[[Account], None] | None = None
        self.plans: list[InstalmentPlan] = []
        self.earlier_months: dict[date, EarlierMonth] = {}
        self.copies_earlier_books = False
        """Whether what is being booked is in the accountant's books already."""
        self.billed: list[Period] = []
        self.billed_by: dict[Period, int] = {}
        """The stored periods, with the ids of their invoices."""
        self.cancelled: list[Period] = []
        """The periods of the invoices for heat that were cancelled."""
        self.originals: dict[int, int] = {}
        """The id of the invoice that each correction or cancellation amends, by its own id."""
        self.ties: list[Tie] = []
        self.arrangements = Arrangements()
        self.mandates: list[Mandate] = []
        self.in_debit: dict[int, Decimal] = {}
        """What the bank has been asked to collect, by claim."""
        self.returns: list[SepaOrder] = []
        """The debits that came back or were rejected, oldest first."""
        self.last_collected: dict[int, date] = {}
        """By claim, the day of its last debit that held. Only for claims with a return."""
        self.new_entries: list[Entry] = []
        self.new_links: list[Link] = []
        self.new_plans: list[InstalmentPlan] = []
        self.new_ties: list[Tie] = []
        self.new_invoices: list[Invoice] = []
        self._day: date | None = None
        self._released: dict[int, list[Entry]] = {}
        """By a credit's `id()`, the claims that it had settled once and was freed from again."""
        self._reversed: set[int] = set()
        """Reversed entries and their reversals, by `id()`, because new entries have no key yet."""

    def restore(self, entries: list[Entry], settlements: Iterable[Settlement]) -> None:
        """Takes the stored rows, oldest first, and works out what is open of each entry."""
        by_id = {entry.id: entry for entry in entries}
        self.loaded_entries = entries
        for entry in entries:
            entry.open = entry.amount
            if entry.reverses_id:
                self._reversed |= {id(entry), id(by_id[entry.reverses_id])}
        for row in settlements:
            self._record(Link(by_id[row.claim_id], by_id[row.credit_id], row))

    def add_settled(self, entries: list[Entry], settlements: Iterable[Settlement]) -> None:
        """Takes the shelved rows, oldest first. They change nothing of what is open."""
        still_open = [(entry, entry.open) for entry in self.loaded_entries]
        still_open += [(entry, ZERO) for entry in entries]
        # What is not stored yet stays last.
        everything = sorted([*entries, *self.loaded_entries], key=lambda entry: entry.pk or inf)
        # A copy, since a caller may be going through the list.
        self.loaded_links = list(self.loaded_links)
        self.restore(everything, settlements)
        self.loaded_links.sort(key=lambda link: link.row.pk or inf)
        for entry, amount in still_open:
            entry.open = amount

    @property
    def is_whole(self) -> bool:
        return self.fetch_shelved is None

    def load_all(self) -> None:
        """Fetches what was left on the shelf, if anything."""
        if fetch := self.fetch_shelved:
            self.fetch_shelved = None
            self.rim = set()
            fetch(self)

    @property
    def entries(self) -> list[Entry]:
        self.load_all()
        return self.loaded_entries

    @entries.setter
    def entries(self, entries: list[Entry]) -> None:
        self.loaded_entries = entries

    @property
    def links(self) -> list[Link]:
        """The settlements that stand."""
        self.load_all()
        return self.loaded_links

    @links.setter
    def links(self, links: list[Link]) -> None:
        self.loaded_links = links

    def links_of(self, entry: Entry) -> list[Link]:
        links = self.links if entry.id in self.rim else self.loaded_links
        return [link for link in links if entry is link.claim or entry is link.credit]

    @property
    def balance(self) -> Decimal:
        return sum((entry.amount for entry in self.entries), ZERO)

    @property
    def day(self) -> date:
        """The day of the step that is being booked, or else of the last entry."""
        return self._day or max((entry.date for entry in self.loaded_entries), default=EARLIEST)

    @day.setter
    def day(self, day: date) -> None:
        self._day = day

    def advance_to(self, day: date) -> None:
        self._day = max(day, self._day or day)

    def is_billed(self, day: date) -> bool:
        # The newest come last, and are asked for most.
        for period in reversed(self.billed):  # noqa: SIM110
            if period.start <= day <= period.end:
                return True
        return False

    @property
    def is_billed_to_end(self) -> bool:
        return not (self.billable and self.billable.without(self.billed))

    @property
    def awaiting_rebill(self) -> list[Period]:
        """The contract's days whose invoice is cancelled and not yet replaced."""
        if not self.billable or not self.cancelled:
            return []
        own_days = filter(None, (period & self.billable for period in self.cancelled))
        return [gap for period in own_days for gap in period.without(self.billed)]

    def _plan_in(self, month: date) -> InstalmentPlan | None:
        """The newest that has begun by this month."""
        for plan in reversed(self.plans):
            if plan.first_month <= month:
                return plan
        return None

    def agreed_instalment(self, month: date) -> Decimal:
        if plan := self._plan_in(month):
            return plan.amount
        return ZERO if self.contract.starts_unannounced else self.contract.instalment

    def told_dates(self, month: date) -> InstalmentDates:
        """Those that the customer last heard of: the plan's, or else those of the first month."""
        if not (plan := self._plan_in(month)):
            return self.agreement.instalment_dates(self.billable.start if self.billable else month)
        if not plan.instalment_months:
            return self.agreement.instalment_dates(plan.first_month)
        return InstalmentDates(
            plan.instalment_day, plan.instalment_working_day, plan.instalment_months
        )

    def has_instalment(self, month: date, told: InstalmentDates | None = None) -> bool:
        """A month that later terms have added counts only once a letter has named it."""
        if not self.billable or month not in self.billable:
            return False
        return (
            month >= (self.contract.instalments_from or month)
            and month.month in self.agreement.instalment_months(month)
            and month.month in (told or self.told_dates(month)).months
            and self.agreement.cycles.on(month) != Cycle.MONTHLY
        )

    def unknown_months(self) -> list[date]:
        """The contract's months before moving in for which nobody has said what was paid."""
        months = (month for month, row in self.earlier_months.items() if row.paid is None)
        return sorted(month for month in months if self.billable and month in self.billable)

    def coming_instalment(self) -> Decimal:
        """The amount for the first month that has not begun; 0 if none is to come."""
        if not self.billable:
            return ZERO
        first = max(self.billable.start, self.contract.instalments_from or EARLIEST)
        month = month_start(max(self.day, first - DAY), months_later=1)
        coming = filter(self.has_instalment, Period.of_months(month, 12).month_starts())
        return next(map(self.agreed_instalment, coming), ZERO)

    def original_of(self, entry: Entry) -> int | None:
        """The id of the entry's invoice or, for a correction, of the invoice that it amends."""
        if entry.invoice_id:
            return self.originals.get(entry.invoice_id, entry.invoice_id)
        return entry.invoice.original_id if entry.invoice else None

    def amends(self, entry: Entry) -> bool:
        """Whether it is a correction's entry."""
        return self.original_of(entry) not in (None, entry.invoice_id)

    def was_released(self, credit: Entry) -> bool:
        return id(credit) in self._released

    def stands(self, entry: Entry) -> bool:
        """Whether the entry is neither reversed nor a reversal."""
        return id(entry) not in self._reversed

    def entry(self, entry_id: int) -> Entry:
        loaded = next((entry for entry in self.loaded_entries if entry.pk == entry_id), None)
        return loaded or next(entry for entry in self.entries if entry.pk == entry_id)

    def mandate_on(self, day: date) -> Mandate | None:
        """The mandate that may be used on this day."""
        valid = (mandate for mandate in self.mandates if mandate.is_valid_on(day))
        usable = (each for each in valid if not each.blocked_because and self.is_still_theirs(each))
        return next(usable, None)

    def is_still_theirs(self, mandate: Mandate) -> bool:
        return mandate.signed_for_id in (None, self.signer_of(mandate).pk)

    def signer_of(self, mandate: Mandate) -> Customer:
        """The customer of the mandate's first contract."""
        is_own = mandate.contract_id == self.contract.pk
        return (self.contract if is_own else mandate.contract).customer

    def holder_of(self, mandate: Mandate) -> str:
        return mandate.holder or self.signer_of(mandate).name

    def returns_of(self, claim: Entry) -> list[SepaOrder]:
        """The debits that came back, and had been made for this claim or had paid it."""

        def concerns(order: SepaOrder) -> bool:
            claims = [self.entry(order.claim_id or 0)]
            was_duplicate = order.claim_id in self.last_collected and not claims[0].open
            if order.payment_id and not was_duplicate:
                claims += self._released.get(id(self.entry(order.payment_id)), [])
            return any(each is claim for one in claims for each in (one, *self.heirs(one)))

        return list(filter(concerns, self.returns))

    def failed_tries(self, claim: Entry) -> int:
        """The returns since a debit last held, as one does with each rate of a payment plan."""
        return sum(
            self.last_collected.get(order.claim_id or 0, date.min)
            <= (order.returned_on or date.max)
            for order in self.returns_of(claim)
        )

    def open_claims(self) -> list[Entry]:
        claims = [entry for entry in self.loaded_entries if entry.open > ZERO]
        return sorted(claims, key=lambda claim: claim.due_on)

    def open_credits(self) -> list[Entry]:
        credits = [entry for entry in self.loaded_entries if entry.open < ZERO]
        return sorted(credits, key=lambda credit: credit.date)

    def not_in_debit(self, claim: Entry) -> Decimal:
        """What is open of the claim beyond what the bank has been asked to collect."""
        return max(claim.open - self.in_debit.get(claim.pk, ZERO), ZERO)

    def settled_by(self, claim: Entry, *kinds: str) -> Decimal:
        """How much of the claim is covered by credits of these kinds."""
        links = (link for link in self.links_of(claim) if link.claim is claim)
        return sum((link.row.amount for link in links if link.credit.kind in kinds), ZERO)

    def post(self, kind: str, day: date, amount: Decimal, **details: Any) -> Entry:
        entry = bulk.new(
            Entry,
            contract_id=self.contract.pk,
            kind=kind,
            date=day,
            amount=amount,
            booked_by=self.user,
            **details,
        )
        entry.open = amount
        if kind != Kind.INSTALMENT:
            self.advance_to(day)
        self.loaded_entries.append(entry)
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
            claim.kind == Kind.INSTALMENT and credit.kind not in NO_MONEY and self.stands(claim)
        )
        # Settling again after a release must not reach back before that release.
        released_on = [
            link.row.date
            for link in self.new_links
            if credit is link.credit and link.row.amount < 0
        ]
        day = max(credit.date, day or credit.date, *released_on)
        row = bulk.new(Settlement, date=max(day, claim.date), amount=amount)
        if is_advance:
            row.vat_percent = self.vat.heat(credit.date)
            row.taxed_on = day
        self._add(Link(claim, credit, row))

    def release(self, entry: Entry, day: date) -> list[Entry]:
        """Undoes the entry's settlements and returns the entries on their other side."""
        links = self.links_of(entry)
        if entry.kind != Kind.INSTALMENT or any(link.credit.pk in self.rim for link in links):
            # What opens again may have ties and links on the shelf.
            self.load_all()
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
        self.advance_to(day)
        day = max(day, entry.date)
        was_open = entry.open
        was_lost = self.settled_by(entry, Kind.WRITE_OFF)
        used = (link for link in self.links_of(entry) if link.credit is entry)
        covered = grouped(used, lambda link: id(link.claim))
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
        if entry.invoice_id and entry.amount > 0:
            self.tie(Tie.Kind.CANCELS, reversal, entry, was_open)
            if was_lost:
                self.tie(Tie.Kind.CANCELS_LOSS, reversal, entry, was_lost)
        if entry.kind == Kind.INVOICE:
            for links in covered.values():
                amount = sum((link.row.amount for link in links), ZERO)
                self.tie(Tie.Kind.REOPENS, reversal, links[0].claim, amount)
        # Closing or writing off a claim that no longer exists would leave a credit from nowhere.
        for other in freed:
            if other.kind in NO_MONEY and other.amount < 0 and self.stands(other):
                self.reverse(other, day, text)
        for heir in self.heirs(entry):
            if heir.kind == Kind.CARRIED and self.stands(heir):
                self.reverse(heir, day, text)
        return [other for other in freed if other.open]

    def tie(
        self, kind: str, entry: Entry, claim: Entry, amount: Decimal, working: str = ""
    ) -> None:
        tie = bulk.new(
            Tie,
            contract_id=self.contract.pk,
            kind=kind,
            entry=entry,
            claim=claim,
            amount=amount,
            working=working,
        )
        self.ties.append(tie)
        self.new_ties.append(tie)

    def unreplaced(self, claim: Entry) -> tuple[Decimal, Decimal]:
        """What was closed or cancelled and has no heir: so much was open, so much written off."""
        tied: defaultdict[str, Decimal] = defaultdict(Decimal)
        for tie in self.ties:
            # A correction inherits a claim's pause, but comes on top of it.
            if tie.claim is claim and not (
                tie.kind == Tie.Kind.REPLACES and self.amends(tie.entry)
            ):
                tied[tie.kind] += tie.amount
        unpaid = tied[Tie.Kind.CANCELS] + self.settled_by(claim, Kind.CLOSING)
        left = max(unpaid + tied[Tie.Kind.CANCELS_LOSS] - tied[Tie.Kind.REPLACES], ZERO)
        lost = min(left, tied[Tie.Kind.CANCELS_LOSS])
        return left - lost, lost

    def heirs(self, claim: Entry) -> list[Entry]:
        """The claims that have taken this one's place, and those that have taken theirs."""
        found = []
        for tie in self.ties:
            if tie.kind == Tie.Kind.REPLACES and tie.claim is claim:
                found += [tie.entry, *self.heirs(tie.entry)]
        return found

    def settle(self) -> None:
        """Draws the consequences of what was booked, and uses each credit as far as it may go."""
        # Settling works on accounts, so it cannot be imported before this class exists.
        from billing.ledger import settling

        settling.settle(self)

    def _add(self, link: Link) -> None:
        link.row.contract_id = self.contract.pk
        self.new_links.append(link)
        self._record(link)

    def _record(self, link: Link) -> None:
        amount = link.row.amount
        link.claim.open -= amount
        link.credit.open += amount
        if amount > 0:
            self.loaded_links.append(link)
        else:
            undone = self._undone_by(link)
            self.loaded_links.remove(undone)
            self.undone_settlements += [undone.row, link.row]
            self._released.setdefault(id(link.credit), []).append(link.claim)

    def _undone_by(self, release: Link) -> Link:
        """The standing settlement that a negative one takes back; StopIteration if none does."""
        return next(
            link
            for link in self.loaded_links
            if link.claim is release.claim
            and link.credit is release.credit
            and link.row.amount == -release.row.amount
        )
