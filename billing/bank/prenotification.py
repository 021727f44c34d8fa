"""Knows which debits a letter has announced, and writes the letter that is missing."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal

from billing import return_reasons
from billing.content import Debit, NewInstalment
from billing.documents import correspondence
from billing.documents.post_state import PostState
from billing.ledger import announcements, standing
from billing.ledger.account import Account, Kind
from billing.ledger.instalments import Instalments
from billing.ledger.standing import Position, Standing
from billing.models import Announcement, Document, Entry, Mandate, SepaOrder
from billing.stationery import Stationery
from heatutility.db import bulk
from heatutility.printing.blocks import Block, Callout, Column, Table, Text, row
from heatutility.values.batches import grouped
from heatutility.values.calendars import next_bank_day
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import Period, add_months, german_day

_COLUMNS = [Column("Posten", 54), Column("Abbuchung am", 24), Column("Betrag", 22, numeric=True)]


class Prenotification:
    """For one batch of accounts, and a debit run that is made `today` for `day`."""

    def __init__(
        self, accounts: Sequence[Account], stationery: Stationery, today: date, day: date
    ) -> None:
        self.stationery = stationery
        self.today = today
        self.day = day
        self.notice = timedelta(stationery.supplier.debit_notice_days)
        self.debit_on = next_bank_day(max(day, today + self.notice))
        """The day that a letter of this run names."""
        ids = [account.contract.pk for account in accounts]
        debited = SepaOrder.objects.filter(
            contract__in=ids, claim__kind=Kind.INSTALMENT, file__date__gt=add_months(day, -15)
        ).exclude(state=SepaOrder.State.VOID)
        self.last_instalment = dict(debited.order_by("pk").values_list("contract", "claim__amount"))
        self.post = PostState(ids, today)
        of_instalments = Announcement.objects.filter(contract__in=bulk.among(ids), claim=None)
        self.stored = grouped(bulk.fetch(of_instalments), lambda row: row.contract_id)
        """The announcements of instalments, by contract."""

    def _counting(self, rows: list[Announcement], mandate: Mandate) -> list[Announcement]:
        return [
            each
            for each in rows
            if each.mandate == mandate.reference
            and (each.contract_id, each.date) not in self.post.undelivered
        ]

    def _for_instalment(self, account: Account, month: date, amount: Decimal) -> list[Announcement]:
        return [
            each
            for each in (*self.stored[account.contract.pk], *account.arrangements.announcements)
            if each.first_month and each.first_month <= month and each.amount == amount
            if account.agreement.same_instalment_dates(each.first_month, month)
            if _has_stayed(account, amount, Period(each.first_month, month))
        ]

    def letters_on(
        self, account: Account, mandate: Mandate, position: Position
    ) -> list[Announcement]:
        claim = position.claim
        if position.standing is Standing.IN_PLAN and (plan := account.arrangements.plan_of(claim)):
            return self._counting(announcements.of_plan(account, plan, claim), mandate)
        own = announcements.since_last_return(account, claim)
        rows = [each for each in own if each.amount >= position.asked]
        if _is_first_try(account, claim) and claim.month:
            rows += self._for_instalment(account, claim.month, claim.amount)
        return self._counting(rows, mandate)

    def earliest(self, account: Account, mandate: Mandate, position: Position) -> date | None:
        """The first day on which it may be debited; None if it has not been announced."""
        if letters := self.letters_on(account, mandate, position):
            return min(
                max(each.debit_on, self.post.left_on(each) + self.notice) for each in letters
            )
        claim = position.claim
        is_running = _is_first_try(account, claim) and self._is_running(
            account, mandate, claim.date, claim.amount
        )
        return claim.due_on if is_running else None

    def _is_running(self, account: Account, mandate: Mandate, month: date, amount: Decimal) -> bool:
        """A mandate that has been collected before needs no letter for the same instalment."""
        last = self.last_instalment.get(account.contract.pk, amount)
        same_dates = account.agreement.same_instalment_dates(add_months(month, -12), month)
        return bool(mandate.last_used) and last == amount and same_dates

    def write_missing(
        self, account: Account, mandate: Mandate, positions: list[Position]
    ) -> Document | None:
        """Notes on the account what the letter announces. The caller saves both."""
        missing = [
            position
            for position in positions
            if position.by_debit
            and (
                position.standing is Standing.IN_PLAN
                or (position.asked and position.due <= self.debit_on)
            )
            and not self.earliest(account, mandate, position)
        ]
        instalment = self._coming_instalment(account, mandate)
        debit = self.stationery.debit(account, self.day)
        if not debit or not (missing or instalment):
            return None
        body = list(self._body(account, debit, missing, instalment))
        for position in missing:
            claim = position.claim
            announcements.record_claim(account, debit, self.today, claim, claim.open, self.debit_on)
            if not position.is_paused:
                account.arrangements.announce_debit(claim, self.debit_on)
                position.due = self.debit_on
        if instalment:
            announcements.record_instalments(account, debit, self.today, instalment)
        letter = correspondence.compose_letter(
            self.stationery, account.contract, self.today, "Ankündigung der Lastschrift", body
        )
        return correspondence.as_document(account.contract, "debit", letter, account.user)

    def _coming_instalment(self, account: Account, mandate: Mandate) -> NewInstalment | None:
        """Those of the months that have not begun, if no letter has named them."""
        instalments = Instalments(account, self.stationery.deadlines)
        posted = {each.month for each in account.loaded_entries if each.kind == Kind.INSTALMENT}

        def is_to_come(month: date) -> bool:
            return month not in posted or instalments.due(month) > self.debit_on

        months = list(filter(is_to_come, instalments.months_due_from(self.day, limit=3)))
        if not months or not (amount := instalments.amount(months[0])):
            return None
        letters = self._counting(self._for_instalment(account, months[0], amount), mandate)
        if letters or self._is_running(account, mandate, months[0], amount):
            return None
        months = [each for each in instalments.months_due_from(self.day) if each >= months[0]]
        return NewInstalment(
            amount=amount,
            vat_percent=account.vat.heat(self.today),
            first_month=months[0],
            due_dates=[
                max(instalments.due(month), self.debit_on)
                for month in months
                if instalments.amount(month) == amount
            ],
            previous=amount,
            forecast=None,
            a_year=account.agreement.instalments_a_year(months[0]),
        )

    def _body(
        self, account: Account, debit: Debit, missing: list[Position], new: NewInstalment | None
    ) -> Iterator[Block]:
        yield Text(f"wir buchen per SEPA-Lastschrift ab: {debit}. Bitte überweisen Sie nichts.")
        failed = (each.claim for each in missing if account.failed_tries(each.claim))
        returned = [order for claim in failed for order in account.returns_of(claim)]
        if returned:
            # A reason that suspended the mandate has been dealt with since.
            reason = returned[-1].reason
            is_current = reason and reason not in return_reasons.SUSPENDING
            why = f" {return_reasons.in_words(reason)}." if is_current else ""
            yield Text(
                f"Eine frühere Lastschrift wurde nicht eingelöst.{why} Wir versuchen es erneut."
            )
        day = german_day(self.debit_on)
        if single := [each for each in missing if each.standing is not Standing.IN_PLAN]:
            yield Table(_COLUMNS, [row(each.claim.label, day, euro(each.asked)) for each in single])
            total = sum((each.asked for each in single), ZERO)
            yield Callout(f"Wir buchen am {day} ab", euro(total))
        for plan in account.arrangements.plans:
            if any(each.is_paused and plan.covers(each.claim) for each in missing):
                rates = [
                    row("Rate Ihres Ratenplans", german_day(max(due, self.debit_on)), euro(amount))
                    for due, amount in standing.rates_left(account, plan)
                ]
                yield Table(_COLUMNS, rates)
                if len(plan.claims) > 1:
                    yield Text(announcements.RATES_IN_PARTS)
        if new:
            yield Callout(
                new.title,
                euro(new.amount),
                f"Wir buchen ihn an diesen Tagen ab: {', '.join(map(german_day, new.due_dates))}. "
                "Solange er sich nicht ändert, gilt das auch danach zu seiner Fälligkeit.",
            )


def _has_stayed(account: Account, amount: Decimal, months: Period) -> bool:
    """A letter holds for as long as the instalment does not change."""
    changes = (plan.first_month for plan in account.plans if plan.first_month > months.start)
    return all(account.agreed_instalment(month) == amount for month in changes if month in months)


def _is_first_try(account: Account, claim: Entry) -> bool:
    return claim.kind == Kind.INSTALMENT and not account.returns_of(claim)
