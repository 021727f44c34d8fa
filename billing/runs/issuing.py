"""Turns proposals into numbered, booked and frozen invoices.

Every invoice goes through `_Issuer.book`. The public functions differ only in which proposals
they let through: those that staff have approved as drafts, or all of a run.
"""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple, TypeVar

from django.db.models import QuerySet

from billing.documents import confirmations
from billing.documents.correspondence import queue_rendering
from billing.invoicing.context import RunContext
from billing.invoicing.planner import plan_group
from billing.invoicing.proposals import Plan, Proposal
from billing.ledger import store
from billing.loading.groups import Group, group_keys, load_groups
from billing.marks.reviews import Outcome, Purpose, Reviews
from billing.models import Document, Draft
from billing.runs import approval, drafting, instalment_run, numbering, reviewing
from billing.runs.drafting import Run
from contracts.models import Transfer
from heatutility import parallel
from heatutility.backups import holds
from heatutility.db import bulk
from heatutility.job_notes import Topic
from heatutility.values.batches import Progress, grouped, silent
from heatutility.values.errors import Refused

Order = TypeVar("Order")
Prepared = TypeVar("Prepared")
GroupPlans = list[tuple[Group, Plan]]
_INVOICES = Topic[int]("invoices")
_REDRAFTED = Topic[str]("redrafted")
_DOUBTED = Topic[str]("doubted")


@dataclass
class Issuance:
    documents: list[int] = field(default_factory=list)
    letters: list[int] = field(default_factory=list)
    """The confirmations that go out with a seller's final invoice."""
    redrafted: list[str] = field(default_factory=list)
    """The numbers of contracts whose data changed after their drafts were approved."""
    warnings: dict[str, list[str]] = field(default_factory=dict)
    """Where nobody has seen drafts: each warning with the numbers of its contracts."""
    doubted: list[str] = field(default_factory=list)
    """The numbers of contracts whose approved drafts wait for a price to be confirmed."""

    def add(self, other: "Issuance") -> None:
        self.documents += other.documents
        self.letters += other.letters
        self.redrafted += other.redrafted
        self.doubted += other.doubted
        for warning, numbers in other.warnings.items():
            self.warnings.setdefault(warning, []).extend(numbers)


def issue(
    *, day: date, user: str = "", progress: Progress = silent, among: QuerySet[Draft] | None = None
) -> Issuance:
    """Issues the drafts approved for this date, unless changed inputs now give something else."""
    ids = None
    if among is not None:
        ids = list(approval.with_whole_buildings(among).values_list("pk", flat=True))
    work = _AsApproved(_Approved(day, user, ids))
    return work.issue(group_keys(work.approved.values_list("contract", flat=True)), progress)


def issue_run(*, run: Run, user: str = "", progress: Progress = silent) -> Issuance:
    """Issues all that the run would draft. Nobody looks in between, so it is worked out once."""
    work = _AsProposed(_Proposed(run, user))
    return work.issue(drafting.keys_to_plan(run, work.reviews), progress)


def issue_now(drafts: QuerySet[Draft], day: date, user: str) -> list[Document]:
    """Approves and issues drafts of the same transaction, which staff have seen in a preview."""
    approval.approve(drafts=drafts, day=day)
    result = issue(day=day, user=user, among=drafts)
    if result.doubted:
        doubts = (doubt for draft in drafts.all() for doubt in draft.doubts.splitlines())
        raise Refused(
            *doubts, "Bitte legen Sie zuerst nur den Entwurf an.", drafting.CONFIRM_ADVICE
        )
    if result.redrafted:
        raise Refused(
            "Diese Rechnung hängt von anderen Entwürfen ab. Bitte stellen Sie diese zuerst aus."
        )
    queue_rendering(result.documents)
    return list(Document.objects.filter(pk__in=[*result.documents, *result.letters]).order_by("pk"))


class _Issuer(parallel.Work[Order, Prepared, Issuance]):
    result_type = Issuance
    keeps_order = True

    def __init__(self, order: Order, day: date, user: str) -> None:
        super().__init__(order)
        self.day = day
        self.user = user
        self.reviews = Reviews(Purpose.INVOICES, day)
        self.context = RunContext()

    def issue(self, keys: list[int], progress: Progress) -> Issuance:
        holds.require_answer()
        result = Issuance(
            documents=_INVOICES.noted(), redrafted=_REDRAFTED.noted(), doubted=_DOUBTED.noted()
        )
        for batch in parallel.spread(self, keys, store.BATCH_SIZE, progress):
            result.add(batch)
        return result

    def version(self, keys: list[int]) -> object:
        return reviewing.version(keys)

    def book(self, plans: GroupPlans, result: Issuance) -> None:
        proposals = [proposal for _, plan in plans for proposal in plan.proposals]
        accounts = [member.account for group, _ in plans for member in group.members]
        drafting.store_used_derivations(self.context)
        invoices = numbering.store_invoices(proposals, self.day, self.user)
        store.save(accounts)
        transfers = _concluded_transfers(proposals)
        letters = confirmations.issue_letters(transfers, self.day, self.context, self.user)
        Draft.objects.filter(key__in=[proposal.key for proposal in proposals]).delete()
        instalment_run.record_posted(
            accounts, Reviews(Purpose.INSTALMENTS, self.day, self.reviews.shared)
        )
        result.documents = [document.pk for document in invoices]
        result.letters = [document.pk for document in letters]
        _INVOICES.note(result.documents)


class _Proposed(NamedTuple):
    run: Run
    user: str


class _Unseen(NamedTuple):
    planned: drafting.Planned
    doubted: list[Draft]
    outcomes: list[Outcome]


class _AsProposed(_Issuer[_Proposed, _Unseen]):
    kind = "billing.issuing_run"
    order_type = _Proposed

    def __init__(self, order: _Proposed) -> None:
        super().__init__(order, order.run.day, order.user)
        self.run = order.run

    def complete_inputs(self, keys: list[int]) -> None:
        drafting.complete_inputs(keys, self.run, self.context)

    def prepare(self, keys: list[int]) -> _Unseen:
        planned = drafting.plan_changes(keys, self.run, self.context, self.reviews, user=self.user)
        doubted = drafting.hold_back_doubted(planned)
        for proposal in planned.proposals:
            original = proposal.original.invoice if proposal.original else None
            period = proposal.content.period
            approval.check_invoice_date(self.day, proposal.member.contract, period, original)
        return _Unseen(planned, doubted, planned.outcomes(self.run))

    def store(self, prepared: _Unseen) -> Issuance:
        planned = prepared.planned
        result = Issuance()
        for proposal in planned.proposals:
            for warning in proposal.warnings:
                result.warnings.setdefault(warning, []).append(proposal.member.contract.number)
        # What is held back must be listed, and only a doubted price leaves a draft.
        drafting.store_drafts(planned, prepared.doubted, self.run, self.context)
        self.book([(group, plan) for group, plan in planned.plans if plan.proposals], result)
        reviewing.record(prepared.outcomes, self.reviews)
        return result


class _Approved(NamedTuple):
    day: date
    user: str
    among: list[int] | None


@dataclass
class _Compared:
    unchanged: GroupPlans = field(default_factory=list)
    changed: dict[Run, list[int]] = field(default_factory=dict)
    """The keys of the groups that are to be drafted again."""
    withdrawn: list[int] = field(default_factory=list)
    outcomes: list[Outcome] = field(default_factory=list)
    """Of the groups whose drafts are all that their run had found."""
    result: Issuance = field(default_factory=Issuance)


class _AsApproved(_Issuer[_Approved, _Compared]):
    """Leaves out, and drafts again, each group that no longer gives what was approved."""

    kind = "billing.issuing"
    order_type = _Approved

    def __init__(self, order: _Approved) -> None:
        super().__init__(order, order.day, order.user)
        drafts = Draft.objects.filter(approved=True, date=order.day)
        self.approved = drafts if order.among is None else drafts.filter(pk__in=order.among)

    def prepare(self, keys: list[int]) -> _Compared:
        groups = load_groups(keys, self.context.catalogue, self.user, whole=False)
        inputs = reviewing.Inputs(groups, self.day, self.reviews.shared)
        contracts = bulk.among(each.contract.pk for group in groups for each in group.members)
        in_batch = bulk.fetch(self.approved.filter(contract__in=contracts))
        by_contract = grouped(in_batch, lambda draft: draft.contract_id)
        compared = _Compared()
        for group in groups:
            drafts = [draft for each in group.members for draft in by_contract[each.contract.pk]]
            if drafts:
                self._compare(group, drafts, inputs, compared)
        return compared

    def _compare(
        self, group: Group, drafts: list[Draft], inputs: reviewing.Inputs, compared: _Compared
    ) -> None:
        run = Run(max(draft.end for draft in drafts), self.day, provisional=None)
        by_key = {draft.key: draft for draft in drafts}
        order = drafting.planning_order(drafts, run, only=by_key)
        current = inputs.of(group, list(by_key))
        if all(draft.inputs == current and not draft.doubts for draft in drafts):
            order = replace(order, ready={draft.key: draft.details for draft in drafts})
        plan = plan_group(group, order, self.context)

        def is_as_approved(proposal: Proposal) -> bool:
            draft = by_key[proposal.key]
            # Staff have chosen the date, and with it what follows from the date alone.
            is_unchanged = draft.inputs == inputs.of(group, list(by_key), draft.details.date)
            return proposal.is_as_in(draft) and (is_unchanged or proposal.asks_as(draft))

        has_same_keys = {each.key for each in plan.proposals} == by_key.keys()
        is_same = has_same_keys and all(map(is_as_approved, plan.proposals))
        if is_same and not plan.has_doubts:
            compared.unchanged.append((group, plan))
            # An amendment may be for days beyond those that its run has looked at.
            if order.ready and not any(draft.original_id for draft in drafts):
                compared.outcomes.append(reviewing.outcome_of(group, plan, run.until))
            return
        compared.changed.setdefault(run, []).append(group.key)
        compared.withdrawn += [draft.pk for draft in drafts]
        drafted = {draft.contract_id for draft in drafts}
        left_out = compared.result.doubted if is_same else compared.result.redrafted
        left_out += [each.contract.number for each in group.members if each.contract.pk in drafted]

    def store(self, prepared: _Compared) -> Issuance:
        Draft.objects.filter(pk__in=prepared.withdrawn).update(approved=False)
        for run, keys in prepared.changed.items():
            drafting.draft_groups(keys, run, self.context, drafting.Drafted())
        _DOUBTED.note(prepared.result.doubted)
        _REDRAFTED.note(prepared.result.redrafted)
        self.book(prepared.unchanged, prepared.result)
        reviewing.record(prepared.outcomes, self.reviews)
        return prepared.result


def _concluded_transfers(proposals: list[Proposal]) -> list[Transfer]:
    """Those whose seller gets the final invoice with these proposals."""
    transfers = []
    for proposal in proposals:
        transfer = proposal.member.transfer
        content = proposal.content
        if transfer and content.kind == "period" and content.period.after == transfer.day:
            transfers.append(transfer)
    return transfers
