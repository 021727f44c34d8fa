"""Tells all customers of a network of a planned outage."""

from datetime import date, timedelta

from billing.documents import correspondence
from billing.loading.heat_sold import load_catalogue
from billing.models import Document
from billing.stationery import Stationery
from contracts.agreement import Agreement
from contracts.models import Contract, Network
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Block, Callout, Text
from heatutility.values.batches import batched
from heatutility.values.errors import Refused
from heatutility.values.periods import Period, german_day

_CONTRACTS_PER_BATCH = 500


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
    """Writes to everyone supplied on these days, or to nobody if one would get too little notice.

    `by_hand` means that the letters reach the customers today, not after the postal time.
    """
    with books_locked():
        stationery = Stationery()
        catalogue = load_catalogue()
        documents = []
        supplied = Contract.objects.filter(
            supply_point__network=network, start__lte=days.end, is_void=False
        ).exclude(end__lt=days.start)
        supplied = supplied.select_related("customer", "supply_point")
        received = today if by_hand else stationery.deadlines.receipt(today)
        for batch in batched(supplied, _CONTRACTS_PER_BATCH):
            for agreement in catalogue.agreements(batch):
                _require_notice_period(agreement, received=received, first_day=days.start)
                contract = agreement.contract
                letter = correspondence.compose_letter(
                    stationery,
                    contract,
                    today,
                    subject="Geplante Unterbrechung der Wärmeversorgung",
                    body=_announcement(days, hours, reason),
                )
                documents.append(correspondence.as_document(contract, "outage", letter, user))
        if not documents:
            raise Refused("In diesem Netz wird dann niemand beliefert.")
        correspondence.send(documents)
        return documents


def _require_notice_period(agreement: Agreement, *, received: date, first_day: date) -> None:
    terms = agreement.terms(first_day)
    earliest = received + timedelta(days=terms.outage_notice_days)
    if first_day < earliest:
        raise Refused(
            f"Mit Zustellung und dem Vorlauf des Tarifs „{terms}“ "
            f"ist die Abschaltung frühestens am {german_day(earliest)} möglich."
        )


def _announcement(days: Period, hours: str, reason: str) -> list[Block]:
    return [
        Text(f"wir müssen die Wärmeversorgung vorübergehend unterbrechen. Grund: {reason}"),
        Callout("Keine Wärme und kein warmes Wasser", figure=str(days), text=hours),
        Text("Sie brauchen nichts zu tun. Wir bitten um Ihr Verständnis."),
    ]
