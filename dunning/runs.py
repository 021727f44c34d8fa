"""The dunning run proposes letters; a person releases them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from django.db.models import QuerySet

from billing.bank import verdicts
from billing.content import Letter
from billing.documents import correspondence
from billing.ledger import costs, store
from billing.ledger.account import Account, Kind
from billing.ledger.instalments import Instalments
from billing.loading.heat_sold import load_catalogue
from billing.marks.keys import contracts_of, keys_of
from billing.marks.reviews import Purpose, Reviews, counts_of
from billing.models import BankEntry, Entry, OpenItem, Tie
from billing.runs.instalment_run import not_posted
from billing.stationery import Stationery
from contracts.catalogue import Catalogue
from contracts.models import Contract
from dunning import debts, suspensions
from dunning.assessment import Assessment, Item, Rules, assess
from dunning.models import Notice, NoticeItem, Proposal
from dunning.wording import compose_dunning_letter, payment_deadline
from heatutility import parallel
from heatutility.backups import holds
from heatutility.db import bulk
from heatutility.db.locks import books_locked
from heatutility.job_notes import Topic
from heatutility.values.batches import Progress, silent
from heatutility.values.errors import Refused
from heatutility.values.frozen import digest, freeze


class _Draft(NamedTuple):
    """A letter that is not issued yet, with the figures behind it."""

    assessment: Assessment
    letter: Letter


@dataclass(frozen=True)
class _Candidate:
    proposal: Proposal
    draft: _Draft | None = None
    """None if the proposal only says why the contract is held back."""


_CHANGED = Topic[str]("accounts changed")


@dataclass
class Released:
    letters: int = 0
    changed: list[str] = field(default_factory=list)
    """The contracts whose account has moved since their letter was approved."""


def _candidates(
    contracts: QuerySet[Contract],
    day: date,
    stationery: Stationery,
    catalogue: Catalogue,
    rules: Rules,
    waiting: Mapping[int, BankEntry],
    user: str = "",
) -> list[_Candidate]:
    """What is to be sent as the accounts stand now. Nothing is stored."""
    candidates = []
    for debtor in debts.load(contracts, catalogue, user):
        account = debtor.account
        Instalments(account, stationery.deadlines).bring_up_to(day)
        try:
            if assessment := assess(debtor, day, rules):
                if payment := waiting.get(account.contract.pk):
                    raise Refused(verdicts.in_words(payment))
                draft = _Draft(assessment, compose_dunning_letter(assessment, stationery, rules))
                candidates.append(_Candidate(_proposal_for(draft), draft))
        except Refused as refusal:
            held = Proposal(contract=account.contract, date=day, level=0, held_because=str(refusal))
            candidates.append(_Candidate(held))
    return candidates


def _proposal_for(draft: _Draft) -> Proposal:
    assessment, letter = draft
    # Interest that has merely grown with the date does not void an approval.
    what_staff_approve = [
        letter.envelope,
        assessment.level.number,
        assessment.fee,
        [(item.claim.label, item.amount) for item in assessment.items],
    ]
    return Proposal(
        contract=assessment.debtor.account.contract,
        content=freeze(letter),
        digest=digest(what_staff_approve),
        **_figures(assessment),
    )


def _figures(assessment: Assessment) -> dict[str, object]:
    """The fields that a proposal and a notice have in common."""
    return {
        "date": assessment.day,
        "level": assessment.level.number,
        "principal": assessment.principal,
        "fee": assessment.fee,
        "interest": assessment.interest,
    }


def _replace_proposals(contracts: QuerySet[Contract], candidates: Iterable[_Candidate]) -> None:
    """An approval survives only where the digest and the date are still the same."""
    proposals = [candidate.proposal for candidate in candidates]
    stored = Proposal.objects.filter(contract__in=contracts)
    stored.exclude(contract__in=[proposal.contract_id for proposal in proposals]).delete()
    approved = set(stored.filter(approved=True).values_list("contract", "digest", "date"))
    for proposal in proposals:
        proposal.approved = (proposal.contract_id, proposal.digest, proposal.date) in approved
    columns = [
        column.name for column in Proposal._meta.fields if column.name not in ("id", "contract")
    ]
    Proposal.objects.bulk_create(
        proposals, update_conflicts=True, unique_fields=["contract"], update_fields=columns
    )


def propose(*, day: date, progress: Progress = silent) -> None:
    """Brings the proposals of all contracts up to this day. Nothing is booked or sent."""
    work = _Proposing(day)
    overdue = OpenItem.objects.filter(amount__gt=0, due__lt=day, kind__in=debts.PRINCIPAL)
    keys = set(not_posted(Reviews(Purpose.INSTALMENTS, day)))
    for rows in (overdue, Proposal.objects.all()):
        contracts = Contract.objects.filter(pk__in=rows.values_list("contract", flat=True))
        keys.update(keys_of(contracts.order_by()))
    parallel.spread(work, sorted(keys), store.BATCH_SIZE, progress)


_Prepared = tuple[QuerySet[Contract], list[_Candidate]]


class _Proposing(parallel.Work[date, _Prepared, None]):
    kind = "dunning.proposing"
    order_type = date
    result_type = None

    def __init__(self, order: date) -> None:
        super().__init__(order)
        self.stationery = Stationery()
        self.catalogue = load_catalogue()
        self.rules = Rules.load()
        self.waiting = verdicts.waiting_payments()

    def version(self, keys: list[int]) -> object:
        return counts_of(keys)

    def prepare(self, keys: list[int]) -> _Prepared:
        contracts = contracts_of(keys)
        return contracts, _candidates(
            contracts, self.order, self.stationery, self.catalogue, self.rules, self.waiting
        )

    def store(self, prepared: _Prepared) -> None:
        _replace_proposals(*prepared)


def approve(*, proposals: QuerySet[Proposal], day: date) -> None:
    proposals.filter(held_because="").update(approved=True, date=day)


def release(*, day: date, user: str = "", progress: Progress = silent) -> Released:
    """Issues the letters approved for this day.

    Where an account no longer gives the letter that was approved, none is issued: the proposal is
    replaced or dropped, and the result names the contract.
    """
    holds.require_current_accounts()
    stationery = Stationery()
    catalogue = load_catalogue()
    rules = Rules.load()
    waiting = verdicts.waiting_payments()
    result = Released(letters=len(correspondence.ISSUED.noted()), changed=_CHANGED.noted())
    approved = Proposal.objects.filter(approved=True, date=day)
    for batch in store.contract_batches(approved.values_list("contract", flat=True), progress):
        with books_locked():
            proposals = approved.filter(contract__in=batch).select_related("contract")
            not_issued = {proposal.contract_id: proposal for proposal in proposals}
            contracts = Contract.objects.filter(pk__in=not_issued)
            unchanged = []
            changed = []
            for candidate in _candidates(
                contracts, day, stationery, catalogue, rules, waiting, user
            ):
                contract_id = candidate.proposal.contract_id
                if candidate.draft and candidate.proposal.digest == not_issued[contract_id].digest:
                    unchanged.append(candidate.draft)
                    del not_issued[contract_id]
                else:
                    changed.append(candidate)
            _issue(unchanged, stationery, rules, user)
            _replace_proposals(contracts, changed)
            result.letters += len(unchanged)
            numbers = [proposal.contract.number for proposal in not_issued.values()]
            _CHANGED.note(numbers)
            result.changed += numbers
    return result


def _issue(drafts: list[_Draft], stationery: Stationery, rules: Rules, user: str) -> None:
    notices = []
    documents = []
    for draft in drafts:
        _post_fee_and_interest(draft, stationery, rules)
        contract = draft.assessment.debtor.account.contract
        document = correspondence.as_document(contract, "dunning", draft.letter, user)
        documents.append(document)
        notices.append(
            Notice(
                contract=contract,
                document=document,
                level_fee=draft.assessment.level_fee,
                **_figures(draft.assessment),
            )
        )
    assessments = [draft.assessment for draft in drafts]
    store.save([assessment.debtor.account for assessment in assessments])
    correspondence.send(documents)
    bulk.insert(notices)
    issued = list(zip(notices, assessments, strict=True))
    bulk.insert(
        NoticeItem(
            notice=notice, entry=item.claim, interest=item.new_interest, lump_sum=item.lump_sum
        )
        for notice, assessment in issued
        for item in assessment.items
    )
    threats = [notice for notice, assessment in issued if assessment.threatens]
    suspensions.open_threatened_cases(threats, stationery)


def _post_fee_and_interest(draft: _Draft, stationery: Stationery, rules: Rules) -> None:
    """Ties each cost to its claims. All that the letter lists is now to be paid by transfer."""
    assessment, letter = draft
    account = assessment.debtor.account
    day = assessment.day

    def post(kind: str, amount: Decimal) -> Entry:
        due = payment_deadline(day, stationery, rules)
        once_key = f"{kind} {account.contract.pk} {day}"
        return account.post(kind, day, amount, due=due, text=letter.subject, once_key=once_key)

    if assessment.fee:
        fee = post(Kind.FEE, assessment.fee)
        for item in assessment.items:
            account.tie(Tie.Kind.COSTS, fee, item.claim, item.lump_sum)
    if assessment.new_interest:
        interest = post(Kind.INTEREST, assessment.new_interest)
        for item in assessment.items:
            if item.new_interest:
                working = freeze(_working(account, item))
                account.tie(Tie.Kind.COSTS, interest, item.claim, item.new_interest, working)
    for claim in (*(item.claim for item in assessment.items), *assessment.debtor.costs(day)):
        account.arrangements.ask_for_transfer(claim)


def _working(account: Account, item: Item) -> costs.Working:
    corrected = costs.corrected_away(account, item.claim)
    return [
        (stretch.principal + corrected, stretch.exact / Fraction(stretch.principal))
        for stretch in item.stretches
    ]
