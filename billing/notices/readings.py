"""Cards and lists for meters that are read by hand."""

from datetime import date

from django.db.models import Prefetch
from django.template.loader import render_to_string

from billing.documents import correspondence
from billing.ledger import store
from billing.loading.stationery import Stationery
from billing.models import Document
from contracts.models import Contract, Meter, Network, Reading, Supplier
from heatutility.db.locks import books_locked
from heatutility.printing import pdf
from heatutility.printing.blocks import Block, Column, Table, Text, row
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import german
from heatutility.values.periods import german_day

BLANK = "_" * 18


def _unread(network: Network, day: date) -> list[Meter]:
    newest = Prefetch("readings", Reading.objects.order_by("-day")[:1], to_attr="newest")
    meters = (
        Meter.objects.filter(supply_point__network=network, remote=False)
        .exclude(removed__lt=day)
        .exclude(installed__gt=day)
    )
    found: list[Meter] = list(
        meters.exclude(readings__day=day)
        .select_related("supply_point")
        .prefetch_related(newest)
        .order_by("supply_point__street", "number")
    )
    if not found:
        raise Refused("In diesem Netz ist für diesen Tag kein Zähler von Hand abzulesen.")
    return found


def _last(meter: Meter) -> str:
    return "".join(
        f"{german(r.value)} am {german_day(r.day)}" for r in getattr(meter, "newest", ())
    )


def reading_list(*, network: Network, day: date) -> bytes:
    rows = [
        row(m.supply_point.street, m.number, _last(m), f"{BLANK} {m.unit}", style="spacious")
        for m in _unread(network, day)
    ]
    table = Table(
        [
            Column("Abnahmestelle", 27),
            Column("Zähler", 17),
            Column("Letzter Stand", 28),
            Column("Neuer Stand", 28, True),
        ],
        rows,
    )
    context = {
        "title": f"Ableseliste {network} zum {german_day(day)}",
        "supplier": Supplier.current(),
        "blocks": [table],
    }
    return pdf.render(render_to_string("documents/sheet.html", context))


def reading_cards(*, network: Network, day: date, today: date, user: str = "") -> list[Document]:
    with books_locked():
        stationery = Stationery()
        documents = []
        meters = grouped(_unread(network, day), lambda meter: meter.supply_point_id)
        supplied = Contract.objects.filter(
            supply_point__network=network, start__lte=day, is_void=False
        ).exclude(end__lt=day)
        for contract in (
            c for c in supplied.select_related(*store.RELATED) if c.supply_point_id in meters
        ):
            rows = [
                row(m.number, _last(m), f"{BLANK} {m.unit}", style="spacious")
                for m in meters[contract.supply_point_id]
            ]
            ways = ", ".join(
                filter(None, ("per Post", stationery.supplier.email, stationery.supplier.phone))
            )
            body: list[Block] = [
                Text(
                    f"bitte lesen Sie Ihren Zähler am {german_day(day)} ab und melden Sie uns "
                    f"den Stand mit allen Stellen: {ways}."
                ),
                Table(
                    [
                        Column("Zähler", 26),
                        Column("Letzter Stand", 36),
                        Column("Neuer Stand", 38, True),
                    ],
                    [*rows, row("Abgelesen am", BLANK, style="spacious")],
                ),
                Text("Ohne Ihre Meldung müssen wir den Verbrauch schätzen."),
            ]
            letter = correspondence.compose_letter(stationery, contract, today, "Ablesekarte", body)
            documents.append(correspondence.as_document(contract, "reading_card", letter, user))
        if not documents:
            raise Refused("An diesem Tag wird im Netz niemand beliefert.")
        correspondence.send(documents)
        return documents
