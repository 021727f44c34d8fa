"""The statutory information on an invoice (FFVAV § 5, CO2KostAufG § 3)."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from billing.calculation.emissions import Emission
from billing.content import Comparison, Disclosure, NetworkFacts
from heatutility.printing.blocks import (
    Bar,
    Bars,
    Block,
    Column,
    Row,
    Table,
    Text,
    facts,
    row,
    total,
)
from heatutility.values.numbers import ZERO, cents, euro, german, percent, whole

NOT_AVAILABLE = "liegt noch nicht vor"
TENANTS = (
    "Wer als Mieter die Wärme selbst bezieht, kann vom Vermieter dessen Anteil an ihnen "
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
            "Das Vorjahr, nach der Gradtagzahl auf das Wetter dieses Zeitraums umgerechnet: "
            f"{german(previous)} kWh × {german(degree_days_now)} ÷ {german(degree_days_before)}."
        )
    else:
        bars.append(kwh_bar("Vorjahr, nicht bereinigt", previous))
        text = "Die Wetterdaten für die Bereinigung liegen noch nicht vor."
    if comparison.average_kwh is not None:
        bars.append(kwh_bar("Durchschnitt vergleichbarer Kunden", comparison.average_kwh))
    yield Bars(bars)
    yield Text(text, "small")


def _emission_rows(emission: Emission) -> Iterator[Row]:
    energy, kg = f"{german(emission.net_kwh)} kWh", f"{german(emission.kg)} kg"
    yield row(f"Brennstoff {emission.year}", emission.working, energy)
    yield row("CO2", f"{energy} × {german(emission.factor)} kg/kWh Heizwert", kg)
    cost = f"{kg} × {euro(emission.price)}/t = {euro(emission.net_cost)}"
    vat = f"mit {percent(emission.vat_percent)} Umsatzsteuer"
    yield row("CO2-Kosten", f"{cost}, {vat}", euro(emission.cost))


def _emission_table(emissions: list[Emission]) -> Table:
    rows = [each for emission in emissions for each in _emission_rows(emission)]
    if len(emissions) > 1:
        kg = sum((emission.kg for emission in emissions), ZERO)
        cost = sum((emission.cost for emission in emissions), ZERO)
        rows.append(total("Zusammen", f"{german(kg)} kg CO2", euro(cost)))
    return Table([Column("", 17), Column("", 66), Column("", 17, numeric=True)], rows)


def co2_blocks(disclosure: Disclosure, kwh: int) -> Iterator[Block]:
    if disclosure.emissions:
        yield _emission_table(disclosure.emissions)
        stand_ins = dict.fromkeys(
            f"Weil {each.year} noch läuft, gilt das Verhältnis von {each.ratio_from}."
            for each in disclosure.emissions
            if each.ratio_from
        )
        yield from (Text(sentence, "small") for sentence in stand_ins)
    elif disclosure.emissions is None:
        yield Text("Die Angaben zu den CO2-Kosten liegen noch nicht vor.", "small")
    if disclosure.network and (ct := disclosure.network.green_fuel_ct):
        yield Text(
            "Auf den vorgeschriebenen Anteil grüner Brennstoffe entfallen netto "
            f"{german(kwh)} kWh × {german(ct)} ct/kWh = {euro(cents(ct * kwh / 100))}.",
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


def origin_and_help(disclosure: Disclosure, vat: Decimal | None = None) -> Iterator[Block]:
    levies = f"Umsatzsteuer {'wie berechnet' if vat is None else euro(vat)}."
    no_cost = "Für diese Wärme fallen keine Kosten nach dem CO2KostAufG an."
    if disclosure.network and disclosure.network.levies:
        levies += f" Weitere: {disclosure.network.levies}"
    yield facts(
        *network_facts(disclosure.network),
        ("Steuern, Abgaben und Zölle", levies),
        ("CO2-Kosten", no_cost if disclosure.emissions == [] else TENANTS),
        ("Beratung", disclosure.advice),
        ("Beschwerden und Schlichtung", disclosure.disputes),
    )
