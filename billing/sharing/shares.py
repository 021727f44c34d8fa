"""Works out a building's year once, and from it the calculation of each of its users."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from msgspec.structs import replace

from billing.calculation.cycles import billing_year
from billing.calculation.heat import Metering, measure
from billing.calculation.lines import Line, Supply, flat_line, price
from billing.calculation.meters import KWH_PER_UNIT
from billing.calculation.quantities import Piece
from billing.calculation.seasons import EVEN_DAYS
from billing.calculation.sharing import (
    HEATING,
    HOT_WATER,
    MOST_ESTIMATED,
    Share,
    Sharing,
    apportion,
    apportion_money,
    hot_water_by_area,
    hot_water_by_volume,
    share_out,
    split_cost,
)
from billing.content import Calculation
from billing.loading.buildings import House
from billing.loading.comparisons import seasons_of
from billing.sharing.flat_use import Survey, User
from billing.sharing.vacancies import vacancies
from contracts.models import Meter, RunningCost
from contracts.models.contracts import EFFICIENCY
from contracts.pricing.book import PriceSpan
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, german, trimmed, whole
from heatutility.values.periods import Period, Timeline

Kind = Meter.Kind
_PARTS = {RunningCost.Part.HEATING.value: HEATING, RunningCost.Part.HOT_WATER.value: HOT_WATER}


def figure(value: Fraction | Decimal) -> str:
    return german(trimmed(value, 3))


class BuildingYear:
    """Raises a refusal that names all that is lacking."""

    def __init__(
        self,
        house: House,
        year: Period,
        vat: Timeline[Decimal],
        prices: Callable[[], list[PriceSpan]],
        one_rate_for_all: bool,
    ) -> None:
        self.house = house
        self.year = year
        self.vat = vat
        self.row = house.row
        self.seasons = seasons_of(house.agreement, year)
        self.users = [
            User(contract, flat, days)
            for flat in house.flats
            for contract in sorted(flat.contracts.all(), key=lambda contract: contract.start)
            if not contract.is_void and (days := contract.period & year)
        ]
        self.area = sum((flat.area or 0 for flat in house.flats), Decimal(0))
        self.surveys = {
            HEATING: Survey(house, year, self.users, (Kind.HEAT, Kind.ALLOCATOR), self.seasons)
        }
        if self.row.has_hot_water:
            self.surveys[HOT_WATER] = Survey(house, year, self.users, [Kind.HOT_WATER], EVEN_DAYS)
        self.spans: list[PriceSpan] = []
        lacking = list(self._lacking())
        for step in (self._measure, self._measure_hot_water, lambda: self.spans.extend(prices())):
            try:
                step()
            except Refused as refusal:
                lacking += refusal.reasons
        if not lacking and self.hot_water_kwh > self.heat.kwh:
            lacking.append(
                f"Auf das Warmwasser entfielen {figure(self.hot_water_kwh)} kWh, der Hauptzähler "
                f"zeigt aber nur {german(self.heat.kwh)} kWh. Bitte die Zählerstände prüfen."
            )
        if lacking:
            raise Refused(*(f"Gebäude {self.row.supply_point.number}: {why}" for why in lacking))
        self._price(one_rate_for_all)
        self._share()

    def _lacking(self) -> Iterator[str]:
        for flat in self.house.flats:
            if not flat.area:
                yield f"Für Wohnung {flat.number} fehlt die Fläche."
            for gap in vacancies(flat, self.year):
                yield (
                    f"Wohnung {flat.number} steht {gap} leer, und es ist kein Eigentümer bekannt. "
                    "Bitte den Eigentümer oder den Vertrag eintragen."
                )
        for part, survey in self.surveys.items():
            if self._percent(part) is None:
                yield f"Es fehlt der Verbrauchsanteil {part}."
            yield from survey.take(part)
        if not self.surveys[HEATING].units:
            yield "Die Wohnungen haben weder Wärmezähler noch Heizkostenverteiler."

    def _percent(self, part: str) -> Decimal | None:
        percent: Decimal | None = (
            self.row.heating_percent if part == HEATING else self.row.hot_water_percent
        )
        return percent

    def _measure(self) -> None:
        efficiency = self.house.agreement.parameters.get(EFFICIENCY.casefold())
        metering = Metering(self.house.main_meters, {self.row.start})
        self.heat = measure(self.year, metering, self.seasons, None, efficiency)

    def _measure_hot_water(self) -> None:
        self.hot_water_kwh = Fraction(0)
        self.hot_water_working = ""
        self.hot_water_meters = []
        if not (survey := self.surveys.get(HOT_WATER)):
            return
        central = self.house.meters(self.row.supply_point_id, Kind.HOT_WATER)
        central = [meter for meter in central if meter.service & self.year]
        for_heat = [meter for meter in central if meter.unit in KWH_PER_UNIT]
        amount = sum((use.measured for use in survey.uses), Fraction(0))
        if central:
            found = measure(self.year, Metering(for_heat or central, {self.row.start}), EVEN_DAYS)
            amount = found.exact_until(self.year.after)
            self.hot_water_meters = found.uses()
        if for_heat or (not central and survey.units == {"kWh"}):
            self.hot_water_kwh = amount
            working = "gemessen"
        elif central or survey.units:
            self.hot_water_kwh = hot_water_by_volume(amount, self.row.temperature)
            working = f"2,5 × {figure(amount)} m³ × ({german(self.row.temperature)} °C − 10) ÷ 1,15"
        else:
            days = self.year.days, billing_year(self.year.start, self.row.year_starts_in).days
            self.hot_water_kwh = hot_water_by_area(self.area) * Fraction(*days)
            working = f"32 × {german(self.area)} m² ÷ 1,15 × {days[0]} ÷ {days[1]} Tage"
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
        self.lines = list(self.priced.lines)
        own = dict[str, Decimal]()
        for cost in (cost for cost in self.row.running_costs.all() if cost.day in self.year):
            if part := _PARTS.get(cost.part, "") if self.row.has_hot_water else "":
                own[part] = own.get(part, ZERO) + cost.net
            note = part and f"nur {part}"
            percent = self.vat.on(self.year.end)
            self.lines.append(flat_line(cost.name, self.year, cost.net, percent, note))
        joint = sum((line.net for line in self.lines), ZERO) - sum(own.values())
        self.costs = split_cost(joint, self.heat.kwh, self.hot_water_kwh, own)

    def _share(self) -> None:
        estimated = max(survey.estimated_area for survey in self.surveys.values())
        self.by_area_alone = Fraction(estimated) > MOST_ESTIMATED * Fraction(self.area)
        self.shares: list[list[Share]] = [[] for _ in self.users]
        heat = [Fraction(0) for _ in self.users]
        kwh = {HEATING: self.heat.kwh - self.hot_water_kwh, HOT_WATER: self.hot_water_kwh}
        for part, survey in self.surveys.items():
            percent = Decimal(0) if self.by_area_alone else self._percent(part) or Decimal(0)
            unit = min(survey.units, default="")
            uses = survey.uses
            for place, found in enumerate(share_out(part, self.costs[part], percent, unit, uses)):
                heat[place] += kwh[part] * found[0].own_units / found[0].all_units
                time = f"{german(uses[place].area)} m² × {german(trimmed(uses[place].time, 6))}"
                self.shares[place] += [
                    replace(share, working=time)
                    if share.unit == "m²" and uses[place].time != 1
                    else share
                    for share in found
                ]
        self.kwh = apportion(self.heat.kwh, heat) if any(heat) else [0] * len(heat)

    def _cost_in(self, days: Period) -> Fraction:
        """How much of the building's supply falls on these days, which decides the VAT rate."""
        total = Fraction(0)
        for line in self.priced.lines:
            if shared := line.period & days:
                weight = (self.seasons if line.unit == "kWh" else EVEN_DAYS).weight
                total += Fraction(line.net) * weight(shared) / weight(line.period)
        return total

    def _lines(self, user: User, shares: Sequence[Share]) -> Iterator[Line]:
        periods = user.period.cut(self.vat.days)
        weights = [self._cost_in(days) for days in periods]
        weights = weights if min(weights) > 0 else [Fraction(days.days) for days in periods]
        for share in shares:
            nets = apportion_money(share.net, weights)
            for days, weight, net in zip(periods, weights, nets, strict=True):
                part = share.own_units / share.all_units * weight / sum(weights)
                text = f"{german(trimmed(100 * part, 4))} %"
                percent = self.vat.on(days.start)
                provisional = any(line.provisional for line in self.lines)
                yield Line(
                    share.name, days, part, "Anteil", share.cost, "EUR", net, percent, text, "",
                    provisional,
                )  # fmt: skip

    def calculation(self, contract: int, period: Period) -> Calculation:
        places = (
            n for n, u in enumerate(self.users) if (u.contract.pk, u.period) == (contract, period)
        )
        if (place := next(places, None)) is None:
            raise Refused("Ein Gebäude wird nur für ganze Abrechnungsjahre verteilt.")
        user = self.users[place]
        shares = self.shares[place]
        recorded = [survey.recorded[place] for survey in self.surveys.values()]
        periods = period.cut([*self.vat.days, Period.year(period.end.year).start])
        heat = apportion(self.kwh[place], [self.seasons.weight(days) for days in periods])
        notes = [*self.priced.notes, *(note for found in recorded for note in found.notes)]
        if self.by_area_alone:
            notes.append(
                "Für mehr als 25 % der Fläche ist der Verbrauch geschätzt. Deshalb sind alle "
                "Kosten nach der Fläche verteilt (§ 9a Abs. 2 HeizkostenV)."
            )
        of_all = self.seasons.weight(period) / self.seasons.weight(self.year)
        return Calculation(
            lines=list(self._lines(user, shares)),
            kwh=self.kwh[place],
            meters=[use for found in recorded for use in found.meters],
            pieces=[
                Piece(days, kwh, self.vat.on(days.start))
                for days, kwh in zip(periods, heat, strict=True)
            ],
            notes=notes,
            sharing=Sharing(
                self.row.supply_point.address,
                self.lines,
                self.heat.kwh,
                [
                    *self.heat.uses(piece.period.start for piece in self.priced.pieces),
                    *self.hot_water_meters,
                ],
                {part: self.costs[part] for part in self.surveys},
                self.hot_water_working,
                shares,
                whole(self.heat.kwh * of_all * Fraction(user.area) / Fraction(self.area)),
            ),
        )
