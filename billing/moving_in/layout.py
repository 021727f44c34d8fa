"""Finds a sheet's header, and decides from titles and values what each column holds."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise, zip_longest

from billing.moving_in.fields import DAYS, NUMBERS, READINGS, Field, Meaning
from billing.moving_in.titles import STRONG, WEAK, WEAKEST, Guess, Titles, unit_in
from heatutility.imports.kinds import HEADER_SEARCH_DEPTH
from heatutility.tables.cells import NumberFormat, as_day, as_text, holds_data
from heatutility.tables.reader import Cell, Line, Sheet, column_letter, padded, simplified
from heatutility.tables.workbooks import Month
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import DecimalMark
from heatutility.values.periods import german_month

CHOSEN = STRONG + 1
NOTHING = ("", "-", "–", "—", "/", "./.")
WHOLE_ADDRESS = re.compile(r"(.*?\S)[ ,;]+(?:D-)?(\d{5}) (\D.*)")
POSTCODE_AND_CITY = re.compile(r"(?:D-)?(\d{5}) (\D.*)")
SWAP_WORDS = re.compile(
    r"z(ä|ae)hler.{0,20}(tausch|wechsel|ersetzt|defekt)|neuer z(ä|ae)hler", re.I
)
CHANGE_WORDS = re.compile(
    r"verkauf|käufer|übergabe|(eigentümer|mieter|besitzer)wechsel|(aus|ein)gezogen (am|zum)|auszug"
    r"|gekündigt|neuanschluss|angeschlossen|^(ab|seit|bis) \d"
    r"|(anschluss|\bneu) ((ab|am|im|seit|zum) )?"
    r"(\d\d?[./]|20\d\d|jan|feb|mär|apr|mai|ju[nl]|aug|sep|okt|nov|dez)",
    re.I,
)
MOST_AMOUNTS_A_YEAR = 4
UNREAD = Meaning(Field.UNREAD)
_BY_VALUES = {
    Field.IBAN: re.compile(r"[A-Z]{2}\d\d( ?[\dA-Z]){12,30}"),
    Field.EMAIL: re.compile(r"\S+@\S+\.\w+"),
    Field.CITY: POSTCODE_AND_CITY,
    Field.STREET: re.compile(rf"(?=.{{10,80}}$){WHOLE_ADDRESS.pattern}"),
}
_DECIMAL_MARKS: dict[str, DecimalMark] = {"komma": ",", ",": ",", "punkt": ".", ".": "."}
_MAY_REPEAT = (Field.NOTE, Field.UNREAD)


@dataclass
class Column:
    position: int
    title: str
    cells: list[Cell]
    """The filled ones."""
    meaning: Meaning = UNREAD
    rank: int = WEAKEST
    doubt: str = ""
    """Until the user has chosen a field for this column, nothing is taken over."""

    def __str__(self) -> str:
        return f"„{self.title}“" if self.title else self.letter

    @property
    def letter(self) -> str:
        return column_letter(self.position)

    def mostly(self, fits: Callable[[Cell], object]) -> bool:
        return 2 * sum(map(bool, map(fits, self.cells))) > len(self.cells)


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    columns: list[Column]
    above: list[Line]
    header: list[Line]
    body: list[Line]

    def of(self, *fields: Field) -> list[Column]:
        return [column for column in self.columns if column.meaning.field in fields]


def find(sheets: Sequence[Sheet], titles: Titles, name: str = "") -> Layout:
    """The sheet of this name, or else the likeliest, with no column decided yet."""
    named = [
        sheet for sheet in sheets if not name or simplified(name) == simplified(sheet.names[0])
    ]
    if not named:
        choices = ", ".join(sheet.names[0] for sheet in sheets)
        raise Refused(f"Das Blatt „{name}“ gibt es nicht. Zur Wahl stehen: {choices}.")

    def likelihood(layout: Layout) -> tuple[bool, int]:
        known = _known_titles(layout.header, titles)
        has_the_year = str(titles.year.start.year) in layout.sheet.names[0]
        return has_the_year and known > 3, known

    return max((_under_best_header(sheet, titles) for sheet in named), key=likelihood)


def _under_best_header(sheet: Sheet, titles: Titles) -> Layout:
    lines = list(sheet.lines)
    candidates = []
    for first in range(min(len(lines), HEADER_SEARCH_DEPTH)):
        pair = lines[first : first + 2]
        if len(pair) == 2 and all(map(_may_be_half_a_header, pair)):
            candidates.append((first, pair))
        candidates.append((first, pair[:1]))
    first, header = max(candidates, key=lambda candidate: _known_titles(candidate[1], titles))
    if not _known_titles(header, titles) and holds_data(header[0][1]):
        header = []
    body = lines[first + len(header) :]
    width = max(len(cells) for _, cells in [*header, *body])
    rows = [padded(cells, width) for _, cells in body]
    columns = [
        Column(position, title, [row[position] for row in rows if row[position] not in NOTHING])
        for position, title in enumerate(map(as_text, padded(_titles_of(header), width)))
    ]
    filled = [column for column in columns if column.title or column.cells]
    return Layout(sheet, filled, above=lines[:first], header=header, body=body)


def _may_be_half_a_header(line: Line) -> bool:
    """A row of data has a number that is no date, no year and no part of a unit."""
    texts = [as_text(cell) for cell in line[1] if cell != ""]
    without_dates = (re.sub(r"\d\d?\.\d\d?\.\d*|\b20\d\d\b|m[23]\b", "", text) for text in texts)
    return len(texts) > 1 and not any(re.search(r"\d|@", text) for text in without_dates)


def _titles_of(header: list[Line]) -> list[str]:
    """A title above several others, as in a merged cell, goes with each of them."""

    def text(cell: Cell) -> str:
        return german_month(cell) if isinstance(cell, Month) else as_text(cell)

    if len(header) < 2:
        return [text(cell) for _, cells in header for cell in cells]
    titles = []
    group = ""
    for upper, lower in zip_longest(*(map(text, cells) for _, cells in header), fillvalue=""):
        titles.append(f"{upper or (group if lower else '')} {lower}".strip())
        group = (upper or group) if lower else ""
    return titles


def _known_titles(header: list[Line], titles: Titles) -> int:
    guesses = filter(None, map(titles.guess, _titles_of(header)))
    return len({guess.meaning for guess in guesses if guess.rank > WEAKEST and not guess.doubt})


def decide(layout: Layout, titles: Titles, chosen: Mapping[str, str]) -> None:
    """Sets each column's meaning or doubt. `chosen` has fields by title or by column letter."""
    for column in layout.columns:
        if guess := _guess(column, layout, titles):
            column.meaning, column.rank, column.doubt = guess
    _tell_months_from_readings(layout)
    _doubt_months_that_go_round(layout)
    for title, field in chosen.items():
        column = _column_called(title, layout)
        column.meaning, column.rank, column.doubt = meaning_of(field, titles), CHOSEN, ""
    if layout.of(Field.CUSTOMER):
        # A running number changes with each row that is inserted.
        for column in layout.of(Field.CONTRACT):
            if column.rank == WEAKEST:
                column.meaning = UNREAD
    for rivals in grouped(layout.columns, lambda column: column.meaning).values():
        if rivals[0].meaning.field not in _MAY_REPEAT:
            _keep_the_best(rivals)


def meaning_of(text: str, titles: Titles) -> Meaning:
    """Of a field as a user names it."""
    if text in NOTHING or simplified(text) == "ignorieren":
        return UNREAD
    if simplified(text) == "kunde":
        return Meaning(Field.CUSTOMER)
    guess = titles.guess(text)
    if not guess or guess.doubt:
        raise Refused(
            f"„{text}“ ist kein Feld. Möglich sind etwa Name, Straße, Zähler, Anfangsstand, "
            "Stand 30.06.2025, Abschlag, Gezahlt, Gezahlt im März 2025, Parameter X oder „-“."
        )
    return guess.meaning


def _column_called(title: str, layout: Layout) -> Column:
    """A letter is meant only where it is written as one, so "kW" is a title."""
    by_letter = [each for each in layout.columns if each.letter == title]
    by_title = [each for each in layout.columns if simplified(each.title) == simplified(title)]
    found = by_letter or by_title
    if len(found) != 1:
        choices = ", ".join(
            f"{each.letter} {each.title}".strip() for each in found or layout.columns
        )
        raise Refused(f"„{title}“ bezeichnet keine einzelne Spalte. Zur Wahl stehen: {choices}.")
    return found[0]


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, Decimal) or bool(re.fullmatch(r"(€ ?)?-?\d[\d., -]*\D{0,4}", str(cell)))


def _is_day(cell: Cell) -> bool:
    try:
        return not isinstance(cell, Decimal) and bool(as_day(cell))
    except ValueError:
        return False


def _guess(column: Column, layout: Layout, titles: Titles) -> Guess | None:
    if not column.cells:
        return None
    if not (guess := titles.guess(column.title)):
        for field, pattern in _BY_VALUES.items():
            if all(pattern.fullmatch(as_text(cell)) for cell in column.cells):
                return Guess(Meaning(field), WEAKEST)
        if simplified(column.title) == "einzug" and column.mostly(_is_day):
            doubt = "Ist das der Lieferbeginn, oder die letzte Lastschrift?"
            return Guess(Meaning(Field.START), WEAK, doubt)
        # Left unread, such a remark would not hold its row back.
        texts = map(as_text, column.cells)
        if any(SWAP_WORDS.search(text) or CHANGE_WORDS.search(text) for text in texts):
            return Guess(Meaning(Field.NOTE), WEAKEST)
        return None
    field = guess.meaning.field
    if field is Field.REFERENCE and column.mostly(_is_day):
        return Guess(Meaning(Field.SIGNED_ON), WEAK)
    if field is Field.NAME and column.mostly(_is_number):
        return Guess(Meaning(Field.CUSTOMER), WEAK)
    if field is Field.STREET and column.mostly(_is_number):
        return None
    if field is Field.CONTRACT and guess.rank == WEAKEST and _follows_street(column, layout):
        return Guess(Meaning(Field.HOUSE_NUMBER), WEAK)
    if field in NUMBERS and not column.mostly(_is_number):
        return guess._replace(doubt="Die Spalte enthält keine Zahlen.")
    if field is Field.SHARES and column.mostly(lambda cell: re.search(r"\d{3}", as_text(cell))):
        return guess._replace(doubt="Ist das die Zahl der Anteile, oder ihr Wert in Euro?")
    if field in DAYS and not column.mostly(_is_day):
        return guess._replace(doubt="Die Spalte enthält keine Daten der Form 31.12.2024.")
    return guess


def _follows_street(column: Column, layout: Layout) -> bool:
    return any(
        street.position == column.position - 1
        and not street.mostly(lambda cell: re.search(r"\d", as_text(cell)))
        for street in layout.of(Field.STREET)
    )


def _tell_months_from_readings(layout: Layout) -> None:
    """A bare month or date stands above payments only if few amounts repeat in each row."""
    months = layout.of(Field.PAID_IN_MONTH)
    dates = [column for column in layout.of(Field.READING) if column.rank == WEAKEST]
    if len(months) > MOST_AMOUNTS_A_YEAR and not _repeat_amounts(months, layout):
        for column in months:
            column.doubt = "Die Werte wechseln fast jeden Monat. Sind das Zahlungen?"
    if len(dates) > MOST_AMOUNTS_A_YEAR and _repeat_amounts(dates, layout):
        for column in dates:
            month = column.meaning.day.replace(day=1) if column.meaning.day else None
            column.meaning = Meaning(Field.PAID_IN_MONTH, month)


def _doubt_months_that_go_round(layout: Layout) -> None:
    """July to June, read for a calendar year, would put the second half before the first."""
    columns = layout.of(Field.PAID_IN_MONTH)
    months = [column.meaning.day for column in columns if column.meaning.day]
    if sum(later < earlier for earlier, later in pairwise(months)) == 1 and months[-1] < months[0]:
        first = columns[0]
        first.doubt = "Beginnt Ihr Jahr mit diesem Monat? Dann ändern Sie „Abrechnungsjahr ab“."


def _repeat_amounts(columns: list[Column], layout: Layout) -> bool:
    width = columns[-1].position + 1
    rows = (padded(cells, width) for _, cells in layout.body)
    distinct = [{row[column.position] for column in columns} - {*NOTHING} for row in rows]
    steady = [len(amounts) <= MOST_AMOUNTS_A_YEAR for amounts in distinct if amounts]
    return 2 * sum(steady) > len(steady)


def _keep_the_best(rivals: list[Column]) -> None:
    top = max(column.rank for column in rivals)
    best = [column for column in rivals if column.rank == top]
    # Her own total only serves a comparison, which is not worth a question.
    if rivals[0].meaning.field is Field.TOTAL:
        best = best[-1:]
    for column in rivals:
        if column not in best:
            column.meaning, column.doubt = UNREAD, ""
        elif others := [str(other) for other in best if other is not column]:
            column.doubt = f"Auch {' und '.join(others)} passt zu „{column.meaning}“."


def number_format(layout: Layout, said: str = "") -> NumberFormat:
    """With the decimal mark that the user has `said`, or else the one that the cells suggest."""
    if mark := _DECIMAL_MARKS.get(said.casefold()):
        return NumberFormat(mark)
    cells = (cell for column in layout.of(*NUMBERS) for cell in column.cells)
    return NumberFormat.of(cells, layout.sheet.delimiter)


def units_of_readings(layout: Layout) -> list[str]:
    """Those that the titles of the readings name, or their first cells."""
    columns = layout.of(*READINGS)
    texts = [column.title for column in columns]
    texts += [as_text(cell) for column in columns for cell in column.cells[:1]]
    return list(dict.fromkeys(filter(None, map(unit_in, texts))))
