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
    entries = [entry for entry in account.entries if entry.date in period]
    for entry in sorted(entries, key=lambda entry: (entry.date, entry.pk)):
        balance += entry.amount
        day = german_day(entry.date)
        if entry.amount > 0:
            rows.append(row(day, entry.label, euro(entry.amount), "", euro(balance)))
            remark = _still_open(entry)
        else:
            rows.append(row(day, entry.label, "", euro(-entry.amount), euro(balance)))
            remark = _claims_covered(account, entry)
        if remark:
            rows.append(note(remark))
    rows.append(total("Ihr Guthaben" if balance < 0 else "Offen", euro(abs(balance))))
    columns = [
        Column("Datum", 14),
        Column("Vorgang", 38),
        Column("Forderung", 16, numeric=True),
        Column("Gutschrift", 16, numeric=True),
        Column("Stand", 16, numeric=True),
    ]
    yield Table(columns, rows)


def _still_open(claim: Entry) -> str:
    if not claim.open:
        return ""
    return f"Davon offen: {euro(claim.open)}, fällig am {german_day(claim.due_on)}"


def _claims_covered(account: Account, credit: Entry) -> str:
    covered = [
        f"{link.claim.label} ({euro(link.row.amount)})"
        for link in account.links
        if link.credit is credit
    ]
    return f"Für {', '.join(covered)}" if covered else ""
