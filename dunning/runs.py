"""The dunning run proposes letters; a person releases them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from django.db.models import QuerySet

from billing.content import Letter
from billing.documents import correspondence
from billing.ledger import store
from billing.ledger.account import Kind
from billing.ledger.instalments import Instalments
from billing.loading.heat_sold import load_catalogue
from billing.loading.stationery import Stationery
from contracts.catalogue import Catalogue
from contracts.models import Contract
from dunning import debts, suspensions
from dunning.assessment import Assessment, Rules, assess
from dunning.models import Notice, NoticeItem, Proposal
from dunning.wording import compose_dunning_letter, payment_deadline
from heatutility.db.locks import books_locked
from heatutility.values.batches import Progress, silent
from heatutility.values.errors import Refused
from heatutility.values.frozen import digest, freeze


@dataclass(frozen=True)
class _Candidate:
    proposal: Proposal
    found: Assessment | None = None
    letter: Letter | None = None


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
    user: str = "",
) -> list[_Candidate]:
    candidates = []
    for debtor in debts.load(contracts, catalogue, user):
        account = debtor.account
        Instalments(account, stationery.deadlines).post_until(day)
        account.settle()
        try:
            if found := assess(debtor, day, rules):
                letter = compose_dunning_letter(found, stationery, rules)
                # Interest that has merely grown with the date does not void an approval.
                approved = [
                    letter.envelope,
                    found.level.number,
                    found.fee,
                    [(i.claim.label, i.amount) for i in found.items],
                ]
                proposal = Proposal(
                    contract=account.contract,
                    content=freeze(letter),
                    digest=digest(approved),
                    **_figures(found),
                )
                candidates.append(_Candidate(proposal, found, letter))
        except Refused as refusal:
            candidates.append(
                _Candidate(
                    Proposal(
                        contract=account.contract, date=day, level=0, held_because=str(refusal)
                    )
                )
            )
    return candidates


def _figures(found: Assessment) -> dict[str, object]:
    return {
        "date": found.day,
        "level": found.level.number,
        "principal": found.principal,
        "fee": found.fee,
        "interest": found.interest,
    }


def _replace(contracts: QuerySet[Contract], candidates: Iterable[_Candidate]) -> None:
    proposals = [candidate.proposal for candidate in candidates]
    stored = Proposal.objects.filter(contract__in=contracts)
    stored.exclude(contract__in=[proposal.contract_id for proposal in proposals]).delete()
    approved = set(stored.filter(approved=True).values_list("contract", "digest", "date"))
    for proposal in proposals:
        proposal.approved = (proposal.contract_id, proposal.digest, proposal.date) in approved
    columns = [f.name for f in Proposal._meta.fields if f.name not in ("id", "contract")]
    Proposal.objects.bulk_create(
        proposals, update_conflicts=True, unique_fields=["contract"], update_fields=columns
    )


def propose(*, day: date, progress: Progress = silent) -> None:
    stationery = Stationery()
    catalogue = load_catalogue()
    rules = Rules.load()
    for contracts in store.contract_batches(progress=progress):
        with books_locked():
            _replace(contracts, _candidates(contracts, day, stationery, catalogue, rules))


def approve(*, proposals: QuerySet[Proposal], day: date) -> None:
    proposals.filter(held_because="").update(approved=True, date=day)


def release(*, day: date, user: str = "", progress: Progress = silent) -> Released:
    """Issues the letters approved for this day, if the accounts still give the same."""
    stationery = Stationery()
    catalogue = load_catalogue()
    rules = Rules.load()
    result = Released()
    approved = Proposal.objects.filter(approved=True, date=day)
    for batch in store.contract_batches(approved.values_list("contract", flat=True), progress):
        with books_locked():
            wanted = {
                p.contract_id: p
                for p in approved.filter(contract__in=batch).select_related("contract")
            }
            contracts = Contract.objects.filter(pk__in=wanted)
            same = []
            others = []
            for candidate in _candidates(contracts, day, stationery, catalogue, rules, user):
                key = candidate.proposal.contract_id
                if (
                    candidate.found
                    and candidate.letter
                    and candidate.proposal.digest == wanted[key].digest
                ):
                    same.append((candidate.found, candidate.letter))
                    del wanted[key]
                else:
                    others.append(candidate)
            _issue(same, stationery, rules, user)
            _replace(contracts, others)
            result.letters += len(same)
            result.changed += [proposal.contract.number for proposal in wanted.values()]
    return result


def _issue(
    letters: list[tuple[Assessment, Letter]], stationery: Stationery, rules: Rules, user: str
) -> None:
    notices = []
    documents = []
    for found, letter in letters:
        account = found.debtor.account
        for kind, amount in ((Kind.FEE, found.fee), (Kind.INTEREST, found.new_interest)):
            if amount:
                key = f"{kind} {account.contract.pk} {found.day}"
                account.post(
                    kind,
                    found.day,
                    amount,
                    due=payment_deadline(found.day, stationery, rules),
                    text=letter.subject,
                    once_key=key,
                )
        documents.append(correspondence.as_document(account.contract, "dunning", letter, user))
        notices.append(
            Notice(
                contract=account.contract,
                document=documents[-1],
                level_fee=found.level_fee,
                **_figures(found),
            )
        )
    store.save([found.debtor.account for found, _ in letters])
    correspondence.send(documents)
    Notice.objects.bulk_create(notices)
    issued = list(zip(notices, (found for found, _ in letters), strict=True))
    NoticeItem.objects.bulk_create(
        NoticeItem(
            notice=notice, entry=item.claim, interest=item.new_interest, lump_sum=item.lump_sum
        )
        for notice, found in issued
        for item in found.items
    )
    suspensions.open_threatened_cases(
        [notice for notice, found in issued if found.threatens], stationery
    )
