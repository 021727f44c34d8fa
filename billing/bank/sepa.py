"""Collects what is due and refunds credits."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from billing.bank import assigning, pain
from billing.deadlines import Deadlines
from billing.ledger import store
from billing.ledger.account import REFUNDED, Account, Kind
from billing.ledger.instalments import Instalments
from billing.models import Entry, Mandate, OpenItem, SepaFile, SepaOrder
from contracts.catalogue import Catalogue
from contracts.models import Supplier
from heatutility.db.locks import books_locked
from heatutility.values.batches import Progress, silent
from heatutility.values.calendars import next_bank_day
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO
from heatutility.values.periods import DAY, german_day

CONTRACTS_PER_FILE = 2000
exclusions: list[Callable[[Sequence[Account], date], set[int]]] = []
"""Lets the apps above name the claims that are not to be collected on a day."""

_Planned = tuple[Account, pain.Item, Entry]


@dataclass
class Result:
    files: list[SepaFile] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _reference() -> str:
    return f"HU{secrets.token_hex(10).upper()}"


def collect(*, day: date, today: date, user: str = "", progress: Progress = silent) -> Result:
    """One debit per claim that is due by `day`, the day of collection."""
    if day != (possible := next_bank_day(max(day, today + DAY))):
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
            if _file(supplier, planned, day, SepaFile.Kind.DEBIT, user, result):
                Mandate.objects.filter(
                    pk__in={item.mandate.pk for _, item, _ in planned if item.mandate}
                ).update(last_used=day)
    return result


def _debits(account: Account, day: date, excluded: set[int], result: Result) -> Iterator[_Planned]:
    contract = account.contract
    claims = [
        c
        for c in account.open_claims()
        if (c.due or c.date) <= day and c.pk not in excluded and c.pk not in account.in_debit
    ]
    if not (mandate := account.mandate_on(day)):
        if claims and any(day > each.lapses_after for each in account.mandates):
            result.notes.append(
                f"Vertrag {contract}: Das Mandat ist nach 36 Monaten ohne Einzug verfallen."
            )
        return
    # Money on its way for a claim that has since shrunk or been billed will settle others.
    surplus = sum(
        (max(amount - account.entry(key).open, ZERO) for key, amount in account.in_debit.items()),
        ZERO,
    )
    for claim in claims:
        amount = max(claim.open - surplus, ZERO)
        surplus = max(surplus - claim.open, ZERO)
        if amount:
            text = f"{claim.label} Vertrag {contract}"
            yield (
                account,
                pain.Item(
                    mandate.holder or contract.customer.name,
                    mandate.iban,
                    amount,
                    text,
                    _reference(),
                    mandate,
                ),
                claim,
            )


def refundable(account: Account, day: date) -> list[Entry]:
    ended = account.contract.period.end < day and any(
        p.end == account.contract.end for p in account.billed
    )
    return [credit for credit in account.open_credits() if credit.kind in REFUNDED or ended]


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
            planned = [payout for account in accounts if (payout := _payout(account, day, result))]
            store.save(accounts)
            _file(supplier, planned, day, SepaFile.Kind.REFUND, user, result)
    return result


def _payout(account: Account, day: date, result: Result) -> _Planned | None:
    contract = account.contract
    credits = refundable(account, day)
    if contract.sets_off_credit and day in contract.period:
        credits = [credit for credit in credits if (credit.due or credit.date) <= day]
    if not credits:
        return None
    mandate = account.mandate_on(day)
    if not (iban := contract.customer.iban or (mandate and mandate.iban)):
        result.notes.append(f"Vertrag {contract}: Für die Erstattung fehlt die IBAN des Kunden.")
        return None
    if any(
        (c.due or c.date) < day - 14 * DAY and c.pk not in account.in_debit
        for c in account.open_claims()
    ):
        result.notes.append(
            f"Vertrag {contract}: Nicht erstattet, weil Forderungen überfällig sind. Bitte "
            "verrechnen."
        )
        return None
    amount: Decimal = -sum((credit.open for credit in credits), ZERO)
    payout = account.post(Kind.PAYOUT, day, amount, text="Erstattung")
    for credit in credits:
        account.apply(credit, payout)
    name = (mandate.holder if mandate and mandate.iban == iban else "") or contract.customer.name
    return (
        account,
        pain.Item(name, iban, amount, f"Guthaben Vertrag {contract}", _reference()),
        payout,
    )


def _file(
    supplier: Supplier, planned: list[_Planned], day: date, kind: str, user: str, result: Result
) -> bool:
    if not planned:
        return False
    items = [item for _, item, _ in planned]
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
            **{"claim" if debit else "payment": entry},
        )
        for account, item, entry in planned
    )
    result.files.append(SepaFile.objects.defer("xml").get(pk=file.pk))
    return True


def mark_executed(*, file: SepaFile, day: date, user: str = "") -> None:
    """For those who import no statements. A statement imported later books nothing twice."""
    with books_locked():
        assigning.execute(
            [(order, day, None) for order in file.orders.filter(state=SepaOrder.State.PENDING)],
            user,
        )


def withdraw(*, file: SepaFile, today: date, user: str = "") -> None:
    """For a file that the bank refused or never got: its items are free for the next."""
    with books_locked():
        pending = file.orders.filter(state=SepaOrder.State.PENDING)
        for order in pending.exclude(payment=None).select_related("contract"):
            with store.booking(order.contract, user) as account:
                account.reverse(account.entry(order.payment_id or 0), today, "SEPA-Datei verworfen")
        pending.update(state=SepaOrder.State.VOID)
