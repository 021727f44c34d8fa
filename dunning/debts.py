"""What each contract owes, and the letters that it has had for it."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from billing.ledger import costs, standing, store
from billing.ledger.account import Account, Kind
from billing.ledger.standing import Standing
from billing.models import Entry
from contracts.catalogue import Catalogue
from contracts.models import Contract
from dunning.models import Deposit, Notice, NoticeItem, PaymentPlan, Stop
from heatutility.values.batches import grouped
from heatutility.values.periods import DAY, LATEST, Period

PRINCIPAL = (Kind.INSTALMENT, Kind.INVOICE, Kind.CARRIED, Kind.OPENING, Kind.PAYOUT)
COSTS = (Kind.FEE, Kind.INTEREST)
_PUT_OFF = (Standing.IN_PLAN, Standing.DEFERRED)


def due(claim: Entry) -> date:
    return claim.due_on


def payments_on(account: Account, claim: Entry) -> list[tuple[date, Decimal]]:
    """The day and the amount of each credit that covers a part of the claim."""
    links = account.links_of(claim)
    return [(link.credit.date, link.row.amount) for link in links if link.claim is claim]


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
        """The ids of the open claims that may not be dunned."""
        return {each.claim.pk for each in standing.positions(self.account, day) if each.is_paused}

    def overdue(self, day: date) -> list[Entry]:
        """The open principal that fell due before this day and is not paused, oldest first."""
        return [
            position.claim
            for position in standing.positions(self.account, day)
            if position.claim.kind in PRINCIPAL and position.is_overdue(day)
        ]

    def costs(self, day: date) -> list[Entry]:
        """The open fees and interest that are not paused, whether or not they are due yet."""
        return [
            position.claim
            for position in standing.positions(self.account, day)
            if position.claim.kind in COSTS and not position.is_paused
        ]

    def default_begins(self, claim: Entry) -> date:
        """The first day of default (Verzug): after the tariff's days of grace and any deferral."""
        grace_days = self.account.agreement.terms(claim.date).grace_days
        deferred_until = [
            stop.until
            for stop in self.stops
            if stop.entry is claim and stop.kind == Stop.Kind.DEFERRED and stop.until
        ]
        last_day_to_pay = max([due(claim) + grace_days * DAY, *deferred_until])
        return last_day_to_pay + DAY

    def payments(self, claim: Entry) -> list[tuple[date, Decimal]]:
        return payments_on(self.account, claim)

    def payments_without_corrections(self, claim: Entry) -> list[tuple[date, Decimal]]:
        """A correction pays nothing: it shows that less was owed from the start."""
        return [
            (link.credit.date, link.row.amount)
            for link in self.account.links_of(claim)
            if link.claim is claim and not costs.is_correction_of(self.account, link.credit, claim)
        ]

    def _overdue_spells(self, day: date) -> Iterator[Period]:
        """For each claim, the days between its due date and the day on which it was cleared.

        A claim that is put off by agreement does not keep the level up for other claims.
        """
        positions = standing.positions(self.account, day)
        put_off = {id(each.claim) for each in positions if each.standing in _PUT_OFF}
        for claim in self.account.entries:
            if id(claim) in put_off:
                continue
            if claim.kind in PRINCIPAL and claim.amount > 0 and self.account.stands(claim):
                cleared = LATEST if claim.open else max(on for on, _ in self.payments(claim))
                if due(claim) + DAY < cleared:
                    yield Period(due(claim) + DAY, cleared - DAY)

    def current_notices(self, day: date) -> list[Notice]:
        """The letters since the last day on which no principal was overdue."""
        if not self.notices:
            return []
        since_first_letter = Period(min(self.notices[0].date, day), day)
        clear_spells = since_first_letter.without(self._overdue_spells(day))
        if not clear_spells:
            return list(self.notices)
        last_clear_day = clear_spells[-1].end
        # A payment on a letter's own day may have come after the letter.
        return [notice for notice in self.notices if notice.date > last_clear_day]


def load(
    contracts: QuerySet[Contract], catalogue: Catalogue | None = None, user: str = ""
) -> list[Debtor]:
    return for_accounts(store.load(contracts, catalogue, user, whole=False))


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
    deposits = Deposit.objects.filter(contract__in=ids, released_on=None)
    secured = set(deposits.values_list("contract", flat=True))
    return [
        Debtor(
            account=account,
            notices=notices[contract_id],
            items=[item for notice in notices[contract_id] for item in items[notice.pk]],
            stops=account.arrangements.stops,
            plans=[
                (plan.row, {claim.pk for claim in plan.claims})
                for plan in account.arrangements.plans
            ],
            has_deposit=contract_id in secured,
        )
        for contract_id, account in zip(ids, accounts, strict=True)
    ]
