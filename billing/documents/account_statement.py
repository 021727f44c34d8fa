"""All that has happened on an account, and what settled what."""

from collections.abc import Iterator

from billing.ledger.account import Account
from billing.models import Entry
from heatutility.printing.blocks import Block, Column, Row, Table, note, row, total
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import Period, german_day


def statement_blocks(account: Account, period: Period) -> Iterator[Block]:
    shown = _without_slips(account)
    balance = sum((entry.amount for entry in shown if entry.date < period.start), ZERO)
    rows: list[Row] = [row("", "Stand zuvor", "", "", euro(balance))] if balance else []
    entries = [entry for entry in shown if entry.date in period]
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


def _without_slips(account: Account) -> list[Entry]:
    """What was copied wrongly from earlier books, and taken back, never concerned the customer."""
    reversals = [entry for entry in account.entries if entry.reverses_id]
    slips = [each for each in reversals if each.text == Entry.TAKEN_OVER]
    days = {each.date for each in slips}
    slips += [
        each for each in reversals if each.kind == Entry.Kind.INSTALMENT and each.date in days
    ]
    hidden = {pk for each in slips for pk in (each.pk, each.reverses_id)}
    return [entry for entry in account.entries if entry.pk not in hidden]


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
