"""Decides which credits are paid out, and to whom."""

from collections.abc import Mapping, Sequence
from datetime import date

from billing import return_reasons
from billing.bank import pain, verdicts
from billing.bank.orders import Planned
from billing.bank.references import new_end_to_end
from billing.ledger import losses, standing
from billing.ledger.account import REFUNDABLE_KINDS, Account, Kind
from billing.ledger.payees import Payee, payee_of
from billing.ledger.standing import Standing
from billing.models import AccountBlock, BankEntry, Entry
from heatutility.values import ibans
from heatutility.values.numbers import ZERO
from heatutility.values.periods import DAY

_ARREARS_AFTER = 14 * DAY


def refundable(account: Account, day: date) -> list[Entry]:
    """The open credits to pay out: those of invoices and deposits, or all after the last bill."""
    ended = account.contract.period.end < day and account.is_billed_to_end
    return [credit for credit in account.open_credits() if credit.kind in REFUNDABLE_KINDS or ended]


def pay_out(
    accounts: Sequence[Account], day: date, waiting: Mapping[int, BankEntry], notes: list[str]
) -> list[Planned]:
    """Books the payout of each account's credits, or adds to `notes` what prevents it."""
    lost = _contracts_with_losses({account.contract.customer_id for account in accounts})
    blocked = dict(AccountBlock.objects.filter(lifted_on=None).values_list("iban", "reason"))
    planned = []
    for account in accounts:
        contract = account.contract
        credits = refundable(account, day)
        if contract.sets_off_credit and day in contract.period:
            credits = [credit for credit in credits if credit.due_on <= day]
        if not credits:
            continue
        payee = payee_of(account, day)
        if unusable := _why_unusable(payee, blocked):
            notes.append(f"Vertrag {contract}: {unusable}")
        elif row := waiting.get(contract.pk):
            notes.append(f"Vertrag {contract}: Nicht erstattet. {verdicts.in_words(row)}")
        elif obstacle := _obstacle(account, day, lost):
            notes.append(f"Vertrag {contract}: Nicht erstattet, weil {obstacle}")
        else:
            planned.append(_payout(account, credits, payee, day))
    return planned


def _why_unusable(payee: Payee, blocked: dict[str, str]) -> str:
    if not payee.iban:
        return "Für die Erstattung fehlt die IBAN des Kunden."
    if reason := blocked.get(payee.iban):
        return (
            f"Nicht erstattet. {return_reasons.in_words(reason)}. Bitte tragen Sie beim Kunden ein "
            "anderes Konto ein, oder geben Sie dieses unter „Gesperrte Bankverbindungen“ frei."
        )
    return ibans.why_unusable(payee.iban, payee.bic)


def _contracts_with_losses(customer_ids: set[int]) -> dict[int, str]:
    """By customer, the number of a contract on which a write-off stands."""
    theirs = Entry.not_reversed().filter(contract__customer__in=customer_ids, kind=Kind.WRITE_OFF)
    write_offs = theirs.exclude(credit_settlements__claim__kind__in=losses.NO_RECEIVABLES)
    return dict(write_offs.values_list("contract__customer", "contract__number"))


def _obstacle(account: Account, day: date, lost: dict[int, str]) -> str:
    """Why the account's credit must wait, with the remedy; empty if it need not."""
    if number := lost.get(account.contract.customer_id):
        return (
            f"auf Vertrag {number} eine Forderung ausgebucht ist. Bitte das Guthaben dorthin "
            "umbuchen: hier als Auszahlung, dort als Zahlung."
        )
    if losses.credits_a_waived_deposit(account):
        return (
            "eine Sicherheit gutgeschrieben ist, die nie eingezahlt war. "
            "Bitte ihre Ausbuchung und die Zinsen auf sie stornieren."
        )
    for position in standing.positions(account, day):
        if position.standing is Standing.WITH_BANK:
            if position.claim.kind != Kind.INSTALMENT:
                return "eine Lastschrift noch bei der Bank liegt. Bitte den Kontoauszug abwarten."
        elif position.is_paused or position.due < day - _ARREARS_AFTER:
            state = str(position) if position.is_paused else "überfällig"
            return f"Forderungen {state} sind. Bitte verrechnen."
    return ""


def _payout(account: Account, credits: list[Entry], payee: Payee, day: date) -> Planned:
    amount = -sum((credit.open for credit in credits), ZERO)
    payout = account.post(Kind.PAYOUT, day, amount, text="Erstattung")
    for credit in credits:
        account.apply(credit, payout)
    text = f"Guthaben Vertrag {account.contract}"
    item = pain.Item(amount=amount, text=text, end_to_end=new_end_to_end(), **payee._asdict())
    return Planned(account, item, payout)
