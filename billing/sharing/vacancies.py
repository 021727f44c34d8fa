"""The days on which a flat has no user, and which its owner therefore pays."""

from collections.abc import Collection
from datetime import date

from billing.loading.buildings import load_houses
from contracts.catalogue import Catalogue
from contracts.editing import saved
from contracts.models import Contract, SupplyPoint
from heatutility.values.periods import Period, Timeline


def vacancies(flat: SupplyPoint, days: Period) -> list[Period]:
    return days.without(c.period for c in flat.contracts.all() if not c.is_void)


def cover_vacancies(keys: Collection[int], until: date, catalogue: Catalogue) -> None:
    """Gives the owner a contract for the vacant days of each finished year."""
    for house in load_houses(keys, catalogue).values():
        building = house.row
        for flat, year in ((flat, year) for flat in house.flats for year in house.years(until)):
            for gap in vacancies(flat, year):
                owners = [
                    Timeline((row.valid_from, row.owner) for row in point.ownerships.all())
                    for point in (flat, building.supply_point)
                ]
                for days in gap.cut([*owners[0].days, *owners[1].days]):
                    if owner := owners[0].get(days.start) or owners[1].get(days.start):
                        saved(
                            Contract(supply_point=flat, customer=owner, tariff=building.tariff),
                            number=f"LEER-{flat.pk}-{days.start:%y%m%d}",
                            start=days.start,
                            end=days.end,
                            year_starts_in=building.year_starts_in,
                        )
