"""What each user of a building has used, read or estimated (HeizkostenV §§ 9a, 9b)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from billing.calculation.heat import MeterUse, measure
from billing.calculation.meters import Origin
from billing.calculation.seasons import Seasons
from billing.calculation.sharing import Use
from billing.loading.buildings import Devices, LoadedBuilding
from billing.loading.comparisons import a_year_before
from billing.loading.meters import metering_for
from contracts.models import Contract, Meter, SupplyPoint
from contracts.pricing.registers import KWH_PER_UNIT
from heatutility.values.errors import Refused
from heatutility.values.periods import Period, german_day


@dataclass(frozen=True)
class Occupancy:
    """A contract for a flat, with its days in the building's year."""

    contract: Contract
    flat: SupplyPoint
    period: Period

    @property
    def area(self) -> Decimal:
        return self.flat.area or Decimal(0)


@dataclass
class Recorded:
    """What a survey has found for one user."""

    use: Fraction = Fraction(0)
    meters: list[MeterUse] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Survey:
    """Each user's use of either heating or hot water, from the devices of these `kinds`.

    Call `take` first. Without an interim reading, `seasons` splits a flat's use among its users.
    """

    def __init__(
        self,
        house: LoadedBuilding,
        year: Period,
        users: Sequence[Occupancy],
        kinds: Sequence[str],
        seasons: Seasons,
    ) -> None:
        self.house = house
        self.year = year
        self.users = users
        self.seasons = seasons
        self.kinds = kinds
        self.devices = {flat.pk: self._devices_in_service(flat) for flat in house.flats}
        self.failed: dict[int, Meter] = {}
        """By flat, a device that had failed by the year's end."""
        for flat_id, devices in self.devices.items():
            for meter, _ in devices:
                if meter.failed_on and meter.failed_on <= year.end:
                    self.failed[flat_id] = meter
        self.recorded: list[Recorded] = []
        """In the order of `users`."""

    def _devices_in_service(self, flat: SupplyPoint) -> Devices:
        return [
            (meter, data)
            for meter, data in self.house.devices[flat.pk]
            if meter.kind in self.kinds and not meter.not_billed and data.service & self.year
        ]

    @property
    def units(self) -> set[str]:
        """What the devices measure in; all units of energy count as kWh. Empty without devices."""
        units = (data.unit for devices in self.devices.values() for _, data in devices)
        return {"kWh" if unit in KWH_PER_UNIT else unit for unit in units}

    def _part_of_year(self, period: Period) -> Fraction:
        return self.seasons.weight(period) / self.seasons.weight(self.year)

    def _by_user(self) -> Iterator[tuple[Occupancy, Recorded]]:
        return zip(self.users, self.recorded, strict=True)

    @property
    def uses(self) -> list[Use]:
        return [
            Use(area=user.area, time=self._part_of_year(user.period), measured=recorded.use)
            for user, recorded in self._by_user()
        ]

    @property
    def estimated_area(self) -> Decimal:
        """The area of the flats with a failed device or an estimated reading."""
        flats = {
            user.flat
            for user, recorded in self._by_user()
            if user.flat.pk in self.failed or Origin.ESTIMATED in _origins(recorded)
        }
        return sum((flat.area or Decimal(0) for flat in flats), Decimal(0))

    def take(self, what: str) -> Iterator[str]:
        """Fills `recorded` while it yields what is lacking. `what` is "Heizung" or "Warmwasser"."""
        self.recorded = [Recorded() for _ in self.users]
        units = self.units
        if len(units) > 1:
            yield f"Die Geräte für {what} messen verschieden: {' und '.join(sorted(units))}."
        if units:
            for user, recorded in self._by_user():
                yield from self._record_readings(user, recorded, what)
        # Estimates come last, because they draw on what the other flats have used.
        for user, recorded in self._by_user():
            if user.flat.pk in self.failed:
                self._record_estimate(user, recorded, what)

    def _record_readings(self, user: Occupancy, recorded: Recorded, what: str) -> Iterator[str]:
        """Yields what is lacking."""
        if not self.devices[user.flat.pk]:
            yield f"Wohnung {user.flat.number} hat kein Gerät für {what}. Bitte anlegen."
            return
        if user.flat.pk in self.failed:
            return
        try:
            recorded.use, recorded.meters = self._measure(user.flat, user.period)
        except Refused as refusal:
            yield from refusal.reasons
        if Origin.INTERPOLATED in _origins(recorded) and user.period != self.year:
            recorded.notes.append(
                f"Für {what} fehlt eine Zwischenablesung am Tag des Wechsels; "
                "der Verbrauch ist nach § 9b Abs. 3 HeizkostenV zeitanteilig aufgeteilt."
            )

    def _record_estimate(self, user: Occupancy, recorded: Recorded, what: str) -> None:
        broken = self.failed[user.flat.pk]
        yearly, basis = self._estimate(user.flat)
        recorded.use = yearly * self._part_of_year(user.period)
        recorded.notes.append(
            f"Gerät {broken} ist am {german_day(broken.failed_on or self.year.end)} ausgefallen. "
            f"Der Verbrauch für {what} ist {basis} geschätzt (§ 9a HeizkostenV)."
        )

    def _measure(self, flat: SupplyPoint, period: Period) -> tuple[Fraction, list[MeterUse]]:
        contracts = [contract for contract in flat.contracts.all() if not contract.is_void]
        metering = metering_for(self.house.meters(flat.pk, *self.kinds), contracts)
        heat = measure(period, metering, self.seasons)
        return max(heat.exact_until(period.after), Fraction(0)), heat.uses()

    def _use_in(self, flat: SupplyPoint, period: Period) -> Fraction:
        use, _ = self._measure(flat, period)
        return use

    def _estimate(self, flat: SupplyPoint) -> tuple[Fraction, str]:
        """The flat's use in the whole year, and the words for how it was estimated."""
        sound_flats = [other for other in self.house.flats if other.pk not in self.failed]
        sound_use = sum(
            (recorded.use for user, recorded in self._by_user() if user.flat in sound_flats),
            Fraction(0),
        )
        if ratio := self._ratio_a_year_before(flat, sound_flats):
            return sound_use * ratio, "nach dem Anteil dieser Wohnung im Vorjahr"
        sound_area = sum(Fraction(other.area or 0) for other in sound_flats)
        by_area = sound_use * Fraction(flat.area or 0) / sound_area if sound_area else Fraction(0)
        return by_area, "nach dem Durchschnitt des Gebäudes je m²"

    def _ratio_a_year_before(self, flat: SupplyPoint, others: list[SupplyPoint]) -> Fraction | None:
        """The flat's use over that of the others; None if that year's readings cannot tell."""
        before = a_year_before(self.year)
        failed_on = self.failed[flat.pk].failed_on
        try:
            use_of_others = sum(self._use_in(other, before) for other in others)
            if use_of_others and failed_on and failed_on > before.end:
                return self._use_in(flat, before) / use_of_others
        except Refused:
            return None
        return None


def _origins(recorded: Recorded) -> set[Origin]:
    return {state.origin for meter in recorded.meters for state in meter.states}
