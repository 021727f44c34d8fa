"""Writes the import files of an invented utility of any size, on the example's index values."""

import csv
import random
import shutil
from collections.abc import Iterable, Iterator
from itertools import islice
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


def write_files(folder: Path, count: int) -> None:
    """Writes `count` contracts that have paid twelve instalments; half of them have a mandate."""
    folder.mkdir(parents=True)
    example = Path(settings.PACKAGE_DIR, "example")
    for name in _FROM_EXAMPLE:
        shutil.copy(example / name, folder)
    _write(folder, "netzjahre", _network_years(example))
    chance = random.Random(2)
    _write(folder, "vertraege", _contracts(count))
    _write(folder, "kunden", _customers(_contracts(count), chance))
    _write(folder, "zaehler", _meters(_contracts(count)))
    _write(folder, "zaehlerstaende", _readings(_contracts(count), chance))
    _write(folder, "zahlungen", _payments(_contracts(count)))
    _write(folder, "mandate", _mandates(_contracts(count)))


def _write(folder: Path, name: str, rows: Iterable[Row]) -> None:
    with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=";")
        for position, row in enumerate(rows):
            if position == 0:
                writer.writerow(row.keys())
            writer.writerow(row.values())


def _network_years(example: Path) -> Iterator[Row]:
    # The example's fuel figures fit its own size, so its heat sold is fixed along with them.
    heat_sold = "Wärmeabsatz kWh"
    with (example / "2-jahr-2025/netzjahre.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file, delimiter=";"):
            yield {**row, heat_sold: row[heat_sold] or 130_000}


def _contracts(count: int) -> Iterator[Row]:
    """The same contracts at every call, so that they need not be kept in memory."""
    chance = random.Random(1)
    parameter_names = [name for names in PARAMETERS.values() for name in names]
    for number in range(100_001, 100_001 + count):
        tariff = list(NETWORKS)[number % len(NETWORKS)]
        parameters = PARAMETERS.get(tariff, {})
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
            **{f"Parameter {name}": parameters.get(name, "") for name in parameter_names},
        }


def _customers(contracts: Iterable[Row], chance: random.Random) -> Iterator[Row]:
    for contract in contracts:
        yield {
            "Kunde": contract["Kunde"],
            "Name": f"Haushalt {contract['Vertrag']}",
            "Kundenart": "Unternehmer" if chance.random() < 0.1 else "Verbraucher",
            "Straße": contract["Straße"],
            "PLZ": contract["PLZ"],
            "Ort": contract["Ort"],
        }


def _meters(contracts: Iterable[Row]) -> Iterator[Row]:
    for contract in contracts:
        yield {
            "Zähler": f"Z{contract['Vertrag']}",
            "Abnahmestelle": contract["Abnahmestelle"],
            "Einheit": "kWh",
        }


def _readings(contracts: Iterable[Row], chance: random.Random) -> Iterator[Row]:
    for contract in contracts:
        meter = f"Z{contract['Vertrag']}"
        yield {"Zähler": meter, "Datum": f"31.12.{YEAR - 1}", "Stand": 5000}
        yield {"Zähler": meter, "Datum": f"31.12.{YEAR}", "Stand": chance.randint(14_000, 32_000)}


def _payments(contracts: Iterable[Row]) -> Iterator[Row]:
    for contract in contracts:
        for month in range(1, 13):
            yield {
                "Vertrag": contract["Vertrag"],
                "Datum": f"25.{month:02}.{YEAR}",
                "Betrag": contract["Abschlag"],
            }


def _mandates(contracts: Iterable[Row]) -> Iterator[Row]:
    every_second = islice(contracts, 0, None, 2)
    for contract in every_second:
        yield {
            "Vertrag": contract["Vertrag"],
            "Mandatsreferenz": f"M{contract['Vertrag']}",
            "IBAN": "DE89370400440532013000",
            "Unterschrieben am": f"02.01.{YEAR}",
            "Letzter Einzug": f"30.12.{YEAR}",
        }
