"""The checklist for the first days, and the charts of the start page."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from django.db.models import Sum

from billing.admin.reading_grid import ReadingGrid
from billing.models import Invoice, OpenItem
from contracts.admin.connection import NewConnection
from contracts.models import Contract, Meter, Supplier, Tariff, TariffVersion
from heatutility.admin.actions import actions, admin_url
from heatutility.admin.panels import StartPage, panel
from heatutility.printing.blocks import Bar, Bars, Block, Column, Heading, Table, Text, row
from heatutility.values.numbers import euro, german

YEARS_SHOWN = 5
AGES = {"bis 30 Tage": 0, "31 bis 90 Tage": 30, "über 90 Tage": 90}


@panel(StartPage, 10, "In fünf Schritten zur ersten Rechnung", "contracts.add_contract", wide=True)
def checklist(page: StartPage, today: date) -> Iterator[Block]:
    if Invoice.objects.exists():
        return
    first = Meter.objects.first()
    steps = [
        ("Versorger anlegen", "Ihre Anschrift, Steuernummer und Bank.",
         f"{admin_url(Supplier)}{'' if Supplier.objects.exists() else 'add/'}",
         Supplier.objects.exists()),
        ("Tarif wählen", "Einen mitgelieferten übernehmen oder den eigenen eingeben.",
         admin_url(Tariff), TariffVersion.objects.exists()),
        ("Verträge anlegen", "Einzeln, oder Ihre Tabelle mit „Dateien importieren“.",
         NewConnection.url(), Contract.objects.exists()),
        ("Stände eintragen", "Die Zählerstände vom Ende des Abrechnungsjahrs.",
         ReadingGrid.url(), bool(first and first.readings.count() > 1)),
        ("Entwürfe berechnen", "Sie prüfen jeden Entwurf, bevor er zur Rechnung wird.",
         actions["abrechnen"].url(), False),
    ]  # fmt: skip
    yield Table(
        [Column("", 28), Column("", 57), Column("", 15, True)],
        [
            row(f"{number}. {title}", text, "✓ erledigt" if done else "offen", url=url)
            for number, (title, text, url, done) in enumerate(steps, 1)
        ],
    )


@panel(StartPage, 20, "Abgerechnete Wärme und Umsatz", "billing.view_invoice")
def sales(page: StartPage, today: date) -> Iterator[Block]:
    recent = Invoice.objects.filter(end__gte=date(today.year - YEARS_SHOWN, 1, 1))
    heat = Counter[int]()
    revenue = dict[int, Decimal]()
    for end, kwh, net in recent.values_list("end").annotate(Sum("kwh"), Sum("net")).order_by("end"):
        heat[end.year] += int(kwh)
        revenue[end.year] = revenue.get(end.year, 0) + net
    if revenue:
        yield Heading("Wärme nach Lieferjahr", minor=True)
        yield Bars([Bar(str(year), kwh, f"{german(kwh)} kWh") for year, kwh in heat.items()])
        yield Heading("Umsatz netto", minor=True)
        yield Bars([Bar(str(year), int(net), euro(net), True) for year, net in revenue.items()])


@panel(StartPage, 30, "Rückstände", "billing.view_openitem")
def arrears(page: StartPage, today: date) -> Iterator[Block]:
    limits = [*(today - timedelta(days) for days in AGES.values()), date.min]
    claims = OpenItem.objects.filter(amount__gt=0)
    sums = [
        claims.filter(due__lt=newest, due__gte=oldest).aggregate(sum=Sum("amount", default=0))[
            "sum"
        ]
        for newest, oldest in pairwise(limits)
    ]
    if any(sums):
        pairs = zip(AGES, sums, strict=True)
        yield Bars([Bar(age, int(amount), euro(amount), True) for age, amount in pairs])
    elif Invoice.objects.exists():
        yield Text("Nichts ist überfällig.")
