"""A building as billing sees it: its agreement, its flats and their devices."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain, pairwise

from billing.calculation.cycles import billing_periods
from billing.calculation.meters import MeterData
from billing.loading.meters import billed_of_kind, load_meters
from contracts.agreement import Agreement
from contracts.catalogue import Catalogue
from contracts.models import Building, Contract, Meter, SupplyPoint
from heatutility.db import bulk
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
    """From the first day that an earlier system has not billed for all flats."""
    takeovers: tuple[date, ...] = ()
    """Each day from which a flat is billed here instead of there. A period begins on it."""

    @property
    def supplied(self) -> Period:
        return Period.open(self.row.start, self.row.end)

    @property
    def own_days(self) -> Period | None:
        """Those on which no earlier system has billed any of the flats."""
        return self.supplied & Period.open(max(self.takeovers, default=None))

    def is_own(self, year: Period) -> bool:
        return all(day <= year.start for day in self.takeovers)

    def years(self, until: date = LATEST) -> list[Period]:
        """The building's billing periods that have ended by this day."""
        if not self.days:
            return []
        # One day more shows whether the last period really ends, or is only cut off.
        days = self.days & Period.open(end=min(until, LATEST - DAY) + DAY)
        if not days:
            return []
        yearly = Timeline([(None, 12)])
        periods = billing_periods(days, self.row.year_starts_in, yearly, self.takeovers)
        return [period for period in periods if period.end <= until]

    def year_of(self, day: date) -> Period | None:
        return next((year for year in self.years(day + 366 * DAY) if day in year), None)

    def meters(self, point: int, *kinds: str) -> list[MeterData]:
        return billed_of_kind(self.devices[point], *kinds)

    @property
    def sound_meters(self) -> list[MeterData]:
        """Those of the building and its flats that are billed and have not failed."""
        devices = chain.from_iterable(self.devices.values())
        return [data for meter, data in devices if not meter.not_billed and not meter.failed_on]

    @property
    def main_meters(self) -> list[MeterData]:
        return self.meters(self.row.supply_point_id, Meter.Kind.HEAT, Meter.Kind.GAS)


def load_houses(keys: Collection[int], catalogue: Catalogue) -> dict[int, LoadedBuilding]:
    """By the id of the building's supply point. Keys that are no buildings are left out."""
    rows = Building.objects.filter(supply_point__in=bulk.among(keys)).select_related("supply_point")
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
        contracts = [contract for flat in flats for contract in flat.contracts.all()]
        takeovers = _takeovers(contracts)
        days = _billable_days(building, contracts, takeovers)
        houses[key] = LoadedBuilding(
            building, catalogue.of_building(building), flats, devices, days, takeovers
        )
    return houses


def _takeovers(contracts: list[Contract]) -> tuple[date, ...]:
    days = {contract.billed_until + DAY for contract in contracts if contract.billed_until}
    return tuple(sorted(days))


def _billable_days(
    building: Building, contracts: list[Contract], takeovers: tuple[date, ...]
) -> Period | None:
    """After an earlier system, they begin with the first day that any flat has still to pay."""
    supplied = Period.open(building.start, building.end)
    if not takeovers:
        return supplied
    unbilled = [contract.billable.start for contract in contracts if contract.billable]
    return supplied & Period.open(min([takeovers[-1], *unbilled]))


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
