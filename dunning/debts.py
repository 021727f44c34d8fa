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
    return claim.due or claim.date


@dataclass
class Debtor:
    account: Account
    notices: list[Notice]
    """Oldest first."""
    items: list[NoticeItem]
    stops: list[Stop]
    plans: list[tuple[PaymentPlan, set[int]]]
    has_deposit: bool

    def paused(self, day: date) -> set[int]:
        """The claims that are being collected, have a stop, or are in a plan that is kept."""
        found = set(self.account.in_debit)
        found |= {stop.entry_id for stop in self.stops if stop.applies_on(day)}
        for plan, claims in self.plans:
            still_open = sum(
                (entry.open for entry in self.account.entries if entry.pk in claims), ZERO
            )
            if plan.is_kept(still_open, day):
                found |= claims
        return found

    def overdue(self, day: date) -> list[Entry]:
        paused = self.paused(day)
        claims = (claim for claim in self.account.open_claims() if claim.kind in PRINCIPAL)
        return [claim for claim in claims if due(claim) < day and claim.pk not in paused]

    def costs(self, day: date) -> list[Entry]:
        paused = self.paused(day)
        return [c for c in self.account.open_claims() if c.kind in COSTS and c.pk not in paused]

    def default_begins(self, claim: Entry) -> date:
        grace = self.account.agreement.terms(claim.date).grace_days
        deferrals = (
            s.until for s in self.stops if s.entry_id == claim.pk and s.kind == Stop.Kind.DEFERRED
        )
        return max([due(claim) + grace * DAY, *filter(None, deferrals)]) + DAY

    def payments(self, claim: Entry) -> list[tuple[date, Decimal]]:
        return [
            (link.credit.date, link.row.amount)
            for link in self.account.links
            if link.claim is claim
        ]

    def _overdue_spells(self) -> Iterator[Period]:
        for claim in self.account.entries:
            if claim.kind in PRINCIPAL and claim.amount > 0 and self.account.stands(claim):
                cleared = LATEST if claim.open else max(day for day, _ in self.payments(claim))
                if due(claim) + DAY < cleared:
                    yield Period(due(claim) + DAY, cleared - DAY)

    def chain(self, day: date) -> list[Notice]:
        """The letters since the last day on which no principal was overdue."""
        if not self.notices:
            return []
        # A payment on a letter's own day may have come after the letter.
        clear = Period(min(self.notices[0].date, day), day).without(self._overdue_spells())
        return [notice for notice in self.notices if not clear or notice.date > clear[-1].end]


def load(
    contracts: QuerySet[Contract], catalogue: Catalogue | None = None, user: str = ""
) -> list[Debtor]:
    return around(store.load(contracts, catalogue, user))


def load_one(contract: Contract, user: str = "") -> Debtor:
    return around([store.load_one(contract, user)])[0]


def around(accounts: Collection[Account]) -> list[Debtor]:
    ids = [account.contract.pk for account in accounts]
    notices = grouped(
        Notice.objects.filter(contract__in=ids).order_by("date"), lambda n: n.contract_id
    )
    items = grouped(
        NoticeItem.objects.filter(notice__contract__in=ids), lambda item: item.notice_id
    )
    stops = grouped(
        Stop.objects.filter(entry__contract__in=ids).select_related("entry"),
        lambda s: s.entry.contract_id,
    )
    plans = grouped(
        PaymentPlan.objects.filter(contract__in=ids, ended_on=None).prefetch_related("claims"),
        lambda p: p.contract_id,
    )
    secured = set(
        Deposit.objects.filter(contract__in=ids, released_on=None).values_list(
            "contract", flat=True
        )
    )
    return [
        Debtor(
            account,
            notices[key],
            [item for notice in notices[key] for item in items[notice.pk]],
            stops[key],
            [(plan, {claim.pk for claim in plan.claims.all()}) for plan in plans[key]],
            key in secured,
        )
        for key, account in zip(ids, accounts, strict=True)
    ]
