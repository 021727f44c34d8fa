"""Stores a statement's transactions, each once, and matches them."""

from collections.abc import Iterator

from billing.bank import camt, matching, swift, tables
from billing.bank.statements import Statement, Transaction, account_key
from billing.models import Assignment, BankAccount, BankEntry
from heatutility.db import bulk
from heatutility.imports.context import Import, Step
from heatutility.imports.kinds import Option
from heatutility.tables.files import File
from heatutility.tables.reader import Sheet, simplified
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import euro

ORDER = 90
PERMISSION = "billing.add_bankentry"
LABEL = "Bankumsätze"
ACCEPT = Option(
    name="accept_unbalanced",
    label="Kontoauszug trotz falschem Saldo übernehmen",
    help="Nur wenn Sie den Grund kennen.",
    switch=True,
)


def file_step(file: File, context: Import) -> Step | None:
    """The step that imports a camt or MT940 file; None for any other file."""
    for layout, reader in (("camt", camt), ("mt940", swift)):
        if reader.recognises(file):
            return _step(file.name, layout, reader.read(file), context)
    return None


def sheet_step(sheet: Sheet, context: Import) -> Step | None:
    """The step that imports a bank's CSV statement; None for any other table."""
    statements = tables.read(sheet, context)
    return None if statements is None else _step(sheet.source, "csv", statements, context)


def _step(source: str, layout: str, statements: list[Statement], context: Import) -> Step:
    for statement in statements:
        if not statement.account:
            raise Refused(f"{source}: Der Auszug nennt sein Konto nicht.")
        if not statement.is_balanced and not context.options.get(ACCEPT.name):
            raise Refused(
                f"{source}: Der Saldo stimmt nicht. Aus {euro(statement.opening or 0)} "
                f"und den Umsätzen werden {euro(statement.calculated_closing)}, "
                f"der Auszug nennt {euro(statement.closing or 0)}. Laden Sie ihn neu herunter, "
                "oder übernehmen Sie ihn trotzdem (--accept-unbalanced)."
            )
    return Step(ORDER, PERMISSION, lambda context: _store(source, layout, statements, context))


def _store(source: str, layout: str, statements: list[Statement], context: Import) -> None:
    added: list[BankEntry] = []
    by_account = grouped(statements, lambda statement: account_key(statement.account))
    for key, of_account in by_account.items():
        account, created = BankAccount.objects.get_or_create(
            key=key, defaults={"name": of_account[0].account[:80]}
        )
        if created:
            context.changed(f"Das Bankkonto {account} ist neu.")
        transactions = list(_with_amount(of_account))
        new = list(_not_yet_stored(account, layout, transactions))
        for transaction, serial in new:
            added.extend(_rows(account, layout, transaction, serial))
        pending = sum(statement.pending for statement in of_account)
        context.count(source, LABEL, "neu", len(new))
        context.count(source, LABEL, "schon eingelesen", len(transactions) - len(new))
        context.count(source, LABEL, "nur vorgemerkt", pending)
    bulk.insert(added)
    Assignment.objects.bulk_create((Assignment(bank_entry=row) for row in added), batch_size=2000)
    if added and not context.faults:
        matched = matching.match_waiting(user=context.user)
        context.count(source, LABEL, "von selbst zugeordnet", matched)


def _with_amount(statements: list[Statement]) -> Iterator[Transaction]:
    for statement in statements:
        yield from (transaction for transaction in statement.transactions if transaction.amount)


def _not_yet_stored(
    account: BankAccount, layout: str, transactions: list[Transaction]
) -> Iterator[tuple[Transaction, int]]:
    """Each new transaction, with its serial number among those of the same day and amount."""
    if not transactions:
        return
    days = {transaction.day for transaction in transactions}
    rows = account.entries.filter(part=0, date__range=(min(days), max(days)))
    stored = grouped(rows, lambda row: (row.date, row.whole_amount))
    incoming = grouped(transactions, lambda transaction: (transaction.day, transaction.amount))
    for day_and_amount, candidates in incoming.items():
        known = stored[day_and_amount]
        new = _without_stored(candidates, known, layout)
        for serial, transaction in enumerate(new, start=len(known)):
            yield transaction, serial


def _without_stored(
    transactions: list[Transaction], stored: list[BankEntry], layout: str
) -> Iterator[Transaction]:
    """Each stored row accounts for only one transaction, so two equal payments both stay."""
    by_identity = grouped(stored, _identity)
    unmatched = []
    for transaction in transactions:
        first_part = transaction.parts[0] if transaction.parts else transaction
        if identical := by_identity[_identity(first_part)]:
            identical.pop()
        else:
            unmatched.append(transaction)
    unclaimed = [row for rows in by_identity.values() for row in rows]
    for transaction in unmatched:
        similar = next((row for row in unclaimed if _may_be_same(row, transaction, layout)), None)
        if similar is None:
            yield transaction
        else:
            unclaimed.remove(similar)


def _identity(item: BankEntry | Transaction) -> tuple[str, ...]:
    return simplified(item.text), item.iban, item.end_to_end


def _may_be_same(row: BankEntry, transaction: Transaction, layout: str) -> bool:
    """Another layout words the same transaction differently, and may not split a batch."""
    row_is_split = row.amount != row.whole_amount
    if row_is_split != bool(transaction.parts):
        # The one that is not split can be the same batch only if it names no single party.
        unsplit = transaction if row_is_split else row
        return not unsplit.iban
    return (
        row.layout != layout
        and _equal_or_missing(row.iban, transaction.iban)
        and _equal_or_missing(row.end_to_end, transaction.end_to_end)
    )


def _equal_or_missing(one: str, other: str) -> bool:
    return not one or not other or one == other


def _rows(
    account: BankAccount, layout: str, transaction: Transaction, serial: int
) -> Iterator[BankEntry]:
    for position, part in enumerate(transaction.parts or [transaction]):
        values = {name: value for name, value in vars(part).items() if name not in ("day", "parts")}
        yield BankEntry(
            account=account,
            date=part.day,
            layout=layout,
            whole_amount=transaction.amount,
            serial=serial,
            part=position,
            **values,
        )
