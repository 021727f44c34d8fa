"""Decides what a debit run collects, what it announces first, and what it leaves out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

from billing import return_reasons
from billing.bank import pain, verdicts
from billing.bank.orders import Planned
from billing.bank.prenotification import Prenotification
from billing.bank.references import new_end_to_end
from billing.ledger import standing
from billing.ledger.account import Account, Kind
from billing.ledger.standing import Position, Standing
from billing.models import Document, Mandate
from billing.stationery import Stationery
from heatutility.values import ibans
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import german_day

LARGE_IN_INSTALMENTS = 4
LONG_OVERDUE = timedelta(days=31)


@dataclass
class Selection:
    debits: list[Planned] = field(default_factory=list)
    letters: list[Document] = field(default_factory=list)
    letters_by_post: list[Document] = field(default_factory=list)
    """For those whom a mail has not reached."""
    left_out: list[str] = field(default_factory=list)
    unusual: list[str] = field(default_factory=list)


class DebitRun:
    def __init__(self, day: date, today: date) -> None:
        self.day = day
        self.today = today
        self.stationery = Stationery()
        self.waiting = verdicts.waiting_payments()
        self.holding_back = verdicts.waiting_against_debits()

    def select(self, accounts: Sequence[Account], excluded: set[int]) -> Selection:
        """Stores nothing, but notes on the accounts what its letters announce."""
        notices = Prenotification(accounts, self.stationery, self.today, self.day)
        unreached = {contract_id for contract_id, _ in notices.post.undelivered}
        selection = Selection()
        for account in accounts:
            contract = account.contract
            positions = standing.positions(account, self.day)
            positions = [each for each in positions if each.claim.pk not in excluded]
            due = [each for each in positions if each.asked and each.due <= self.day]
            mandate = account.mandate_on(self.day)
            if not mandate or ibans.why_unusable(mandate.iban, mandate.bic):
                if due and (reason := self._why_no_mandate(account)):
                    selection.left_out.append(f"Vertrag {contract}: {reason}")
                continue
            if row := self.holding_back.get(contract.pk):
                selection.left_out.append(f"Vertrag {contract}: {verdicts.in_words(row)}")
                continue
            if letter := notices.write_missing(account, mandate, positions):
                by_post = contract.pk in unreached
                (selection.letters_by_post if by_post else selection.letters).append(letter)
            days = [
                (each, notices.earliest(account, mandate, each)) for each in due if each.by_debit
            ]
            taken = [each for each, first in days if first and first <= self.day]
            selection.debits += [_planned(account, mandate, each) for each in taken]
            left_out = self._left_out(account, due, days)
            selection.left_out += [f"Vertrag {contract}: {reason}" for reason in left_out]
            unusual = self._unusual(account, mandate, taken, notices) if taken else ()
            selection.unusual += [f"Vertrag {contract}: {remark}" for remark in unusual]
        return selection

    def _why_no_mandate(self, account: Account) -> str:
        for mandate in account.mandates:
            if self.day not in mandate.period:
                continue
            if mandate.blocked_because:
                return (
                    f"Das Mandat {mandate} ruht. {return_reasons.in_words(mandate.blocked_because)}"
                    ". Bitte entscheiden Sie unter „Gesperrte Bankverbindungen“."
                )
            if not account.is_still_theirs(mandate):
                return (
                    f"Das Mandat {mandate} stammt von einem früheren Kunden des Vertrags. Bitte "
                    "beenden Sie es, oder tragen Sie den Kontoinhaber ein und speichern es."
                )
            return ibans.why_unusable(mandate.iban, mandate.bic) or mandate.why_lapsed
        return ""

    def _left_out(
        self, account: Account, due: list[Position], days: list[tuple[Position, date | None]]
    ) -> Iterator[str]:
        remedy = "Das ändert „Einzug ankündigen“ auf der Seite des Vertrags."
        for each in due:
            if each.by_debit or each.is_paused:
                continue
            why = "ein Brief um Überweisung gebeten hat"
            if standing.is_barred(account, each.claim):
                reason = return_reasons.in_words(account.returns_of(each.claim)[-1].reason)
                why = f"die Lastschrift zurückkam. {reason}"
            elif account.arrangements.plan_of(each.claim):
                why = "der Ratenplan nicht eingehalten ist"
            elif any(each.reverses_id and each.bank_entry_id for each in account.loaded_entries):
                why += " oder der Zahler einer Lastschrift widersprochen hat"
            what = f"{each.claim.label}, {euro(each.asked)},"
            yield f"{what} wird nicht eingezogen, weil {why}. {remedy}"
        for each, first in days:
            if first and first > self.day:
                yield (
                    f"{each.claim.label}, {euro(each.asked)}, ist erst zum {german_day(first)} "
                    "angekündigt und kommt in einen Lauf ab diesem Tag."
                )

    def _unusual(
        self, account: Account, mandate: Mandate, taken: list[Position], notices: Prenotification
    ) -> Iterator[str]:
        contract = account.contract
        total = sum((each.asked for each in taken), ZERO)
        months = [
            each for each in taken if each.claim.kind == Kind.INSTALMENT and not each.is_paused
        ]
        instalment = account.agreed_instalment(self.day)
        if len(months) > 1:
            yield f"{len(months)} Abschläge auf einmal; zusammen werden {euro(total)} eingezogen."
        elif instalment and total > LARGE_IN_INSTALMENTS * instalment:
            yield f"{euro(total)} sind mehr als {LARGE_IN_INSTALMENTS} Abschläge."
        elif (oldest := min(each.due for each in taken)) < self.day - LONG_OVERDUE:
            yield f"Der Einzug war schon zum {german_day(oldest)} zu erwarten."
        if not mandate.last_used:
            yield f"Erster Einzug mit dem Mandat {mandate}."
        elif mandate.is_amended:
            yield f"Erster Einzug vom neuen Konto mit der Endung {mandate.iban[-4:]}."
        if any(account.failed_tries(each.claim) for each in taken):
            yield "Neuer Versuch nach einer Rücklastschrift."
        if row := self.waiting.get(contract.pk):
            yield verdicts.in_words(row)
        for each in taken:
            letters = notices.letters_on(account, mandate, each)
            if letters and all(
                (contract.pk, one.date) in notices.post.unprinted for one in letters
            ):
                yield f"Die Ankündigung vom {german_day(letters[0].date)} ist noch nicht gedruckt."
                break


def _planned(account: Account, mandate: Mandate, position: Position) -> Planned:
    rate = "Rate für " if position.standing is Standing.IN_PLAN else ""
    item = pain.Item(
        name=account.holder_of(mandate),
        iban=mandate.iban,
        amount=position.asked,
        text=f"{rate}{position.claim.label} Vertrag {account.contract}",
        end_to_end=new_end_to_end(),
        mandate=mandate,
        bic=mandate.bic,
        holder=account.signer_of(mandate),
    )
    return Planned(account, item, position.claim)
