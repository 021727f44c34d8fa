"""The bank account that a refund goes to."""

from datetime import date
from typing import NamedTuple

from billing.ledger.account import Account
from contracts.models import Customer


class Payee(NamedTuple):
    name: str
    iban: str
    bic: str
    holder: Customer


def payee_of(account: Account, day: date) -> Payee:
    """The customer's own IBAN goes before the mandate's."""
    customer = account.contract.customer
    for mandate in filter(account.is_still_theirs, account.mandates):
        is_current = mandate.is_valid_on(day) or (not mandate.signed_on and day in mandate.period)
        if mandate.iban == customer.iban or (not customer.iban and is_current):
            signer = account.signer_of(mandate)
            own_word = customer.account_holder if customer.iban else ""
            name = own_word or account.holder_of(mandate)
            return Payee(name, mandate.iban, mandate.bic or customer.bic, signer)
    return Payee(customer.account_holder or customer.name, customer.iban, customer.bic, customer)


def in_words(account: Account, day: date) -> str:
    """Empty if none is known."""
    payee = payee_of(account, day)
    if not payee.iban:
        return ""
    is_own = payee.name.casefold() == account.contract.customer.name.casefold()
    whose = "Ihr Konto" if is_own else f"das Konto von {payee.name}"
    return f"{whose} mit der Endung {payee.iban[-4:]}"
