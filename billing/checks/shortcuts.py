"""Checks that looking only at what is open and has changed gives the same as looking at all."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from billing.deadlines import Deadlines
from billing.invoicing.context import RunContext
from billing.ledger import journal, store
from billing.ledger.account import Account
from billing.ledger.instalments import Instalments
from billing.loading.groups import key_batches
from billing.marks.keys import key_of
from billing.marks.reviews import Purpose, Reviews
from billing.models import Hold, Review
from billing.runs import drafting
from billing.runs.instalment_run import not_posted
from contracts.catalogue import Catalogue
from contracts.models import Supplier
from heatutility.registry import check
from heatutility.values.calendars import today
from heatutility.values.periods import DAY

_REMEDY = "„bill --recheck“ rechnet alles nach."


@check("Tägliche Prüfung", thorough=True)
def shortcuts_agree() -> Iterator[str]:
    yield from differences(today())


def differences(day: date) -> Iterator[str]:
    """Between the daily job of this day, and one that knows nothing of earlier runs."""
    if Review.objects.exists():
        for contract, fault in (*_in_accounts(day), *_in_drafts(day)):
            yield f"Vertrag {contract}: {fault} {_REMEDY}"


def _in_accounts(day: date) -> Iterator[tuple[object, str]]:
    catalogue = Catalogue()
    deadlines = Deadlines(Supplier.current())
    looked_at = set(not_posted(Reviews(Purpose.INSTALMENTS, day)))
    for contracts in store.contract_batches():
        accounts = store.load(contracts, catalogue)
        ids = [account.contract.pk for account in accounts]
        shelves = {account.contract.pk: account.shelf for account in accounts if account.shelf}
        added_up, carried_on = journal.recorded(ids), journal.recorded(ids, shelves)
        for whole, part in zip(
            accounts, store.load(contracts, catalogue, whole=False), strict=True
        ):
            contract = whole.contract
            is_same = added_up[contract.pk].is_same(carried_on[contract.pk])
            if not is_same or _open_items(whole) != _open_items(part):
                yield contract, "Der abgelegte Teil des Kontos weicht von den Buchungen ab."
            Instalments(whole, deadlines).bring_up_to(day)
            if (whole.new_entries or whole.new_links) and key_of(contract) not in looked_at:
                yield contract, "Ein Abschlag oder ein Ausgleich würde übersehen."


def _open_items(account: Account) -> object:
    return {entry.pk: entry.open for entry in account.loaded_entries if entry.open}


def _in_drafts(day: date) -> Iterator[tuple[object, str]]:
    run = drafting.Run(day - DAY, day, provisional=None)
    thorough = replace(run, recheck=True)
    reviews = Reviews(Purpose.INVOICES, day)
    context = RunContext()
    looked_at = set(drafting.keys_to_plan(run, reviews))
    held = set(Hold.objects.values_list("contract", "start", "end"))
    for keys in key_batches(drafting.keys_to_plan(thorough, reviews)):
        quick = drafting.plan_changes([k for k in keys if k in looked_at], run, context, reviews)
        contents = {proposal.key: proposal.content for proposal in quick.proposals}
        held.update(
            (each.member.contract.pk, each.period.start, each.period.end) for each in quick.held
        )
        full = drafting.plan_changes(keys, thorough, context, reviews)
        for proposal in full.proposals:
            if contents.get(proposal.key) != proposal.content:
                what = f"„{proposal.content.title}“ für {proposal.content.period}"
                yield proposal.member.contract, f"{what} würde übersehen oder anders berechnet."
        for hold in full.held:
            if (hold.member.contract.pk, hold.period.start, hold.period.end) not in held:
                yield hold.member.contract, f"Was für {hold.period} fehlt, würde nicht gemeldet."
