"""When a contract can end, and what may be changed during it (AVBFernwärmeV §§ 3 and 32)."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Q

from contracts.catalogue import Agreement
from contracts.models import Contract, ContractChange, Tariff
from contracts.models.contracts import CAPACITY
from heatutility.values.batches import grouped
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
    fixed = contract.term_ends or (None if contract.term_years else terms.term_ends)
    if fixed and fixed >= begun:
        anchor = fixed + DAY
        months = 0
    else:
        anchor = begun
        months = 12 * (contract.term_years or terms.term_years)
    while (notice_by := add_months(anchor, months - terms.notice_months) - DAY) < day:
        months += 12 * terms.renewal_years
    return Term(add_months(anchor, months) - DAY, notice_by)


def notice_ending(day: date, until: date) -> Q:
    """Selects the running contracts whose notice period runs out between these days."""
    tariffs = Tariff.objects.in_bulk()
    found = Q(pk=0)
    switched = ContractChange.objects.exclude(tariff=None).values("contract")
    plain = Q(first_supply=None, term_years=None, term_ends=None) & ~Q(pk__in=switched)
    rows = Contract.objects.filter(end=None, is_void=False).order_by()
    begun = grouped(rows.filter(plain).values_list("tariff", "start").distinct(), lambda r: r[0])
    # Most contracts differ only in their start, so each distinct start is worked out once.
    for key, tariff in tariffs.items():
        starts = (start for _, start in begun[key])
        due = [s for s in starts if next_term(Contract(start=s), tariff, day).notice_by <= until]
        if due:
            found |= Q(pk__in=rows.filter(plain, tariff=key, start__in=due))
    special = rows.exclude(plain).prefetch_related("changes")
    ids = []
    for contract in special:
        changed = [
            c.tariff_id for c in contract.changes.all() if c.tariff_id and c.valid_from <= day
        ]
        if next_term(contract, tariffs[[contract.tariff_id, *changed][-1]], day).notice_by <= until:
            ids.append(contract.pk)
    return found | Q(pk__in=ids)


def earliest_capacity_change(requested_on: date) -> date:
    return month_start(requested_on + CAPACITY_NOTICE, 1)


def capacity_objections(
    agreement: Agreement, capacity: Decimal, day: date, requested_on: date, *, renewables: bool
) -> Iterator[str]:
    """Why the customer cannot demand this change. The supplier may agree to it all the same."""
    if day.day != 1 or day < (earliest := earliest_capacity_change(requested_on)):
        earliest = earliest_capacity_change(requested_on)
        yield (
            "Die Leistung ändert sich mit vier Wochen Frist zum Monatsende, frühestens ab "
            f"{german_day(earliest)}."
        )
    timeline = agreement.parameters.get(CAPACITY.casefold())
    if timeline and any(
        add_months(day, -12) < other < add_months(day, 12) for other in timeline.days
    ):
        yield "Die Leistung lässt sich nur einmal im Jahr ändern."
    before = agreement.parameter(CAPACITY, day - DAY)
    if before and capacity < before / 2 and not renewables:
        yield (
            "Um mehr als die Hälfte sinkt die Leistung nur, wenn der Umstieg auf erneuerbare "
            "Energien belegt ist."
        )
