"""A building as billing sees it: its agreement, its flats and their devices."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

from billing.calculation.cycles import billing_periods
from billing.calculation.meters import MeterData
from billing.loading.meters import load_meters
from contracts.catalogue import Agreement, Catalogue
from contracts.models import Building, Meter, SupplyPoint
from heatutility.values.batches import grouped
from heatutility.values.periods import DAY, LATEST, Period, Timeline

Devices = list[tuple[Meter, MeterData]]


@dataclass(frozen=True)
class House:
    row: Building
    agreement: Agreement
    flats: list[SupplyPoint]
    devices: dict[int, Devices]
    """By supply point, the building's own among them."""
    days: Period | None
    """Those that no earlier system has billed."""

    def years(self, until: date = LATEST) -> list[Period]:
        """The building's billing periods that have ended by this day."""
        days = self.days and self.days & Period.open(None, min(until, LATEST - DAY) + DAY)
        cycle = Timeline([(None, 12)])
        periods = billing_periods(days, self.row.year_starts_in, cycle) if days else []
        return [period for period in periods if period.end <= until]

    def year_of(self, day: date) -> Period | None:
        return next((year for year in self.years(day + 366 * DAY) if day in year), None)

    def meters(self, point: int, *kinds: str) -> list[MeterData]:
        return [data for meter, data in self.devices[point] if meter.kind in kinds]

    @property
    def main_meters(self) -> list[MeterData]:
        return self.meters(self.row.supply_point_id, Meter.Kind.HEAT, Meter.Kind.GAS)


def load_houses(keys: Collection[int], catalogue: Catalogue) -> dict[int, House]:
    rows = Building.objects.filter(supply_point__in=keys).select_related("supply_point")
    if not (buildings := list(rows.prefetch_related("parameters", "running_costs"))):
        return {}
    all_flats = SupplyPoint.objects.filter(building__in=keys).prefetch_related("contracts")
    flats = grouped(all_flats, lambda flat: flat.building_id)
    meters = load_meters([*(b.supply_point_id for b in buildings), *(f.pk for f in all_flats)])
    houses = {}
    for building in buildings:
        key = building.supply_point_id
        earlier = (c.billed_until for flat in flats[key] for c in flat.contracts.all())
        first = max((day + DAY for day in earlier if day), default=None)
        devices = {
            point: [(meter, run) for meter, data in meters[point] for run in _runs(meter, data)]
            for point in (key, *(flat.pk for flat in flats[key]))
        }
        days = Period.open(building.start, building.end) & Period.open(first)
        houses[key] = House(building, catalogue.of_building(building), flats[key], devices, days)
    return houses


def _runs(meter: Meter, data: MeterData) -> Iterator[MeterData]:
    """An allocator that starts again from 0 counts as a new device from that day."""
    restarts = [new.day for old, new in pairwise(data.readings) if old.value and not new.value]
    for days in data.service.cut(restarts if meter.kind == Meter.Kind.ALLOCATOR else ()):
        yield replace(data, service=days, readings=tuple(r for r in data.readings if r.day in days))
