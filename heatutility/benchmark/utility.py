"""Writes the import files of an invented utility of any size, on the example's index values."""

import csv
import random
import shutil
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from django.conf import settings

YEAR = 2025
NETWORKS = {
    "siedlung-gas": "Gartensiedlung",
    "contracting-staffel": "Contracting Stadtmitte",
    "quartal-boerse": "Fernwärme Nord",
    "kettenindex": "Hausanlagen",
    "genossenschaft-holz": "Dorfwärme Oberdorf",
}
PARAMETERS = {
    "quartal-boerse": {"A": "420", "B": "180,50", "MP": "9,20"},
    "kettenindex": {"AP": "9,45", "GP": "31,50", "AGP": "64,00", "Nutzungsgrad": "0,83"},
}
_FROM_EXAMPLE = ("1-stammdaten/versorger.csv", "2-jahr-2025/indexwerte.csv")
Row = dict[str, object]


def _write(folder: Path, name: str, rows: Iterable[Row]) -> None:
    with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=";")
        for place, row in enumerate(rows):
            writer.writerows([row.values()] if place else [row.keys(), row.values()])


def _contracts(count: int) -> Iterator[Row]:
    chance = random.Random(1)
    for number in range(100_001, 100_001 + count):
        tariff = list(NETWORKS)[number % len(NETWORKS)]
        own = PARAMETERS.get(tariff, {})
        yield {
            "Vertrag": number,
            "Kunde": f"K{number}",
            "Abnahmestelle": f"A{number}",
            "Straße": f"Ringweg {number % 100_000}",
            "PLZ": "79999",
            "Ort": "Beispielbach",
            "Netz": NETWORKS[tariff],
            "Tarif": tariff,
            "Lieferbeginn": f"01.{chance.randint(1, 12):02}.{chance.choice((2023, 2024))}",
            "Abgerechnet bis": f"31.12.{YEAR - 1}",
            "Leistung kW": chance.choice((12, 15, 20, 30)),
            "Abschlag": chance.randrange(120, 330, 5),
            **{f"Parameter {n}": own.get(n, "") for names in PARAMETERS.values() for n in names},
        }


def write_files(folder: Path, count: int) -> None:
    """Each contract has paid twelve instalments, and every second one has a mandate."""
    folder.mkdir(parents=True)
    example = Path(settings.PACKAGE_DIR, "example")
    chance = random.Random(2)
    for name in _FROM_EXAMPLE:
        shutil.copy(example / name, folder)
    with (example / "2-jahr-2025/netzjahre.csv").open(encoding="utf-8") as file:
        years = csv.DictReader(file, delimiter=";")
        # The example's fuel figures fit its own size, so its heat sold is fixed along with them.
        sold = "Wärmeabsatz kWh"
        _write(folder, "netzjahre", ({**row, sold: row[sold] or 130_000} for row in years))

    def each(name: str, rows: Callable[[Row], Iterable[Row]]) -> None:
        _write(folder, name, (row for contract in _contracts(count) for row in rows(contract)))

    def customer(c: Row) -> list[Row]:
        kind = "Unternehmer" if chance.random() < 0.1 else "Verbraucher"
        address = {name: c[name] for name in ("Straße", "PLZ", "Ort")}
        return [
            {"Kunde": c["Kunde"], "Name": f"Haushalt {c['Vertrag']}", "Kundenart": kind, **address}
        ]

    def readings(c: Row) -> Iterator[Row]:
        for year, state in ((YEAR - 1, 5000), (YEAR, chance.randint(14_000, 32_000))):
            yield {"Zähler": f"Z{c['Vertrag']}", "Datum": f"31.12.{year}", "Stand": state}

    def payments(c: Row) -> Iterator[Row]:
        for month in range(1, 13):
            yield {
                "Vertrag": c["Vertrag"],
                "Datum": f"25.{month:02}.{YEAR}",
                "Betrag": c["Abschlag"],
            }

    def mandate(c: Row) -> Iterator[Row]:
        if int(str(c["Vertrag"])) % 2:
            yield {
                "Vertrag": c["Vertrag"],
                "Mandatsreferenz": f"M{c['Vertrag']}",
                "IBAN": "DE89370400440532013000",
                "Unterschrieben am": f"02.01.{YEAR}",
            }

    def meter(c: Row) -> list[Row]:
        return [
            {"Zähler": f"Z{c['Vertrag']}", "Abnahmestelle": c["Abnahmestelle"], "Einheit": "kWh"}
        ]

    each("vertraege", lambda contract: [contract])
    each("kunden", customer)
    each("zaehler", meter)
    each("zaehlerstaende", readings)
    each("zahlungen", payments)
    each("mandate", mandate)
