"""What the user must say about the whole sheet before any row of it is taken."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from statistics import median

from billing.moving_in.fields import NUMBERS, OF_THE_SHEET, READINGS, Field, Meaning
from billing.moving_in.layout import (
    POSTCODE_AND_CITY,
    WHOLE_ADDRESS,
    Layout,
    units_of_readings,
)
from billing.moving_in.rows import Row
from billing.moving_in.supplies import NEAR
from contracts.agreement import TariffData
from contracts.models.contracts import CAPACITY
from heatutility.values.errors import Refused
from heatutility.values.periods import Period, german_day

LEAST_KWH_A_YEAR = 1000
FEWEST_MONTHS_PAID = 5


def open_ones(layout: Layout, rows: list[Row], tariff: TariffData, year: Period) -> Iterator[str]:
    for column in layout.columns:
        if column.doubt:
            yield f"Spalte {column}: {column.doubt} Bitte wählen Sie ihr Feld."
    for column in layout.of(*OF_THE_SHEET):
        yield f"Spalte {column}: „{column.meaning}“ geht nur als ein Wert für alle."
    if not rows:
        yield "Unter den Überschriften steht keine Zeile mit Namen, Straße oder Zähler."
        return
    given = {meaning for row in rows for meaning in row.cells}
    for meaning in _needed(rows, tariff, year):
        if meaning not in given:
            yield f"Es fehlt „{meaning}“. Bitte wählen Sie die Spalte, oder einen Wert für alle."
    yield from _about_the_year(given, year)
    yield from _about_numbers(rows)
    yield from _about_the_unit(layout, rows, given)
    yield from _about_amounts(rows, given)


def _needed(rows: list[Row], tariff: TariffData, year: Period) -> Iterator[Meaning]:
    yield from map(Meaning, (Field.NAME, Field.STREET))
    if not any(WHOLE_ADDRESS.fullmatch(row.text(Field.STREET)) for row in rows):
        yield Meaning(Field.CITY)
        if not any(POSTCODE_AND_CITY.fullmatch(row.text(Field.CITY)) for row in rows):
            yield Meaning(Field.POSTCODE)
    if all(row.cell(Field.TARIFF) for row in rows):
        return
    if tariff.uses_first_supply:
        yield Meaning(Field.START)
    clause = tariff.versions.get(year.start)
    for name in clause.required_parameters if clause else ():
        yield Meaning(Field.CAPACITY) if name == CAPACITY else Meaning(Field.PARAMETER, name=name)


def _about_the_year(given: set[Meaning], year: Period) -> Iterator[str]:
    days = sorted(each.day for each in given if each.field is Field.READING and each.day)
    opens = Meaning(Field.FIRST_READING) in given or any(
        abs(day - year.start) <= NEAR for day in days
    )
    if days and not opens:
        yield (
            f"Das Jahr beginnt am {german_day(year.start)}, die Stände sind aber vom "
            f"{', '.join(map(german_day, days))}. Stimmen das Jahr und „Abrechnungsjahr ab“?"
        )


def _about_numbers(rows: list[Row]) -> Iterator[str]:
    for row in rows:
        for cell in filter(row.numbers.is_in_doubt, map(row.cell, row.all_of(*NUMBERS))):
            yield (
                f"Trennt „{cell}“ in Zeile {row.line} Tausender oder Nachkommastellen? Bitte geben "
                "Sie für alle das „Dezimalzeichen“ an: Komma oder Punkt."
            )
            return


def figures(row: Row, *fields: Field) -> list[Decimal]:
    """Without those that cannot be read, for which the row will wait."""
    found = []
    for meaning in row.all_of(*fields):
        with suppress(Refused):
            found.append(row.number(meaning) or Decimal(0))
    return found


def _about_the_unit(layout: Layout, rows: list[Row], given: set[Meaning]) -> Iterator[str]:
    units = units_of_readings(layout)
    if len(units) > 1:
        yield f"Die Stände sind teils in {' und teils in '.join(units)}. Bitte gleichen Sie sie an."
    if units or Meaning(Field.UNIT) in given:
        return
    readings = [found for row in rows if (found := figures(row, *READINGS))]
    spans = [max(found) - (min(found) if found[1:] else 0) for found in readings]
    if spans and 0 < median(spans) < LEAST_KWH_A_YEAR:
        yield "Für kWh sind die Stände sehr klein. Bitte geben Sie die „Einheit“ für alle an."


def _about_amounts(rows: list[Row], given: set[Meaning]) -> Iterator[str]:
    """An amount for a year or a quarter would be debited each month."""
    months_paid = []
    for row in rows:
        instalment = sum(figures(row, Field.INSTALMENT))
        paid = sum(figures(row, Field.PAID))
        if instalment and paid:
            months_paid.append(paid / instalment)
    is_said = Meaning(Field.INSTALMENT_MONTHS) in given
    if months_paid and median(months_paid) < FEWEST_MONTHS_PAID and not is_said:
        yield (
            f"Gezahlt wurde meist nur das {round(median(months_paid))}-Fache des Abschlags. Bitte "
            "geben Sie für alle die „Abschlagsmonate“ an, etwa „3, 6, 9, 12“ oder „1 bis 12“."
        )
