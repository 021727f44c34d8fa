"""Checks that no supplied day was passed over."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from django.db.models.functions import Coalesce

from billing.invoicing.planner import open_periods
from billing.loading.groups import LoadedContract, key_batches, load_groups
from billing.models import BilledPeriod, Draft, Invoice
from contracts.catalogue import Catalogue
from contracts.models import Contract
from heatutility.registry import Inherited, check
from heatutility.values.periods import EARLIEST, Period


@check("Belieferte Tage")
def no_day_passed_over() -> Iterator[str]:
    last_billed = _groups_with_gaps()
    catalogue = Catalogue()
    for keys in key_batches(list(last_billed)):
        for group in load_groups(keys, catalogue):
            for member in group.members:
                yield from _passed_over(member, last_billed[group.key])


def _gaps(contract: Contract, billed: list[Period], until: date) -> list[Period]:
    days = contract.billable & Period.open(end=until) if contract.billable else None
    return days.without(billed) if days else []


def _groups_with_gaps() -> dict[int, date]:
    """By its key, the last billed day of each group that has unbilled days before that one."""
    billed: dict[int, list[Period]] = defaultdict(list)
    last_billed: dict[int, date] = {}
    key = Coalesce("contract__supply_point__building", "contract__supply_point")
    rows = BilledPeriod.objects.values_list(key, "contract", "start", "end")
    for group, contract_id, start, end in rows.iterator():
        billed[contract_id].append(Period(start, end))
        last_billed[group] = max(end, last_billed.get(group, EARLIEST))
    contracts = Contract.objects.annotate(key=Coalesce("supply_point__building", "supply_point"))
    return {
        contract.key: last_billed[contract.key]
        for contract in contracts.only("start", "end", "billed_until", "is_void").iterator()
        if contract.key in last_billed
        and _gaps(contract, billed[contract.pk], last_billed[contract.key])
    }


def _passed_over(member: LoadedContract, until: date) -> Iterator[str]:
    contract = member.contract
    billed = [issued.period for issued in member.standing]
    planned = open_periods(member, billed, _year_after(until))
    for gap in _gaps(contract, billed, until):
        for days in gap.without(planned):
            yield (
                f"Vertrag {contract}: Der Zeitraum {days} ist nicht abgerechnet, und kein Lauf "
                "nimmt ihn auf. Bitte Lieferbeginn, Lieferende und „Abgerechnet bis“ prüfen."
            )
        for days in _unseen_by_the_first_release(member, gap):
            yield Inherited(
                f"Vertrag {contract}: Der Zeitraum {days} wurde übergangen, spätere Tage sind "
                "abgerechnet. Bitte „Abrechnung starten“ (bill): Der Lauf entwirft die Rechnung "
                "oder nennt, was dafür fehlt. Hat ein früheres System diese Tage abgerechnet, "
                "tragen Sie beim Vertrag „Abgerechnet bis“ ein."
            )


def _year_after(day: date) -> date:
    """By then, every period that contains this day has ended."""
    return Period.year(day.year + 1).end


def _unseen_by_the_first_release(member: LoadedContract, gap: Period) -> list[Period]:
    """It billed flats only within their building's own days. Those listed since are left out."""
    if not member.house:
        return []
    contract = member.contract
    seen = [issued.period for issued in member.issued if issued.invoice.kind == Invoice.Kind.PERIOD]
    seen += [hold.period for hold in contract.holds.all()]
    seen += [draft.period for draft in contract.drafts.filter(kind=Draft.Kind.PERIOD)]
    if member.house.own_days:
        seen.append(member.house.own_days)
    return gap.without(seen)
