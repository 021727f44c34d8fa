"""Weighs the clues of one bank entry: is a contract certain, and if not, why?"""

from collections import defaultdict
from dataclasses import dataclass, field

from billing.models import PayerRule
from heatutility.values.batches import grouped

NUMBER, PAYER, AMOUNT = "number", "payer", "amount"


@dataclass
class Clues:
    reasons: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    """What points to each contract, by its id, in the words that staff see."""
    named: set[int] = field(default_factory=set)
    """The contracts that the text or the mandate names beyond doubt."""
    by_iban: set[int] = field(default_factory=set)
    """The contracts of the customers that are known to pay from the entry's IBAN."""
    claims: list[int] = field(default_factory=list)
    """The ledger entries of the invoices that the text names."""
    binding: list[set[int]] = field(default_factory=list)
    """For each clue that rules other contracts out, those that it allows."""
    agreeing: defaultdict[int, set[str]] = field(default_factory=lambda: defaultdict(set))
    """By contract, which of number, payer and amount fit it."""
    objection: str = ""
    """What speaks against every contract."""
    rule: PayerRule | None = None
    pays_for_several: bool = False
    """By a rule, or because its IBAN has paid for several customers."""

    def add(self, contracts: set[int], reason: str, sort: str = "", *, binds: bool = True) -> None:
        if contracts and binds:
            self.binding.append(contracts)
        for contract_id in contracts:
            self.reasons[contract_id].append(reason)
            if sort:
                self.agreeing[contract_id].add(sort)

    def add_decisive(self, contracts: set[int], reason: str) -> None:
        self.named |= contracts
        self.add(contracts, reason)

    @property
    def candidates(self) -> set[int]:
        """The contracts against which no clue speaks."""
        allowed = [each for each in (self.named, self.by_iban, *self.binding) if each]
        return set.intersection(*allowed) if allowed else set(self.agreeing)

    @property
    def certain_contract_id(self) -> int | None:
        """One decisive clue, or two others, must single it out."""
        by_support = grouped(self.candidates, lambda each: len(self.agreeing.get(each, ())))
        best = max(by_support, default=0)
        is_enough = (self.named or best >= 2) and len(by_support[best]) == 1
        return by_support[best][0] if is_enough and not self.objection else None

    @property
    def mentioned(self) -> set[int]:
        """The contracts whose numbers stand in the entry."""
        return self.named | {pk for pk, sorts in self.agreeing.items() if NUMBER in sorts}

    @property
    def names_a_customer(self) -> bool:
        return bool(self.named) or any(PAYER in sorts for sorts in self.agreeing.values())

    @property
    def doubt(self) -> str:
        """Why no contract is certain."""
        if self.objection or self.certain_contract_id:
            return self.objection
        if not self.reasons:
            return "Nichts weist auf einen Vertrag."
        if self.binding and not self.candidates:
            return "Die Hinweise widersprechen sich."
        if self.named or any(len(sorts) > 1 for sorts in self.agreeing.values()):
            return "Mehrere Verträge passen gleich gut."
        return "Ein einzelner Hinweis reicht nicht."

    def is_likely(self, contract_id: int) -> bool:
        """Whether the payer fits it, or a decisive clue, and nothing speaks for another."""
        is_backed = contract_id in self.named or PAYER in self.agreeing.get(contract_id, ())
        return is_backed and self.candidates == {contract_id} and not self.objection

    def why(self, contract_id: int) -> str:
        return ", ".join(dict.fromkeys(self.reasons[contract_id]))

    def ranked(self) -> list[int]:
        def rank(each: int) -> tuple[bool, int, int, int]:
            support = len(self.agreeing.get(each, ()))
            return each not in self.named, -support, -len(set(self.reasons[each])), each

        return sorted(self.reasons, key=rank)
