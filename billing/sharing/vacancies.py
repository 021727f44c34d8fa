"""The days on which a flat has no user, and which its owner therefore pays."""

from collections.abc import Collection, Iterator
from datetime import date

from billing.loading.buildings import LoadedBuilding, load_houses
from contracts.catalogue import Catalogue
from contracts.editing import saved
from contracts.models import Building, Contract, Customer, SupplyPoint
from heatutility.db.locks import books_locked
from heatutility.values.periods import Period, Timeline


def vacancies(flat: SupplyPoint, days: Period) -> list[Period]:
    return days.without(
        contract.period for contract in flat.contracts.all() if not contract.is_void
    )


def vacancy_reasons(house: LoadedBuilding, year: Period) -> Iterator[str]:
    """For each stretch of the year on which nobody pays for a flat, what staff have to enter."""
    for flat in house.flats:
        for gap in vacancies(flat, year):
            if house.is_own(year):
                yield (
                    f"Wohnung {flat.number} steht {gap} leer, und es ist kein Eigentümer bekannt. "
                    "Bitte den Eigentümer oder den Vertrag eintragen."
                )
            else:
                yield (
                    f"Wohnung {flat.number} hat {gap} keinen Vertrag. Bitte den des Nutzers oder "
                    "des Eigentümers eintragen, mit „Abgerechnet bis“, wenn er abgerechnet ist."
                )


def cover_vacancies(keys: Collection[int], until: date, catalogue: Catalogue) -> None:
    """Gives the owner a contract for the vacant days of each finished year.

    Not where an earlier system has billed some of the flats: it may have billed this one too.
    """
    if any(_vacant(keys, until, catalogue)):
        # Looked for again under the lock, since another run may have covered them.
        with books_locked():
            for gap, flat, building in _vacant(keys, until, catalogue):
                _cover(gap, flat, building)


def _vacant(
    keys: Collection[int], until: date, catalogue: Catalogue
) -> Iterator[tuple[Period, SupplyPoint, Building]]:
    for house in load_houses(keys, catalogue).values():
        for flat in house.flats:
            for year in filter(house.is_own, house.years(until)):
                yield from ((gap, flat, house.row) for gap in vacancies(flat, year))


def _cover(gap: Period, flat: SupplyPoint, building: Building) -> None:
    """The flat's owner pays, or else the building's. Days without either stay vacant."""
    flat_owners = _owners(flat)
    building_owners = _owners(building.supply_point)
    for days in gap.cut([*flat_owners.days, *building_owners.days]):
        owner = flat_owners.get(days.start) or building_owners.get(days.start)
        if owner:
            saved(
                Contract(supply_point=flat, customer=owner, tariff=building.tariff),
                number=f"LEER-{flat.pk}-{days.start:%y%m%d}",
                start=days.start,
                end=days.end,
                year_starts_in=building.year_starts_in,
            )


def _owners(point: SupplyPoint) -> Timeline[Customer]:
    return Timeline((ownership.valid_from, ownership.owner) for ownership in point.ownerships.all())
