"""Keeps the drafts and the list of held-back contracts in step with the data."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date

from django.db.models import Q, QuerySet

from billing.invoicing.context import RunContext
from billing.invoicing.planner import plan_group
from billing.invoicing.proposals import Cancel, Plan, PlanningOrder, Proposal
from billing.loading.groups import Group, billed_with, group_keys, key_batches, load_groups
from billing.models import Derivation, Draft, Hold
from billing.models.invoices import Figures
from billing.sharing.vacancies import cover_vacancies
from contracts.models import Contract
from heatutility.db.locks import books_locked
from heatutility.values.batches import Progress, silent
from heatutility.values.errors import Refused
from heatutility.values.frozen import freeze
from heatutility.values.periods import german_day

AMENDMENTS = (Draft.Kind.CORRECTION, Draft.Kind.CANCELLATION)


@dataclass(frozen=True)
class Run:
    until: date
    day: date
    """The invoice date."""
    provisional: bool | None = False
    """Whether prices that cannot be calculated yet are billed provisionally. None: as drafted."""
    network: int | None = None
    contracts: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        if self.day < self.until:
            raise Refused(
                f"Das Rechnungsdatum {german_day(self.day)} liegt vor dem Ende der Abrechnung am "
                f"{german_day(self.until)}."
            )

    def scope(self) -> QuerySet[Contract]:
        contracts = Contract.objects.all()
        if self.network:
            contracts = contracts.filter(supply_point__network=self.network)
        if self.contracts is not None:
            contracts &= billed_with(Contract.objects.filter(pk__in=self.contracts))
        return contracts

    def drafts(self) -> QuerySet[Draft]:
        due = Q(end__lte=self.until) | Q(kind__in=AMENDMENTS) | Q(replaces_cancelled=True)
        return Draft.objects.filter(due, contract__in=self.scope())

    def holds(self) -> QuerySet[Hold]:
        holds = Hold.objects.filter(contract__in=self.scope(), end__lte=self.until)
        return holds.select_related("contract").order_by("contract__number")


@dataclass
class Drafted:
    drafts: int = 0
    new: int = 0
    """Those that were not there before, or differ from what was."""
    held: int = 0


def draft(
    *, run: Run, progress: Progress = silent, cancel: Mapping[int, Cancel] | None = None
) -> Drafted:
    context = RunContext()
    result = Drafted()
    for keys in key_batches(group_keys(run.scope().values_list("pk", flat=True)), progress):
        with books_locked():
            draft_groups(keys, run, context, result, cancel)
    return result


def planning_order(
    drafts: Iterable[Draft],
    run: Run,
    cancel: Mapping[int, Cancel] | None = None,
    only: Collection[str] | None = None,
) -> PlanningOrder:
    """What staff have asked for earlier lives on in the drafts."""
    drafts = list(drafts)
    requested = {
        d.original_id: Cancel(d.requested_reason, d.frees_prices)
        for d in drafts
        if d.original_id and d.requested_reason
    }
    kept = {d.key for d in drafts if d.provisional and run.provisional is None}
    return PlanningOrder(
        run.until, run.day, bool(run.provisional), kept, {**requested, **(cancel or {})}, only
    )


@dataclass(frozen=True)
class Planned:
    plans: list[tuple[Group, Plan]]
    existing: dict[str, Draft]

    @property
    def proposals(self) -> list[Proposal]:
        return [proposal for _, each in self.plans for proposal in each.proposals]


def plan_groups(
    keys: list[int],
    run: Run,
    context: RunContext,
    cancel: Mapping[int, Cancel] | None = None,
    user: str = "",
) -> Planned:
    cover_vacancies(keys, run.until, context.catalogue)
    groups = load_groups(keys, context.catalogue, user)
    contracts = [member.contract.pk for group in groups for member in group.members]
    existing = {d.key: d for d in Draft.objects.filter(contract__in=contracts).defer("content")}
    order = planning_order(existing.values(), run, cancel)
    return Planned([(group, plan_group(group, order, context)) for group in groups], existing)


def draft_groups(
    keys: list[int],
    run: Run,
    context: RunContext,
    result: Drafted,
    cancel: Mapping[int, Cancel] | None = None,
) -> None:
    planned = plan_groups(keys, run, context, cancel)
    existing = planned.existing
    drafts = [_draft(proposal, existing.get(proposal.key)) for proposal in planned.proposals]
    result.held += store_drafts(planned, drafts, run, context)
    result.drafts += len(drafts)
    result.new += sum(d.key not in existing or existing[d.key].digest != d.digest for d in drafts)


def store_drafts(planned: Planned, drafts: list[Draft], run: Run, context: RunContext) -> int:
    """Also replaces the holds, and returns how many there are."""
    existing = planned.existing
    contracts = [member.contract.pk for group, _ in planned.plans for member in group.members]
    holds = [
        Hold(
            contract=h.member.contract,
            start=h.period.start,
            end=h.period.end,
            deadline=h.member.deadline(h.period),
            reasons="\n".join(h.reasons),
        )
        for _, each in planned.plans
        for h in each.held
    ]
    store_used_derivations(context)
    current = {new.key for new in drafts}
    covered = (
        d
        for d in existing.values()
        if d.end <= run.until or d.kind in AMENDMENTS or d.replaces_cancelled
    )
    Draft.objects.filter(pk__in=[d.pk for d in covered if d.key not in current]).delete()
    columns = [f.name for f in Draft._meta.fields if f.name not in ("id", "key")]
    Draft.objects.bulk_create(
        drafts, update_conflicts=True, unique_fields=["key"], update_fields=columns
    )
    outdated = Q(end__lte=run.until) | Q(contract__in=[hold.contract_id for hold in holds])
    Hold.objects.filter(outdated, contract__in=contracts).delete()
    Hold.objects.bulk_create(holds)
    return len(holds)


def _draft(proposal: Proposal, existing: Draft | None) -> Draft:
    digest = proposal.digest
    request = proposal.request
    content = proposal.content
    return Draft(
        key=proposal.key,
        contract_id=proposal.member.contract.pk,
        original_id=proposal.original.invoice.pk if proposal.original else None,
        service_id=proposal.service,
        content=freeze(content),
        digest=digest,
        warnings="\n".join(proposal.warnings),
        deadline=proposal.member.deadline(content.period) if content.kind == "period" else None,
        approved=bool(existing and existing.approved and existing.digest == digest),
        requested_reason=request.reason if request else "",
        frees_prices=bool(request and request.frees_prices),
        replaces_cancelled=proposal.follows_cancellation,
        **Figures.of(content),
    )


def store_used_derivations(context: RunContext) -> None:
    rows = [
        Derivation(digest=digest, content=freeze(d.blocks))
        for digest, d in context.derivations.items()
    ]
    Derivation.objects.bulk_create(rows, ignore_conflicts=True)
    context.derivations.clear()
