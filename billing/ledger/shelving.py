"""Puts the settled part of an account aside, so that a run loads what is open and not its life.

Only the ordinary course is shelved: billed instalments, invoices that were never amended, and the
money that settled them. An `Account` fetches the shelf by itself when it is asked for more.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any, TypeVar

from django.db.models import F, Max, QuerySet

from billing.ledger.account import Account, Kind
from billing.ledger.advances import Recorded
from billing.models import Entry, JournalRow, Settlement, Shelf
from billing.models.shelves import Kept
from heatutility.db import bulk
from heatutility.values.frozen import freeze
from heatutility.values.periods import EARLIEST

_Row = TypeVar("_Row", Entry, Settlement, JournalRow)
_ORDINARY = (Kind.INSTALMENT, Kind.CLOSING, Kind.INVOICE, Kind.PAYMENT, Kind.PAYOUT)
_LAST: dict[Any, str] = {
    Entry: "last_entry",
    Settlement: "last_settlement",
    JournalRow: "last_journal_row",
}


def since(
    model: type[_Row], contract_ids: Collection[int], shelves: Mapping[int, Shelf]
) -> Iterator[QuerySet[_Row]]:
    """The contracts' rows that came after their shelves, or all where there is none."""
    if whole := [pk for pk in contract_ids if pk not in shelves]:
        yield model.objects.filter(contract__in=bulk.among(whole))
    if shelves:
        last = F(f"contract__shelf__{_LAST[model]}")
        yield model.objects.filter(contract__shelf__in=bulk.among(shelves), pk__gt=last)


def is_outdated(account: Account) -> bool:
    """An invoice ends a period. Whatever is booked on a whole account may reopen one."""
    may_reopen = account.shelf and account.is_whole and (account.new_links or account.new_ties)
    return bool(account.new_invoices or may_reopen)


def shelve(accounts: Sequence[Account], journal: Mapping[int, Recorded]) -> None:
    """Call it while the books are locked, once all that was booked on the accounts is stored."""
    if not accounts:
        return
    last_rows = {
        name: model.objects.aggregate(last=Max("pk", default=0))["last"]
        for model, name in _LAST.items()
    }
    shelves = []
    for account in accounts:
        kept = _kept(account, journal[account.contract.pk])
        account.shelf = bulk.new(
            Shelf, contract_id=account.contract.pk, content=freeze(kept), **last_rows
        )
        shelves.append(account.shelf)
    Shelf.objects.filter(pk__in=bulk.among(shelf.contract_id for shelf in shelves)).delete()
    bulk.insert(shelves)


def _kept(account: Account, journal: Recorded) -> Kept:
    """What still counts, the credits that have settled it, and the other ends of their links."""
    complete = _still_counting(account)
    links = [(link.row.id, link.claim.id, link.credit.id) for link in account.loaded_links]
    links += [(row.id, row.claim_id, row.credit_id) for row in account.undone_settlements]
    complete |= {credit for _, claim, credit in links if claim in complete}
    entries = set(complete)
    settlements = []
    cut = set(account.rim)
    for settlement, *ends in links:
        if complete.isdisjoint(ends):
            cut.update(ends)
        else:
            entries.update(ends)
            settlements.append(settlement)
    # An entry is known to be reversed only together with its reversal.
    for entry in account.loaded_entries:
        if entry.reverses_id and not entries.isdisjoint((entry.pk, entry.reverses_id)):
            entries.update((entry.pk, entry.reverses_id))
    return Kept(
        entries=sorted(entries),
        settlements=sorted(settlements),
        rim=sorted(entries & cut),
        lots=[(*lot, count) for lot, count in journal.lots.items() if count],
        balances={reference: total for reference, total in journal.balances.items() if total},
    )


def _still_counting(account: Account) -> set[int]:
    """The ids of the entries that are open, unbilled, or out of the ordinary."""
    amendments = account.originals | {
        invoice.pk: invoice.original_id for invoice in account.new_invoices if invoice.original_id
    }
    amended = {*amendments, *amendments.values()}

    billed_until = max(account.billed).end if account.billed else EARLIEST

    def counts(entry: Entry) -> bool:
        if entry.open or entry.kind not in _ORDINARY or (amended and entry.invoice_id in amended):
            return True
        if entry.kind == Kind.INSTALMENT:
            return not account.is_billed(entry.month or entry.date)
        # A final invoice says where such money went.
        was_moved = entry.date > billed_until and account.was_released(entry)
        return was_moved or not account.stands(entry)

    entries = account.loaded_entries
    found = {entry.id for entry in entries if counts(entry)}
    # The account's day is that of its last entry.
    found.update(entry.id for entry in sorted(entries, key=attrgetter("date"))[-1:])
    found.update(account.in_debit)
    found.update(pk for order in account.returns if (pk := order.claim_id))
    found.update(claim.pk for plan in account.arrangements.plans for claim in plan.claims)
    ties = [{tie.entry.pk, tie.claim.pk} for tie in account.ties]
    while tied := [ends for ends in ties if ends & found and ends - found]:
        found.update(*tied)
    return found
