"""Checks that each account adds up, and agrees with the bank."""

from collections.abc import Iterator
from decimal import Decimal

from django.db.models import Exists, OuterRef, Sum

from billing.bank import accounts as bank_accounts
from billing.ledger import store
from billing.ledger.account import Account, Kind
from billing.models import (
    Assignment,
    BankAccount,
    BankEntry,
    Entry,
    OpenItem,
)
from heatutility.registry import Inherited, check
from heatutility.values.numbers import euro


@check("Konten")
def accounts_add_up() -> Iterator[str]:
    for contracts in store.contract_batches():
        try:
            accounts = store.load(contracts)
        except (KeyError, StopIteration):
            yield "Ein Ausgleich verweist auf eine Buchung, die es in diesem Konto nicht gibt."
            continue
        listed = dict(OpenItem.objects.filter(contract__in=contracts).values_list("pk", "amount"))
        for account in accounts:
            if any(entry.open != listed.get(entry.pk, 0) for entry in account.entries):
                yield f"Vertrag {account.contract}: Die offenen Posten weichen vom Konto ab."
            for fault in _account_faults(account):
                yield f"Vertrag {account.contract}: {fault}"


def _account_faults(account: Account) -> Iterator[str]:
    months = set()
    for entry in account.entries:
        if not 0 <= entry.open / entry.amount <= 1:
            yield f"„{entry}“ ist mit {euro(abs(entry.amount - entry.open))} falsch ausgeglichen."
        if entry.reverses_id and account.entry(entry.reverses_id).amount != -entry.amount:
            yield f"„{entry}“ hebt die stornierte Buchung nicht genau auf."
        if entry.open and (not account.stands(entry) or entry.kind == Kind.CLOSING):
            yield f"„{entry}“ dürfte nicht offen sein."
        if entry.kind == Kind.INSTALMENT and account.stands(entry):
            if entry.month in months:
                yield f"„{entry}“ ist doppelt gebucht."
            months.add(entry.month)


@check("Bankumsätze")
def bank_entries_booked_in_full() -> Iterator[str]:
    rows = BankEntry.objects.annotate(booked=Sum("allocations__entry__amount", default=0))
    for row in rows.select_related("assignment").iterator():
        if not _is_booked_as_assigned(row, row.booked):
            yield f"Der Bankumsatz {row} weicht von seinen Buchungen ab."


@check("Bankkonten")
def bank_entries_booked_once() -> Iterator[str]:
    """Release 1.0.0 took each spelling of an account for an account of its own."""
    for account in BankAccount.objects.all():
        older = [each for each in bank_accounts.stored_as(account.key) if each.pk < account.pk]
        booked = Entry.not_reversed().filter(kind=Kind.PAYMENT)
        same = {name: OuterRef(name) for name in ("contract", "date", "amount")}
        twice = booked.filter(
            Exists(booked.filter(bank_entry__account__in=older, **same)),
            bank_entry__account=account,
        )
        for entry in twice.select_related("contract") if older else ():
            yield Inherited(
                f"Vertrag {entry.contract}: Die {entry} ist aus zwei Auszügen desselben Kontos "
                f"gebucht. Bitte beim Bankumsatz von Konto „{account}“ die Zuordnung aufheben "
                "und ihn als „Ist schon erfasst“ erledigen."
            )


def _is_booked_as_assigned(row: BankEntry, booked: Decimal) -> bool:
    """`booked` has the ledger's sign, which is the opposite of the bank's."""
    if row.assignment.state != Assignment.State.BOOKED:
        return not booked
    if booked == -row.amount:
        return True
    # A returned debit also carries the banks' charges.
    return row.assignment.reason == "Rückbuchung" and 0 < booked < -row.amount
