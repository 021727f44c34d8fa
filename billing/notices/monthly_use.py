"""What a contract has used in one month, as far as readings near both its ends show."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from billing.calculation.heat import measure
from billing.calculation.meters import MeterData
from billing.calculation.seasons import EVEN_DAYS, Seasons
from billing.calculation.sharing import hot_water_by_area, hot_water_by_volume
from billing.loading.buildings import LoadedBuilding
from billing.loading.comparisons import efficiency_of, metered_kwh, seasons_of
from billing.loading.groups import Group, LoadedContract
from billing.loading.meters import metering_for
from contracts.models import Meter, SupplyPoint
from contracts.models.meters import READING_TOLERANCE
from contracts.pricing.registers import KWH_PER_UNIT
from heatutility.values.errors import Refused
from heatutility.values.numbers import german, trimmed, whole
from heatutility.values.periods import Period

Kind = Meter.Kind


@dataclass(frozen=True)
class Use:
    amount: Fraction
    unit: str
    working: str = ""
    """How it was turned into kWh."""


def _was_read_near(meter: MeterData, day: date) -> bool:
    return any(
        abs(read.day - day) <= READING_TOLERANCE
        for read in meter.readings
        if not read.estimate_reason
    )


def _were_read(meters: Iterable[MeterData], month: Period) -> bool:
    """A share of a year would say nothing about the month."""
    windows = [(meter, days) for meter in meters if (days := meter.service & month)]
    return bool(windows) and all(
        _was_read_near(meter, day) for meter, days in windows for day in (days.start, days.end)
    )


def awaits_reading(member: LoadedContract, month: Period) -> bool:
    """Whether a flat's letter would lack a figure that a remote reading is still to bring."""
    house = member.house
    if not house:
        return False
    remote = [
        data
        for meter, data in house.devices[member.contract.supply_point_id]
        if meter.remote and not meter.not_billed and not meter.failed_on and data.service & month
    ]
    return bool(remote) and not _were_read(remote, month)


def heat(group: Group, member: LoadedContract, month: Period) -> Use | None:
    if not member.contract.period.covers(month):
        return None
    if member.house:
        return flat_heat(member.house, member.contract.supply_point, month)
    kwh = metered_kwh(group, member, month) if _were_read(group.meters, month) else None
    return None if kwh is None else Use(Fraction(kwh), "kWh")


def hot_water(member: LoadedContract, month: Period) -> Use | None:
    """A flat's. In m³ it is turned into kWh by the formula of HeizkostenV § 9."""
    house = member.house
    if not house or not member.contract.period.covers(month):
        return None
    return _hot_water_at(house, member.contract.supply_point_id, month)


def _hot_water_at(house: LoadedBuilding, point: int, month: Period) -> Use | None:
    use = _counted(house, point, month, EVEN_DAYS, Kind.HOT_WATER)
    if not use or use.unit == "kWh":
        return use
    kwh = hot_water_by_volume(use.amount, house.row.temperature)
    return Use(kwh, "kWh", f"{german(trimmed(use.amount, 3))} m³, nach § 9 HeizkostenV umgerechnet")


def _for_hot_water(house: LoadedBuilding, month: Period) -> Fraction:
    """The building's kWh, from the same sources as on an invoice."""
    if not house.row.has_hot_water:
        return Fraction(0)
    if central := _hot_water_at(house, house.row.supply_point_id, month):
        return central.amount
    of_flats = [_hot_water_at(house, flat.pk, month) for flat in house.flats]
    if all(of_flats):
        return sum((use.amount for use in of_flats if use), Fraction(0))
    area = sum((flat.area or 0 for flat in house.flats), Decimal(0))
    return hot_water_by_area(area) * EVEN_DAYS.weight(month)


def _counted(
    house: LoadedBuilding, point: int, month: Period, seasons: Seasons, *kinds: str
) -> Use | None:
    meters = [meter for meter in house.meters(point, *kinds) if meter.service & month]
    has_failed = any(
        meter.kind in kinds and meter.failed_on and meter.failed_on <= month.end
        for meter, data in house.devices[point]
        if data.service & month
    )
    if has_failed or not _were_read(meters, month):
        return None
    with suppress(Refused):
        efficiency = efficiency_of(house.agreement)
        counted = measure(month, metering_for(meters, []), seasons, efficiency=efficiency)
        is_energy = meters[0].unit in KWH_PER_UNIT or meters[0].gas
        return Use(counted.exact_until(month.after), "kWh" if is_energy else meters[0].unit)
    return None


def flat_heat(house: LoadedBuilding, flat: SupplyPoint, month: Period) -> Use | None:
    """An allocator's units become kWh by its share of the main meter, if all were read."""
    seasons = seasons_of(house.agreement, month)

    def own(point: SupplyPoint) -> Use | None:
        return _counted(house, point.pk, month, seasons, Kind.HEAT, Kind.ALLOCATOR)

    use = own(flat)
    if not use or use.unit == "kWh":
        return use
    main = _counted(house, house.row.supply_point_id, month, seasons, Kind.HEAT, Kind.GAS)
    units = [own(other) for other in house.flats]
    if not main or not all(units):
        return use
    for_heating = max(main.amount - _for_hot_water(house, month), Fraction(0))
    all_units = sum(each.amount for each in units if each)
    working = (
        f"{german(whole(use.amount))} von {german(whole(all_units))} Einheiten des Hauses, "
        f"das {german(whole(for_heating))} kWh zum Heizen brauchte"
    )
    return Use(for_heating * use.amount / all_units if all_units else Fraction(0), "kWh", working)


def flat_average(house: LoadedBuilding, flat: SupplyPoint, month: Period, unit: str) -> Use | None:
    """Of the building's flats, for this one's area. None if it would give away a neighbour's."""
    uses = [(other, flat_heat(house, other, month)) for other in house.flats]
    known = [
        (other.area, use.amount) for other, use in uses if other.area and use and use.unit == unit
    ]
    if len(known) < 3 or not flat.area:
        return None
    per_area = sum(amount for _, amount in known) / Fraction(sum(area for area, _ in known))
    return Use(per_area * Fraction(flat.area), unit)
