"""Gathers what FFVAV § 5 and CO2KostAufG § 3 put on an invoice. What is unknown is named."""

from decimal import Decimal
from fractions import Fraction

from billing.calculation.emissions import FIRST_YEAR, Emission, emission
from billing.content import Calculation, Comparison, Disclosure, NetworkFacts
from billing.invoicing.context import RunContext
from billing.loading.comparisons import a_year_before, seasons_of, used
from billing.loading.groups import Group, LoadedContract
from contracts.models import NetworkYear
from contracts.models.contracts import EFFICIENCY
from heatutility.values.batches import grouped
from heatutility.values.errors import Missing
from heatutility.values.numbers import whole
from heatutility.values.periods import Period

FEWEST_COMPARED = 3
"""An average of fewer would give away the neighbours' consumption."""
_REQUIRED = (
    "energy_mix",
    "technology_mix",
    "greenhouse_tonnes",
    "levies",
    "primary_energy_factor",
    "renewable_percent",
)


def facts_of(row: NetworkYear) -> NetworkFacts:
    return NetworkFacts(**{name: getattr(row, name) for name in NetworkFacts.__struct_fields__})


class DisclosureBuilder:
    def __init__(self, group: Group, member: LoadedContract, context: RunContext) -> None:
        self.group = group
        self.member = member
        self.context = context
        self.network = member.contract.supply_point.network_id
        self.lacking: list[str] = []

    @property
    def warnings(self) -> list[str]:
        return (
            [f"Für die Pflichtangaben fehlt: {', '.join(dict.fromkeys(self.lacking))}."]
            if self.lacking
            else []
        )

    def disclose(self, period: Period, calculation: Calculation) -> Disclosure:
        texts = self.context.stationery.letterhead
        self.lacking += [
            name
            for name, text in (
                ("Beratungsstellen", texts.advice),
                ("Beschwerden und Schlichtung", texts.disputes),
            )
            if not text
        ]
        return Disclosure(
            self._facts(period.end.year),
            self._comparison(period, calculation),
            self._emissions(calculation),
            texts.advice,
            texts.disputes,
        )

    def _year(self, year: int) -> NetworkYear | None:
        return self.context.catalogue.network_years.get((self.network, year))

    def _facts(self, year: int) -> NetworkFacts | None:
        """While a year's own are not entered, those of the year before stand in as such."""
        row = next(
            (r for r in map(self._year, (year, year - 1)) if r and r.energy_mix), self._year(year)
        )
        absent = [name for name in _REQUIRED if not row or getattr(row, name) in (None, "")]
        self.lacking += [str(NetworkYear._meta.get_field(name).verbose_name) for name in absent]  # type: ignore[union-attr]
        return facts_of(row) if row else None

    def _degree_days(self, period: Period) -> Fraction | None:
        seasons = seasons_of(self.member.agreement, period)
        total = Fraction(0)
        for year in range(period.start.year, period.end.year + 1):
            row = self._year(year)
            piece = period & Period.year(year)
            if not (row and row.degree_days and piece):
                self.lacking.append(f"Gradtagzahl {year}")
                return None
            total += Fraction(row.degree_days) * seasons.weight(piece)
        return total / seasons.weight(period)

    def _comparison(self, period: Period, calculation: Calculation) -> Comparison:
        before = a_year_before(period)
        previous = None
        weather = None
        if self.member.contract.period.covers(before):
            billed = next(
                (issued.kwh for issued in self.member.standing if issued.period == before), None
            )
            if (
                previous := used(self.group, self.member, before) if billed is None else billed
            ) is None:
                self.lacking.append("Zählerstände des Vorjahres")
            elif all(both := (self._degree_days(before), self._degree_days(period))):
                weather = (whole(both[0] or 0), whole(both[1] or 0))
        sharing = calculation.sharing
        return Comparison(
            previous, weather, sharing.average_kwh if sharing else self.average(period)
        )

    def average(self, period: Period) -> int | None:
        row = self._year(period.end.year)
        entered = row and (
            row.average_business_kwh
            if self.member.contract.customer.is_business
            else row.average_consumer_kwh
        )
        if entered:
            return whole(
                Fraction(entered) * seasons_of(self.member.agreement, period).weight(period)
            )
        found = self.context.neighbours.average(self.member, period)
        if found and found.count >= FEWEST_COMPARED:
            return whole(found.kwh)
        self.lacking.append("Durchschnittsverbrauch")
        return None

    def _emissions(self, calculation: Calculation) -> list[Emission] | None:
        """An empty list means that no fuel with a CO2 price is burnt."""
        found = []
        by_gas_meter = any("Nutzungsgrad" in use.conversion for use in calculation.meters)
        for (year, vat), pieces in grouped(
            calculation.pieces, lambda p: (p.period.start.year, p.vat_percent)
        ).items():
            row = self._year(year)
            heat = sum(piece.kwh for piece in pieces)
            fuel = "gas" if by_gas_meter else row.fuel if row else ""
            if year < FIRST_YEAR or fuel == NetworkYear.Fuel.NONE:
                continue
            if by_gas_meter:
                bought: Fraction | None = heat / Fraction(
                    self.member.agreement.parameter(EFFICIENCY, pieces[0].period.start)
                    or Decimal(1)
                )
            else:
                bought = self._fuel_for(heat, row, year)
            if not (price := self.context.co2_prices.get(year)):
                self.lacking.append(f"Gesetzlicher CO2-Preis {year}")
            if bought is None or not price:
                return None
            found.append(
                emission(year, fuel, bought, price, vat, row.emission_factor if row else None)
            )
        return found

    def _fuel_for(self, heat: int, row: NetworkYear | None, year: int) -> Fraction | None:
        if not (row and row.fuel and (burnt := row.fossil_kwh or row.fuel_kwh)):
            self.lacking.append(f"Brennstoff und Brennstoffmenge {year}")
            return None
        try:
            return (
                heat
                * Fraction(burnt)
                / Fraction(self.context.catalogue.network_figure(self.network, year, "Wärmeabsatz"))
            )
        except Missing:
            self.lacking.append(f"Wärmeabsatz {year}")
            return None
