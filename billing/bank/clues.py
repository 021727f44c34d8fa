"""Which contracts a bank entry points to, and how sure that is."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from django.db.models import Q

from billing.models import Allocation, BankEntry, Entry, Invoice, Mandate, OpenItem
from contracts.models import Contract
from heatutility.tables.reader import simplified
from heatutility.values.batches import grouped

SUGGESTIONS = 8
_INVOICE = re.compile(r"(?<![A-Z0-9])R ?(\d{4}) ?-? ?(\d{5,})(?!\d)", re.IGNORECASE)
_DATE_OR_AMOUNT = re.compile(r"\d{1,2}\.\d{1,2}\.\d{2,4}|\d{4}-\d\d-\d\d|\d{1,2}/\d{4}|\d+,\d\d")
_LABELLED = re.compile(
    r"(?:vertrag\w*|vk|vtr)\W*(?:nr|nummer)?\W*(\w(?:[\w/-]*\w)?)", re.IGNORECASE
)
_WORD = re.compile(r"\w(?:[\w/-]*\w)?")
_NAME_WORD = re.compile(r"[^\W\d]{4,}")
_YEAR = re.compile(r"(19|20)\d\d")
_COMMON_WORDS = {"gmbh", "familie", "haushalt", "herr", "frau", "eheleute"}


@dataclass
class Clues:
    reasons: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    """What points to each contract, by its id, in the words that staff see."""
    named: set[int] = field(default_factory=set)
    """The contracts that the text or the mandate names beyond doubt."""
    by_iban: set[int] = field(default_factory=set)
    """The contracts that are known to pay from the entry's IBAN."""
    claims: list[int] = field(default_factory=list)
    """The ledger entries of the invoices that the text names."""

    @property
    def certain_contract_id(self) -> int | None:
        """The contract's id, if there is just one and nothing points elsewhere."""
        if self.named:
            candidates = self.named
            in_doubt = bool(self.by_iban) and self.named.isdisjoint(self.by_iban)
        else:
            candidates = self.by_iban
            in_doubt = not self.by_iban.issuperset(self.reasons)
        if in_doubt or len(candidates) != 1:
            return None
        [contract_id] = candidates
        return contract_id


def _invoice_numbers(text: str) -> list[str]:
    return [f"R{year}-{count}" for year, count in _INVOICE.findall(text)]


def _words(text: str) -> set[str]:
    """The words that could be contract numbers: all but invoice numbers, dates and amounts."""
    text = _INVOICE.sub(" ", text)
    text = _DATE_OR_AMOUNT.sub(" ", text)
    return set(_WORD.findall(text))


def _name_words(name: str) -> set[str]:
    return set(map(simplified, _NAME_WORD.findall(name))) - _COMMON_WORDS


def gather(rows: Sequence[BankEntry]) -> list[Clues]:
    """The clues of each entry, in the same order. Takes a fixed number of queries."""
    contracts = _contracts_by_number(rows)
    numbers = {number for row in rows for number in _invoice_numbers(row.text)}
    invoices = Invoice.objects.in_bulk(numbers, field_name="number")
    claims = grouped(
        Entry.objects.filter(
            invoice__in=invoices.values(), kind__in=(Entry.Kind.INVOICE, Entry.Kind.CARRIED)
        ).order_by("pk"),
        lambda claim: claim.invoice_id,
    )
    mandates = Mandate.objects.in_bulk({row.mandate for row in rows}, field_name="reference")
    by_iban = _contracts_by_iban({row.iban for row in rows} - {""})
    result = []
    for row in rows:
        clues = Clues(by_iban=by_iban[row.iban])
        for contract_id in clues.by_iban:
            clues.reasons[contract_id].append("IBAN")
        if mandate := mandates.get(row.mandate):
            clues.named.add(mandate.contract_id)
            clues.reasons[mandate.contract_id].append("Mandat")
        for number in _invoice_numbers(row.text):
            if invoice := invoices.get(number):
                clues.named.add(invoice.contract_id)
                clues.reasons[invoice.contract_id].append("Rechnungsnummer")
                clues.claims += [claim.pk for claim in claims[invoice.pk]]
        _add_contract_numbers(clues, row, contracts)
        result.append(clues)
    return result


def _contracts_by_number(rows: Sequence[BankEntry]) -> dict[str, Contract]:
    """The contracts whose number is in one of the texts, by that number in upper case."""
    words: set[str] = set()
    for row in rows:
        words.update(_words(row.text), _LABELLED.findall(row.text))
    spellings = words | {word.upper() for word in words}
    contracts = Contract.objects.filter(number__in=spellings, is_void=False)
    return {contract.number.upper(): contract for contract in contracts.select_related("customer")}


def _add_contract_numbers(clues: Clues, row: BankEntry, contracts: dict[str, Contract]) -> None:
    """A number labelled as in “Vertrag 12” names its contract; a bare one only if nothing does."""
    labelled = set(_LABELLED.findall(row.text))
    has_better_clue = bool(clues.named) or any(word.upper() in contracts for word in labelled)
    for word in labelled | _words(row.text):
        if not (contract := contracts.get(word.upper())):
            continue
        if word in labelled:
            clues.named.add(contract.pk)
            clues.reasons[contract.pk].append("Vertragsnummer")
            continue
        # A bare number may be a year or a house number, so something else must agree.
        same_payer = contract.pk in clues.by_iban or _share_a_word(row.name, contract.customer.name)
        distinctive = len(word) >= 4 and not _YEAR.fullmatch(word)
        credible = same_payer or distinctive
        if credible and not has_better_clue:
            clues.named.add(contract.pk)
        if credible or not clues.by_iban:
            clues.reasons[contract.pk].append("Vertragsnummer")


def _share_a_word(name: str, other_name: str) -> bool:
    return bool(_name_words(name) & _name_words(other_name))


def _contracts_by_iban(ibans: Iterable[str]) -> defaultdict[str, set[int]]:
    """The contracts that have each IBAN in a mandate, at their customer or in a past payment."""
    known = defaultdict(set)
    earlier = Allocation.objects.filter(bank_entry__iban__in=ibans, entry__kind=Entry.Kind.PAYMENT)
    for pairs in (
        Mandate.objects.filter(iban__in=ibans).values_list("iban", "contract"),
        Contract.objects.filter(customer__iban__in=ibans).values_list("customer__iban", "pk"),
        earlier.values_list("bank_entry__iban", "entry__contract").distinct(),
    ):
        for iban, contract_id in pairs:
            known[iban].add(contract_id)
    return known


def suggestions(row: BankEntry) -> list[tuple[Contract, str]]:
    """For staff, best first: also contracts that merely share a name or an open amount."""
    [clues] = gather([row])
    reasons = clues.reasons
    for contract_id in _contracts_named_like(row.name):
        reasons[contract_id].append("Name")
    same_amount = OpenItem.objects.filter(amount=row.amount)
    if reasons:
        same_amount = same_amount.filter(contract__in=list(reasons))
    for contract_id in set(same_amount.values_list("contract", flat=True)[:50]):
        reasons[contract_id].append("offener Betrag")

    def rank(contract_id: int) -> tuple[bool, int, int]:
        return contract_id not in clues.named, -len(reasons[contract_id]), contract_id

    best = sorted(reasons, key=rank)[:SUGGESTIONS]
    contracts = Contract.objects.select_related("customer").in_bulk(best)
    return [
        (contracts[contract_id], ", ".join(dict.fromkeys(reasons[contract_id])))
        for contract_id in best
    ]


def _contracts_named_like(name: str) -> Iterable[int]:
    any_word = Q(pk=0)  # Matches nothing, whereas an empty Q would match every contract.
    for word in _NAME_WORD.findall(name)[:6]:
        if simplified(word) not in _COMMON_WORDS:
            any_word |= Q(customer__name__icontains=word.capitalize())
    return Contract.objects.filter(any_word).values_list("pk", flat=True)[:50]
