"""The text of dunning letters."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from billing.content import Letter
from billing.documents import correspondence
from billing.models import Entry
from billing.stationery import Stationery
from dunning.assessment import Assessment, Item, Rules
from dunning.debts import Debtor, due
from dunning.interest import Stretch
from dunning.models.suspensions import WAITING_TIME
from heatutility.printing.blocks import Block, Column, Heading, Row, Table, Text, row, total
from heatutility.values.numbers import ZERO, euro, german, percent
from heatutility.values.periods import german_day

LAST_WITHOUT_THREAT = "Letzte Mahnung"
"""The subject of a threatening level's letter when there is no supply left to suspend."""


class _Line(NamedTuple):
    label: str
    amount: Decimal
    due: str = ""


def payment_deadline(day: date, stationery: Stationery, rules: Rules) -> date:
    return stationery.supplier.working_days.on_or_after(day + timedelta(rules.settings.days_to_pay))


def statement(debtor: Debtor, items: list[Item], fee: Decimal, day: date) -> tuple[Table, Decimal]:
    """The table of all that is owed, less credits, and the amount at its foot."""
    entries = [*debtor.costs(day), *debtor.account.open_credits()]
    lines = [
        *(_Line(item.claim.label, item.amount, german_day(due(item.claim))) for item in items),
        *(_entry_line(entry) for entry in entries),
        _fee_line(items, fee),
        _interest_line(items, day),
    ]
    amount = sum((line.amount for line in lines), ZERO)
    rows = [row(line.label, line.due, euro(line.amount)) for line in lines if line.amount]
    columns = [Column("Posten", 62), Column("Fällig am", 18), Column("Offen", 20, numeric=True)]
    return Table(columns, [*rows, total("Zusammen", euro(amount))]), amount


def _entry_line(entry: Entry) -> _Line:
    prefix = "Guthaben: " if entry.open < 0 else ""
    return _Line(f"{prefix}{entry.label} vom {german_day(entry.date)}", entry.open)


def _fee_line(items: list[Item], fee: Decimal) -> _Line:
    if any(item.lump_sum for item in items):
        return _Line("Verzugspauschale (§ 288 Abs. 5 BGB), Mahnkosten angerechnet", fee)
    return _Line("Kosten dieser Mahnung", fee)


def _interest_line(items: list[Item], day: date) -> _Line:
    new_interest = sum((item.new_interest for item in items), ZERO)
    if any(item.interest_posted for item in items):
        return _Line(f"Weitere Verzugszinsen bis {german_day(day)}", new_interest)
    return _Line(f"Verzugszinsen bis {german_day(day)}", new_interest)


def stretch_rows(label: str, stretches: Iterable[Stretch]) -> Iterator[Row]:
    """Rows for `INTEREST_COLUMNS`. Only the first one carries the label."""
    for position, part in enumerate(stretches):
        working = (
            f"{euro(part.principal)} × {percent(part.percent)} × "
            f"{part.period.days}/{part.year_days}"
        )
        first_cell = label if position == 0 else ""
        yield row(first_cell, str(part.period), working, f"{german(part.exact, 4)} €")


INTEREST_COLUMNS = [
    Column("Forderung", 26),
    Column("Zeitraum", 24),
    Column("Betrag × Satz × Tage", 36, numeric=True),
    Column("Zinsen", 14, numeric=True),
]


def interest_working(items: list[Item]) -> Iterator[Block]:
    """The annex that shows how the interest was worked out; empty if there is no interest."""
    bearing = [item for item in items if item.stretches]
    if not bearing:
        return
    rows: list[Row] = []
    for item in bearing:
        rows += stretch_rows(item.claim.label, item.stretches)
        label = "Gerundet"
        if item.interest_posted:
            label += f", davon schon berechnet {euro(item.interest_posted)}"
        rows.append(total(label, euro(item.interest)))
    # More would not fit below the letter, and a table reads better in one piece.
    yield Heading("So berechnen sich die Zinsen", new_page=len(bearing) > 2)
    yield Table(INTEREST_COLUMNS, rows)
    yield Text(
        "Der Satz ist der Basiszinssatz (§ 247 BGB) zuzüglich der Punkte aus Vertrag oder Gesetz.",
        style="small",
    )


def threat_text(day: date, stationery: Stationery, remedy: str) -> Text:
    """The threat to suspend. `remedy` opens its first sentence, as in „Zahlen Sie nicht“."""
    earliest = stationery.deadlines.receipt(day) + WAITING_TIME
    return Text(
        f"{remedy}, können wir die Versorgung zwei Wochen nach Zugang dieses Briefs einstellen, "
        f"frühestens am {german_day(earliest)} (§ 33 Abs. 2 AVBFernwärmeV). "
        "Die Kosten dafür tragen Sie; was Sie unabhängig vom Verbrauch zahlen, läuft weiter. "
        "Träfe Sie die Sperre unverhältnismäßig hart, etwa wegen Krankheit oder kleiner Kinder, "
        "melden Sie sich bitte sofort bei uns.",
        style="warning",
    )


def compose_dunning_letter(found: Assessment, stationery: Stationery, rules: Rules) -> Letter:
    contract = found.debtor.account.contract
    day = found.day
    table, amount = statement(found.debtor, found.items, found.fee, day)
    deadline = payment_deadline(day, stationery, rules)
    body: list[Block] = [
        Text(found.level.text),
        table,
        stationery.request_payment(amount, due=deadline, reference=f"Vertrag {contract}"),
    ]
    if found.threatens:
        body.append(threat_text(day, stationery, remedy="Zahlen Sie nicht"))
    if found.debtor.has_deposit and found.level.needs_default:
        body.append(
            Text(
                "Zahlen Sie nicht, dürfen wir Ihre Sicherheit dafür verwenden "
                "(§ 29 Abs. 3 AVBFernwärmeV)."
            )
        )
    closing = "Haben Sie inzwischen gezahlt, ist dieser Brief erledigt."
    if found.level_fee:
        closing += " Sie können uns nachweisen, dass die Mahnung weniger gekostet hat."
    body.append(Text(closing))
    threat_left_out = found.level.threatens and not found.threatens
    subject = LAST_WITHOUT_THREAT if threat_left_out else found.level.name
    return correspondence.compose_letter(
        stationery, contract, day, subject=subject, body=body, annex=interest_working(found.items)
    )
