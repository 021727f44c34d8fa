"""Gathers what FFVAV § 5 and CO2KostAufG § 3 put on an invoice. What is unknown is named."""

from contextlib import suppress
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from msgspec.structs import replace

from billing.calculation.emissions import FIRST_YEAR, NET_PER_GROSS_KWH, Emission, emission
from billing.calculation.quantities import Piece
from billing.content import Calculation, Comparison, Disclosure, NetworkFacts
from billing.invoicing.context import RunContext
from billing.loading.comparisons import a_year_before, metered_kwh, seasons_of
from billing.loading.groups import Group, LoadedContract
from contracts.models import NetworkYear
from contracts.models.contracts import EFFICIENCY
from heatutility.values.batches import grouped
from heatutility.values.errors import Missing
from heatutility.values.numbers import german, whole
from heatutility.values.periods import EARLIEST, Period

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


class _Ratio(NamedTuple):
    """The kWh of fuel for each kWh of heat."""

    value: Fraction
    working: str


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
        self.lacking: list[str] = []
        self._remedies: dict[str, str] = {}
        self._day = EARLIEST

    def _lacks(self, remedy: str, name: str) -> None:
        self.lacking.append(name)
        self._remedies[name] = remedy

    def _is_running(self, year: int) -> bool:
        """Then nobody can know its figures yet."""
        return year == self._day.year

    @property
    def warnings(self) -> list[str]:
        return [
            f"Für die Pflichtangaben fehlt: {', '.join(names)}. {remedy}"
            for remedy, names in grouped(self._remedies, self._remedies.__getitem__).items()
        ]

    def disclose(
        self, period: Period, calculation: Calculation, day: date = EARLIEST
    ) -> Disclosure:
        """`day` is the invoice date."""
        self._day = day
        letterhead = self.context.stationery.letterhead
        if not letterhead.advice:
            self._lacks(_IN_LETTERHEAD, "Beratungsstellen")
        if not letterhead.disputes:
            self._lacks(_IN_LETTERHEAD, "Beschwerden und Schlichtung")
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
                self._lacks(_from_fuel(year - self._is_running(year)), str(field.verbose_name))  # type: ignore[union-attr]
        return facts_of(row) if row else None

    def _degree_days(self, period: Period) -> Fraction | None:
        """The degree days of the period's calendar years, averaged by seasonal weight."""
        seasons = seasons_of(self.member.agreement, period)
        total = Fraction(0)
        for year in range(period.start.year, period.end.year + 1):
            row = self._year(year)
            piece = period & Period.year(year)
            if not (row and row.degree_days and piece):
                if not self._is_running(year):
                    self._lacks(_IN_NETWORK_YEAR, f"Gradtagzahl {year}")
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
        self._lacks(_IN_NETWORK_YEAR, "Durchschnittsverbrauch")
        return None

    def _emissions(self, calculation: Calculation) -> list[Emission] | None:
        """None if a figure is lacking; empty if no fuel with a CO2 price is burnt."""
        emissions = []
        by_gas_meter = any(use.is_gas_meter for use in calculation.meters)
        by_year_and_vat = grouped(
            calculation.pieces, lambda piece: (piece.period.start.year, piece.vat_percent)
        )
        for (year, vat_percent), pieces in by_year_and_vat.items():
            row = self._fuel_year(year)
            fuel = "gas" if by_gas_meter else row.fuel if row else ""
            if year < FIRST_YEAR or fuel == NetworkYear.Fuel.NONE:
                continue
            ratio = self._metered_ratio(pieces) if by_gas_meter else self._network_ratio(row, year)
            price = self.context.co2_prices.get(year)
            if not price:
                self._lacks(_IN_CO2_PRICES, f"Gesetzlicher CO2-Preis {year}")
            if not ratio or not price:
                return None
            kwh = sum(piece.kwh for piece in pieces)
            factor = row.emission_factor if row else None
            found = emission(year, fuel, kwh * ratio.value, price, vat_percent, factor)
            net = f" × {german(NET_PER_GROSS_KWH)} (Heizwert je Brennwert)" if fuel == "gas" else ""
            stands_in = row.year if row and row.year != year and not by_gas_meter else None
            working = f"{german(kwh)} kWh {ratio.working}{net}"
            emissions.append(replace(found, working=working, ratio_from=stands_in))
        return emissions

    def _fuel_year(self, year: int) -> NetworkYear | None:
        """In the running year, the one before stands in until its own figures are complete."""
        row, before = self._year(year), self._year(year - 1)
        is_complete = row and (row.fuel == NetworkYear.Fuel.NONE or self._burnt_and_sold(row))
        if is_complete or not self._is_running(year) or not (before and before.fuel):
            return row
        return before if not row or row.fuel in ("", before.fuel) else row

    def _burnt_and_sold(self, row: NetworkYear) -> tuple[Decimal, Decimal] | None:
        if row.fuel and (burnt := row.fossil_kwh or row.fuel_kwh):
            with suppress(Missing):
                figure = self.context.catalogue.network_figure
                return burnt, figure(self.network, row.year, "Wärmeabsatz")
        return None

    def _metered_ratio(self, pieces: list[Piece]) -> _Ratio:
        """Back to the gas from which this heat was calculated."""
        efficiency = self.member.agreement.parameter(EFFICIENCY, pieces[0].period.start) or 1
        return _Ratio(1 / Fraction(efficiency), f"÷ {german(efficiency)} (Nutzungsgrad)")

    def _network_ratio(self, row: NetworkYear | None, year: int) -> _Ratio | None:
        if row and (figures := self._burnt_and_sold(row)):
            burnt, sold = figures
            meaning = f"Brennstoff je Wärmeabsatz des Netzes {row.year}"
            working = f"× {german(burnt)}/{german(sold)} ({meaning})"
            return _Ratio(Fraction(burnt) / Fraction(sold), working)
        if row and row.fuel and (row.fossil_kwh or row.fuel_kwh):
            self._lacks(_IN_NETWORK_YEAR, f"Wärmeabsatz {row.year}")
        else:
            year -= self._is_running(year)
            self._lacks(_from_fuel(year), f"Brennstoff und Brennstoffmenge {year}")
        return None
