"""Keeps the drafts and the list of held-back contracts in step with the data."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from billing.invoicing.context import RunContext
from billing.invoicing.planner import likely_rechecked, plan_group
from billing.invoicing.proposals import Cancel, HeldBack, Plan, PlanningOrder, Proposal
from billing.ledger import store
from billing.loading.groups import Group, billed_with, group_keys, load_contents, load_groups
from billing.marks.keys import contracts_of, keys_of
from billing.marks.reviews import Outcome, Purpose, Reviews
from billing.models import Derivation, Draft, Hold, Review
from billing.models.invoices import Figures
from billing.runs import reviewing
from billing.sharing.vacancies import cover_vacancies
from contracts.models import Contract
from heatutility import parallel
from heatutility.db import bulk
from heatutility.db.locks import books_locked
from heatutility.db.ordering import counting_order
from heatutility.values.batches import Progress, silent
from heatutility.values.errors import Refused
from heatutility.values.frozen import freeze
from heatutility.values.periods import german_day

CONFIRM_ADVICE = (
    "Bitte berichtigen Sie Tarif, Indexwert oder Parameter, oder wählen Sie beim Entwurf "
    "„Preis bestätigen“."
)
AMENDMENTS = (Draft.Kind.CORRECTION, Draft.Kind.CANCELLATION)


@dataclass(frozen=True)
class Run:
    """Which contracts to bill, and up to which day. Refuses an invoice date before that day."""

    until: date
    day: date
    """The invoice date."""
    provisional: bool | None = False
    """Whether prices that cannot be calculated yet are billed provisionally. None: as drafted."""
    network: int | None = None
    contracts: tuple[int, ...] | None = None
    recheck: bool = False
    """Whether to work out again even what no change has touched."""

    def __post_init__(self) -> None:
        if self.day < self.until:
            raise Refused(
                f"Das Rechnungsdatum {german_day(self.day)} liegt "
                f"vor dem Ende der Abrechnung am {german_day(self.until)}."
            )

    def scope(self) -> QuerySet[Contract]:
        """The run's contracts. Naming one includes all that are billed together with it."""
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
        return holds.select_related("contract").order_by(*counting_order("contract"))


@dataclass
class Drafted:
    drafts: int = 0
    new: int = 0
    """Those that were not there before, or differ from what was."""
    held: int = 0


def draft(
    *, run: Run, progress: Progress = silent, cancel: Mapping[int, Cancel] | None = None
) -> Drafted:
    """Replaces the run's drafts and holds. `cancel` asks for cancellations, by invoice id."""
    work = _Drafting(_Order(run, dict(cancel or {})))
    keys = keys_to_plan(run, work.reviews, all_of_them=bool(cancel))
    batches = parallel.spread(work, keys, store.BATCH_SIZE, progress)
    held = set(run.holds().order_by().values_list("contract", flat=True))
    return Drafted(
        drafts=sum(batch.drafts for batch in batches),
        new=sum(batch.new for batch in batches),
        held=len(held.union(*(batch.held for batch in batches))),
    )


def keys_to_plan(run: Run, reviews: Reviews, *, all_of_them: bool = False) -> list[int]:
    """The run's groups that have changed, or in which something is open."""
    keys = group_keys(run.scope().values_list("pk", flat=True))
    if all_of_them or run.recheck:
        return keys
    wanted = set(reviews.outdated(keys, run.until))
    if run.provisional is not None:
        # With other options than last time, what was held back may go through.
        wanted.update(keys_of(Contract.objects.filter(pk__in=Hold.objects.values("contract"))))
    return [key for key in keys if key in wanted]


def planning_order(
    drafts: Iterable[Draft],
    run: Run,
    cancel: Mapping[int, Cancel] | None = None,
    only: Collection[str] | None = None,
) -> PlanningOrder:
    """Carries over from the drafts what staff asked for: cancellations and provisional prices."""
    requested = {}
    provisional_keys = set()
    for existing in drafts:
        if existing.original_id and existing.requested_reason:
            requested[existing.original_id] = Cancel(
                existing.requested_reason, existing.frees_prices
            )
        if existing.provisional and run.provisional is None:
            provisional_keys.add(existing.key)
    return PlanningOrder(
        until=run.until,
        day=run.day,
        provisional=bool(run.provisional),
        provisional_keys=provisional_keys,
        cancel={**requested, **(cancel or {})},
        only=only,
    )


@dataclass(frozen=True)
class Planned:
    plans: list[tuple[Group, Plan]]
    existing: dict[str, Draft]
    """The drafts that these groups had before, by key."""
    inputs: reviewing.Inputs | None = None

    @property
    def proposals(self) -> list[Proposal]:
        return [proposal for _, plan in self.plans for proposal in plan.proposals]

    @property
    def held(self) -> list[HeldBack]:
        return [held for _, plan in self.plans for held in plan.held]

    def drafts(self) -> list[Draft]:
        drafts = []
        for group, plan in self.plans:
            keys = [proposal.key for proposal in plan.proposals]
            is_settled = keys and not plan.not_rechecked and not plan.held
            inputs = self.inputs.of(group, keys) if self.inputs and is_settled else ""
            drafts += [_draft(each, self.existing.get(each.key), inputs) for each in plan.proposals]
        return drafts

    def outcomes(self, run: Run) -> list[Outcome]:
        return [reviewing.outcome_of(group, plan, run.until) for group, plan in self.plans]


def plan_groups(
    keys: list[int],
    run: Run,
    context: RunContext,
    cancel: Mapping[int, Cancel] | None = None,
    user: str = "",
) -> Planned:
    """Stores nothing but the owners' contracts for vacant flats."""
    cover_vacancies(keys, run.until, context.catalogue)
    return plan_changes(keys, run, context, None, cancel, user)


def complete_inputs(keys: list[int], run: Run, context: RunContext) -> None:
    """A run that rechecks everything also renews what the accounts' shortcuts rest on."""
    cover_vacancies(keys, run.until, context.catalogue)
    if run.recheck:
        with books_locked():
            store.shelve_anew(contracts_of(keys), context.catalogue)
            Review.objects.filter(purpose=Purpose.INSTALMENTS, key__in=keys).delete()


def plan_changes(
    keys: list[int],
    run: Run,
    context: RunContext,
    reviews: Reviews | None,
    cancel: Mapping[int, Cancel] | None = None,
    user: str = "",
) -> Planned:
    """With `reviews`, rechecks only the invoices that a change has touched. Stores nothing."""
    groups = load_groups(keys, context.catalogue, user, whole=run.recheck)
    inputs = reviewing.Inputs(groups, run.day, reviews.shared) if reviews else None
    drafts = Draft.objects.filter(contract__in=_contract_ids(groups)).defer("content")
    existing = {row.key: row for row in drafts}
    touched = reviews.touched(keys) if reviews and not run.recheck else {}
    order = replace(planning_order(existing.values(), run, cancel), touched=touched)
    load_contents(issued for group in groups for issued in likely_rechecked(group, order))
    plans = [(group, plan_group(group, order, context)) for group in groups]
    return Planned(plans, existing, inputs)


def _contract_ids(groups: Iterable[Group]) -> Any:
    return bulk.among(member.contract.pk for group in groups for member in group.members)


def draft_groups(
    keys: list[int],
    run: Run,
    context: RunContext,
    result: Drafted,
    cancel: Mapping[int, Cancel] | None = None,
) -> None:
    """Drafts one batch and adds its counts to `result`. The caller locks the books."""
    planned = plan_groups(keys, run, context, cancel)
    existing = planned.existing
    drafts = planned.drafts()
    result.held += store_drafts(planned, drafts, run, context)
    result.drafts += len(drafts)
    result.new += sum(_is_new(row, existing.get(row.key)) for row in drafts)


@dataclass(frozen=True)
class _Order:
    run: Run
    cancel: dict[int, Cancel]


class _Stored(NamedTuple):
    drafts: int
    new: int
    held: list[int]


_Prepared = tuple[Planned, list[Draft], list[Outcome]]


class _Drafting(parallel.Work[_Order, _Prepared, _Stored]):
    kind = "billing.drafting"
    order_type = _Order
    result_type = _Stored

    def __init__(self, order: _Order) -> None:
        super().__init__(order)
        self.run = order.run
        self.reviews = Reviews(Purpose.INVOICES, self.run.day)
        self.context = RunContext()

    def complete_inputs(self, keys: list[int]) -> None:
        complete_inputs(keys, self.run, self.context)

    def version(self, keys: list[int]) -> object:
        return reviewing.version(keys)

    def prepare(self, keys: list[int]) -> _Prepared:
        planned = plan_changes(keys, self.run, self.context, self.reviews, self.order.cancel)
        return planned, planned.drafts(), planned.outcomes(self.run)

    def store(self, prepared: _Prepared) -> _Stored:
        planned, drafts, outcomes = prepared
        store_drafts(planned, drafts, self.run, self.context)
        reviewing.record(outcomes, self.reviews)
        return _Stored(
            drafts=len(drafts),
            new=sum(_is_new(row, planned.existing.get(row.key)) for row in drafts),
            held=[each.member.contract.pk for each in planned.held],
        )


def hold_back_doubted(planned: Planned) -> list[Draft]:
    """Turns the plans with an implausible price into holds, and returns their drafts."""
    drafts = []
    for _, plan in planned.plans:
        if not plan.has_doubts:
            continue
        for proposal in plan.proposals:
            drafts.append(_draft(proposal, planned.existing.get(proposal.key)))
            if proposal.doubts:
                reasons = (*proposal.doubts, CONFIRM_ADVICE)
                plan.held.append(HeldBack(proposal.member, proposal.content.period, reasons))
        plan.proposals = []
    return drafts


def _is_new(row: Draft, existing: Draft | None) -> bool:
    return existing is None or existing.digest != row.digest


def store_drafts(planned: Planned, drafts: list[Draft], run: Run, context: RunContext) -> int:
    """Replaces the groups' drafts and holds within the run. Returns how many contracts are held."""
    holds = [_hold(held) for held in planned.held]
    store_used_derivations(context)
    _replace_drafts(planned.existing.values(), drafts, run)
    contracts = _contract_ids(group for group, _ in planned.plans)
    outdated = Q(end__lte=run.until) | Q(contract__in=[hold.contract_id for hold in holds])
    Hold.objects.filter(outdated, contract__in=contracts).delete()
    Hold.objects.bulk_create(holds)
    return len({hold.contract_id for hold in holds})


def _replace_drafts(existing: Collection[Draft], drafts: list[Draft], run: Run) -> None:
    current_keys = {row.key for row in drafts}
    outdated = [row.pk for row in existing if _is_due(row, run) and row.key not in current_keys]
    Draft.objects.filter(pk__in=outdated).delete()
    columns = [field.name for field in Draft._meta.fields if field.name not in ("id", "key")]
    stored_keys = {row.key for row in existing}
    bulk.insert(row for row in drafts if row.key not in stored_keys)
    Draft.objects.bulk_create(
        [row for row in drafts if row.key in stored_keys],
        update_conflicts=True,
        unique_fields=["key"],
        update_fields=columns,
    )


def _is_due(row: Draft, run: Run) -> bool:
    """The condition of `Run.drafts`, for a draft in memory."""
    return row.end <= run.until or row.kind in AMENDMENTS or row.replaces_cancelled


def _hold(held: HeldBack) -> Hold:
    is_invoiced = any(issued.period == held.period for issued in held.member.standing)
    return Hold(
        contract=held.member.contract,
        start=held.period.start,
        end=held.period.end,
        deadline=None if is_invoiced else held.member.deadline(held.period),
        reasons="\n".join(held.reasons),
    )


def _draft(proposal: Proposal, existing: Draft | None, inputs: str = "") -> Draft:
    digest = proposal.digest
    request = proposal.request
    content = proposal.content
    approved = existing if existing and existing.approved else None
    stays_approved = bool(approved and proposal.is_as_in(approved) and proposal.asks_as(approved))
    return bulk.new(
        Draft,
        key=proposal.key,
        contract_id=proposal.member.contract.pk,
        original_id=proposal.original.invoice.pk if proposal.original else None,
        service_id=proposal.service,
        content=freeze(content),
        digest=digest,
        warnings="\n".join(proposal.warnings),
        doubts="\n".join(proposal.doubts),
        deadline=proposal.member.deadline(content.period) if content.kind == "period" else None,
        approved=stays_approved,
        requested_reason=request.reason if request else "",
        frees_prices=request.frees_prices if request else False,
        replaces_cancelled=proposal.follows_cancellation,
        inputs=inputs,
        **Figures.of(content),
    )


def store_used_derivations(context: RunContext) -> None:
    rows = [
        Derivation(digest=digest, content=freeze(derivation.blocks))
        for digest, derivation in context.derivations.items()
    ]
    Derivation.objects.bulk_create(rows, ignore_conflicts=True)
    context.derivations.clear()
