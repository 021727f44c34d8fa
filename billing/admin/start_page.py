"""The checklist for the first days, and the charts of the start page."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from django.db.models import QuerySet, Sum

from billing.admin.first_start import path
from billing.ledger import open_items
from billing.models import Invoice, OpenItem
from heatutility.admin.panels import StartPage, panel
from heatutility.printing.blocks import Bar, Bars, Block, Column, Heading, Table, Text, row
from heatutility.remembered import remembered
from heatutility.values.numbers import euro, german

YEARS_SHOWN = 5
AGES = {"bis 30 Tage": 0, "31 bis 90 Tage": 30, "über 90 Tage": 90}
"""The age groups of arrears, each with the number of overdue days after which it begins."""


@panel(StartPage, 10, "In sechs Schritten zur ersten Rechnung", "contracts.add_contract", wide=True)
def checklist(page: StartPage, today: date) -> Iterator[Block]:
    if not path.is_under_way():
        return
    rows = [
        row(
            f"{number}. {stage.title}",
            stage.text,
            "✓ erledigt" if stage.is_done() else "offen",
            url=stage.url,
        )
        for number, stage in enumerate(path.STAGES, start=1)
    ]
    yield Table([Column("", 28), Column("", 57), Column("", 15, numeric=True)], rows)


@panel(StartPage, 20, "Abgerechnete Wärme und Umsatz", "billing.view_invoice")
def sales(page: StartPage, today: date) -> Iterator[Block]:
    recent = Invoice.objects.filter(end__gte=date(today.year - YEARS_SHOWN, 1, 1))
    by_period_end = recent.values_list("end").annotate(Sum("kwh"), Sum("net")).order_by("end")
    heat = Counter[int]()
    revenue = dict[int, Decimal]()
    for end, kwh, net in by_period_end:
        heat[end.year] += int(kwh)
        revenue[end.year] = revenue.get(end.year, 0) + net
    if revenue:
        yield Heading("Wärme nach Lieferjahr", minor=True)
        yield Bars([Bar(str(year), kwh, f"{german(kwh)} kWh") for year, kwh in heat.items()])
        yield Heading("Umsatz netto", minor=True)
        yield Bars([_money_bar(str(year), net) for year, net in revenue.items()])


@panel(StartPage, 30, "Rückstände", "billing.view_openitem")
def arrears(page: StartPage, today: date) -> Iterator[Block]:
    amounts = list(_arrears_by_age(today))
    if any(amounts):
        yield Bars([_money_bar(age, amount) for age, amount in zip(AGES, amounts, strict=True)])
    elif Invoice.objects.exists():
        yield Text("Nichts ist überfällig.")


@remembered
def _arrears_by_age(today: date) -> Iterator[Decimal]:
    limits = [today - timedelta(days) for days in AGES.values()] + [date.min]
    overdue = OpenItem.objects.filter(open_items.overdue(today))
    for newest, oldest in pairwise(limits):
        yield _open_claims(overdue, due_from=oldest, due_before=newest)


def _open_claims(items: QuerySet[OpenItem], *, due_from: date, due_before: date) -> Decimal:
    claims = items.filter(due__lt=due_before, due__gte=due_from)
    amount: Decimal = claims.aggregate(sum=Sum("amount", default=0))["sum"]
    return amount


def _money_bar(label: str, amount: Decimal) -> Bar:
    return Bar(label, int(amount), euro(amount), strong=True)
