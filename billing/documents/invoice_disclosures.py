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
    return Bar(label, kwh, f"{german(kwh)} kWh", strong)


def compared(kwh: int, comparison: Comparison) -> Iterator[Block]:
    bars = [kwh_bar("Ihr Verbrauch", kwh, strong=True)]
    previous = comparison.previous_kwh
    if previous is None:
        text = "Für denselben Zeitraum des Vorjahres gibt es von Ihnen keinen Wert."
    elif weather := comparison.degree_days:
        bars.append(
            kwh_bar(
                "Vorjahr, witterungsbereinigt", whole(Fraction(previous * weather[1], weather[0]))
            )
        )
        text = (
            f"Im Vorjahr waren es {german(previous)} kWh. Auf das Wetter dieses Zeitraums "
            "umgerechnet: "
            f"× Gradtagzahl {german(weather[1])} ÷ {german(weather[0])}."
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
        Column("Energie des Brennstoffs", 22, True),
        Column("Faktor in kg/kWh", 18, True),
        Column("CO2", 16, True),
        Column("Preis je Tonne", 17, True),
        Column("Kosten mit USt", 19, True),
    ]
    rows = [
        row(
            str(e.year),
            f"{german(e.net_kwh)} kWh",
            german(e.factor),
            f"{german(e.kg)} kg",
            euro(e.price),
            euro(e.cost),
        )
        for e in emissions
    ]
    if len(emissions) > 1:
        rows.append(
            total(
                "Zusammen",
                f"{german(sum((e.kg for e in emissions), ZERO))} kg",
                "",
                euro(sum((e.cost for e in emissions), ZERO)),
            )
        )
    return Table(columns, rows)


def carbon(disclosure: Disclosure, kwh: int) -> Iterator[Block]:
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
    if disclosure.network and (share := disclosure.network.green_fuel_ct):
        yield Text(
            "Auf den vorgeschriebenen Anteil grüner Brennstoffe entfallen "
            f"{euro(cents(share * kwh / 100))} netto.",
            "small",
        )


def network_facts(network: NetworkFacts | None) -> list[tuple[str, str]]:
    n = network or NetworkFacts(0)
    year = f" {n.year}" if n.year else ""
    pairs = [
        (f"Energieträger{year}", n.energy_mix),
        (f"Erzeugung{year}", n.technology_mix),
        (
            "Treibhausgase des Netzes",
            n.greenhouse_tonnes is not None
            and f"{german(n.greenhouse_tonnes)} t CO2-Äquivalent im Jahr",
        ),
        (
            "Primärenergiefaktor",
            n.primary_energy_factor is not None and german(n.primary_energy_factor),
        ),
        (
            "Anteil erneuerbarer Energien",
            n.renewable_percent is not None and percent(n.renewable_percent),
        ),
    ]
    return [
        *((label, text or NOT_AVAILABLE) for label, text in pairs),
        ("Herkunftsnachweis", n.origin_proof),
    ]


def origin_and_help(disclosure: Disclosure, vat: Decimal) -> Iterator[Block]:
    levies = disclosure.network.levies if disclosure.network else ""
    yield facts(
        *network_facts(disclosure.network),
        (
            "Steuern, Abgaben und Zölle",
            f"Umsatzsteuer {euro(vat)}." + (f" Weitere: {levies}" if levies else ""),
        ),
        ("Beratung", disclosure.advice),
        ("Beschwerden und Schlichtung", disclosure.disputes),
    )
