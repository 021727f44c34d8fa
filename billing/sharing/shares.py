"""Works out a building's year once, and from it the calculation of each of its users."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from inspect import signature

from msgspec.structs import replace

from billing.calculation.heat import Heat, Metering, measure
from billing.calculation.lines import Line, lump_sum_line
from billing.calculation.meters import MeterData
from billing.calculation.quantities import Piece
from billing.calculation.seasons import EVEN_DAYS
from billing.calculation.sharing import (
    HEATING,
    HOT_WATER,
    MOST_ESTIMATED,
    Share,
    Sharing,
    Use,
    apportion,
    apportion_money,
    hot_water_by_area,
    hot_water_by_volume,
    share_out,
    split_cost,
)
from billing.calculation.supply import Supply, price
from billing.content import Calculation
from billing.loading.buildings import LoadedBuilding
from billing.loading.comparisons import efficiency_of, seasons_of
from billing.loading.meters import metering_for
from billing.sharing.flat_use import Occupancy, Survey
from billing.sharing.vacancies import vacancy_reasons
from contracts.models import Meter, RunningCost
from contracts.pricing.book import PriceSpan
from contracts.pricing.registers import KWH_PER_UNIT
from contracts.pricing.units import Medium, VatKind
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, german, trimmed, whole
from heatutility.values.periods import EARLIEST, Period, Timeline, billing_year

Kind = Meter.Kind
Prices = Callable[..., list[PriceSpan]]
"""Takes the building's kWh in a whole year. A function that takes nothing will do as well."""
_PARTS = {RunningCost.Part.HEATING.value: HEATING, RunningCost.Part.HOT_WATER.value: HOT_WATER}


def figure(value: Fraction | Decimal) -> str:
    return german(trimmed(value, 3))


class BuildingYear:
    """Measures, prices and shares a building's year as it is constructed.

    Refuses with all that is lacking. `prices` is a function so that its refusal joins the others.
    """

    def __init__(
        self,
        house: LoadedBuilding,
        year: Period,
        vat: Timeline[Decimal],
        prices: Prices,
        one_rate_for_all: bool,
    ) -> None:
        self.house = house
        self.year = year
        self.vat = vat
        self.row = house.row
        self.seasons = seasons_of(house.agreement, year)
        self.users = list(_users(house, year))
        self.area = sum((flat.area or 0 for flat in house.flats), Decimal(0))
        self.surveys = {
            HEATING: Survey(house, year, self.users, (Kind.HEAT, Kind.ALLOCATOR), self.seasons)
        }
        if self.row.has_hot_water:
            self.surveys[HOT_WATER] = Survey(house, year, self.users, [Kind.HOT_WATER], EVEN_DAYS)
        self.spans: list[PriceSpan] = []
        self.heat = Heat(year)
        if lacking := self._gather(prices):
            raise Refused(*(f"Gebäude {self.row.supply_point.number}: {why}" for why in lacking))
        self._price(one_rate_for_all)
        self._add_running_costs()
        self._share()

    def _gather(self, prices: Prices) -> list[str]:
        """Takes the readings and the prices, and returns all that is lacking."""

        def load_prices() -> None:
            yearly_kwh = self.heat.kwh / self.seasons.weight(self.year)
            self.spans.extend(prices(yearly_kwh) if signature(prices).parameters else prices())
            _require_shareable(self.spans)

        lacking = [*self._check_flats(), *self._take_surveys()]
        for step in (self._measure_heat, self._measure_hot_water, load_prices):
            try:
                step()
            except Refused as refusal:
                lacking += refusal.reasons
        if not lacking and self.hot_water_kwh > self.heat.kwh:
            lacking.append(
                f"Auf das Warmwasser entfielen {figure(self.hot_water_kwh)} kWh, "
                f"der Hauptzähler zeigt aber nur {german(self.heat.kwh)} kWh. "
                "Bitte die Zählerstände prüfen."
            )
        return lacking

    def _check_flats(self) -> Iterator[str]:
        for flat in self.house.flats:
            if not flat.area:
                yield f"Für Wohnung {flat.number} fehlt die Fläche."
        yield from vacancy_reasons(self.house, self.year)

    def _take_surveys(self) -> Iterator[str]:
        for part, survey in self.surveys.items():
            if self._percent_by_use(part) is None:
                yield f"Es fehlt der Verbrauchsanteil {part}."
            yield from survey.take(part)
        if not self.surveys[HEATING].units:
            yield "Die Wohnungen haben weder Wärmezähler noch Heizkostenverteiler."

    def _percent_by_use(self, part: str) -> Decimal | None:
        percent: Decimal | None = (
            self.row.heating_percent if part == HEATING else self.row.hot_water_percent
        )
        return percent

    def _measure_heat(self) -> None:
        efficiency = efficiency_of(self.house.agreement)
        metering = self._metering(self.house.main_meters)
        self.heat = measure(self.year, metering, self.seasons, efficiency=efficiency)

    def _metering(self, meters: list[MeterData]) -> Metering:
        return metering_for(meters, [self.house.agreement.contract])

    def _measure_hot_water(self) -> None:
        """The heat that went into hot water: as metered, or else by volume, or else by area."""
        self.hot_water_kwh = Fraction(0)
        self.hot_water_working = ""
        self.hot_water_meters = []
        if not (survey := self.surveys.get(HOT_WATER)):
            return
        central = self.house.meters(self.row.supply_point_id, Kind.HOT_WATER)
        central = [meter for meter in central if meter.service & self.year]
        heat_meters = [meter for meter in central if meter.unit in KWH_PER_UNIT]
        if central:
            metering = self._metering(heat_meters or central)
            measured = measure(self.year, metering, EVEN_DAYS)
            amount = measured.exact_until(self.year.after)
            is_in_kwh = bool(heat_meters)
            self.hot_water_meters = measured.uses()
        else:
            amount = sum((use.measured for use in survey.uses), Fraction(0))
            is_in_kwh = survey.units == {"kWh"}
        if is_in_kwh:
            self.hot_water_kwh = amount
            working = "gemessen"
        elif central or survey.units:
            self.hot_water_kwh = hot_water_by_volume(amount, self.row.temperature)
            working = f"2,5 × {figure(amount)} m³ × ({german(self.row.temperature)} °C − 10) ÷ 1,15"
        else:
            days = self.year.days
            year_days = billing_year(self.year.start, self.row.year_starts_in).days
            self.hot_water_kwh = hot_water_by_area(self.area) * Fraction(days, year_days)
            working = f"32 × {german(self.area)} m² ÷ 1,15 × {days} ÷ {year_days} Tage"
        self.hot_water_working = f"{figure(self.hot_water_kwh)} kWh ({working}; § 9 HeizkostenV)"

    def _price(self, one_rate_for_all: bool) -> None:
        self.priced = price(
            Supply(
                period=self.year,
                year=billing_year(self.year.start, self.row.year_starts_in),
                heat=self.heat.until,
                spans=self.spans,
                vat=self.vat,
                seasons=self.seasons,
                first_supply=self.row.start,
                last_supply=self.row.end,
                one_rate_for_all=one_rate_for_all,
            )
        )

    def _add_running_costs(self) -> None:
        """Completes the building's lines, and splits their sum into heating and hot water."""
        self.lines = list(self.priced.lines)
        separate: dict[str, Decimal] = {}
        for cost in self.row.running_costs.all():
            if cost.day not in self.year:
                continue
            note = ""
            if self.row.has_hot_water and cost.part in _PARTS:
                part = _PARTS[cost.part]
                separate[part] = separate.get(part, ZERO) + cost.net
                note = f"nur {part}"
            vat_percent = self.vat.on(self.year.end)
            self.lines.append(lump_sum_line(cost.name, self.year, cost.net, vat_percent, note))
        joint = sum((line.net for line in self.lines), ZERO) - sum(separate.values())
        self.costs = split_cost(joint, self.heat.kwh, self.hot_water_kwh, separate)

    def _share(self) -> None:
        """Fills `shares` and `kwh`, both in the order of `users`."""
        estimated = max(survey.estimated_area for survey in self.surveys.values())
        self.by_area_alone = Fraction(estimated) > MOST_ESTIMATED * Fraction(self.area)
        self.shares: list[list[Share]] = [[] for _ in self.users]
        exact_kwh = [Fraction(0) for _ in self.users]
        kwh_of = {HEATING: self.heat.kwh - self.hot_water_kwh, HOT_WATER: self.hot_water_kwh}
        # Where some shares are not billed here, nothing evens out cents that pile up on one user.
        is_partly_billed = any(
            user.period.start <= (user.contract.billed_until or EARLIEST) for user in self.users
        )
        earlier = self.shares if is_partly_billed else []
        for part, survey in self.surveys.items():
            percent = self._percent_by_use(part)
            if self.by_area_alone or not percent:
                percent = Decimal(0)
            unit = min(survey.units, default="")
            uses = survey.uses
            by_user = share_out(part, self.costs[part], percent, unit, uses, earlier)
            for place, shares in enumerate(by_user):
                # The heat follows the first share: that by use or, without one, that by area.
                first = shares[0]
                exact_kwh[place] += kwh_of[part] * first.own_units / first.all_units
                self.shares[place] += [_with_working(share, uses[place]) for share in shares]
        self.kwh = apportion(self.heat.kwh, exact_kwh) if any(exact_kwh) else [0] * len(exact_kwh)

    def _cost_in(self, days: Period) -> Fraction:
        """How much of the building's supply falls on these days, which decides the VAT rate."""
        total = Fraction(0)
        for line in self.priced.lines:
            if shared := line.period & days:
                spread = self.seasons if line.unit == "kWh" else EVEN_DAYS
                total += Fraction(line.net) * spread.weight(shared) / spread.weight(line.period)
        return total

    def _lines(self, user: Occupancy, shares: Sequence[Share]) -> Iterator[Line]:
        """One line for each share and VAT rate."""
        periods = user.period.cut(self.vat.days)
        weights = [self._cost_in(days) for days in periods]
        if min(weights) <= 0:
            weights = [Fraction(days.days) for days in periods]
        provisional = any(line.provisional for line in self.lines)
        for share in shares:
            nets = apportion_money(share.net, weights)
            for days, weight, net in zip(periods, weights, nets, strict=True):
                quantity = share.own_units / share.all_units * weight / sum(weights)
                yield Line(
                    name=share.name,
                    period=days,
                    quantity=quantity,
                    unit="Anteil",
                    price=share.cost,
                    price_unit="EUR",
                    net=net,
                    vat_percent=self.vat.on(days.start),
                    quantity_text=f"{german(trimmed(100 * quantity, 4))} %",
                    provisional=provisional,
                )

    def calculation(self, contract: int, period: Period) -> Calculation:
        """For the contract with this id. Refuses unless `period` is all its days in the year."""
        place = self._place_of(contract, period)
        user = self.users[place]
        shares = self.shares[place]
        records = [survey.recorded[place] for survey in self.surveys.values()]
        pieces = self._pieces(period, self.kwh[place])
        notes = list(self.priced.notes)
        meters = []
        for recorded in records:
            notes += recorded.notes
            meters += recorded.meters
        if self.by_area_alone:
            notes.append(
                "Für mehr als 25 % der Fläche ist der Verbrauch geschätzt. "
                "Deshalb sind alle Kosten nach der Fläche verteilt (§ 9a Abs. 2 HeizkostenV)."
            )
        return Calculation(
            lines=list(self._lines(user, shares)),
            kwh=self.kwh[place],
            meters=meters,
            pieces=pieces,
            notes=notes,
            sharing=self._sharing(user, shares),
        )

    def _place_of(self, contract: int, period: Period) -> int:
        for place, user in enumerate(self.users):
            if user.contract.pk == contract and user.period == period:
                return place
        raise Refused(
            f"Ein Gebäude wird nur für seinen ganzen Zeitraum {self.year} verteilt, und einen Teil "
            "davon hat dieser Vertrag schon abgerechnet. Bitte stornieren Sie jene Rechnung."
        )

    def _pieces(self, period: Period, total_kwh: int) -> list[Piece]:
        new_year = Period.year(period.end.year).start
        periods = period.cut([*self.vat.days, new_year])
        heat = apportion(total_kwh, [self.seasons.weight(days) for days in periods])
        return [
            Piece(days, kwh, self.vat.on(days.start))
            for days, kwh in zip(periods, heat, strict=True)
        ]

    def _sharing(self, user: Occupancy, shares: list[Share]) -> Sharing:
        part_of_year = self.seasons.weight(user.period) / self.seasons.weight(self.year)
        part_of_area = Fraction(user.area) / Fraction(self.area)
        main_meters = self.heat.uses(piece.period.start for piece in self.priced.pieces)
        return Sharing(
            building=self.row.supply_point.address,
            lines=self.lines,
            kwh=self.heat.kwh,
            meters=[*main_meters, *self.hot_water_meters],
            costs={part: self.costs[part] for part in self.surveys},
            hot_water_working=self.hot_water_working,
            shares=shares,
            average_kwh=whole(self.heat.kwh * part_of_year * part_of_area),
            hot_water_kwh=self.hot_water_kwh,
        )


def _require_shareable(spans: Sequence[PriceSpan]) -> None:
    for span in spans:
        if span.rule.medium is not Medium.HEAT or span.rule.vat is not VatKind.HEAT:
            raise Refused(
                f"„{span.rule.name}“ gilt für einen anderen Zähler oder Steuersatz als die Wärme "
                "und lässt sich nicht nach der HeizkostenV verteilen. Bitte geben Sie dem Gebäude "
                "einen Tarif ohne diesen Preis."
            )


def _users(house: LoadedBuilding, year: Period) -> Iterator[Occupancy]:
    for flat in house.flats:
        for contract in sorted(flat.contracts.all(), key=lambda contract: contract.start):
            if contract.is_void:
                continue
            if days := contract.period & year:
                yield Occupancy(contract, flat, days)


def _with_working(share: Share, use: Use) -> Share:
    """A share by area for part of the year shows how the area was scaled down."""
    if share.unit != "m²" or use.time == 1:
        return share
    return replace(share, working=f"{german(use.area)} m² × {german(trimmed(use.time, 6))}")
