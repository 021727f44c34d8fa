"""Collects what is due and refunds credits."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.bank import assigning, pain
from billing.deadlines import Deadlines
from billing.ledger import losses, standing, store
from billing.ledger.account import REFUNDABLE_KINDS, Account, Kind
from billing.ledger.instalments import Instalments
from billing.ledger.standing import Standing
from billing.models import Entry, Mandate, OpenItem, SepaFile, SepaOrder
from contracts.catalogue import Catalogue
from contracts.models import Supplier
from heatutility.db.locks import books_locked
from heatutility.values.batches import Progress, silent
from heatutility.values.calendars import next_bank_day
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import DAY, german_day

CONTRACTS_PER_FILE = 2000
exclusions: list[Callable[[Sequence[Account], date], set[int]]] = []
"""Lets other programs name further claims that are not to be collected on a day."""

_ARREARS_AFTER = 14 * DAY


class _Planned(NamedTuple):
    account: Account
    item: pain.Item
    entry: Entry
    """The claim that a debit collects, or the payout that a refund has booked."""


@dataclass
class Result:
    files: list[SepaFile] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _reference() -> str:
    return f"HU{secrets.token_hex(10).upper()}"


def collect(*, day: date, today: date, user: str = "", progress: Progress = silent) -> Result:
    """One debit per claim that is due by `day`, the day of collection."""
    possible = next_bank_day(max(day, today + DAY))
    if day != possible:
        raise Refused(
            f"Eingezogen wird an einem Bankarbeitstag nach heute, etwa am {german_day(possible)}."
        )
    supplier = Supplier.current()
    catalogue = Catalogue()
    result = Result()
    holders = Mandate.objects.exclude(ended_on__lt=day).values_list("contract", flat=True)
    for contracts in store.contract_batches(set(holders), progress, CONTRACTS_PER_FILE):
        with books_locked():
            accounts = store.load(contracts, catalogue, user)
            for account in accounts:
                Instalments(account, Deadlines(supplier)).post_until(day)
                account.settle()
            store.save(accounts)
            excluded = {claim for exclude in exclusions for claim in exclude(accounts, day)}
            planned = [
                debit for account in accounts for debit in _debits(account, day, excluded, result)
            ]
            if planned:
                result.files.append(_create_file(supplier, planned, day, SepaFile.Kind.DEBIT, user))
                used = {debit.item.mandate.pk for debit in planned if debit.item.mandate}
                Mandate.objects.filter(pk__in=used).update(last_used=day)
    return result


def _debits(account: Account, day: date, excluded: set[int], result: Result) -> Iterator[_Planned]:
    contract = account.contract
    due = [
        position
        for position in standing.positions(account, day)
        if position.asked and position.due <= day and position.claim.pk not in excluded
    ]
    if not (mandate := account.mandate_on(day)):
        if due and any(day > earlier.lapses_after for earlier in account.mandates):
            result.notes.append(
                f"Vertrag {contract}: Das Mandat ist nach 36 Monaten ohne Einzug verfallen."
            )
        return
    left_out = [each for each in due if not each.by_debit and not each.is_paused]
    if by_transfer := sum(position.asked for position in left_out):
        result.notes.append(
            f"Vertrag {contract}: {euro(by_transfer)} sind nicht eingezogen, weil ein Brief um "
            "Überweisung gebeten hat. Das ändert „Einzug ankündigen“ auf der Seite des Vertrags."
        )
    for position in due:
        if amount := position.to_debit(day):
            rate = "Rate für " if position.standing is Standing.IN_PLAN else ""
            item = pain.Item(
                name=mandate.holder or contract.customer.name,
                iban=mandate.iban,
                amount=amount,
                text=f"{rate}{position.claim.label} Vertrag {contract}",
                end_to_end=_reference(),
                mandate=mandate,
            )
            yield _Planned(account, item, position.claim)


def refundable(account: Account, day: date) -> list[Entry]:
    """The open credits to pay out: those of invoices and deposits, or all after the last bill."""
    ended = account.contract.period.end < day and account.is_billed_to_end
    return [credit for credit in account.open_credits() if credit.kind in REFUNDABLE_KINDS or ended]


def refund(*, day: date, today: date, user: str = "", progress: Progress = silent) -> Result:
    """The payouts are booked at once, so that nothing else can use the credits meanwhile."""
    if day < today:
        raise Refused("Der Tag der Ausführung liegt in der Vergangenheit.")
    supplier = Supplier.current()
    catalogue = Catalogue()
    result = Result()
    creditors = OpenItem.objects.filter(amount__lt=0).values_list("contract", flat=True)
    for contracts in store.contract_batches(set(creditors), progress, CONTRACTS_PER_FILE):
        with books_locked():
            accounts = store.load(contracts, catalogue, user)
            for account in accounts:
                account.advance_to(today)
                account.settle()
            store.save(accounts)
            lost = _contracts_with_losses({account.contract.customer_id for account in accounts})
            payouts = (_payout(account, day, lost, result) for account in accounts)
            planned = [payout for payout in payouts if payout]
            store.save(accounts)
            if planned:
                result.files.append(
                    _create_file(supplier, planned, day, SepaFile.Kind.REFUND, user)
                )
    return result


def _contracts_with_losses(customer_ids: set[int]) -> dict[int, str]:
    """By customer, the number of a contract on which a write-off stands."""
    write_offs = Entry.objects.filter(
        contract__customer__in=customer_ids,
        kind=Kind.WRITE_OFF,
        reverses=None,
        reversal=None,
    ).exclude(credit_settlements__claim__kind__in=losses.NO_RECEIVABLES)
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


def _payout(account: Account, day: date, lost: dict[int, str], result: Result) -> _Planned | None:
    """Books the payout of the account's credits, or notes in the result what prevents it."""
    contract = account.contract
    credits = refundable(account, day)
    if contract.sets_off_credit and day in contract.period:
        credits = [credit for credit in credits if credit.due_on <= day]
    if not credits:
        return None
    name, iban = _payee(account, day)
    if not iban:
        result.notes.append(f"Vertrag {contract}: Für die Erstattung fehlt die IBAN des Kunden.")
        return None
    if obstacle := _obstacle(account, day, lost):
        result.notes.append(f"Vertrag {contract}: Nicht erstattet, weil {obstacle}")
        return None
    amount: Decimal = -sum((credit.open for credit in credits), ZERO)
    payout = account.post(Kind.PAYOUT, day, amount, text="Erstattung")
    for credit in credits:
        account.apply(credit, payout)
    item = pain.Item(
        name=name,
        iban=iban,
        amount=amount,
        text=f"Guthaben Vertrag {contract}",
        end_to_end=_reference(),
    )
    return _Planned(account, item, payout)


def _payee(account: Account, day: date) -> tuple[str, str]:
    """Name and IBAN for a refund. The customer's own IBAN goes before the mandate's."""
    customer = account.contract.customer
    mandate = account.mandate_on(day)
    if mandate and (not customer.iban or customer.iban == mandate.iban):
        return mandate.holder or customer.name, mandate.iban
    return customer.name, customer.iban


def _create_file(
    supplier: Supplier, planned: list[_Planned], day: date, kind: str, user: str
) -> SepaFile:
    """Stores the file and its orders. Returns it without its XML, to spare memory."""
    items = [order.item for order in planned]
    debit = kind == SepaFile.Kind.DEBIT
    xml, batch = pain.write(supplier, items, day, debit=debit)
    total = sum((item.amount for item in items), ZERO)
    file = SepaFile.objects.create(
        kind=kind, date=day, count=len(items), total=total, batch=batch, xml=xml, created_by=user
    )
    SepaOrder.objects.bulk_create(
        SepaOrder(
            file=file,
            contract=account.contract,
            mandate=item.mandate,
            amount=item.amount,
            end_to_end=item.end_to_end,
            claim=entry if debit else None,
            payment=None if debit else entry,
        )
        for account, item, entry in planned
    )
    return SepaFile.objects.defer("xml").get(pk=file.pk)


def mark_executed(*, file: SepaFile, day: date, user: str = "") -> None:
    """Books the file's orders without a statement. One imported later books nothing twice."""
    with books_locked():
        pending = file.orders.filter(state=SepaOrder.State.PENDING)
        assigning.execute([(order, day, None) for order in pending], user)


def withdraw(*, file: SepaFile, today: date, user: str = "") -> None:
    """Voids a file that the bank refused or never got, which frees its items for the next."""
    with books_locked():
        pending = file.orders.filter(state=SepaOrder.State.PENDING)
        for order in pending.exclude(payment=None).select_related("contract"):
            with store.booking(order.contract, user) as account:
                account.reverse(account.entry(order.payment_id or 0), today, "SEPA-Datei verworfen")
        pending.update(state=SepaOrder.State.VOID)
