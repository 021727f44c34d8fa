"""Decides whether a contract gets a letter today, and with which fee and interest."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.ledger import costs
from billing.models import Entry
from contracts.models import Charge
from dunning import interest
from dunning.debts import Debtor, due
from dunning.models import BaseRate, DunningSettings, Level, Notice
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
            levels=list(Level.objects.all()),
            settings=DunningSettings.objects.first() or DunningSettings(),
            base_rates=rates,
        )


@dataclass(frozen=True)
class Item:
    """One overdue claim in a letter, with its interest."""

    claim: Entry
    amount: Decimal
    stretches: list[interest.Stretch]
    interest_posted: Decimal
    """What earlier letters have already charged on this claim."""
    lump_sum: Decimal = ZERO

    @property
    def interest(self) -> Decimal:
        return interest.total(self.stretches)

    @property
    def new_interest(self) -> Decimal:
        return max(self.interest - self.interest_posted, ZERO)


@dataclass(frozen=True)
class Assessment:
    """The letter that a debtor is to get on this day, in figures."""

    debtor: Debtor
    day: date
    level: Level
    items: list[Item]
    level_fee: Decimal
    """The tariff's fee for this level."""
    fee: Decimal
    """What the letter charges, once fees and lump sums are set against each other."""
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


def interest_points(debtor: Debtor, claim: Entry) -> Decimal:
    """The percentage points above the base rate, by the terms in force on the claim's date."""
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
    """`lump_sum` allows the lump sum; it is charged once, on a claim that bears interest."""
    earlier = [item for item in debtor.items if item.entry_id == claim.pk]
    begins = debtor.default_begins(claim)
    stretches = []
    if with_interest and begins <= day:
        stretches = interest.stretches(
            Period(begins, day),
            principal=claim.amount - costs.corrected_away(debtor.account, claim),
            payments=debtor.payments_without_corrections(claim),
            base_rates=rules.base_rates,
            points=interest_points(debtor, claim),
        )
    charges_lump_sum = lump_sum and bool(stretches) and not any(item.lump_sum for item in earlier)
    return Item(
        claim=claim,
        amount=claim.open,
        stretches=stretches,
        interest_posted=costs.interest_posted(debtor.account, claim),
        lump_sum=LUMP_SUM if charges_lump_sum else ZERO,
    )


def assess(debtor: Debtor, day: date, rules: Rules) -> Assessment | None:
    """None if no letter is due. Raises `Missing` if a base rate is not on record."""
    account = debtor.account
    claims = debtor.overdue(day)
    arrears = sum((entry.open for entry in [*claims, *account.open_credits()]), ZERO)
    if arrears <= 0 or arrears < rules.settings.minimum:
        return None
    if any(notice.date >= day for notice in debtor.notices):
        return None

    chain = debtor.current_notices(day)
    level = _next_level(rules.levels, chain)
    waiting_since = chain[-1].date if chain else min(map(due, claims))
    in_default = any(debtor.default_begins(claim) <= day for claim in claims)
    if not level or (day - waiting_since).days < level.wait_days:
        return None
    if level.needs_default and not in_default:
        return None

    lump_sum = rules.settings.lump_sum and account.contract.customer.is_business
    items = [
        item_for(debtor, claim, day, rules, with_interest=level.needs_default, lump_sum=lump_sum)
        for claim in claims
    ]
    charge = account.agreement.tariffs.on(day).charge(f"{Charge.DUNNING_LEVEL} {level.number}", day)
    level_fee = charge.flat if charge and in_default else ZERO
    return Assessment(
        debtor=debtor,
        day=day,
        level=level,
        items=items,
        level_fee=level_fee,
        fee=_fee_to_charge(debtor, chain, items, level_fee),
        threatens=level.threatens and day in account.contract.period,
    )


def _next_level(levels: list[Level], chain: list[Notice]) -> Level | None:
    """The first level above that of the last letter; None once the levels are used up."""
    for level in levels:
        if not chain or level.number > chain[-1].level:
            return level
    return None


def _fee_to_charge(
    debtor: Debtor, chain: list[Notice], items: list[Item], level_fee: Decimal
) -> Decimal:
    """The larger of the chain's fees and its lump sums, less what earlier letters have charged."""
    notice_ids = {notice.pk for notice in chain}
    earlier_items = [item for item in debtor.items if item.notice_id in notice_ids]
    earlier_lump_sums = sum((item.lump_sum for item in earlier_items), ZERO)
    lump_sums = earlier_lump_sums + sum(item.lump_sum for item in items)
    fees = level_fee + sum(notice.level_fee for notice in chain)
    owed = max(fees, lump_sums)
    already_charged = sum(notice.fee for notice in chain)
    return max(owed - already_charged, ZERO)
