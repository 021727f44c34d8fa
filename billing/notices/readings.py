"""Cards and lists for meters that are read by hand."""

from datetime import date, timedelta

from django.db.models import Prefetch
from django.template.loader import render_to_string

from billing.documents import correspondence
from billing.ledger import store
from billing.models import Document
from billing.stationery import Stationery
from contracts.models import Contract, Meter, Network, Reading, Supplier
from heatutility.db.locks import books_locked
from heatutility.printing import pdf
from heatutility.printing.blocks import Block, Column, Table, Text, row
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import german
from heatutility.values.periods import german_day

BLANK = "_" * 18
TIME_TO_ANSWER = timedelta(days=14)


def _meters_to_read(network: Network, day: date) -> list[Meter]:
    """Refuses if there are none. Each carries its latest reading, if any, in the list `newest`."""
    newest = Prefetch("readings", Reading.objects.order_by("-day")[:1], to_attr="newest")
    meters = (
        Meter.objects.filter(supply_point__network=network, remote=False)
        .exclude(removed__lt=day)
        .exclude(installed__gt=day)
    )
    unread: list[Meter] = list(
        meters.exclude(readings__day=day)
        .select_related("supply_point")
        .prefetch_related(newest)
        .order_by("supply_point__street", "number")
    )
    if not unread:
        raise Refused("In diesem Netz ist für diesen Tag kein Zähler von Hand abzulesen.")
    return unread


def _last_reading(meter: Meter) -> str:
    newest = getattr(meter, "newest", ())
    if not newest:
        return ""
    [reading] = newest
    return f"{german(reading.value)} am {german_day(reading.day)}"


def _meter_cells(meter: Meter) -> list[str]:
    return [meter.number, _last_reading(meter), f"{BLANK} {meter.unit}"]


def reading_list(*, network: Network, day: date) -> bytes:
    """A PDF for whoever goes round to read the meters."""
    rows = [
        row(meter.supply_point.street, *_meter_cells(meter), style="spacious")
        for meter in _meters_to_read(network, day)
    ]
    columns = [
        Column("Abnahmestelle", 27),
        Column("Zähler", 17),
        Column("Letzter Stand", 28),
        Column("Neuer Stand", 28, numeric=True),
    ]
    context = {
        "title": f"Ableseliste {network} zum {german_day(day)}",
        "supplier": Supplier.current(),
        "blocks": [Table(columns, rows)],
    }
    return pdf.render(render_to_string("documents/sheet.html", context))


def reading_cards(*, network: Network, day: date, today: date, user: str = "") -> list[Document]:
    """Issues a card to each customer with a meter to read. Refuses if there is nobody."""
    with books_locked():
        stationery = Stationery()
        documents = []
        meters = grouped(_meters_to_read(network, day), lambda meter: meter.supply_point_id)
        supplied = Contract.objects.filter(
            supply_point__network=network, start__lte=day, is_void=False
        ).exclude(end__lt=day)
        for contract in supplied.select_related(*store.RELATED):
            if contract.supply_point_id not in meters:
                continue
            body = _card_body(meters[contract.supply_point_id], day, today, stationery.supplier)
            letter = correspondence.compose_letter(stationery, contract, today, "Ablesekarte", body)
            documents.append(correspondence.as_document(contract, "reading_card", letter, user))
        if not documents:
            raise Refused("An diesem Tag wird im Netz niemand beliefert.")
        correspondence.send(documents)
        return documents


def _card_body(meters: list[Meter], day: date, today: date, supplier: Supplier) -> list[Block]:
    return_by = supplier.working_days.on_or_after(max(day, today) + TIME_TO_ANSWER)
    when = "an diesem Tag" if day > today else "bald"
    ways = ", ".join(way for way in ("per Post", supplier.email, supplier.phone) if way)
    columns = [
        Column("Zähler", 26),
        Column("Letzter Stand", 36),
        Column("Neuer Stand", 38, numeric=True),
    ]
    rows = [row(*_meter_cells(meter), style="spacious") for meter in meters]
    rows.append(row("Abgelesen am", BLANK, style="spacious"))
    return [
        Text(
            f"wir brauchen Ihren Zählerstand vom {german_day(day)}. Bitte lesen Sie {when} ab und "
            f"melden Sie uns den Stand mit allen Stellen bis zum {german_day(return_by)}: {ways}."
        ),
        Table(columns, rows),
        Text("Ohne Ihre Meldung müssen wir den Verbrauch schätzen."),
    ]
