"""The statutory information on an invoice (FFVAV § 5, CO2KostAufG § 3)."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from billing.calculation.emissions import Emission
from billing.content import Comparison, Disclosure, NetworkFacts
from heatutility.printing.blocks import Bar, Bars, Block, Column, Table, Text, facts, row, total
from heatutility.values.numbers import ZERO, cents, euro, german, percent, whole

NOT_AVAILABLE = "liegt noch nicht vor"
TENANTS = (
    "Wer als Mieter die Wärme selbst bezieht, kann vom Vermieter dessen Anteil an diesen Kosten "
    "verlangen: in Textform, binnen zwölf Monaten nach dieser Rechnung (§ 6 Abs. 2 und § 8 Abs. 2 "
    "CO2KostAufG)."
)


def kwh_bar(label: str, kwh: int, *, strong: bool = False) -> Bar:
    return Bar(label, kwh, f"{german(kwh)} kWh", strong=strong)


def comparison_blocks(kwh: int, comparison: Comparison) -> Iterator[Block]:
    bars = [kwh_bar("Ihr Verbrauch", kwh, strong=True)]
    previous = comparison.previous_kwh
    if previous is None:
        text = "Für denselben Zeitraum des Vorjahres gibt es von Ihnen keinen Wert."
    elif comparison.degree_days:
        degree_days_before, degree_days_now = comparison.degree_days
        adjusted = whole(Fraction(previous * degree_days_now, degree_days_before))
        bars.append(kwh_bar("Vorjahr, witterungsbereinigt", adjusted))
        text = (
            f"Im Vorjahr waren es {german(previous)} kWh. "
            "Auf das Wetter dieses Zeitraums umgerechnet: "
            f"× Gradtagzahl {german(degree_days_now)} ÷ {german(degree_days_before)}."
        )
    else:
        bars.append(kwh_bar("Vorjahr, nicht bereinigt", previous))
        text = "Die Wetterdaten für die Bereinigung liegen noch nicht vor."
    if comparison.average_kwh is not None:
        bars.append(kwh_bar("Durchschnitt vergleichbarer Kunden", comparison.average_kwh))
    yield Bars(bars)
    yield Text(text, "small")


def _emission_table(emissions: list[Emission]) -> Table:
    columns = [
        Column("Jahr", 8),
        Column("Energie des Brennstoffs", 22, numeric=True),
        Column("Faktor in kg/kWh", 18, numeric=True),
        Column("CO2", 16, numeric=True),
        Column("Preis je Tonne", 17, numeric=True),
        Column("Kosten mit USt", 19, numeric=True),
    ]
    rows = [
        row(
            str(emission.year),
            f"{german(emission.net_kwh)} kWh",
            german(emission.factor),
            f"{german(emission.kg)} kg",
            euro(emission.price),
            euro(emission.cost),
        )
        for emission in emissions
    ]
    if len(emissions) > 1:
        kg = sum((emission.kg for emission in emissions), ZERO)
        cost = sum((emission.cost for emission in emissions), ZERO)
        rows.append(total("Zusammen", f"{german(kg)} kg", "", euro(cost)))
    return Table(columns, rows)


def co2_blocks(disclosure: Disclosure, kwh: int) -> Iterator[Block]:
    if disclosure.emissions:
        yield _emission_table(disclosure.emissions)
        yield Text(
            "Diese Kosten sind eine Information und kommen nicht hinzu. Energie und Faktor "
            f"beziehen sich auf den Heizwert. {TENANTS}",
            "small",
        )
    elif disclosure.emissions is None:
        yield Text(f"Die Angaben zu den CO2-Kosten liegen noch nicht vor. {TENANTS}", "small")
    else:
        yield Text("Für diese Wärme fallen keine Kosten nach dem CO2KostAufG an.", "small")
    if disclosure.network and disclosure.network.green_fuel_ct:
        green_fuel_cost = cents(disclosure.network.green_fuel_ct * kwh / 100)
        yield Text(
            "Auf den vorgeschriebenen Anteil grüner Brennstoffe entfallen "
            f"{euro(green_fuel_cost)} netto.",
            "small",
        )


def network_facts(network: NetworkFacts | None) -> list[tuple[str, str]]:
    """Labels with their text, for `facts`. A required figure that is lacking says so."""
    network = network or NetworkFacts(year=0)
    year = f" {network.year}" if network.year else ""
    greenhouse_gases = energy_factor = renewable_share = NOT_AVAILABLE
    if network.greenhouse_tonnes is not None:
        greenhouse_gases = f"{german(network.greenhouse_tonnes)} t CO2-Äquivalent im Jahr"
    if network.primary_energy_factor is not None:
        energy_factor = german(network.primary_energy_factor)
    if network.renewable_percent is not None:
        renewable_share = percent(network.renewable_percent)
    return [
        (f"Energieträger{year}", network.energy_mix or NOT_AVAILABLE),
        (f"Erzeugung{year}", network.technology_mix or NOT_AVAILABLE),
        ("Treibhausgase des Netzes", greenhouse_gases),
        ("Primärenergiefaktor", energy_factor),
        ("Anteil erneuerbarer Energien", renewable_share),
        ("Herkunftsnachweis", network.origin_proof),
    ]


def origin_and_help(disclosure: Disclosure, vat: Decimal) -> Iterator[Block]:
    levies = f"Umsatzsteuer {euro(vat)}."
    if disclosure.network and disclosure.network.levies:
        levies += f" Weitere: {disclosure.network.levies}"
    yield facts(
        *network_facts(disclosure.network),
        ("Steuern, Abgaben und Zölle", levies),
        ("Beratung", disclosure.advice),
        ("Beschwerden und Schlichtung", disclosure.disputes),
    )
