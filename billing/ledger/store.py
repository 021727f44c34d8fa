"""Loads and saves accounts with a fixed number of queries."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from operator import attrgetter
from typing import Any, TypeVar

from django.conf import settings
from django.db.models import QuerySet

from billing.calculation.vat import Rates, VatTable
from billing.ledger import journal, shelving
from billing.ledger.account import Account, Link
from billing.ledger.arrangements import RunningPlan
from billing.models import (
    Announcement,
    BilledPeriod,
    EarlierMonth,
    Entry,
    InstalmentPlan,
    Invoice,
    Mandate,
    OpenItem,
    PaymentPlan,
    PaymentRequest,
    SepaOrder,
    Settlement,
    Shelf,
    Stop,
    Tie,
)
from contracts.catalogue import Catalogue
from contracts.models import Contract, VatRate
from heatutility.db import bulk
from heatutility.db.locks import books_locked
from heatutility.values.batches import Progress, grouped, silent, tracked
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO
from heatutility.values.periods import Period, Timeline, shared_period

BATCH_SIZE: int = settings.BATCH_SIZE
RELATED = ("customer", "recipient", "supply_point")
after_saving: list[Callable[[Sequence[Account]], None]] = []
"""Lets the apps above follow the ledger in the same transaction."""

_Row = TypeVar("_Row", Entry, Settlement, InstalmentPlan)
_ID = attrgetter("id")


def vat_table() -> VatTable:
    rows = VatRate.objects.all()
    if not rows:
        raise Refused("Es ist kein Umsatzsteuersatz erfasst.")
    return VatTable(
        Timeline(
            (row.valid_from, Rates(row.heat, row.standard, row.last_day_covers_period, row.reduced))
            for row in rows
        )
    )


def load(
    contracts: QuerySet[Contract],
    catalogue: Catalogue | None = None,
    user: str = "",
    *,
    whole: bool = True,
) -> list[Account]:
    """To book on these accounts, hold the lock from before loading until after saving.

    Unless they are wanted `whole`, each fetches its shelved rows only if it comes to need them.
    """
    rows = contracts.select_related(*RELATED).order_by("start", "pk")
    agreements = (catalogue or Catalogue()).agreements(rows)
    vat = vat_table()
    accounts = {each.contract.pk: Account(each, vat, user) for each in agreements}
    ids = bulk.among(accounts)
    shelves = {shelf.pk: shelf for shelf in bulk.fetch(Shelf.objects.filter(pk__in=ids))}
    _add_ledger(accounts, {} if whole else shelves)
    plans = _by_contract(bulk.fetch(InstalmentPlan.objects.filter(contract__in=ids).order_by("pk")))
    mandates = Mandate.covering(accounts)
    for contract_id, account in accounts.items():
        account.shelf = shelves.get(contract_id)
        account.plans = plans[contract_id]
        account.mandates = mandates[contract_id]
    for row in EarlierMonth.objects.filter(contract__in=ids):
        accounts[row.contract_id].earlier_months[row.month] = row
    _add_billed_periods(accounts)
    _add_debits(accounts)
    _add_amendments(accounts)
    _add_ties_and_arrangements(accounts)
    _add_payment_plans(accounts)
    _add_invoices(accounts.values())
    return list(accounts.values())


def _by_contract(rows: Iterable[_Row]) -> defaultdict[int, list[_Row]]:
    return grouped(rows, lambda row: row.contract_id)


def _add_ledger(accounts: dict[int, Account], shelves: dict[int, Shelf]) -> None:
    def not_shelved(model: Any, kept: list[int]) -> defaultdict[int, list[Any]]:
        queries = [*shelving.since(model, accounts, shelves)]
        queries.append(model.objects.filter(pk__in=bulk.among(kept)))
        return _by_contract(sorted(chain.from_iterable(map(bulk.fetch, queries)), key=_ID))

    kept = [shelf.kept for shelf in shelves.values()]
    entries = not_shelved(Entry, [pk for each in kept for pk in each.entries])
    settlements = not_shelved(Settlement, [pk for each in kept for pk in each.settlements])
    for contract_id, account in accounts.items():
        account.restore(entries[contract_id], settlements[contract_id])
        if shelf := shelves.get(contract_id):
            account.rim = set(shelf.kept.rim)
            for entry in account.loaded_entries:
                if entry.pk in account.rim:
                    entry.open = ZERO
            account.fetch_shelved = partial(_add_shelved, shelf)


def _add_shelved(shelf: Shelf, account: Account) -> None:
    own = {"contract": account.contract.pk}
    rows = Entry.objects.filter(pk__lte=shelf.last_entry, **own).exclude(pk__in=shelf.kept.entries)
    entries = list(bulk.fetch(rows))
    settlements = Settlement.objects.filter(pk__lte=shelf.last_settlement, **own).order_by("pk")
    account.add_settled(entries, bulk.fetch(settlements.exclude(pk__in=shelf.kept.settlements)))
    _add_ties_and_arrangements({account.contract.pk: account}, among={each.pk for each in entries})


def _add_billed_periods(accounts: dict[int, Account]) -> None:
    rows = BilledPeriod.objects.filter(contract__in=bulk.among(accounts))
    for contract_id, invoice_id, start, end in bulk.values(
        rows, "contract", "invoice", "start", "end"
    ):
        account = accounts[contract_id]
        period = shared_period(start, end)
        account.billed_by[period] = invoice_id
        account.billed.append(period)


def _add_debits(accounts: dict[int, Account]) -> None:
    state = SepaOrder.State
    orders = SepaOrder.objects.filter(
        contract__in=bulk.among(accounts), state__in=(state.PENDING, state.RETURNED, state.REJECTED)
    )
    for order in bulk.fetch(orders.exclude(claim=None).order_by("pk")):
        account = accounts[order.contract_id]
        if order.state == state.PENDING:
            account.in_debit[order.claim_id or 0] = order.amount
        else:
            account.returns.append(order)
    if returned := [order.claim_id for each in accounts.values() for order in each.returns]:
        held = SepaOrder.objects.filter(claim__in=returned, state=state.DONE).order_by("file__date")
        for contract_id, claim_id, day in held.values_list("contract", "claim", "file__date"):
            accounts[contract_id].last_collected[claim_id] = day


def _add_amendments(accounts: dict[int, Account]) -> None:
    amendments = Invoice.objects.filter(contract__in=bulk.among(accounts), original__isnull=False)
    columns = ("contract", "pk", "original", "kind", "original__kind", "start", "end")
    for row in amendments.values_list(*columns, named=True):
        account = accounts[row.contract]
        account.originals[row.pk] = row.original
        if (row.kind, row.original__kind) == (Invoice.Kind.CANCELLATION, Invoice.Kind.PERIOD):
            account.cancelled.append(Period(row.start, row.end))


def _add_ties_and_arrangements(accounts: dict[int, Account], among: set[int] | None = None) -> None:
    """Adds those of the loaded entries, or only of these. Each points at the account's objects."""
    loaded = (entry for account in accounts.values() for entry in account.loaded_entries)
    entries = {entry.id: entry for entry in loaded if entry.id}
    if not entries:
        return
    wanted = set(entries) if among is None else among
    ids, oldest = bulk.among(accounts), min(entries)

    def rows(model: Any) -> Iterator[Any]:
        return bulk.fetch(model.objects.filter(contract__in=ids, claim__gte=oldest).order_by("pk"))

    for row in rows(Announcement):
        if row.claim_id in wanted:
            row.claim = entries[row.claim_id]
            accounts[row.contract_id].arrangements.announcements.append(row)
    for tie in rows(Tie):
        ends = {tie.entry_id, tie.claim_id}
        if ends <= entries.keys() and not ends.isdisjoint(wanted):
            tie.entry = entries[tie.entry_id]
            tie.claim = entries[tie.claim_id]
            accounts[tie.contract_id].ties.append(tie)
    for request in rows(PaymentRequest):
        if request.claim_id in wanted:
            request.claim = entries[request.claim_id]
            accounts[request.contract_id].arrangements.requests.append(request)
    for stop in Stop.objects.filter(entry__contract__in=ids, entry__gte=oldest).order_by("pk"):
        if stop.entry_id in wanted:
            stop.entry = entries[stop.entry_id]
            accounts[stop.entry.contract_id].arrangements.stops.append(stop)


def _add_payment_plans(accounts: dict[int, Account]) -> None:
    running = PaymentPlan.objects.filter(contract__in=bulk.among(accounts), ended_on=None)
    for plan in running.order_by("pk").prefetch_related("claims"):
        account = accounts[plan.contract_id]
        claims = [account.entry(claim.pk) for claim in plan.claims.all()]
        account.arrangements.plans.append(RunningPlan(plan, claims))


def _add_invoices(accounts: Iterable[Account]) -> None:
    """A label names its entry's invoice; this spares a query for each that a letter may name."""
    entries = [
        entry
        for account in accounts
        for entry in account.loaded_entries
        if entry.invoice_id and (entry.open or not account.is_whole)
    ]
    rows = Invoice.objects.filter(pk__in=bulk.among({entry.invoice_id for entry in entries}))
    invoices = {invoice.pk: invoice for invoice in bulk.fetch(rows)}
    for entry in entries:
        entry.invoice = invoices[entry.invoice_id or 0]


def load_one(contract: Contract, user: str = "") -> Account:
    return load(Contract.objects.filter(pk=contract.pk), user=user)[0]


def save(accounts: Sequence[Account]) -> None:
    """Stores what was booked on the accounts since they were loaded or last saved."""
    entries = [entry for account in accounts for entry in account.new_entries]
    # Reversals go second, because they need the key of the entry that they reverse.
    is_reversal = grouped(entries, lambda entry: entry.reverses is not None)
    bulk.insert(is_reversal[False])
    bulk.insert(is_reversal[True])
    links = [link for account in accounts for link in account.new_links]
    for link in links:
        link.row.claim_id = link.claim.pk
        link.row.credit_id = link.credit.pk
    bulk.insert(link.row for link in links)
    _update_open_items(entries, links)
    bulk.insert(plan for account in accounts for plan in account.new_plans)
    bulk.insert(tie for account in accounts for tie in account.new_ties)
    _save_arrangements(accounts)
    booked = [each for each in accounts if each.new_entries or each.new_links or each.new_invoices]
    recorded = journal.write(booked)
    shelving.shelve([each for each in booked if shelving.is_outdated(each)], recorded)
    for follow in after_saving:
        follow([account for account in accounts if account.new_links])
    for account in accounts:
        account.new_entries = []
        account.new_links = []
        account.new_plans = []
        account.new_ties = []
        account.new_invoices = []


def shelve_anew(contracts: QuerySet[Contract], catalogue: Catalogue) -> None:
    """From the ledger and the journal alone. Call it while the books are locked."""
    accounts = load(contracts, catalogue)
    shelving.shelve(accounts, journal.recorded([account.contract.pk for account in accounts]))


def _save_arrangements(accounts: Sequence[Account]) -> None:
    arranged = [account.arrangements for account in accounts]
    bulk.insert(request for each in arranged for request in each.requests if not request.pk)
    bulk.insert(row for each in arranged for row in each.announcements if not row.pk)
    for each in arranged:
        for stop in each.stops:
            if not stop.pk:
                stop.save()
        for plan in each.plans:
            if plan.joined:
                plan.row.save()
                plan.row.claims.add(*plan.joined)
                plan.joined = []


def _update_open_items(new_entries: list[Entry], new_links: list[Link]) -> None:
    linked = (entry for link in new_links for entry in (link.claim, link.credit))
    touched = {entry.pk: entry for entry in (*new_entries, *linked)}
    outdated = touched.keys() - {entry.pk for entry in new_entries}
    OpenItem.objects.filter(pk__in=outdated).delete()
    bulk.insert(
        bulk.new(
            OpenItem,
            entry_id=entry.pk,
            contract_id=entry.contract_id,
            kind=entry.kind,
            due=entry.due_on,
            amount=entry.open,
        )
        for entry in touched.values()
        if entry.open
    )


@contextmanager
def booking(contract: Contract, user: str = "") -> Iterator[Account]:
    """The locked account of one contract, settled and saved at the end."""
    with books_locked():
        account = load_one(contract, user)
        yield account
        account.settle()
        save([account])


def contract_batches(
    ids: Iterable[int] | None = None, progress: Progress = silent, size: int = 0
) -> Iterator[QuerySet[Contract]]:
    """These contracts, or all, a batch at a time."""
    wanted = sorted(Contract.objects.values_list("pk", flat=True) if ids is None else ids)
    for batch in tracked(wanted, size or BATCH_SIZE, progress):
        yield Contract.objects.filter(pk__in=batch)
