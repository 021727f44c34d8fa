"""Notes what a billing run has left of each group, so that the next one can pass it by."""

from collections.abc import Iterator
from datetime import date

from billing.invoicing.planner import open_periods
from billing.invoicing.proposals import Plan
from billing.loading.groups import Group
from billing.marks.keys import KEY, contracts_of
from billing.marks.reviews import Outcome, Reviews, SharedCounts, counts_of
from billing.models import Draft, Hold
from heatutility.db import bulk
from heatutility.values.frozen import digest
from heatutility.values.periods import DAY, EARLIEST, LATEST

_LONGEST_REST = 366 * DAY


def version(keys: list[int]) -> object:
    """Of all that belongs to these groups, and of what staff have decided on their drafts."""
    drafts = Draft.objects.filter(contract__in=contracts_of(keys)).order_by("key")
    decided = ("approved", "date", "requested_reason", "frees_prices", "provisional", "doubts")
    return counts_of(keys), list(drafts.values_list("key", "digest", "inputs", *decided))


def network_of(group: Group) -> int | None:
    """Set if the group's prices may depend on the heat that its network sells."""
    agreements = [group.house.agreement] if group.house else [m.agreement for m in group.members]
    for agreement in agreements:
        if any(tariff.uses_heat_sold for tariff in agreement.tariffs.values):
            return agreement.contract.supply_point.network_id
    return None


class Inputs:
    """Names all that the drafts of these groups rest on, for an invoice date."""

    def __init__(self, groups: list[Group], day: date, shared: SharedCounts) -> None:
        self._day = day
        counts = counts_of([group.key for group in groups])
        for group in groups:
            # Counted now, before a disclosure makes the run add up that network's heat.
            shared.figures(group.members[0].contract.supply_point.network_id)
        self._by_key = {
            group.key: (
                shared.terms,
                shared.letters,
                shared.figures(network_of(group)),
                counts[group.key].data,
                counts[group.key].bookings,
            )
            for group in groups
        }

    def of(self, group: Group, draft_keys: list[str], day: date | None = None) -> str:
        """A draft also rests on the others of its group, since they share accounts and meters."""
        return digest([(day or self._day, *self._by_key[group.key]), sorted(draft_keys)])


def outcome_of(group: Group, plan: Plan, until: date) -> Outcome:
    """As if all that the plan proposes were issued."""
    latest = min(until + _LONGEST_REST, LATEST - DAY)
    due = min((day for day in _ends(group, until, latest) if day > until), default=latest)
    for hold in plan.held:
        # A hold on an invoice ends by itself, on the day when that is too old to be corrected.
        if any(issued.period == hold.period for issued in hold.member.standing):
            due = EARLIEST
    unfinished = min((period.start - DAY for period in plan.not_rechecked), default=LATEST)
    return Outcome(group.key, due, network_of(group), unfinished, until)


def _ends(group: Group, until: date, latest: date) -> Iterator[date]:
    """The days by which there may be more to bill, or to hold back."""
    if group.house:
        yield from (year.end for year in group.house.years(latest))
    for member in group.members:
        yield from (service.day for service in member.services)
        for period in open_periods(member, member.account.billed, latest):
            is_unsupplied = group.house and not group.house.supplied & period
            # Such days of a flat are held back one by one.
            yield min(max(period.start, until + DAY), period.end) if is_unsupplied else period.end


def record(outcomes: list[Outcome], reviews: Reviews) -> None:
    """Call it last. A group with drafts is looked at by every run, since they carry its date."""
    by_key = {outcome.key: outcome for outcome in outcomes}
    contracts = contracts_of(list(by_key))
    key_by_contract = dict(contracts.values_list("pk", KEY))
    for model in (Draft, Hold):
        left = model.objects.filter(contract__in=bulk.among(key_by_contract))
        for contract_id, start, end in left.values_list("contract", "start", "end"):
            outcome = by_key[key_by_contract[contract_id]]
            due = EARLIEST if model is Draft else end if end > outcome.until else LATEST
            by_key[outcome.key] = outcome._replace(
                due=min(outcome.due, due),
                unfinished_after=min(outcome.unfinished_after, start - DAY),
            )
    reviews.record(by_key.values())
