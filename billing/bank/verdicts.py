"""Decides for each bank entry whether it is booked by itself, or why it waits."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from billing.bank import clues, precedents
from billing.bank.clues import Clues
from billing.bank.names import Names
from billing.bank.precedents import Precedents
from billing.models import Assignment, BankEntry, Entry, PayerRule
from heatutility.values.batches import batched
from heatutility.values.periods import german_day

ENTRIES_AT_ONCE = 500


@dataclass
class Verdict:
    row: BankEntry
    clues: Clues
    doubt: str
    """Why it waits; empty if it can be booked."""
    similar: list[Entry] = field(default_factory=list)
    """The payments in the books that it may be."""
    may_be_in_books: bool = False
    """Whether a takeover or another bank account seems to hold it."""

    @property
    def is_strangers(self) -> bool:
        rule = self.clues.rule
        is_ruled_out = rule is not None and rule.kind == PayerRule.Kind.STRANGER
        return is_ruled_out and not (self.clues.named or self.row.is_return)


def judge(rows: Sequence[BankEntry], names: Names) -> list[Verdict]:
    verdicts = [
        Verdict(row, found, found.doubt)
        for row, found in zip(rows, clues.gather(rows, names), strict=True)
    ]
    ids = {pk for verdict in verdicts for pk in verdict.clues.reasons}
    books = Precedents(ids, {row.date for row in rows})
    taken_over = precedents.taken_over_until(ids) if ids else {}
    # Those that staff have entered to the day go first, so that no other is taken for them.
    for verdict in [each for each in verdicts if not _is_entered(each, books)]:
        row = verdict.row
        best = verdict.clues.ranked()[: clues.SUGGESTIONS]
        verdict.similar = [entry for pk in best for entry in books.similar(pk, row)]
        if not (contract_id := verdict.clues.certain_contract_id or next(iter(best), None)):
            continue
        if (last_day := taken_over.get(contract_id)) and row.date <= last_day:
            verdict.doubt = precedents.before_takeover(last_day)
            verdict.may_be_in_books = True
        elif books.is_on_other_account(contract_id, row):
            verdict.doubt = "Dieselbe Zahlung ist schon von einem anderen Bankkonto gebucht."
            verdict.may_be_in_books = True
        elif similar := books.similar(contract_id, row):
            verdict.doubt = f"Derselbe Betrag ist schon zum {german_day(similar[0].date)} gebucht."
        elif row.is_return:
            verdict.doubt = "Nichts verbindet die Rückbuchung mit genau einer gebuchten Zahlung."
        elif row.amount < 0:
            verdict.doubt = "Ausgehendes Geld wird nicht von selbst gebucht."
    return verdicts


def _is_entered(verdict: Verdict, books: Precedents) -> bool:
    row = verdict.row
    if row.is_return or not (contract_id := verdict.clues.certain_contract_id):
        return False
    return books.take_same(contract_id, row.date, row.amount) is not None


def waiting_payments() -> dict[int, BankEntry]:
    """By contract id, the oldest payment that waits for staff and may be that customer's."""
    waiting = BankEntry.objects.filter(assignment__state__in=Assignment.WAITING, amount__gt=0)
    names = Names()
    found: dict[int, BankEntry] = {}
    for rows in batched(waiting.order_by("date", "pk"), ENTRIES_AT_ONCE):
        for row, row_clues in zip(rows, clues.gather(rows, names), strict=True):
            for contract_id in clues.possible_contracts(row, row_clues):
                found.setdefault(contract_id, row)
    return found


def may_have_paid(row: BankEntry) -> str:
    payer = f" von „{row.name[:60]}“" if row.name else ""
    return (
        f"Der Bankumsatz über {row}{payer} kann von diesem Kunden sein. "
        "Bitte zuerst unter „Bankumsätze klären“ zuordnen."
    )
