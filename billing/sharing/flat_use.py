"""What each user of a building has used, read or estimated (HeizkostenV §§ 9a, 9b)."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from billing.calculation.heat import Metering, MeterUse, measure
from billing.calculation.meters import KWH_PER_UNIT, Origin
from billing.calculation.seasons import Seasons
from billing.calculation.sharing import Use
from billing.loading.buildings import House
from billing.loading.comparisons import a_year_before
from contracts.models import Contract, SupplyPoint
from heatutility.values.errors import Refused
from heatutility.values.periods import Period, german_day


@dataclass(frozen=True)
class User:
    contract: Contract
    flat: SupplyPoint
    period: Period

    @property
    def area(self) -> Decimal:
        return self.flat.area or Decimal(0)


@dataclass
class Recorded:
    use: Fraction = Fraction(0)
    meters: list[MeterUse] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Survey:
    """Of one kind of device. Without an interim reading, `seasons` splits a flat's use."""

    def __init__(
        self,
        house: House,
        year: Period,
        users: Sequence[User],
        kinds: Sequence[str],
        seasons: Seasons,
    ) -> None:
        self.house = house
        self.year = year
        self.users = users
        self.seasons = seasons
        self.kinds = kinds
        self.devices = {
            flat.pk: [
                (meter, data)
                for meter, data in house.devices[flat.pk]
                if meter.kind in kinds and data.service & year
            ]
            for flat in house.flats
        }
        self.failed = {
            flat: meter
            for flat, devices in self.devices.items()
            for meter, _ in devices
            if meter.failed_on and meter.failed_on <= year.end
        }
        self.recorded: list[Recorded] = []

    @property
    def units(self) -> set[str]:
        units = (data.unit for devices in self.devices.values() for _, data in devices)
        return {"kWh" if unit in KWH_PER_UNIT else unit for unit in units}

    def _time(self, period: Period) -> Fraction:
        return self.seasons.weight(period) / self.seasons.weight(self.year)

    @property
    def uses(self) -> list[Use]:
        pairs = zip(self.users, self.recorded, strict=True)
        return [Use(user.area, self._time(user.period), found.use) for user, found in pairs]

    @property
    def estimated_area(self) -> Decimal:
        flats = {
            user.flat
            for user, found in zip(self.users, self.recorded, strict=True)
            if user.flat.pk in self.failed
            or any(s.origin is Origin.ESTIMATED for use in found.meters for s in use.states)
        }
        return sum((flat.area or Decimal(0) for flat in flats), Decimal(0))

    def take(self, what: str) -> Iterator[str]:
        """Fills `recorded`, and yields what is lacking."""
        self.recorded = [Recorded() for _ in self.users]
        if len(self.units) > 1:
            yield f"Die Geräte für {what} messen verschieden: {' und '.join(sorted(self.units))}."
        for user, found in zip(self.users, self.recorded, strict=True) if self.units else ():
            if not self.devices[user.flat.pk]:
                yield f"Wohnung {user.flat.number} hat kein Gerät für {what}. Bitte anlegen."
            elif user.flat.pk not in self.failed:
                try:
                    found.use, found.meters = self._measure(user.flat, user.period)
                except Refused as refusal:
                    yield from refusal.reasons
                origins = {state.origin for use in found.meters for state in use.states}
                if Origin.INTERPOLATED in origins and user.period != self.year:
                    found.notes.append(
                        f"Für {what} fehlt eine Zwischenablesung am Tag des Wechsels; der "
                        "Verbrauch "
                        "ist nach § 9b Abs. 3 HeizkostenV zeitanteilig aufgeteilt."
                    )
        for user, found in zip(self.users, self.recorded, strict=True):
            if broken := self.failed.get(user.flat.pk):
                yearly, basis = self._estimate(user.flat)
                found.use = yearly * self._time(user.period)
                found.notes.append(
                    f"Gerät {broken} ist am {german_day(broken.failed_on or self.year.end)} "
                    f"ausgefallen. Der Verbrauch für {what} ist {basis} geschätzt (§ 9a "
                    "HeizkostenV)."
                )

    def _measure(self, flat: SupplyPoint, period: Period) -> tuple[Fraction, list[MeterUse]]:
        contracts = [contract for contract in flat.contracts.all() if not contract.is_void]
        metering = Metering(
            self.house.meters(flat.pk, *self.kinds),
            {contract.start for contract in contracts},
            {contract.end for contract in contracts if contract.end},
        )
        heat = measure(period, metering, self.seasons)
        return max(heat.exact_until(period.after), Fraction(0)), heat.uses()

    def _estimate(self, flat: SupplyPoint) -> tuple[Fraction, str]:
        sound = [other for other in self.house.flats if other.pk not in self.failed]
        pairs = zip(self.users, self.recorded, strict=True)
        now = sum((found.use for user, found in pairs if user.flat in sound), Fraction(0))
        before = a_year_before(self.year)
        since = self.failed[flat.pk].failed_on
        with suppress(Refused):
            then = sum(self._measure(other, before)[0] for other in sound)
            if then and since and since > before.end and (own := self._measure(flat, before)[0]):
                return now * own / then, "nach dem Anteil dieser Wohnung im Vorjahr"
        area = sum(Fraction(other.area or 0) for other in sound)
        average = now * Fraction(flat.area or 0) / area if area else Fraction(0)
        return average, "nach dem Durchschnitt des Gebäudes je m²"
