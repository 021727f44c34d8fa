"""Shows the hints on drafts and held contracts, each linked to where it is remedied."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import date

from django.db.models import Q
from django.db.models.functions import Length
from django.db.models.lookups import GreaterThan

from billing.models import BankEntry, Co2Price, Draft, Letterhead
from contracts.models import (
    Contract,
    Customer,
    IndexValue,
    NetworkYear,
    Supplier,
    SupplyPoint,
    Tariff,
)
from heatutility.admin.actions import actions, admin_url
from heatutility.printing.blocks import Block, Column, Heading, Table, row
from heatutility.remembered import remembered
from heatutility.values.calendars import today

_REMEDIES: dict[str, Callable[[Contract], str]] = {
    r"„Mailserver“": lambda _: actions["mailserver"].url(),
    r"„Versorger“": lambda _: admin_url(Supplier),
    r"beim Kunden|Der Schrift fehlen": lambda contract: admin_url(
        Customer, contract.recipient_id or contract.customer_id
    ),
    r"Zahlungen vor dem Umzug": lambda _: actions["zahlungen-vor-dem-umzug"].url(),
    r"keine Zahlung gebucht|bei der Bank": lambda _: admin_url(BankEntry),
    r"„Briefkopf und Texte“": lambda _: admin_url(Letterhead),
    r"„CO2-Preise“": lambda _: admin_url(Co2Price),
    r"Pflichtangaben|Netzjahre": lambda _: admin_url(NetworkYear),
    r"Indexreihe|vorläufig": lambda _: admin_url(IndexValue),
    r"(Preis|Wert) im Tarif|im Tarif abschalten": lambda contract: admin_url(
        Tariff, contract.tariff_id
    ),
    r"Zähler|Stand|Verbrauch": lambda contract: admin_url(SupplyPoint, contract.supply_point_id),
}
"""The first that fits counts. Any other hint is remedied on its contract's page."""


def _remedy(hint: str, contract: Contract) -> str:
    if year := re.search(r"„Pflichtangaben errechnen“ für (\d{4})", hint):
        network = contract.supply_point.network_id
        return f"{actions['pflichtangaben'].url()}?jahr={year[1]}&netz={network}"
    fitting = (page for words, page in _REMEDIES.items() if re.search(words, hint))
    return next(fitting, Contract.get_absolute_url)(contract)


def linked(hints: Iterable[str], contract: Contract) -> Iterator[Block]:
    if rows := [row(hint, url=_remedy(hint, contract)) for hint in hints]:
        yield Table([Column("", 100)], rows)


def on_all_drafts() -> list[str]:
    on_all = list(_without_exception(today()))
    # What is remembered may be of earlier drafts.
    return [hint for hint in _on_first_two() if hint in on_all]


def _on_first_two() -> list[str]:
    first_two = list(Draft.objects.order_by().values_list("warnings", flat=True)[:2])
    if len(first_two) < 2:
        return []
    return [hint for hint in first_two[0].splitlines() if hint in first_two[1]]


@remembered
def _without_exception(day: date) -> list[str]:
    drafts = Draft.objects.order_by()
    return [
        hint for hint in _on_first_two() if not drafts.exclude(warnings__contains=hint).exists()
    ]


def has_own() -> Q:
    """Whether a draft has more hints than those that all share."""
    return Q(GreaterThan(Length("warnings"), len("\n".join(on_all_drafts()))))


def shared_hints() -> Iterator[Block]:
    if hints := on_all_drafts():
        yield Heading("Das gilt für alle Entwürfe", minor=True)
        yield from linked(hints, Draft.objects.defer("content").earliest("pk").contract)
