"""Turns approved drafts into numbered, booked and frozen invoices."""

from dataclasses import dataclass, field
from datetime import date

from django.db.models import Q, QuerySet
from msgspec.structs import replace

from billing.documents.correspondence import queue_rendering, store_documents
from billing.ledger import store
from billing.ledger.account import Account
from billing.lifecycle import confirmations
from billing.models import BilledPeriod, Document, Draft, Invoice
from billing.models.invoices import Figures
from billing.runs.drafting import (
    Drafted,
    Run,
    brief_from,
    draft_batch,
    plan_batch,
    replace_drafts,
    store_derivations,
)
from billing.runs.groups import group_keys, key_batches, load_groups
from billing.runs.office import Office
from billing.runs.planner import plan
from billing.runs.proposals import Proposal
from heatutility import bulk
from heatutility.batches import Progress, grouped, silent
from heatutility.errors import Refused
from heatutility.frozen import freeze
from heatutility.locks import books_locked, take_numbers
from heatutility.periods import german_day

Kind = Invoice.Kind


@dataclass
class Issuance:
    documents: list[int] = field(default_factory=list)
    letters: list[int] = field(default_factory=list)
    """The confirmations that go out with a seller's final invoice."""
    redrafted: list[str] = field(default_factory=list)
    """The numbers of contracts whose data changed after their drafts were approved."""
    warnings: dict[str, list[str]] = field(default_factory=dict)
    """Where nobody has seen drafts: each warning with the numbers of its contracts."""


def series_of(day: date) -> str:
    return f"R{day.year}"


def with_whole_buildings(drafts: QuerySet[Draft]) -> QuerySet[Draft]:
    shares = ~Q(kind=Kind.SERVICE)
    buildings = drafts.filter(shares).values("contract__supply_point__building")
    neighbours = shares & Q(contract__supply_point__building__in=buildings)
    return Draft.objects.filter(Q(pk__in=drafts.values("pk")) | neighbours)


def approve(*, drafts: QuerySet[Draft], day: date) -> int:
    drafts = with_whole_buildings(drafts)
    if late := drafts.filter(end__gt=day).first():
        raise Refused(
            f"Das Rechnungsdatum {german_day(day)} liegt vor dem Ende des Zeitraums: {late}."
        )
    if early := drafts.filter(original__date__gt=day).first():
        raise Refused(
            f"Das Rechnungsdatum {german_day(day)} liegt vor dem der Rechnung {early.original}."
        )
    return Draft.objects.filter(pk__in=drafts.values("pk")).update(approved=True, date=day)


def issue(
    *, day: date, user: str = "", progress: Progress = silent, among: QuerySet[Draft] | None = None
) -> Issuance:
    """Issues the drafts approved for this date, if working them out again gives the same."""
    drafts = Draft.objects.all() if among is None else with_whole_buildings(among)
    approved = drafts.filter(approved=True, date=day)
    office, result = Office(), Issuance()
    for keys in key_batches(group_keys(approved.values_list("contract", flat=True)), progress):
        with books_locked():
            _issue_batch(keys, approved, day, office, user, result)
    return result


def issue_unseen(*, run: Run, user: str = "", progress: Progress = silent) -> Issuance:
    """As drafting, approving and issuing do, but in one pass, since nobody looks in between."""
    office, result = Office(), Issuance()
    for keys in key_batches(group_keys(run.scope().values_list("pk", flat=True)), progress):
        with books_locked():
            planned = plan_batch(keys, run, office, user=user)
            for proposal in planned.proposals:
                original = proposal.original.invoice if proposal.original else None
                if proposal.content.period.end > run.day or (original and original.date > run.day):
                    raise Refused(
                        f"Das Rechnungsdatum {german_day(run.day)} liegt vor dem Ende des "
                        "Zeitraums "
                        f"oder vor einer früheren Rechnung von Vertrag {proposal.member.contract}."
                    )
                for warning in proposal.warnings:
                    result.warnings.setdefault(warning, []).append(proposal.member.contract.number)
            replace_drafts(planned, [], run, office)
            billed = (group for group, each in planned.plans if each.proposals)
            accounts = [member.account for group in billed for member in group.members]
            _book(planned.proposals, accounts, run.day, office, user, result)
    return result


def _book(
    proposals: list[Proposal],
    accounts: list[Account],
    day: date,
    office: Office,
    user: str,
    result: Issuance,
) -> None:
    store_derivations(office)
    result.documents += _write(proposals, day, user)
    store.save(accounts)
    ended = [
        transfer
        for p in proposals
        if (transfer := p.member.transfer)
        and p.content.kind == "period"
        and p.content.period.after == transfer.day
    ]
    result.letters += [letter.pk for letter in confirmations.confirm(ended, day, office, user)]
    Draft.objects.filter(key__in=[proposal.key for proposal in proposals]).delete()


def _issue_batch(
    keys: list[int],
    approved: QuerySet[Draft],
    day: date,
    office: Office,
    user: str,
    result: Issuance,
) -> None:
    groups = load_groups(keys, office.catalogue, user)
    contracts = [member.contract.pk for group in groups for member in group.members]
    drafts = grouped(
        approved.filter(contract__in=contracts).defer("content"), lambda d: d.contract_id
    )
    proposals, accounts, stale = [], [], {}
    for group in groups:
        if not (own := [d for member in group.members for d in drafts[member.contract.pk]]):
            continue
        run = Run(max(d.end for d in own), day, provisional=None)
        wanted = {d.key: d.digest for d in own}
        planned = plan(group, brief_from(own, run, only=wanted), office).proposals
        if {proposal.key: proposal.digest for proposal in planned} == wanted:
            proposals += planned
            accounts += [member.account for member in group.members]
        else:
            stale[group.key] = (run, own)
            result.redrafted += [m.contract.number for m in group.members if drafts[m.contract.pk]]
    _book(proposals, accounts, day, office, user, result)
    Draft.objects.filter(pk__in=[d.pk for _, own in stale.values() for d in own]).update(
        approved=False
    )
    for run, items in grouped(stale.items(), lambda item: item[1][0]).items():
        draft_batch([key for key, _ in items], run, office, Drafted())


def _write(proposals: list[Proposal], day: date, user: str) -> list[int]:
    series, documents = series_of(day), []
    for proposal, count in zip(proposals, take_numbers(series, len(proposals)), strict=True):
        content = replace(proposal.content, number=f"{series}-{count:05}")
        invoice, contract_id = proposal.invoice, proposal.member.contract.pk
        for name, value in Figures.of(content).items():
            setattr(invoice, name, value)
        invoice.number, invoice.contract_id = content.number, contract_id
        invoice.original_id = proposal.original.invoice.pk if proposal.original else None
        invoice.service_id = proposal.service
        invoice.frees_prices = bool(proposal.request and proposal.request.frees_prices)
        invoice.document = Document(
            contract_id=contract_id,
            kind=Document.INVOICE,
            title=f"{content.title} {content.number}"[:200],
            date=day,
            content=freeze(content),
            issued_by=user,
            once_key=proposal.once_key,
        )
        documents.append(invoice.document)
    store_documents(documents)
    bulk.insert(invoices := [proposal.invoice for proposal in proposals])
    cancelled = [invoice.original_id for invoice in invoices if invoice.kind == Kind.CANCELLATION]
    BilledPeriod.objects.filter(invoice__in=cancelled).delete()
    bulk.insert(
        BilledPeriod(
            invoice=invoice,
            contract_id=invoice.contract_id,
            tariff_id=proposal.member.agreement.terms(invoice.start).pk,
            start=invoice.start,
            end=invoice.end,
        )
        for invoice, proposal in zip(invoices, proposals, strict=True)
        if invoice.kind == Kind.PERIOD
    )
    return [document.pk for document in documents]


def discard(*, draft: Draft) -> None:
    """Also drops what hangs on the draft: the rebilling of its days, or the request for it."""
    with books_locked():
        if draft.kind == Kind.CANCELLATION:
            overlapping = {"start__lte": draft.end, "end__gte": draft.start}
            draft.contract.drafts.filter(kind=Kind.PERIOD, **overlapping).delete()
        draft.contract.interim_requests.filter(day=draft.end).delete()
        with_whole_buildings(Draft.objects.filter(pk=draft.pk)).delete()


def issue_now(drafts: QuerySet[Draft], day: date, user: str) -> list[Document]:
    """Issues drafts made in the same transaction, which staff have seen in a preview."""
    approve(drafts=drafts, day=day)
    result = issue(day=day, user=user, among=drafts)
    if result.redrafted:
        raise Refused(
            "Diese Rechnung hängt von anderen Entwürfen ab. Bitte stellen Sie diese zuerst aus."
        )
    queue_rendering(result.documents)
    return list(Document.objects.filter(pk__in=[*result.documents, *result.letters]).order_by("pk"))
