"""Gathers what FFVAV § 5 and CO2KostAufG § 3 put on an invoice. What is unknown is named."""

from collections import defaultdict
from fractions import Fraction

from billing.calculation.emissions import FIRST_YEAR, Emission, emission
from billing.calculation.quantities import Piece
from billing.content import Calculation, Comparison, Disclosure, NetworkFacts
from billing.invoicing.context import RunContext
from billing.loading.comparisons import a_year_before, metered_kwh, seasons_of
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
_IN_LETTERHEAD = "Das steht unter „Briefkopf und Texte“."
_IN_NETWORK_YEAR = "Das steht unter „Netzjahre“."
_IN_CO2_PRICES = "Das steht unter „CO2-Preise“."


def _from_fuel(year: int) -> str:
    return f"Wählen Sie „Pflichtangaben errechnen“ für {year}."


def facts_of(row: NetworkYear) -> NetworkFacts:
    return NetworkFacts(**{name: getattr(row, name) for name in NetworkFacts.__struct_fields__})


class DisclosureBuilder:
    """Serves one invoice: `disclose` gathers the figures, then `warnings` names those lacking."""

    def __init__(self, group: Group, member: LoadedContract, context: RunContext) -> None:
        self.group = group
        self.member = member
        self.context = context
        self.network = member.contract.supply_point.network_id
        self.lacking: defaultdict[str, list[str]] = defaultdict(list)
        """By remedy."""

    @property
    def warnings(self) -> list[str]:
        return [
            f"Für die Pflichtangaben fehlt: {', '.join(dict.fromkeys(names))}. {remedy}"
            for remedy, names in self.lacking.items()
        ]

    def disclose(self, period: Period, calculation: Calculation) -> Disclosure:
        letterhead = self.context.stationery.letterhead
        if not letterhead.advice:
            self.lacking[_IN_LETTERHEAD].append("Beratungsstellen")
        if not letterhead.disputes:
            self.lacking[_IN_LETTERHEAD].append("Beschwerden und Schlichtung")
        return Disclosure(
            network=self._facts(period.end.year),
            comparison=self._comparison(period, calculation),
            emissions=self._emissions(calculation),
            advice=letterhead.advice,
            disputes=letterhead.disputes,
        )

    def _year(self, year: int) -> NetworkYear | None:
        return self.context.catalogue.network_years.get((self.network, year))

    def _facts(self, year: int) -> NetworkFacts | None:
        """Until a year's energy mix is entered, the facts of the year before are shown."""
        row = self._year(year)
        if not row or not row.energy_mix:
            previous = self._year(year - 1)
            if previous and previous.energy_mix:
                row = previous
        for name in _REQUIRED:
            if not row or getattr(row, name) in (None, ""):
                field = NetworkYear._meta.get_field(name)
                self.lacking[_from_fuel(year)].append(str(field.verbose_name))  # type: ignore[union-attr]
        return facts_of(row) if row else None

    def _degree_days(self, period: Period) -> Fraction | None:
        """The degree days of the period's calendar years, averaged by seasonal weight."""
        seasons = seasons_of(self.member.agreement, period)
        total = Fraction(0)
        for year in range(period.start.year, period.end.year + 1):
            row = self._year(year)
            piece = period & Period.year(year)
            if not (row and row.degree_days and piece):
                self.lacking[_IN_NETWORK_YEAR].append(f"Gradtagzahl {year}")
                return None
            total += Fraction(row.degree_days) * seasons.weight(piece)
        return total / seasons.weight(period)

    def _comparison(self, period: Period, calculation: Calculation) -> Comparison:
        before = a_year_before(period)
        previous_kwh = None
        degree_days = None
        if self.member.contract.period.covers(before):
            previous_kwh = self._kwh_in(before)
            # Where there are none, the invoice says so. Nobody can read last year's meter now.
            if previous_kwh is not None:
                then = self._degree_days(before)
                now = self._degree_days(period)
                if then and now:
                    degree_days = (whole(then), whole(now))
        sharing = calculation.sharing
        average_kwh = sharing.average_kwh if sharing else self.average(period)
        return Comparison(previous_kwh, degree_days, average_kwh)

    def _kwh_in(self, period: Period) -> int | None:
        """As billed for exactly these days, or else from the readings."""
        for issued in self.member.standing:
            if issued.period == period:
                return issued.kwh
        return metered_kwh(self.group, self.member, period)

    def average(self, period: Period) -> int | None:
        """The kWh of an average customer: as staff entered it, or else from enough neighbours."""
        entered = None
        if row := self._year(period.end.year):
            is_business = self.member.contract.customer.is_business
            entered = row.average_business_kwh if is_business else row.average_consumer_kwh
        if entered:
            part_of_year = seasons_of(self.member.agreement, period).weight(period)
            return whole(Fraction(entered) * part_of_year)
        sampled = self.context.neighbours.average(self.member, period)
        if sampled and sampled.count >= FEWEST_COMPARED:
            return whole(sampled.kwh)
        self.lacking[_IN_NETWORK_YEAR].append("Durchschnittsverbrauch")
        return None

    def _emissions(self, calculation: Calculation) -> list[Emission] | None:
        """None if a figure is lacking; empty if no fuel with a CO2 price is burnt."""
        emissions = []
        by_gas_meter = any(use.is_gas_meter for use in calculation.meters)
        by_year_and_vat = grouped(
            calculation.pieces, lambda piece: (piece.period.start.year, piece.vat_percent)
        )
        for (year, vat_percent), pieces in by_year_and_vat.items():
            row = self._year(year)
            network_fuel = row.fuel if row else ""
            fuel = "gas" if by_gas_meter else network_fuel
            if year < FIRST_YEAR or fuel == NetworkYear.Fuel.NONE:
                continue
            bought = self._metered_gas(pieces) if by_gas_meter else self._fuel_share(pieces, year)
            price = self.context.co2_prices.get(year)
            if not price:
                self.lacking[_IN_CO2_PRICES].append(f"Gesetzlicher CO2-Preis {year}")
            if bought is None or not price:
                return None
            factor = row.emission_factor if row else None
            emissions.append(emission(year, fuel, bought, price, vat_percent, factor))
        return emissions

    def _metered_gas(self, pieces: list[Piece]) -> Fraction:
        """The kWh of gas from which this heat was calculated."""
        efficiency = self.member.agreement.parameter(EFFICIENCY, pieces[0].period.start)
        return sum(piece.kwh for piece in pieces) / Fraction(efficiency or 1)

    def _fuel_share(self, pieces: list[Piece], year: int) -> Fraction | None:
        """The kWh of the network's fuel that fall on this heat; None if a figure is lacking."""
        row = self._year(year)
        burnt = None
        if row and row.fuel:
            burnt = row.fossil_kwh or row.fuel_kwh
        if not burnt:
            self.lacking[_from_fuel(year)].append(f"Brennstoff und Brennstoffmenge {year}")
            return None
        try:
            sold = self.context.catalogue.network_figure(self.network, year, "Wärmeabsatz")
        except Missing:
            self.lacking[_IN_NETWORK_YEAR].append(f"Wärmeabsatz {year}")
            return None
        return sum(piece.kwh for piece in pieces) * Fraction(burnt) / Fraction(sold)
