"""Decides whether a contract gets a letter today, and with which fee and interest."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.models import Entry
from contracts.models import Charge
from dunning import interest
from dunning.debts import Debtor, due
from dunning.models import BaseRate, DunningSettings, Level
from heatutility.values.numbers import ZERO
from heatutility.values.periods import Period

LUMP_SUM = Decimal("40.00")


@dataclass(frozen=True)
class Rules:
    levels: list[Level]
    settings: DunningSettings
    base_rates: Mapping[date, Decimal]

    @classmethod
    def load(cls) -> "Rules":
        rates = dict(BaseRate.objects.values_list("valid_from", "percent"))
        return cls(
            list(Level.objects.all()), DunningSettings.objects.first() or DunningSettings(), rates
        )


@dataclass(frozen=True)
class Item:
    claim: Entry
    amount: Decimal
    stretches: list[interest.Stretch]
    interest_posted: Decimal
    lump_sum: Decimal = ZERO

    @property
    def interest(self) -> Decimal:
        return interest.total(self.stretches)

    @property
    def new_interest(self) -> Decimal:
        return max(self.interest - self.interest_posted, ZERO)


@dataclass(frozen=True)
class Assessment:
    debtor: Debtor
    day: date
    level: Level
    items: list[Item]
    level_fee: Decimal
    fee: Decimal
    threatens: bool

    @property
    def principal(self) -> Decimal:
        return sum((item.amount for item in self.items), ZERO)

    @property
    def interest(self) -> Decimal:
        return sum((item.interest for item in self.items), ZERO)

    @property
    def new_interest(self) -> Decimal:
        return sum((item.new_interest for item in self.items), ZERO)


def points(debtor: Debtor, claim: Entry) -> Decimal:
    terms = debtor.account.agreement.terms(claim.date)
    business = debtor.account.contract.customer.is_business
    return terms.business_interest_points if business else terms.consumer_interest_points


def item_for(
    debtor: Debtor,
    claim: Entry,
    day: date,
    rules: Rules,
    *,
    with_interest: bool,
    lump_sum: bool = False,
) -> Item:
    earlier = [item for item in debtor.items if item.entry_id == claim.pk]
    begins = debtor.default_begins(claim)
    stretches = []
    if with_interest and begins <= day:
        stretches = interest.stretches(
            Period(begins, day),
            claim.amount,
            debtor.payments(claim),
            rules.base_rates,
            points(debtor, claim),
        )
    charged = lump_sum and bool(stretches) and not any(item.lump_sum for item in earlier)
    return Item(
        claim,
        claim.open,
        stretches,
        sum((item.interest for item in earlier), ZERO),
        LUMP_SUM if charged else ZERO,
    )


def assess(debtor: Debtor, day: date, rules: Rules) -> Assessment | None:
    """Raises `Missing` if a base rate is."""
    account = debtor.account
    claims = debtor.overdue(day)
    net = sum((entry.open for entry in [*claims, *account.open_credits()]), ZERO)
    if (
        net <= 0
        or net < rules.settings.minimum
        or any(notice.date >= day for notice in debtor.notices)
    ):
        return None
    chain = debtor.chain(day)
    level = next(
        (each for each in rules.levels if not chain or each.number > chain[-1].level), None
    )
    waited = day - (chain[-1].date if chain else min(map(due, claims)))
    in_default = any(debtor.default_begins(claim) <= day for claim in claims)
    if not level or waited.days < level.wait_days or (level.needs_default and not in_default):
        return None
    lump_sum = rules.settings.lump_sum and account.contract.customer.is_business
    items = [
        item_for(debtor, claim, day, rules, with_interest=level.needs_default, lump_sum=lump_sum)
        for claim in claims
    ]
    charge = account.agreement.tariffs.on(day).charge(f"{Charge.DUNNING_LEVEL} {level.number}", day)
    level_fee = charge.flat if charge and in_default else ZERO
    # Fees and lump sums are set against each other: the customer owes the larger of the two sums.
    letters = {notice.pk for notice in chain}
    lump_sums = sum((i.lump_sum for i in debtor.items if i.notice_id in letters), ZERO) + sum(
        i.lump_sum for i in items
    )
    owed = max(level_fee + sum(notice.level_fee for notice in chain), lump_sums)
    fee = max(owed - sum(notice.fee for notice in chain), ZERO)
    return Assessment(
        debtor,
        day,
        level,
        items,
        level_fee,
        fee,
        level.threatens and day in account.contract.period,
    )
