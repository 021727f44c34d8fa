"""Gathers what a bank entry says about contracts."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from django.db.models import Q

from billing.bank import amounts, payers, references
from billing.bank.evidence import AMOUNT, NUMBER, PAYER, Clues
from billing.bank.names import Hit, Names
from billing.bank.references import References
from billing.deadlines import Deadlines
from billing.ledger import store
from billing.ledger.account import Account
from billing.ledger.instalments import Instalments
from billing.models import BankEntry, Entry, FurtherContract, Invoice, Mandate, OpenItem, PayerRule
from contracts.models import Contract, Customer, Supplier
from heatutility.values.batches import grouped
from heatutility.values.periods import add_months

SUGGESTIONS = 8
_MOST_CANDIDATES = 30
"""A clue that fits more contracts than this is not followed up."""
_FEW = 3
_LARGE = 500


@dataclass(frozen=True)
class _Mentions:
    """What one entry holds. People are customers, by id."""

    row: BankEntry
    numbers: References
    rule: PayerRule | None
    by_iban: set[int]
    payer: Hit
    in_text: set[int]
    surnames_in_text: set[int]
    surnames_of_payer: set[int]

    @property
    def people(self) -> set[int]:
        surnames = self.surnames_in_text | self.surnames_of_payer
        return self.by_iban | self.payer.customers | self.in_text | surnames


def gather(rows: Sequence[BankEntry], names: Names | None = None) -> list[Clues]:
    """The clues of each entry, in the same order. Takes a fixed number of queries."""
    mentions = _mentions(rows, names or Names())
    directory = _Directory(mentions)
    found = [directory.clues_of(each) for each in mentions]
    _add_amounts([pair for pair in zip(rows, found, strict=True) if _needs_amount(*pair)])
    return found


def _mentions(rows: Sequence[BankEntry], names: Names) -> list[_Mentions]:
    def unless_common(customers: set[int]) -> set[int]:
        return customers if len(customers) <= _MOST_CANDIDATES else set()

    rules = list(PayerRule.objects.all())
    by_iban = payers.customers_by_iban({row.iban for row in rows} - {""})
    found = []
    for row in rows:
        rule = payers.rule_for(row, rules)
        # With a rule, who pays says nothing about the customer.
        iban, name = ("", "") if rule else (row.iban, row.name)
        payer = names.of_payer(name)
        found.append(
            _Mentions(
                row=row,
                numbers=references.in_entry(row),
                rule=rule,
                by_iban=unless_common(by_iban[iban]),
                payer=payer._replace(customers=unless_common(payer.customers)),
                in_text=names.in_text(row.text),
                surnames_in_text=unless_common(names.by_surname(row.text)),
                surnames_of_payer=unless_common(names.by_surname(name)),
            )
        )
    return found


class _Directory:
    """The contracts, invoices and mandates that some entries mention."""

    def __init__(self, mentions: list[_Mentions]) -> None:
        self._load_contracts(mentions)
        numbers = {number for each in mentions for number in each.numbers.invoices}
        self.invoices = Invoice.objects.in_bulk(numbers, field_name="number")
        claims = Entry.objects.filter(
            invoice__in=self.invoices.values(), kind__in=(Entry.Kind.INVOICE, Entry.Kind.CARRIED)
        )
        self.claims = grouped(claims.order_by("pk"), lambda claim: claim.invoice_id)
        self.by_mandate: defaultdict[str, set[int]] = defaultdict(set)
        if wanted := {each.row.mandate for each in mentions} - {""}:
            own = Mandate.objects.filter(reference__in=wanted)
            further = FurtherContract.objects.filter(mandate__in=own)
            for reference, contract_id in (
                *own.values_list("reference", "contract"),
                *further.values_list("mandate__reference", "contract"),
            ):
                self.by_mandate[reference].add(contract_id)

    def _load_contracts(self, mentions: list[_Mentions]) -> None:
        words: set[str] = set()
        for numbers in (each.numbers for each in mentions):
            labelled = map(references.spellings, (*numbers.contracts, *numbers.customers))
            words.update(numbers.bare, numbers.years, numbers.pieces, *labelled)
        # Comparing without case in SQL would read every contract.
        words |= {spell(word) for word in words for spell in (str.lower, str.title)}
        people = {pk for each in mentions for pk in each.people}
        people.update(Customer.objects.filter(number__in=words).values_list("pk", flat=True))
        contracts = Contract.objects.filter(Q(number__in=words) | Q(customer__in=people))
        self.by_number: defaultdict[str, set[int]] = defaultdict(set)
        self.by_customer_number: defaultdict[str, set[int]] = defaultdict(set)
        self.by_customer: defaultdict[int, set[int]] = defaultdict(set)
        rows = contracts.filter(is_void=False).order_by()
        columns = ("pk", "number", "customer__number", "customer")
        for pk, number, customer_number, customer in rows.values_list(*columns):
            self.by_number[number.upper()].add(pk)
            self.by_customer_number[customer_number.upper()].add(pk)
            self.by_customer[customer].add(pk)

    def _of(self, customers: Iterable[int]) -> set[int]:
        return {pk for customer in customers for pk in self.by_customer[customer]}

    def clues_of(self, mentions: _Mentions) -> Clues:
        clues = Clues(rule=mentions.rule, by_iban=self._of(mentions.by_iban))
        is_ruled = mentions.rule is not None and mentions.rule.kind == PayerRule.Kind.SEVERAL
        clues.pays_for_several = is_ruled or len(mentions.by_iban) > 1
        self._add_decisive(clues, mentions)
        self._add_people(clues, mentions)
        self._add_numbers(clues, mentions.numbers)
        if mentions.rule and mentions.rule.kind == PayerRule.Kind.STRANGER:
            clues.objection = f"Es gilt die Regel „{mentions.rule}“."
        return clues

    def _add_decisive(self, clues: Clues, mentions: _Mentions) -> None:
        row = mentions.row
        # On money that leaves, a mandate is some other creditor's.
        if row.amount > 0 or row.is_return:
            clues.add_decisive(self.by_mandate[row.mandate], "Mandat")
        for number in mentions.numbers.invoices:
            if invoice := self.invoices.get(number):
                clues.add_decisive({invoice.contract_id}, "Rechnungsnummer")
                clues.claims += [claim.pk for claim in self.claims[invoice.pk]]
            else:
                clues.objection = f"Die Rechnung {number} gibt es nicht."
        for number in mentions.numbers.contracts:
            if contracts := _labelled(number, self.by_number):
                clues.add_decisive(contracts, "Vertragsnummer")
            elif any(map(str.isdigit, number)):
                clues.objection = f"Den Vertrag {number[:30]} gibt es nicht."
                for piece in mentions.numbers.pieces:
                    clues.add(self.by_number[piece], "Teil der Nummer", binds=False)

    def _add_people(self, clues: Clues, mentions: _Mentions) -> None:
        payer = mentions.payer
        clues.add(clues.by_iban, "IBAN", PAYER)
        clues.add(self._of(payer.customers), "Name", PAYER, binds=payer.is_full)
        clues.add(self._of(mentions.in_text), "Name im Text", PAYER)
        if not mentions.in_text:
            surnames = self._of(mentions.surnames_in_text)
            clues.add(surnames, "Nachname im Text", binds=not clues.named)
        if not (payer.customers or clues.named):
            clues.add(self._of(mentions.surnames_of_payer), "Nachname", binds=False)

    def _add_numbers(self, clues: Clues, numbers: References) -> None:
        for number in numbers.customers:
            if contracts := _labelled(number, self.by_customer_number):
                clues.add(contracts, "Kundennummer", NUMBER)
            elif any(map(str.isdigit, number)) and not clues.named:
                clues.objection = f"Den Kunden {number[:30]} gibt es nicht."
        paying = {pk for pk, sorts in clues.agreeing.items() if PAYER in sorts}
        for word in sorted(numbers.bare | numbers.years):
            own, theirs = self.by_number[word], self.by_customer_number[word]
            if word in numbers.years:
                own, theirs = own & paying, theirs & paying
            elif own or theirs:
                clues.binding.append(own | theirs)
            clues.add(own, "Vertragsnummer", NUMBER, binds=False)
            clues.add(theirs, "Kundennummer", NUMBER, binds=False)


def _labelled(number: str, contracts: dict[str, set[int]]) -> set[int]:
    return next(filter(None, map(contracts.get, references.spellings(number))), set())


def _needs_amount(row: BankEntry, clues: Clues) -> bool:
    is_decided = clues.named and clues.certain_contract_id
    may_be_too_much = clues.pays_for_several or _is_large_from_stranger(row, clues)
    return bool(clues.reasons) and (not is_decided or may_be_too_much)


def _is_large_from_stranger(row: BankEntry, clues: Clues) -> bool:
    """Others have contracts with numbers too, and a grid operator's may equal one of ours."""
    reasons = clues.reasons.get(clues.certain_contract_id or 0)
    is_strangers = bool(row.name) and not clues.rule and reasons == ["Vertragsnummer"]
    return is_strangers and row.amount > _LARGE


def _why_too_much(row: BankEntry, clues: Clues, account: Account) -> str:
    may_be_shared = clues.pays_for_several and not row.mandate
    if may_be_shared and row.amount > max(amounts.expected(account, row.date)):
        return "Der Zahler zahlt für mehrere, und für diesen Vertrag allein ist es zu viel."
    is_large = _is_large_from_stranger(row, clues)
    if is_large and row.amount > amounts.most_to_expect(account, row.date):
        return "Der Zahler ist unbekannt, und der Betrag ist viel zu hoch."
    return ""


def _add_amounts(pairs: list[tuple[BankEntry, Clues]]) -> None:
    if not pairs:
        return
    last_day = max(row.date for row, _ in pairs)
    deadlines = Deadlines(Supplier.current())
    ids = {pk for _, clues in pairs for pk in clues.reasons}
    accounts = {each.contract.pk: each for each in store.load(Contract.objects.filter(pk__in=ids))}
    for account in accounts.values():
        # Only in memory: an instalment is owed even if the daily job has not posted it.
        Instalments(account, deadlines).bring_up_to(last_day)
    for row, clues in pairs:
        if contract_id := clues.certain_contract_id:
            clues.objection = _why_too_much(row, clues, accounts[contract_id])
        fitting = {
            pk for pk in clues.reasons if row.amount in amounts.expected(accounts[pk], row.date)
        }
        clues.add(fitting, "Betrag", AMOUNT, binds=False)


def possible_contracts(row: BankEntry, clues: Clues) -> list[int]:
    """Best first. Adds the hints that never book anything: an address, or else a rare amount."""
    for street, number in references.in_entry(row).addresses[:_FEW]:
        there = Contract.objects.filter(
            supply_point__street__icontains=re.sub(r"(?i)(str)\S*$", r"\1", street),
            supply_point__street__iendswith=f" {number}",
        ).exclude(end__lt=add_months(row.date, -12))
        found = there.filter(is_void=False).values_list("pk", flat=True)
        clues.add(set(found[:SUGGESTIONS]), "Anschrift", binds=False)
    if not clues.reasons and row.amount > 0 and not clues.rule:
        same_amount = OpenItem.objects.filter(amount=row.amount).values_list("contract", flat=True)
        if len(contracts := set(same_amount.distinct()[: _FEW + 1])) <= _FEW:
            clues.add(contracts, "offener Betrag", binds=False)
    return clues.ranked()


def suggestions(row: BankEntry) -> list[tuple[Contract, str]]:
    """For staff, best first, each with its reason."""
    [clues] = gather([row])
    best = possible_contracts(row, clues)[:SUGGESTIONS]
    contracts = Contract.objects.select_related("customer").in_bulk(best)
    return [(contracts[contract_id], clues.why(contract_id)) for contract_id in best]
