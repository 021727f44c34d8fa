"""Finds the supplier's bank account, however a file spells it."""

from collections.abc import Iterable

from billing.bank.statements import account_key
from billing.models import BankAccount
from contracts.models import Supplier
from heatutility.values.errors import Refused


def _spelled_out(spelling: str, known: Iterable[str]) -> str:
    """The account's key. A bare number gets the bank code of the one account that has it."""
    key = account_key(spelling)
    if not key.isdigit():
        return key
    # Some banks leave out the two digits of the sub-account.
    numbers = (key, f"{key[2:]}00") if key.startswith("00") else (key,)
    fitting = {each for each in known if each.partition("/")[2] in numbers}
    return fitting.pop() if len(fitting) == 1 else key


def _own_keys(stored: list[BankAccount]) -> set[str]:
    ibans = Supplier.objects.values_list("iban", flat=True)
    return {account_key(each) for each in (*ibans, *(account.key for account in stored))}


def is_ours(spelling: str) -> bool:
    known = _own_keys(list(BankAccount.objects.all()))
    return _spelled_out(spelling, known) in known


def stored_as(spelling: str) -> list[BankAccount]:
    """Oldest first. Release 1.0.0 may have stored one account under several spellings."""
    stored = list(BankAccount.objects.order_by("pk"))
    known = {*_own_keys(stored), account_key(spelling)}
    key = _spelled_out(spelling, known)
    return [account for account in stored if _spelled_out(account.key, known) == key]


def find_or_add(spelling: str) -> tuple[list[BankAccount], bool]:
    """The rows that stand for the account, and whether it is new."""
    key = _spelled_out(spelling, _own_keys(list(BankAccount.objects.all())))
    if not (found := stored_as(spelling)):
        return [BankAccount.objects.create(key=key, name=spelling[:80])], True
    if "/" in key and all(account.key != key for account in found):
        found[0].key = key
        found[0].save()
    return found, False


def of_supplier(source: str) -> str:
    if not (supplier := Supplier.objects.first()):
        raise Refused(f"{source}: Der Auszug nennt sein Konto nicht, und der Versorger fehlt noch.")
    return supplier.iban
