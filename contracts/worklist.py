"""What the start page lists about tariffs, meters and contracts."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from fractions import Fraction

from contracts.admin import filters
from contracts.catalogue import Catalogue
from contracts.models import Building, Contract, Meter, SupplyPoint, Tariff
from contracts.pricing.book import PriceBook
from contracts.pricing.inputs import Sources
from heatutility.admin.actions import admin_url
from heatutility.registry import WorkItem, work_items
from heatutility.remembered import remembered
from heatutility.values.errors import Refused
from heatutility.values.numbers import percent, whole
from heatutility.values.periods import EARLIEST


@work_items("contracts.view_tariff")
def factors_to_review(today: date) -> Iterator[WorkItem]:
    """Some terms let the supplier review the clause once a factor has moved far from its base."""
    if not Tariff.objects.exclude(review_threshold=None).exists():
        return
    catalogue = Catalogue()
    for tariff in catalogue.tariffs.values():
        threshold = tariff.terms.review_threshold
        if not threshold:
            continue
        book = PriceBook(tariff.versions, Sources(first_supply=EARLIEST, series=catalogue.series))
        moved = [
            f"{label} ({percent(whole(100 * move))})"
            for label, move in _moves(book, today).items()
            if 100 * abs(move) > threshold
        ]
        if moved:
            yield WorkItem(
                f"Tarif „{tariff.terms}“: Mehr als {percent(threshold)} vom Basiswert entfernt: "
                f"{', '.join(moved)}. Die Klausel darf überprüft werden.",
                admin_url(Tariff, tariff.terms.pk),
                kind="Preisklauseln dürfen überprüft werden.",
            )


def _moves(book: PriceBook, day: date) -> dict[str, Fraction]:
    """How far each factor is from its base, by label, in the prices that can be calculated."""
    moves = {}
    clause = book.versions.get(day)
    for rule in clause.prices if clause else ():
        with suppress(Refused):
            inputs = book.newest(rule, day).inputs
            if not inputs:
                continue
            for variable in inputs.variables:
                move = inputs.distance_from_base(variable)
                if move is not None:
                    moves[variable.label] = move
    return moves


@work_items("contracts.change_meter")
@remembered
def meter_duties(today: date) -> Iterator[WorkItem]:
    yield from filters.CALIBRATION.item(
        Meter,
        today,
        one="Zähler ist",
        many="Zähler sind",
        rest=f"nicht über {today.year} hinaus geeicht.",
    )
    yield from filters.FAILED_TEST.item(
        Meter,
        today,
        one="Zähler misst",
        many="Zähler messen",
        rest="laut Prüfung falsch. Bitte wechseln: Berichtigt wird nur bis zum Tag der Prüfung.",
        urgent=True,
    )
    yield from filters.NOT_REMOTE.item(
        Meter,
        today,
        one="Zähler ist",
        many="Zähler sind",
        rest="als nicht fernablesbar geführt. "
        f"Das {'war' if today.year > 2026 else 'ist'} nur bis zum 31.12.2026 erlaubt "
        "(§ 3 Abs. 3 FFVAV).",
    )
    yield from filters.UNREAD.item(
        Meter,
        today,
        one="fernablesbarer Zähler hat",
        many="fernablesbare Zähler haben",
        rest="keinen Stand vom Monatsende. Ohne ihn entfällt die monatliche Verbrauchsinformation.",
    )


@work_items("contracts.view_contract")
def buildings_without_contracts(today: date) -> Iterator[WorkItem]:
    """No run sees such a building, so none can hold it back."""
    with_contracts = Building.objects.filter(supply_point__flats__contracts__is_void=False)
    unbilled = Building.objects.filter(start__lte=today).exclude(pk__in=with_contracts)
    for building in unbilled.select_related("supply_point"):
        yield WorkItem(
            f"Gebäude {building} wird nicht abgerechnet, denn keine Wohnung hat einen Vertrag.",
            admin_url(Building, building.pk),
            kind="Gebäude ohne Verträge werden nicht abgerechnet.",
        )


@work_items("contracts.view_contract")
@remembered
def contract_duties(today: date) -> Iterator[WorkItem]:
    yield from filters.NOTICE.item(
        Contract,
        today,
        one="Vertrag verlängert",
        many="Verträge verlängern",
        rest="sich, wenn in den nächsten drei Monaten niemand kündigt.",
    )
    yield from filters.FEW_SHARES.item(
        Contract,
        today,
        one="Kunde hält",
        many="Kunden halten",
        rest="weniger Geschäftsanteile, als der Tarif verlangt.",
    )
    yield from filters.UNCONFIRMED.item(
        Contract,
        today,
        one="Vertrag ist",
        many="Verträge sind",
        rest="noch nicht schriftlich bestätigt. Bis dahin wird kein Abschlag fällig.",
    )
    yield from filters.STATION.item(
        SupplyPoint,
        today,
        one="Übergabestation ist",
        many="Übergabestationen sind",
        rest="nach dem Vertragsende auszubauen. Tragen Sie den Tag bei der Abnahmestelle ein.",
    )
