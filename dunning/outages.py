"""Tells all customers of a network of a planned outage."""

from datetime import date, timedelta

from billing.documents import correspondence
from billing.loading.heat_sold import load_catalogue
from billing.loading.stationery import Stationery
from billing.models import Document
from contracts.models import Contract, Network
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Block, Callout, Text
from heatutility.values.batches import batched
from heatutility.values.errors import Refused
from heatutility.values.periods import Period, german_day


def announce(
    *,
    network: Network,
    days: Period,
    hours: str,
    reason: str,
    today: date,
    by_hand: bool = False,
    user: str = "",
) -> list[Document]:
    """`by_hand` means that the letters reach the customers today, not after the postal time."""
    with books_locked():
        stationery = Stationery()
        catalogue = load_catalogue()
        documents = []
        supplied = Contract.objects.filter(
            supply_point__network=network, start__lte=days.end, is_void=False
        ).exclude(end__lt=days.start)
        received = today if by_hand else stationery.deadlines.receipt(today)
        for batch in batched(supplied.select_related("customer", "supply_point"), 500):
            for agreement in catalogue.agreements(batch):
                earliest = received + timedelta(agreement.terms(days.start).outage_notice_days)
                if days.start < earliest:
                    raise Refused(
                        "Mit Zustellung und dem Vorlauf des Tarifs "
                        f"„{agreement.terms(days.start)}“ ist die "
                        f"Abschaltung frühestens am {german_day(earliest)} möglich."
                    )
                body: list[Block] = [
                    Text(
                        "wir müssen die Wärmeversorgung vorübergehend unterbrechen. Grund: "
                        f"{reason}"
                    ),
                    Callout("Keine Wärme und kein warmes Wasser", str(days), hours),
                    Text("Sie brauchen nichts zu tun. Wir bitten um Ihr Verständnis."),
                ]
                letter = correspondence.compose_letter(
                    stationery,
                    agreement.contract,
                    today,
                    "Geplante Unterbrechung der Wärmeversorgung",
                    body,
                )
                documents.append(
                    correspondence.as_document(agreement.contract, "outage", letter, user)
                )
        if not documents:
            raise Refused("In diesem Netz wird dann niemand beliefert.")
        correspondence.send(documents)
        return documents
