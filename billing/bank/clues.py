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
_YEAR = re.compile(r"(19|20)\d\d")
_COMMON_WORDS = {"gmbh", "familie", "haushalt", "herr", "frau", "eheleute"}


@dataclass
class Clues:
    reasons: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    """By contract."""
    named: set[int] = field(default_factory=set)
    """The contracts that the text or the mandate names beyond doubt."""
    by_iban: set[int] = field(default_factory=set)
    claims: list[int] = field(default_factory=list)

    @property
    def sure(self) -> int | None:
        """One contract, and nothing that points elsewhere."""
        candidates = self.named or self.by_iban
        contradicted = self.named and self.by_iban and not self.named & self.by_iban
        doubts = not self.named and self.reasons.keys() - self.by_iban
        return (
            next(iter(candidates))
            if len(candidates) == 1 and not contradicted and not doubts
            else None
        )


def _invoice_numbers(text: str) -> list[str]:
    return [f"R{year}-{count}" for year, count in _INVOICE.findall(text)]


def _words(text: str) -> set[str]:
    return set(_WORD.findall(_DATE_OR_AMOUNT.sub(" ", _INVOICE.sub(" ", text))))


def _name_words(name: str) -> set[str]:
    return set(map(simplified, re.findall(r"[^\W\d]{4,}", name))) - _COMMON_WORDS


def gather(rows: Sequence[BankEntry]) -> list[Clues]:
    """A fixed number of queries for any number of entries."""
    words = {word for row in rows for word in (*_words(row.text), *_LABELLED.findall(row.text))}
    found = Contract.objects.filter(
        number__in=words | {word.upper() for word in words}, is_void=False
    )
    contracts = {contract.number.upper(): contract for contract in found.select_related("customer")}
    invoices = Invoice.objects.in_bulk(
        {n for row in rows for n in _invoice_numbers(row.text)}, field_name="number"
    )
    claims = grouped(
        Entry.objects.filter(invoice__in=invoices.values(), kind=Entry.Kind.INVOICE),
        lambda e: e.invoice_id,
    )
    mandates = Mandate.objects.in_bulk({row.mandate for row in rows}, field_name="reference")
    known = _contracts_by_iban({row.iban for row in rows} - {""})
    result = []
    for row in rows:
        clues = Clues(by_iban=known[row.iban])
        for contract_id in clues.by_iban:
            clues.reasons[contract_id].append("IBAN")
        if mandate := mandates.get(row.mandate):
            clues.named.add(mandate.contract_id)
            clues.reasons[mandate.contract_id].append("Mandat")
        for invoice in filter(None, map(invoices.get, _invoice_numbers(row.text))):
            clues.named.add(invoice.contract_id)
            clues.reasons[invoice.contract_id].append("Rechnungsnummer")
            clues.claims += [claim.pk for claim in claims[invoice.pk]]
        _add_contract_numbers(clues, row, contracts)
        result.append(clues)
    return result


def _add_contract_numbers(clues: Clues, row: BankEntry, contracts: dict[str, Contract]) -> None:
    labelled = set(_LABELLED.findall(row.text))
    certain = clues.named | {
        contracts[word.upper()].pk for word in labelled if word.upper() in contracts
    }
    for word in labelled | _words(row.text):
        if not (contract := contracts.get(word.upper())):
            continue
        # A bare number may be a year or a house number, so something else must agree.
        backed = contract.pk in clues.by_iban or _name_words(row.name) & _name_words(
            contract.customer.name
        )
        distinctive = len(word) >= 4 and not _YEAR.fullmatch(word)
        if word in labelled or (not certain and (backed or distinctive)):
            clues.named.add(contract.pk)
        if word in labelled or backed or distinctive or not clues.by_iban:
            clues.reasons[contract.pk].append("Vertragsnummer")


def _contracts_by_iban(ibans: Iterable[str]) -> defaultdict[str, set[int]]:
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
    by_name = Q(pk=0)
    for word in re.findall(r"[^\W\d]{4,}", row.name)[:6]:
        if simplified(word) not in _COMMON_WORDS:
            by_name |= Q(customer__name__icontains=word.capitalize())
    for contract_id in Contract.objects.filter(by_name).values_list("pk", flat=True)[:50]:
        reasons[contract_id].append("Name")
    same_amount = OpenItem.objects.filter(
        amount=row.amount, **({"contract__in": list(reasons)} if reasons else {})
    )
    for contract_id in set(same_amount.values_list("contract", flat=True)[:50]):
        reasons[contract_id].append("offener Betrag")
    best = sorted(reasons, key=lambda key: (key not in clues.named, -len(reasons[key]), key))[
        :SUGGESTIONS
    ]
    contracts = Contract.objects.select_related("customer").in_bulk(best)
    return [(contracts[key], ", ".join(dict.fromkeys(reasons[key]))) for key in best]
