"""Loads and saves accounts with a fixed number of queries."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from django.conf import settings
from django.db.models import QuerySet

from billing.calculation.vat import Rates, VatTable
from billing.ledger.account import Account
from billing.models import (
    BilledPeriod,
    Entry,
    InstalmentPlan,
    Invoice,
    Mandate,
    OpenItem,
    SepaOrder,
    Settlement,
)
from contracts.catalogue import Catalogue
from contracts.models import Contract, VatRate
from heatutility.db import bulk
from heatutility.db.locks import books_locked
from heatutility.values.batches import Progress, grouped, silent, tracked
from heatutility.values.errors import Refused
from heatutility.values.periods import Period, Timeline

BATCH_SIZE: int = settings.BATCH_SIZE
RELATED = ("customer", "recipient", "supply_point")
after_saving: list[Callable[[Sequence[Account]], None]] = []
"""Lets the apps above follow the ledger in the same transaction."""


def vat_table() -> VatTable:
    rows = VatRate.objects.all()
    if not rows:
        raise Refused("Es ist kein Umsatzsteuersatz erfasst.")
    return VatTable(
        Timeline(
            (row.valid_from, Rates(row.heat, row.standard, row.last_day_covers_period))
            for row in rows
        )
    )


def load(
    contracts: QuerySet[Contract], catalogue: Catalogue | None = None, user: str = ""
) -> list[Account]:
    """To book on these accounts, hold the lock from before loading until after saving."""
    rows = contracts.select_related(*RELATED).order_by("start", "pk")
    agreements = (catalogue or Catalogue()).agreements(rows)
    vat = vat_table()
    scope = {"contract__in": [agreement.contract.pk for agreement in agreements]}
    entries = grouped(
        bulk.fetch(Entry.objects.filter(**scope).order_by("pk")), lambda row: row.contract_id
    )
    links = grouped(
        bulk.fetch(Settlement.objects.filter(**scope).order_by("pk")), lambda row: row.contract_id
    )
    plans = grouped(
        InstalmentPlan.objects.filter(**scope).order_by("pk"), lambda row: row.contract_id
    )
    billed = grouped(
        BilledPeriod.objects.filter(**scope).values_list("contract", "start", "end"),
        lambda row: row[0],
    )
    mandates = grouped(Mandate.objects.filter(**scope), lambda row: row.contract_id)
    pending = SepaOrder.objects.filter(**scope, state=SepaOrder.State.PENDING).exclude(claim=None)
    debits = grouped(pending.values_list("contract", "claim", "amount"), lambda row: row[0])
    accounts = []
    for agreement in agreements:
        account = Account(agreement, vat, user)
        key = agreement.contract.pk
        account.restore(entries[key], links[key])
        account.plans = plans[key]
        account.mandates = mandates[key]
        account.in_debit = {claim: amount for _, claim, amount in debits[key]}
        account.billed = [Period(start, end) for _, start, end in billed[key]]
        accounts.append(account)
    _add_invoices([e for account in accounts for e in account.entries if e.open and e.invoice_id])
    return accounts


def _add_invoices(entries: list[Entry]) -> None:
    """An open item's label names its invoice; this spares a query for each."""
    invoices = Invoice.objects.in_bulk({entry.invoice_id for entry in entries})
    for entry in entries:
        entry.invoice = invoices[entry.invoice_id]


def load_one(contract: Contract, user: str = "") -> Account:
    return load(Contract.objects.filter(pk=contract.pk), user=user)[0]


def save(accounts: Sequence[Account]) -> None:
    entries = [entry for account in accounts for entry in account.new_entries]
    bulk.insert(entry for entry in entries if not entry.reverses)
    bulk.insert(entry for entry in entries if entry.reverses)
    links = [link for account in accounts for link in account.new_links]
    for link in links:
        link.row.claim_id = link.claim.pk
        link.row.credit_id = link.credit.pk
    bulk.insert(link.row for link in links)
    linked = (entry for link in links for entry in (link.claim, link.credit))
    touched = {entry.pk: entry for entry in (*entries, *linked)}
    OpenItem.objects.filter(pk__in=touched.keys() - {entry.pk for entry in entries}).delete()
    bulk.insert(
        OpenItem(
            entry_id=e.pk,
            contract_id=e.contract_id,
            kind=e.kind,
            due=e.due or e.date,
            amount=e.open,
        )
        for e in touched.values()
        if e.open
    )
    bulk.insert(plan for account in accounts for plan in account.new_plans)
    for follow in after_saving:
        follow([account for account in accounts if account.new_links])
    for account in accounts:
        account.new_entries = []
        account.new_links = []
        account.new_plans = []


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
