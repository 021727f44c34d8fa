"""What each contract owes, and what keeps a claim out of dunning."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from billing.ledger import store
from billing.ledger.account import Account, Kind
from billing.models import Entry
from contracts.catalogue import Catalogue
from contracts.models import Contract
from dunning.models import Deposit, Notice, NoticeItem, PaymentPlan, Stop
from heatutility.values.batches import grouped
from heatutility.values.numbers import ZERO
from heatutility.values.periods import DAY, LATEST, Period

PRINCIPAL = (Kind.INSTALMENT, Kind.INVOICE, Kind.OPENING, Kind.PAYOUT)
COSTS = (Kind.FEE, Kind.INTEREST)


def due(claim: Entry) -> date:
    return claim.due_on


def payments_on(account: Account, claim: Entry) -> list[tuple[date, Decimal]]:
    """The day and the amount of each credit that covers a part of the claim."""
    return [(link.credit.date, link.row.amount) for link in account.links if link.claim is claim]


@dataclass
class Debtor:
    """A contract's account, with the letters and arrangements that bear on dunning it."""

    account: Account
    notices: list[Notice]
    """Oldest first."""
    items: list[NoticeItem]
    stops: list[Stop]
    plans: list[tuple[PaymentPlan, set[int]]]
    """Each plan that has not been ended, with the ids of its claims."""
    has_deposit: bool

    def paused(self, day: date) -> set[int]:
        """The ids of the claims that are being debited, have a stop, or are in a kept plan."""
        paused = set(self.account.in_debit)
        paused |= {stop.entry_id for stop in self.stops if stop.applies_on(day)}
        for plan, claim_ids in self.plans:
            still_open = sum(
                (entry.open for entry in self.account.entries if entry.pk in claim_ids), ZERO
            )
            if plan.is_kept(still_open, day):
                paused |= claim_ids
        return paused

    def overdue(self, day: date) -> list[Entry]:
        """The open principal that fell due before this day and is not paused, oldest first."""
        paused = self.paused(day)
        return [
            claim
            for claim in self.account.open_claims()
            if claim.kind in PRINCIPAL and due(claim) < day and claim.pk not in paused
        ]

    def costs(self, day: date) -> list[Entry]:
        """The open fees and interest that are not paused, whether or not they are due yet."""
        paused = self.paused(day)
        return [
            claim
            for claim in self.account.open_claims()
            if claim.kind in COSTS and claim.pk not in paused
        ]

    def default_begins(self, claim: Entry) -> date:
        """The first day of default (Verzug): after the tariff's days of grace and any deferral."""
        grace_days = self.account.agreement.terms(claim.date).grace_days
        deferred_until = [
            stop.until
            for stop in self.stops
            if stop.entry_id == claim.pk and stop.kind == Stop.Kind.DEFERRED and stop.until
        ]
        last_day_to_pay = max([due(claim) + grace_days * DAY, *deferred_until])
        return last_day_to_pay + DAY

    def payments(self, claim: Entry) -> list[tuple[date, Decimal]]:
        return payments_on(self.account, claim)

    def _overdue_spells(self) -> Iterator[Period]:
        """For each claim, the days between its due date and the day on which it was cleared."""
        for claim in self.account.entries:
            if claim.kind in PRINCIPAL and claim.amount > 0 and self.account.stands(claim):
                cleared = LATEST if claim.open else max(day for day, _ in self.payments(claim))
                if due(claim) + DAY < cleared:
                    yield Period(due(claim) + DAY, cleared - DAY)

    def current_notices(self, day: date) -> list[Notice]:
        """The letters since the last day on which no principal was overdue."""
        if not self.notices:
            return []
        since_first_letter = Period(min(self.notices[0].date, day), day)
        clear_spells = since_first_letter.without(self._overdue_spells())
        if not clear_spells:
            return list(self.notices)
        last_clear_day = clear_spells[-1].end
        # A payment on a letter's own day may have come after the letter.
        return [notice for notice in self.notices if notice.date > last_clear_day]


def load(
    contracts: QuerySet[Contract], catalogue: Catalogue | None = None, user: str = ""
) -> list[Debtor]:
    return for_accounts(store.load(contracts, catalogue, user))


def load_one(contract: Contract, user: str = "") -> Debtor:
    return for_accounts([store.load_one(contract, user)])[0]


def for_accounts(accounts: Collection[Account]) -> list[Debtor]:
    """A debtor for each account, in the same order, with a fixed number of queries."""
    ids = [account.contract.pk for account in accounts]
    notices = grouped(
        Notice.objects.filter(contract__in=ids).order_by("date"), lambda notice: notice.contract_id
    )
    items = grouped(
        NoticeItem.objects.filter(notice__contract__in=ids), lambda item: item.notice_id
    )
    stops = grouped(
        Stop.objects.filter(entry__contract__in=ids).select_related("entry"),
        lambda stop: stop.entry.contract_id,
    )
    plans = grouped(
        PaymentPlan.objects.filter(contract__in=ids, ended_on=None).prefetch_related("claims"),
        lambda plan: plan.contract_id,
    )
    deposits = Deposit.objects.filter(contract__in=ids, released_on=None)
    secured = set(deposits.values_list("contract", flat=True))
    return [
        Debtor(
            account=account,
            notices=notices[contract_id],
            items=[item for notice in notices[contract_id] for item in items[notice.pk]],
            stops=stops[contract_id],
            plans=[(plan, _claim_ids(plan)) for plan in plans[contract_id]],
            has_deposit=contract_id in secured,
        )
        for contract_id, account in zip(ids, accounts, strict=True)
    ]


def _claim_ids(plan: PaymentPlan) -> set[int]:
    return {claim.pk for claim in plan.claims.all()}
