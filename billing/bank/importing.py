"""Stores a statement's transactions, each once, and matches them."""

from collections.abc import Iterator

from billing.bank import camt, matching, swift, tables
from billing.bank.statements import Statement, Transaction, account_key
from billing.models import Assignment, BankAccount, BankEntry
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
    "accept_unbalanced",
    "Kontoauszug trotz falschem Saldo übernehmen",
    "Nur wenn Sie den Grund kennen.",
    switch=True,
)


def file_step(file: File, context: Import) -> Step | None:
    for layout, reader in (("camt", camt), ("mt940", swift)):
        if reader.recognises(file):
            return _step(file.name, layout, reader.read(file), context)
    return None


def sheet_step(sheet: Sheet, context: Import) -> Step | None:
    statements = tables.read(sheet, context)
    return None if statements is None else _step(sheet.source, "csv", statements, context)


def _step(source: str, layout: str, statements: list[Statement], context: Import) -> Step:
    for statement in statements:
        if not statement.account:
            raise Refused(f"{source}: Der Auszug nennt sein Konto nicht.")
        if not statement.is_balanced and not context.options.get(ACCEPT.name):
            raise Refused(
                f"{source}: Der Saldo stimmt nicht. Aus {euro(statement.opening or 0)} und den "
                "Umsätzen werden "
                f"{euro(statement.calculated_closing)}, der Auszug nennt "
                f"{euro(statement.closing or 0)}. "
                "Laden Sie ihn neu herunter, oder übernehmen Sie ihn trotzdem "
                "(--accept-unbalanced)."
            )
    return Step(ORDER, PERMISSION, lambda context: _store(source, layout, statements, context))


def _store(source: str, layout: str, statements: list[Statement], context: Import) -> None:
    added: list[BankEntry] = []
    for key, own in grouped(statements, lambda statement: account_key(statement.account)).items():
        account, created = BankAccount.objects.get_or_create(
            key=key, defaults={"name": own[0].account[:80]}
        )
        if created:
            context.changed(f"Das Bankkonto {account} ist neu.")
        transactions = [each for statement in own for each in statement.transactions if each.amount]
        new = list(_not_yet_stored(account, layout, transactions))
        added += [
            row
            for transaction, serial in new
            for row in _rows(account, layout, transaction, serial)
        ]
        context.count(source, LABEL, "neu", len(new))
        context.count(source, LABEL, "schon eingelesen", len(transactions) - len(new))
        context.count(source, LABEL, "nur vorgemerkt", sum(statement.pending for statement in own))
    BankEntry.objects.bulk_create(added, batch_size=2000)
    Assignment.objects.bulk_create((Assignment(bank_entry=row) for row in added), batch_size=2000)
    if added and not context.faults:
        context.count(
            source, LABEL, "von selbst zugeordnet", matching.match_waiting(user=context.user)
        )


def _not_yet_stored(
    account: BankAccount, layout: str, transactions: list[Transaction]
) -> Iterator[tuple[Transaction, int]]:
    """Each stored row accounts for one transaction, so true twins both stay."""
    days = {transaction.day for transaction in transactions}
    stored = account.entries.filter(part=0, date__range=(min(days), max(days))) if days else []
    by_slot = grouped(stored, lambda row: (row.date, row.whole_amount))
    for slot, incoming in grouped(transactions, lambda each: (each.day, each.amount)).items():
        unclaimed = grouped(by_slot[slot], _identity)
        serial = len(by_slot[slot])
        rest = []
        for transaction in incoming:
            if same := unclaimed[
                _identity(transaction.parts[0] if transaction.parts else transaction)
            ]:
                same.pop()
            else:
                rest.append(transaction)
        # Another layout words the same transaction differently, and may not split a batch.
        others = [row for rows in unclaimed.values() for row in rows]
        for transaction in rest:
            if (
                twin := next((row for row in others if _may_be(row, transaction, layout)), None)
            ) is not None:
                others.remove(twin)
            else:
                yield transaction, serial
                serial += 1


def _identity(item: BankEntry | Transaction) -> tuple[str, ...]:
    return simplified(item.text), item.iban, item.end_to_end


def _may_be(row: BankEntry, transaction: Transaction, layout: str) -> bool:
    if bool(transaction.parts) != (row.amount != row.whole_amount):
        return not (transaction.iban if not transaction.parts else row.iban)
    compatible = all(
        not a or not b or a == b
        for a, b in ((row.iban, transaction.iban), (row.end_to_end, transaction.end_to_end))
    )
    return compatible and row.layout != layout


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
