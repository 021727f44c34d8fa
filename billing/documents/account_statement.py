"""All that has happened on an account, and what settled what."""

from collections.abc import Iterator

from billing.ledger.account import Account
from billing.models import Entry
from heatutility.printing.blocks import Block, Column, Row, Table, note, row, total
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import Period, german_day


def statement_blocks(account: Account, period: Period) -> Iterator[Block]:
    balance = sum((entry.amount for entry in account.entries if entry.date < period.start), ZERO)
    rows: list[Row] = [row("", "Stand zuvor", "", "", euro(balance))] if balance else []
    for entry in sorted(
        (e for e in account.entries if e.date in period), key=lambda e: (e.date, e.pk)
    ):
        balance += entry.amount
        figures = [euro(entry.amount), ""] if entry.amount > 0 else ["", euro(-entry.amount)]
        rows.append(row(german_day(entry.date), entry.label, *figures, euro(balance)))
        if text := _settled(account, entry):
            rows.append(note(text))
    rows.append(total("Ihr Guthaben" if balance < 0 else "Offen", euro(abs(balance))))
    columns = [
        Column("Datum", 14),
        Column("Vorgang", 38),
        Column("Forderung", 16, True),
        Column("Gutschrift", 16, True),
        Column("Stand", 16, True),
    ]
    yield Table(columns, rows)


def _settled(account: Account, entry: Entry) -> str:
    if entry.amount > 0:
        return (
            f"Davon offen: {euro(entry.open)}, fällig am {german_day(entry.due or entry.date)}"
            if entry.open
            else ""
        )
    covered = [
        f"{link.claim.label} ({euro(link.row.amount)})"
        for link in account.links
        if link.credit is entry
    ]
    return f"Für {', '.join(covered)}" if covered else ""
