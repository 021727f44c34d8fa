"""Turns proposals into numbered, booked and frozen invoices.

Every invoice goes through `_Issuer.issue`. The public functions differ only in which proposals
they let through: those that staff have approved as drafts, or all of a run.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from django.db.models import QuerySet

from billing.documents import confirmations
from billing.documents.correspondence import queue_rendering
from billing.invoicing.context import RunContext
from billing.invoicing.planner import plan_group
from billing.invoicing.proposals import Plan, Proposal
from billing.ledger import store
from billing.loading.groups import Group, group_keys, key_batches, load_groups
from billing.models import Document, Draft
from billing.runs import approval, drafting, numbering
from billing.runs.drafting import Run
from contracts.models import Transfer
from heatutility.backups import holds
from heatutility.db.locks import books_locked
from heatutility.job_notes import Topic
from heatutility.values.batches import Progress, grouped, silent
from heatutility.values.errors import Refused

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


def issue(
    *, day: date, user: str = "", progress: Progress = silent, among: QuerySet[Draft] | None = None
) -> Issuance:
    """Issues the drafts approved for this date, if working them out again gives the same."""
    drafts = Draft.objects.all() if among is None else approval.with_whole_buildings(among)
    approved = drafts.filter(approved=True, date=day)
    contracts = approved.values_list("contract", flat=True)
    issuer = _Issuer(day, user)
    return issuer.issue(contracts, partial(issuer.as_approved, approved), progress)


def issue_run(*, run: Run, user: str = "", progress: Progress = silent) -> Issuance:
    """Issues all that the run would draft. Nobody looks in between, so it is worked out once."""
    contracts = run.scope().values_list("pk", flat=True)
    issuer = _Issuer(run.day, user)
    return issuer.issue(contracts, partial(issuer.as_proposed, run), progress)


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


class _Issuer:
    def __init__(self, day: date, user: str) -> None:
        self.day = day
        self.user = user
        self.context = RunContext()
        self.result = Issuance(
            documents=_INVOICES.noted(), redrafted=_REDRAFTED.noted(), doubted=_DOUBTED.noted()
        )

    def issue(
        self,
        contracts: Iterable[int],
        select: Callable[[list[int]], GroupPlans],
        progress: Progress,
    ) -> Issuance:
        """Each batch is planned by `select` and booked in one transaction."""
        holds.require_answer()
        for keys in key_batches(group_keys(contracts), progress):
            with books_locked():
                self._book(select(keys))
        return self.result

    def as_proposed(self, run: Run, keys: list[int]) -> GroupPlans:
        planned = drafting.plan_groups(keys, run, self.context, user=self.user)
        doubted = drafting.hold_back_doubted(planned)
        for proposal in planned.proposals:
            contract = proposal.member.contract
            original = proposal.original.invoice if proposal.original else None
            approval.check_invoice_date(self.day, contract, proposal.content.period, original)
            for warning in proposal.warnings:
                self.result.warnings.setdefault(warning, []).append(contract.number)
        # What is held back must be listed, and only a doubted price leaves a draft.
        drafting.store_drafts(planned, doubted, run, self.context)
        return [(group, plan) for group, plan in planned.plans if plan.proposals]

    def as_approved(self, approved: QuerySet[Draft], keys: list[int]) -> GroupPlans:
        """Leaves out, and drafts again, each group that no longer gives what was approved."""
        groups = load_groups(keys, self.context.catalogue, self.user)
        contracts = [member.contract.pk for group in groups for member in group.members]
        in_batch = approved.filter(contract__in=contracts).defer("content")
        by_contract = grouped(in_batch, lambda draft: draft.contract_id)
        unchanged: GroupPlans = []
        changed: dict[Run, list[int]] = {}
        withdrawn: list[int] = []
        for group in groups:
            members = [member for member in group.members if by_contract[member.contract.pk]]
            if not members:
                continue
            drafts = [draft for member in members for draft in by_contract[member.contract.pk]]
            run = Run(max(draft.end for draft in drafts), self.day, provisional=None)
            by_key = {draft.key: draft for draft in drafts}
            order = drafting.planning_order(drafts, run, only=by_key)
            plan = plan_group(group, order, self.context)
            is_same = {each.key for each in plan.proposals} == by_key.keys() and all(
                each.is_as_in(by_key[each.key]) for each in plan.proposals
            )
            if is_same and not plan.has_doubts:
                unchanged.append((group, plan))
                continue
            changed.setdefault(run, []).append(group.key)
            withdrawn += [draft.pk for draft in drafts]
            left_out = self.result.doubted if is_same else self.result.redrafted
            numbers = [member.contract.number for member in members]
            left_out += numbers
            (_DOUBTED if is_same else _REDRAFTED).note(numbers)
        Draft.objects.filter(pk__in=withdrawn).update(approved=False)
        for run, changed_keys in changed.items():
            drafting.draft_groups(changed_keys, run, self.context, drafting.Drafted())
        return unchanged

    def _book(self, plans: GroupPlans) -> None:
        proposals = [proposal for _, plan in plans for proposal in plan.proposals]
        drafting.store_used_derivations(self.context)
        invoices = numbering.store_invoices(proposals, self.day, self.user)
        store.save([member.account for group, _ in plans for member in group.members])
        transfers = _concluded_transfers(proposals)
        letters = confirmations.issue_letters(transfers, self.day, self.context, self.user)
        Draft.objects.filter(key__in=[proposal.key for proposal in proposals]).delete()
        _INVOICES.note(document.pk for document in invoices)
        self.result.documents += [document.pk for document in invoices]
        self.result.letters += [document.pk for document in letters]


def _concluded_transfers(proposals: list[Proposal]) -> list[Transfer]:
    """Those whose seller gets the final invoice with these proposals."""
    transfers = []
    for proposal in proposals:
        transfer = proposal.member.transfer
        content = proposal.content
        if transfer and content.kind == "period" and content.period.after == transfer.day:
            transfers.append(transfer)
    return transfers
