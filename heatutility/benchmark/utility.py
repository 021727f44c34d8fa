"""Writes the import files of an invented utility of any size, on the example's index values."""

import csv
import random
import re
import shutil
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from django.conf import settings

from heatutility.values.batches import grouped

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
Row = dict[str, object]


def write_files(folder: Path, count: int, first_year: int = YEAR) -> None:
    """Writes `count` contracts that have paid twelve instalments; half of them have a mandate."""
    folder.mkdir(parents=True)
    example = Path(settings.PACKAGE_DIR, "example")
    shutil.copy(example / "1-stammdaten/versorger.csv", folder)
    _write(folder, "indexwerte", _index_values(example, first_year))
    _write(folder, "netzjahre", _network_years(example, first_year))
    chance = random.Random(2)
    contracts = partial(_contracts, count, first_year)
    _write(folder, "vertraege", contracts())
    _write(folder, "kunden", _customers(contracts(), chance))
    _write(folder, "zaehler", _meters(contracts()))
    _write(folder, "zaehlerstaende", _readings(contracts(), chance, first_year))
    _write(folder, "zahlungen", _payments(contracts(), first_year))
    _write(folder, "mandate", _mandates(contracts(), first_year))


def write_later_year(folder: Path, count: int, first_year: int, year: int) -> None:
    """The readings at its end. Its payments depend on the invoices before."""
    folder.mkdir()
    chance = random.Random(year)
    # Each year's use is within the range of the first.
    state = (year - first_year + 1) * 23_000
    readings: Iterator[Row] = (
        {
            "Zähler": f"Z{contract['Vertrag']}",
            "Datum": f"31.12.{year}",
            "Stand": state + chance.randint(-4000, 4000),
        }
        for contract in _contracts(count, first_year)
    )
    _write(folder, "zaehlerstaende", readings)
    # New index values come every year, and may concern any price.
    _write(folder, "indexwerte", [{"Reihe": "MESSUNG", "Zeitraum": year, "Wert": 100}])
    # A mandate lapses after three years without a debit.
    _write(folder, "mandate", _mandates(_contracts(count, first_year), first_year, year))


def _write(folder: Path, name: str, rows: Iterable[Row]) -> None:
    with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=";")
        for position, row in enumerate(rows):
            if position == 0:
                writer.writerow(row.keys())
            writer.writerow(row.values())


def _example(example: Path, name: str) -> list[dict[str, str]]:
    with (example / "2-jahr-2025" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter=";"))


def _index_values(example: Path, first_year: int) -> Iterator[Row]:
    """For an older utility, each series goes further back, at its first value."""
    rows = _example(example, "indexwerte.csv")
    yield from map(dict, rows)
    by_series = grouped(rows, lambda row: (row["Reihe"], row["Basisjahr"]))
    for series in by_series.values() if first_year < YEAR else ():
        first = min(series, key=lambda row: _in_order(row["Zeitraum"]))
        spans = [row["Zeitraum"] for row in series if str(YEAR) in row["Zeitraum"]]
        for year in range(first_year - 4, YEAR):
            for span in spans or [first["Zeitraum"]]:
                earlier = re.sub(r"\d{4}", str(year), span)
                if _in_order(earlier) < _in_order(first["Zeitraum"]):
                    yield {**first, "Zeitraum": earlier}


def _in_order(span: str) -> list[str]:
    """Sorts days, months, quarters or years, each among its own kind."""
    return span.split(".")[::-1]


def _network_years(example: Path, first_year: int) -> Iterator[Row]:
    # The example's fuel figures fit its own size, so its heat sold is fixed along with them.
    heat_sold = "Wärmeabsatz kWh"
    for row in _example(example, "netzjahre.csv"):
        years = range(first_year - 1, YEAR) if int(row["Jahr"]) < YEAR else [YEAR]
        for year in years:
            yield {**row, "Jahr": year, heat_sold: row[heat_sold] or 130_000}


def _contracts(count: int, first_year: int) -> Iterator[Row]:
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
            "Lieferbeginn": f"01.{chance.randint(1, 12):02}.{first_year - chance.choice((2, 1))}",
            "Abgerechnet bis": f"31.12.{first_year - 1}",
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


def _readings(contracts: Iterable[Row], chance: random.Random, year: int) -> Iterator[Row]:
    for contract in contracts:
        meter = f"Z{contract['Vertrag']}"
        yield {"Zähler": meter, "Datum": f"31.12.{year - 1}", "Stand": 5000}
        yield {"Zähler": meter, "Datum": f"31.12.{year}", "Stand": chance.randint(14_000, 32_000)}


def _payments(contracts: Iterable[Row], year: int) -> Iterator[Row]:
    for contract in contracts:
        for month in range(1, 13):
            yield {
                "Vertrag": contract["Vertrag"],
                "Datum": f"25.{month:02}.{year}",
                "Betrag": contract["Abschlag"],
            }


def _mandates(contracts: Iterable[Row], first_year: int, year: int = 0) -> Iterator[Row]:
    every_second = islice(contracts, 0, None, 2)
    for contract in every_second:
        yield {
            "Vertrag": contract["Vertrag"],
            "Mandatsreferenz": f"M{contract['Vertrag']}",
            "IBAN": "DE89370400440532013000",
            "Unterschrieben am": f"02.01.{first_year}",
            "Letzter Einzug": f"30.12.{year or first_year}",
        }
