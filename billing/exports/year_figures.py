"""A year in a few figures, beside the year before: for the general meeting and the accountant."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, Sum
from django.db.models.functions import Coalesce

from billing.exports.ledger import revenue_rows
from billing.models import EarlierMonth, Entry, Invoice, Settlement
from contracts.models import Contract, Customer, NetworkYear
from heatutility.exports import ExportRequest, table_export
from heatutility.tables.writer import Rows
from heatutility.values.batches import grouped
from heatutility.values.numbers import ZERO, rounded
from heatutility.values.periods import Period

HEAT, REVENUE, ARREARS, PEOPLE = "Wärme", "Erlöse netto", "Rückstände", "Kunden und Mitglieder"
KWH, EUROS = "kWh", "EUR"
SOLD, LOST, ALL_REVENUE = "Verkauft", "Verloren", "Zusammen"


class Name(NamedTuple):
    group: str
    label: str
    unit: str = ""


class Figure(NamedTuple):
    name: Name
    value: Decimal | None
    before: Decimal | None


def figures(year: int, today: date) -> list[Figure]:
    """A figure is None where the books do not know it."""
    now, before = (dict(_of_year(Period.year(each), today)) for each in (year, year - 1))
    order = (HEAT, REVENUE, ARREARS, PEOPLE)
    names = sorted(
        now | before, key=lambda name: (order.index(name.group), name.label == ALL_REVENUE)
    )
    return [Figure(name, now.get(name), before.get(name)) for name in names]


def _of_year(year: Period, today: date) -> Iterator[tuple[Name, Decimal]]:
    yield from _heat(year)
    revenue: defaultdict[str, Decimal] = defaultdict(Decimal)
    for _network, price, *_, net in revenue_rows(ExportRequest(today, year.start, year.end)):
        revenue[str(price)] += Decimal(str(net))
    by_size = sorted(revenue.items(), key=lambda item: -item[1])
    yield from ((Name(REVENUE, price, EUROS), net) for price, net in by_size)
    if revenue:
        yield Name(REVENUE, ALL_REVENUE, EUROS), sum(revenue.values(), ZERO)
    day = min(year.end, today)
    supplied = Contract.objects.filter(is_void=False, start__lte=day).exclude(end__lt=day)
    if year.start <= day and supplied.exclude(billed_until__gte=day).exists():
        # What was missing before the move, only the earlier books know.
        if day == today or not EarlierMonth.objects.filter(month=day.replace(day=1)).exists():
            yield Name(ARREARS, "Überfällig am Jahresende", EUROS), _arrears(day)
        yield Name(PEOPLE, "Verträge"), Decimal(supplied.count())
        yield Name(PEOPLE, "Kunden"), Decimal(supplied.values("customer").distinct().count())
        if shares := _shares_held(day):
            yield Name(PEOPLE, "Mitglieder"), Decimal(len(shares))
            yield Name(PEOPLE, "Geschäftsanteile"), Decimal(sum(shares))


def _heat(year: Period) -> Iterator[tuple[Name, Decimal]]:
    """Sold is what was invoiced, unless the entered figures give it. Made is sold plus lost."""
    invoices = Invoice.objects.filter(end__range=(year.start, year.end)).order_by()
    entered = list(NetworkYear.objects.filter(year=year.end.year))
    sold = {row.network_id: row.heat_sold_kwh for row in entered if row.heat_sold_kwh}
    sold |= dict(invoices.values_list("contract__supply_point__network").annotate(Sum("kwh")))
    lost = {row.network_id: 1000 * row.losses_mwh for row in entered if row.losses_mwh is not None}
    for row in entered:
        if row.heat_made_kwh and row.network_id in lost:
            sold[row.network_id] = rounded(row.heat_made_kwh - lost[row.network_id], 0)
        elif row.heat_made_kwh and row.network_id in sold:
            lost[row.network_id] = row.heat_made_kwh - sold[row.network_id]
    if not (all_sold := Decimal(sum(sold.values()))):
        return
    if not sold.keys() <= lost.keys():
        yield Name(HEAT, SOLD, KWH), all_sold
        return
    all_lost = rounded(sum(lost[network] for network in sold), 0)
    yield Name(HEAT, "Erzeugt", KWH), all_sold + all_lost
    yield Name(HEAT, SOLD, KWH), all_sold
    yield Name(HEAT, LOST, KWH), all_lost
    yield Name(HEAT, "Anteil der Verluste", "%"), rounded(100 * all_lost / (all_sold + all_lost), 1)


def _arrears(day: date) -> Decimal:
    claims = Entry.objects.alias(falls_due=Coalesce("due", "date"))
    claims = claims.filter(amount__gt=0, date__lte=day, falls_due__lt=day)
    settled = Settlement.objects.filter(claim__in=claims, date__lte=day)
    owed, paid = (rows.aggregate(sum=Sum("amount", default=0))["sum"] for rows in (claims, settled))
    return Decimal(owed - paid)


def _shares_held(day: date) -> list[int]:
    """By member, as last recorded by that day or, for an earlier one, on the first day recorded."""
    members = Customer.objects.exclude(Q(member_since__gt=day) | Q(member_until__lt=day))
    history = Customer.history.filter(id__in=members.values("pk"))
    versions = history.filter(id__in=history.filter(shares__gt=0).values("id"))
    rows = versions.order_by("history_id").values_list("id", "history_date__date", "shares")
    held = []
    for of_member in grouped(rows, lambda version: version[0]).values():
        as_of = max(day, of_member[0][1])
        held.append([shares for _, recorded, shares in of_member if recorded <= as_of][-1])
    return [shares for shares in held if shares]


@table_export(
    "jahreszahlen",
    "Das Jahr in Zahlen, für das Jahr des Tages „Bis“",
    "billing.view_invoice",
    ["Bereich", "Zahl", "Einheit", "Jahr", "Wert", "Vorjahr"],
)
def figure_rows(request: ExportRequest) -> Rows:
    year = request.end.year if request.end else request.today.year - 1
    return [(*each.name, year, each.value, each.before) for each in figures(year, request.today)]
