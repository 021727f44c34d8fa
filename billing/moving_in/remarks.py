"""Names what a move has left out or assumed, each with its remedy."""

import re
from collections.abc import Callable, Iterator, Sequence

from billing.moving_in.fields import Field
from billing.moving_in.layout import Layout, units_of_readings
from billing.moving_in.storing import has_mandate
from billing.moving_in.supplies import Reader, Supply
from heatutility.tables.cells import as_text
from heatutility.tables.reader import Sheet
from heatutility.values.periods import Period, german_day, german_month

LINES_NAMED = 12
_SETTLED = re.compile(
    r"ausgeglichen|abgerechnet|erstattet|rechnung\W*(s?datum|s?nummer|s?nr|vom|bezahlt)", re.I
)


def on_the_year(layout: Layout, year: Period, *, is_billed: bool) -> Iterator[str]:
    telling = [
        str(each) for each in layout.of(Field.UNREAD) if each.cells and _SETTLED.search(each.title)
    ]
    if is_billed:
        yield (
            f"{year} gilt als abgerechnet und bezahlt; die Zahlungen dieses Jahres werden nicht "
            "gelesen. Ist daraus etwas offen, buchen Sie im Vertrag einen „Saldovortrag“."
        )
    elif telling:
        yield (
            f"Nach Spalte {telling[0]} ist das Jahr wohl schon abgerechnet. Hier würde es noch "
            "einmal abgerechnet, und jede Nachzahlung noch einmal verlangt. Geben Sie in dem Fall "
            "beim Hochladen an, dass es abgerechnet ist (--billed)."
        )
    above = (as_text(cell) for _, cells in layout.above for cell in cells)
    text = " ".join([layout.sheet.source, *above, *(column.title for column in layout.columns)])
    named = sorted(set(re.findall(r"(?<!\d)20\d\d(?!\d)", text)))
    if named and str(year.start.year) not in named:
        yield (
            f"Die Datei nennt {' und '.join(named)}, wird aber für {year} gelesen. Stimmt das Jahr?"
        )


def on_columns(layout: Layout, sheets: Sequence[Sheet]) -> Iterator[str]:
    for sheet in sheets:
        if sheet is not layout.sheet:
            yield f"Das Blatt „{sheet.names[0]}“ wurde nicht gelesen."
    for column in layout.of(Field.UNREAD):
        if column.cells:
            yield f"Die Spalte {column} wurde nicht gelesen."


def on_supplies(supplies: Sequence[Supply], reader: Reader, layout: Layout) -> Iterator[str]:
    year = reader.year
    with_column = {column.meaning.day for column in layout.of(Field.PAID_IN_MONTH)}
    if empty := [german_month(month) for month in reader.months if month not in with_column]:
        yield f"Für {', '.join(empty)} nennt die Tabelle keine Zahlung; es gilt 0."

    def lacks(*fields: Field) -> Callable[[Supply], bool]:
        return lambda supply: not supply.row.all_of(*fields)

    def has_bank_details(supply: Supply) -> bool:
        return bool(supply.row.all_of(Field.IBAN, Field.REFERENCE))

    assumes_kwh = bool(reader.readings) and not units_of_readings(layout)
    remarks: dict[str, Callable[[Supply], object]] = {
        "Ohne Vertragsnummer; eine freie wurde vergeben.": lacks(Field.CONTRACT, Field.CUSTOMER),
        "Ohne Zählernummer. Bitte tragen Sie sie beim Zähler nach.": lacks(Field.METER),
        "Die Stände sind als kWh gelesen.": lambda each: assumes_kwh and lacks(Field.UNIT)(each),
        (
            f"Ohne Lieferbeginn; es gilt der {german_day(year.start)}. Für Laufzeit und Kündigung "
            "tragen Sie den wahren Tag im Vertrag ein."
        ): lacks(Field.START),
        f"Es fehlt noch der Stand vom {german_day(year.end)}.": lambda each: (
            each.kwh is None and each.period & year and year.end < reader.today
        ),
        "Ohne Abschlag; es wird keiner verlangt, bis Sie einen festlegen.": lambda each: (
            not each.end and lacks(Field.INSTALMENT)(each)
        ),
        "Ohne Mandat, weil IBAN oder Referenz fehlt. Eine IBAN dient nur für Erstattungen.": (
            lambda each: has_bank_details(each) and not has_mandate(each)
        ),
        "Die Notiz steht beim Vertrag. Was sie verlangt, stellen Sie bitte dort ein.": (
            lambda each: each.row.cell(Field.NOTE)
        ),
        "Als Verbraucher angelegt. Unternehmer stellen Sie beim Kunden um.": lacks(Field.KIND),
    }
    for text, applies in remarks.items():
        yield from _with_lines(text, supplies, applies)


def on_new_meters(supplies: Sequence[Supply]) -> Iterator[str]:
    def opens_at_zero(supply: Supply) -> bool:
        readings = supply.meters[0].readings
        return not supply.start and bool(readings) and not readings[min(readings)]

    text = (
        "Der erste Stand ist 0. Ist das ein neuer Anschluss, braucht er seinen Lieferbeginn, "
        "sonst zahlt er den Grundpreis des ganzen Jahres."
    )
    return _with_lines(text, supplies, opens_at_zero)


def _with_lines(
    text: str, supplies: Sequence[Supply], applies: Callable[[Supply], object]
) -> Iterator[str]:
    lines = list(dict.fromkeys(supply.row.line for supply in supplies if applies(supply)))
    if len(lines) > 1 and lines == list(dict.fromkeys(each.row.line for each in supplies)):
        yield f"Alle Zeilen: {text}"
    elif lines:
        more = " und weitere" if lines[LINES_NAMED:] else ""
        yield f"Zeile {', '.join(map(str, lines[:LINES_NAMED]))}{more}: {text}"
