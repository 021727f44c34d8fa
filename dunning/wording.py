"""The text of dunning letters."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal

from billing.content import Letter
from billing.documents import correspondence
from billing.documents.payment_wording import request_payment
from billing.loading.stationery import Stationery
from dunning.assessment import Assessment, Item, Rules
from dunning.debts import Debtor, due
from dunning.interest import Stretch
from dunning.models.suspensions import WAITING_TIME
from heatutility.printing.blocks import Block, Column, Heading, Row, Table, Text, row, total
from heatutility.values.numbers import ZERO, euro, german, percent
from heatutility.values.periods import german_day

LAST_WITHOUT_THREAT = "Letzte Mahnung"


def payment_deadline(day: date, stationery: Stationery, rules: Rules) -> date:
    return stationery.supplier.working_days.on_or_after(day + timedelta(rules.settings.days_to_pay))


def statement(debtor: Debtor, items: list[Item], fee: Decimal, day: date) -> tuple[Table, Decimal]:
    """All that is owed, less credits, and its sum."""
    entries = [*debtor.costs(day), *debtor.account.open_credits()]
    lump_sums = any(item.lump_sum for item in items)
    figures = [(item.claim.label, german_day(due(item.claim)), item.amount) for item in items]
    figures += [
        (f"{'Guthaben: ' if e.open < 0 else ''}{e.label} vom {german_day(e.date)}", "", e.open)
        for e in entries
    ]
    figures += [
        (
            "Verzugspauschale (§ 288 Abs. 5 BGB), Mahnkosten angerechnet"
            if lump_sums
            else "Kosten dieser Mahnung",
            "",
            fee,
        ),
        (
            f"Weitere Verzugszinsen bis {german_day(day)}"
            if any(i.interest_posted for i in items)
            else f"Verzugszinsen bis {german_day(day)}",
            "",
            sum((item.new_interest for item in items), ZERO),
        ),
    ]
    amount = sum((figure for *_, figure in figures), ZERO)
    rows = [row(label, when, euro(figure)) for label, when, figure in figures if figure]
    columns = [Column("Posten", 62), Column("Fällig am", 18), Column("Offen", 20, True)]
    return Table(columns, [*rows, total("Zusammen", euro(amount))]), amount


def stretch_rows(label: str, stretches: Iterable[Stretch]) -> Iterator[Row]:
    for position, part in enumerate(stretches):
        working = (
            f"{euro(part.principal)} × {percent(part.percent)} × "
            f"{part.period.days}/{part.year_days}"
        )
        yield row(
            "" if position else label, str(part.period), working, f"{german(part.exact, 4)} €"
        )


INTEREST_COLUMNS = [
    Column("Forderung", 26),
    Column("Zeitraum", 24),
    Column("Betrag × Satz × Tage", 36, True),
    Column("Zinsen", 14, True),
]


def interest_working(items: list[Item]) -> Iterator[Block]:
    if not (bearing := [item for item in items if item.stretches]):
        return
    rows: list[Row] = []
    for item in bearing:
        rows += stretch_rows(item.claim.label, item.stretches)
        before = (
            f", davon schon berechnet {euro(item.interest_posted)}" if item.interest_posted else ""
        )
        rows.append(total(f"Gerundet{before}", euro(item.interest)))
    yield Heading("So berechnen sich die Zinsen")
    yield Table(INTEREST_COLUMNS, rows)
    yield Text(
        "Der Satz ist der Basiszinssatz (§ 247 BGB) zuzüglich der Punkte aus Vertrag oder Gesetz.",
        "small",
    )


def threat_text(day: date, stationery: Stationery, remedy: str) -> Text:
    earliest = stationery.deadlines.receipt(day) + WAITING_TIME
    return Text(
        f"{remedy}, können wir die Versorgung zwei Wochen nach Zugang dieses Briefs einstellen, "
        f"frühestens am {german_day(earliest)} (§ 33 Abs. 2 AVBFernwärmeV). Die Kosten dafür "
        "tragen Sie; "
        "Grund- und Messpreis laufen weiter. Träfe Sie die Sperre unverhältnismäßig hart, etwa "
        "wegen "
        "Krankheit oder kleiner Kinder, melden Sie sich bitte sofort bei uns.",
        "warning",
    )


def compose_dunning_letter(found: Assessment, stationery: Stationery, rules: Rules) -> Letter:
    contract = found.debtor.account.contract
    day = found.day
    table, amount = statement(found.debtor, found.items, found.fee, day)
    body: list[Block] = [
        Text(found.level.text),
        table,
        request_payment(
            stationery, amount, payment_deadline(day, stationery, rules), f"Vertrag {contract}"
        ),
    ]
    if found.threatens:
        body.append(threat_text(day, stationery, "Zahlen Sie nicht"))
    if found.debtor.has_deposit and found.level.needs_default:
        body.append(
            Text(
                "Zahlen Sie nicht, dürfen wir Ihre Sicherheit dafür verwenden (§ 29 Abs. 3 "
                "AVBFernwärmeV)."
            )
        )
    lower_cost = (
        " Sie können uns nachweisen, dass die Mahnung weniger gekostet hat."
        if found.level_fee
        else ""
    )
    body.append(Text(f"Haben Sie inzwischen gezahlt, ist dieser Brief erledigt.{lower_cost}"))
    subject = (
        LAST_WITHOUT_THREAT if found.level.threatens and not found.threatens else found.level.name
    )
    return correspondence.compose_letter(
        stationery, contract, day, subject, body, interest_working(found.items)
    )
