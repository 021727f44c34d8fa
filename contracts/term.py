"""When a contract can end, and what may be changed during it (AVBFernwärmeV §§ 3 and 32)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Q

from contracts.agreement import Agreement
from contracts.models import Contract, ContractChange, Tariff
from contracts.models.contracts import CAPACITY
from heatutility.values.periods import DAY, add_months, german_day, month_start

CAPACITY_NOTICE = timedelta(weeks=4)


@dataclass(frozen=True)
class Term:
    ends: date
    notice_by: date
    """The last day on which notice for that end may arrive."""


def next_term(contract: Contract, terms: Tariff, day: date) -> Term:
    """The first end for which notice can still be given on this day."""
    begun = contract.first_supply or contract.start
    # Later terms do not lengthen what was agreed.
    terms = terms.on(begun)
    # A term in the contract, be it a date or years, goes before the tariff's.
    has_own_term = contract.term_ends or contract.term_years
    fixed_end = contract.term_ends if has_own_term else terms.term_ends
    if fixed_end and fixed_end >= begun:
        anchor = fixed_end + DAY
        months = 0
    else:
        anchor = begun
        months = 12 * (contract.term_years or terms.term_years)
    while (notice_by := add_months(anchor, months - terms.notice_months) - DAY) < day:
        months += 12 * terms.renewal_years
    return Term(ends=add_months(anchor, months) - DAY, notice_by=notice_by)


def notice_ending(day: date, until: date) -> Q:
    """Selects the running contracts whose notice period runs out between these days."""
    tariffs = Tariff.objects.in_bulk()
    running = Contract.objects.filter(end=None, is_void=False).order_by()
    switched = ContractChange.objects.exclude(tariff=None).values("contract")
    standard = Q(first_supply=None, term_years=None, term_ends=None) & ~Q(pk__in=switched)

    def is_due(contract: Contract, terms: Tariff) -> bool:
        return next_term(contract, terms, day).notice_by <= until

    # Standard contracts differ only in tariff and start, so each such pair is worked out once.
    starts = defaultdict(list)
    for tariff_id, start in running.filter(standard).values_list("tariff", "start").distinct():
        starts[tariff_id].append(start)
    selection = Q(pk=0)
    for tariff_id, tariff in tariffs.items():
        due_starts = [start for start in starts[tariff_id] if is_due(Contract(start=start), tariff)]
        if due_starts:
            selection |= Q(pk__in=running.filter(standard, tariff=tariff_id, start__in=due_starts))

    due_ids = [
        contract.pk
        for contract in running.exclude(standard).prefetch_related("changes")
        if is_due(contract, tariffs[_tariff_id_on(contract, day)])
    ]
    return selection | Q(pk__in=due_ids)


def _tariff_id_on(contract: Contract, day: date) -> int:
    tariff_id = contract.tariff_id
    for change in contract.changes.all():
        if change.tariff_id and change.valid_from <= day:
            tariff_id = change.tariff_id
    return tariff_id


def earliest_capacity_change(requested_on: date) -> date:
    return month_start(requested_on + CAPACITY_NOTICE, 1)


def capacity_objections(
    agreement: Agreement, capacity: Decimal, day: date, requested_on: date, *, renewables: bool
) -> Iterator[str]:
    """Why the customer cannot demand this change. The supplier may agree to it all the same."""
    earliest = earliest_capacity_change(requested_on)
    if day.day != 1 or day < earliest:
        yield (
            "Die Leistung ändert sich mit vier Wochen Frist zum Monatsende, "
            f"frühestens ab {german_day(earliest)}."
        )
    timeline = agreement.parameters.get(CAPACITY.casefold())
    change_days = timeline.days if timeline else ()
    if any(add_months(day, -12) < other < add_months(day, 12) for other in change_days):
        yield "Die Leistung lässt sich nur einmal im Jahr ändern."
    before = agreement.parameter(CAPACITY, day - DAY)
    if before and capacity < before / 2 and not renewables:
        yield (
            "Um mehr als die Hälfte sinkt die Leistung nur, wenn der Umstieg auf erneuerbare "
            "Energien belegt ist."
        )
