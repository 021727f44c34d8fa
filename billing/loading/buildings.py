"""A building as billing sees it: its agreement, its flats and their devices."""

from collections.abc import Collection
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
class LoadedBuilding:
    """A `Building`, which is its `row`, with all that is needed to share its cost."""

    row: Building
    agreement: Agreement
    flats: list[SupplyPoint]
    devices: dict[int, Devices]
    """By supply point, the building's own among them."""
    days: Period | None
    """Those that no earlier system has billed."""

    def years(self, until: date = LATEST) -> list[Period]:
        """The building's billing periods that have ended by this day."""
        if not self.days:
            return []
        # One day more shows whether the last period really ends, or is only cut off.
        days = self.days & Period.open(end=min(until, LATEST - DAY) + DAY)
        if not days:
            return []
        yearly = Timeline([(None, 12)])
        periods = billing_periods(days, self.row.year_starts_in, yearly)
        return [period for period in periods if period.end <= until]

    def year_of(self, day: date) -> Period | None:
        return next((year for year in self.years(day + 366 * DAY) if day in year), None)

    def meters(self, point: int, *kinds: str) -> list[MeterData]:
        return [data for meter, data in self.devices[point] if meter.kind in kinds]

    @property
    def main_meters(self) -> list[MeterData]:
        return self.meters(self.row.supply_point_id, Meter.Kind.HEAT, Meter.Kind.GAS)


def load_houses(keys: Collection[int], catalogue: Catalogue) -> dict[int, LoadedBuilding]:
    """By the id of the building's supply point. Keys that are no buildings are left out."""
    rows = Building.objects.filter(supply_point__in=keys).select_related("supply_point")
    buildings = list(rows.prefetch_related("parameters", "running_costs"))
    if not buildings:
        return {}
    all_flats = SupplyPoint.objects.filter(building__in=keys).prefetch_related("contracts")
    flats_by_building = grouped(all_flats, lambda flat: flat.building_id)
    building_ids = [building.supply_point_id for building in buildings]
    meters = load_meters([*building_ids, *(flat.pk for flat in all_flats)])
    houses = {}
    for building in buildings:
        key = building.supply_point_id
        flats = flats_by_building[key]
        points = [key, *(flat.pk for flat in flats)]
        devices = {point: _devices(meters[point]) for point in points}
        days = _billable_days(building, flats)
        houses[key] = LoadedBuilding(
            building, catalogue.of_building(building), flats, devices, days
        )
    return houses


def _billable_days(building: Building, flats: list[SupplyPoint]) -> Period | None:
    """They begin after the last day that an earlier system billed for any of the flats."""
    billed_until = (contract.billed_until for flat in flats for contract in flat.contracts.all())
    first = max((day + DAY for day in billed_until if day), default=None)
    return Period.open(building.start, building.end) & Period.open(first)


def _devices(meters: Devices) -> Devices:
    """An allocator that starts again from 0 counts as a new device from that day."""
    devices = []
    for meter, data in meters:
        restarts = _restarts(data) if meter.kind == Meter.Kind.ALLOCATOR else []
        for days in data.service.cut(restarts):
            readings = tuple(read for read in data.readings if read.day in days)
            devices.append((meter, replace(data, service=days, readings=readings)))
    return devices


def _restarts(data: MeterData) -> list[date]:
    return [new.day for old, new in pairwise(data.readings) if old.value and not new.value]
