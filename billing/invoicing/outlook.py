"""What an invoice tells of the rest of the account: what it was set against, and what is next."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from msgspec.structs import replace

from billing.content import InvoiceContent, OpenClaim, SetOff
from billing.invoicing.not_asked import what_follows
from billing.invoicing.proposals import Proposal
from billing.ledger import payees, settling, standing
from billing.ledger.account import REFUNDABLE_KINDS, Kind, Link
from billing.ledger.instalments import Instalments
from billing.ledger.standing import Position, Standing
from billing.models import Entry
from heatutility.values.batches import grouped
from heatutility.values.numbers import ZERO
from heatutility.values.periods import german_day, german_month, month_start

_MONEY = (Kind.PAYMENT, Kind.OPENING)


class _Coming(NamedTuple):
    """The next instalment that is not on the account yet."""

    month: date
    due: date
    amount: Decimal


class Outlook:
    """For the invoices of one account that are issued together, once all of them are booked."""

    def __init__(
        self, posted: Sequence[tuple[Proposal, Sequence[Entry]]], instalments: Instalments
    ) -> None:
        self.posted = posted
        self.instalments = instalments
        self.account = instalments.account
        self.issued_now = {
            id(entry): proposal.content for proposal, entries in posted for entry in entries
        }

    def mention(self, reopened: Mapping[int, Decimal]) -> None:
        """`reopened` is what the invoices ask for of other claims, by the claim's `id()`."""
        if not self.posted:
            return
        last, _ = self.posted[-1]
        day = last.content.date
        coming = self._coming(day)
        paid_ahead = self._paid_ahead()
        room = coming.amount if coming else ZERO
        # What covers the coming instalment is shown with that.
        room, paid_ahead = max(room - paid_ahead, ZERO), max(paid_ahead - room, ZERO)
        for proposal, entries in self.posted:
            content = replace(proposal.content, set_offs=self._set_offs(entries))
            if coming and (part := min(room, self._kept_for(coming, entries))):
                room -= part
                content = replace(content, coming_set_off=SetOff(_label_of(coming.month), part))
            if content.payable < 0:
                content = replace(content, refund_to=payees.in_words(self.account, day))
            proposal.content = replace(content, credit_is_set_off=bool(content.coming_set_off))
        claims = list(self._other_claims(day, reopened))
        if coming and room < coming.amount:
            by_debit = last.content.debit is not None
            label, covered = _label_of(coming.month), coming.amount - room
            claims.append(
                OpenClaim(label, room, coming.due, by_debit, covered=covered, month=coming.month)
            )
        last.content = replace(
            last.content,
            open_claims=claims,
            paid_ahead=paid_ahead,
            moved=self._moved(last.content),
            earlier_credits=self._earlier_credits(),
        )

    def _name(self, entry: Entry) -> str:
        if content := self.issued_now.get(id(entry)):
            name = f"{content.title} ({content.period})"
        elif entry.kind in (Kind.INVOICE, Kind.CARRIED) or entry.month:
            name = entry.label
        else:
            return f"{entry.label} vom {german_day(entry.date)}"
        return f"Guthaben aus {name}" if entry.amount < 0 else name

    def _named(self, parts: Iterable[tuple[Entry, Decimal]]) -> list[SetOff]:
        """Several instalments, or several payments, make one line."""
        named = []
        ordered = sorted(parts, key=lambda part: part[0].date)
        for _, run in groupby(ordered, lambda part: _alike(part[0])):
            entries, amounts = zip(*run, strict=True)
            named.append(SetOff(self._name_of_run(entries), sum(amounts, ZERO)))
        return named

    def _name_of_run(self, entries: Sequence[Entry]) -> str:
        first, last = entries[0], entries[-1]
        if first.month and last.month and first.month != last.month:
            return f"Abschlag {german_month(first.month)} bis {german_month(last.month)}"
        if first.kind == Kind.PAYMENT and first.date != last.date:
            return f"Zahlungen vom {german_day(first.date)} bis {german_day(last.date)}"
        return self._name(first)

    def _set_offs(self, entries: Sequence[Entry]) -> list[SetOff]:
        """Signed as `InvoiceContent.set_off`, to which they add up."""
        own = set(map(id, entries))
        parts = []
        for link in self.account.loaded_links:
            if id(link.claim) in own and id(link.credit) not in own:
                parts.append((link.credit, link.row.amount))
            elif id(link.credit) in own and id(link.claim) not in own:
                parts.append((link.claim, -link.row.amount))
        return self._named(parts)

    def _coming(self, day: date) -> _Coming | None:
        for month in self.instalments.months_due_from(month_start(day, 1), limit=3):
            if month > day and (amount := self.instalments.amount(month)):
                return _Coming(month, self.instalments.due(month), amount)
        return None

    def _kept_for(self, coming: _Coming, entries: Sequence[Entry]) -> Decimal:
        """A credit whose refund falls due before that month begins is paid out instead."""
        credits = (each for each in entries if each.open < 0 and coming.month <= each.due_on)
        kept = (each for each in credits if settling.awaits_an_instalment(self.account, each))
        return -sum((credit.open for credit in kept), ZERO)

    def _paid_ahead(self) -> Decimal:
        if any(proposal.content.other_credit for proposal, _ in self.posted):
            return ZERO
        waiting = (each for each in self.account.open_credits() if each.kind in _MONEY)
        return -sum((credit.open for credit in waiting), ZERO)

    def _moved(self, content: InvoiceContent) -> list[SetOff]:
        """Where money went that she paid for this period, or on a cancelled invoice of it."""
        if content.kind != "period":
            return []
        account, period = self.account, content.period
        periods = [each.content.period for each, _ in self.posted if each.content.kind == "period"]

        def is_deducted(link: Link) -> bool:
            return link.is_advance and any(link.claim.date in each for each in periods)

        paid = [link for link in account.loaded_links if link.credit.kind == Kind.PAYMENT]
        by_deduction = grouped(paid, is_deducted)
        partly_deducted = {id(link.credit) for link in by_deduction[True]}
        # The contract's end frees what was paid for later months, a cancellation what paid it.
        freed_since = content.earlier.date if content.earlier else date.max
        if period.end == account.contract.end:
            freed_since = period.start

        def is_looked_for(payment: Entry) -> bool:
            was_freed = account.was_released(payment) and payment.date >= freed_since
            return was_freed or (id(payment) in partly_deducted and payment.date in period)

        return self._named(
            (link.claim, link.row.amount)
            for link in by_deduction[False]
            if is_looked_for(link.credit) and account.stands(link.credit)
            if id(link.claim) not in self.issued_now
        )

    def _earlier_credits(self) -> list[SetOff]:
        return self._named(
            (credit, -credit.open)
            for credit in self.account.open_credits()
            if credit.kind in REFUNDABLE_KINDS and id(credit) not in self.issued_now
        )

    def _other_claims(self, day: date, reopened: Mapping[int, Decimal]) -> Iterator[OpenClaim]:
        """All that the reader would not expect: overdue, partly covered, or at the old amount."""
        account = self.account
        covered = {
            id(link.claim): link.claim
            for link in account.loaded_links
            if id(link.credit) in self.issued_now
        }
        plans = [proposal.content.new_instalment for proposal, _ in self.posted]
        first_new = min((plan.first_month for plan in plans if plan), default=date.min)

        def is_unexpected(position: Position) -> bool:
            claim = position.claim
            if id(claim) in self.issued_now or claim.open == reopened.get(id(claim)):
                return False
            if claim.month and (claim.month < first_new or claim.open < claim.amount):
                return True
            return position.due < day or id(claim) in covered

        def manner(position: Position) -> tuple[object, ...]:
            is_overdue = position.due < day
            return (
                _alike(position.claim),
                str(position),
                position.by_debit,
                is_overdue or position.due,
            )

        has_mandate = account.mandate_on(day) is not None
        for _, run in groupby(filter(is_unexpected, standing.positions(account, day)), manner):
            first, *_ = positions = list(run)
            claims = [position.claim for position in positions]
            shortens_plan = first.standing is Standing.IN_PLAN and any(
                id(claim) in covered for claim in claims
            )
            yield OpenClaim(
                self._name_of_run(claims),
                sum((claim.open - reopened.get(id(claim), ZERO) for claim in claims), ZERO),
                positions[-1].due,
                by_debit=first.by_debit and has_mandate,
                standing="" if first.standing is Standing.OPEN else str(first),
                covered=sum((claim.amount - claim.open for claim in claims), ZERO),
                month=claims[-1].month,
                note=what_follows(account, first) if shortens_plan else "",
            )
        paid_ahead = {
            id(link.claim): link.claim
            for link in account.loaded_links
            if link.credit.kind in _MONEY and link.credit.date < link.claim.date
            if not account.is_billed(link.claim.date)
        }
        for claim in (covered | paid_ahead).values():
            if claim.month and not claim.open and claim.due_on >= day:
                yield OpenClaim(
                    claim.label, ZERO, claim.due_on, covered=claim.amount, month=claim.month
                )


def _alike(entry: Entry) -> object:
    return entry.kind if entry.kind in (Kind.INSTALMENT, Kind.PAYMENT) else id(entry)


def _label_of(month: date) -> str:
    return f"Abschlag {german_month(month)}"
