"""The controls with which a user answers for her sheet's columns and rows."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from msgspec.structs import replace

from billing.moving_in import fields, other_year
from billing.moving_in.fields import Field, Meaning
from billing.moving_in.layout import Column
from billing.moving_in.rows import Row
from billing.moving_in.service import CONFIRMED, Order, Report
from heatutility.admin.column_mapping import ColumnChoice, Input
from heatutility.tables.cells import as_text
from heatutility.values.numbers import parse_id
from heatutility.values.periods import Period

ROWS_SETTLED_AT_ONCE = 12
_FOR_ALL = {
    Field.POSTCODE: "",
    Field.CITY: "",
    Field.UNIT: "kWh, MWh oder GJ",
    Field.CAPACITY: "",
    Field.START: "TT.MM.JJJJ",
    Field.READ_ON: "Tag des Endstands",
    Field.YEAR_START: "Januar",
    Field.INSTALMENT: "",
    Field.INSTALMENT_MONTHS: "1 bis 12",
    Field.DUE_DAY: "Monatsende",
    Field.KIND: "Verbraucher",
    Field.NETWORK: "",
    Field.PAID_UNTIL: "TT.MM.JJJJ",
    Field.LAST_DEBIT: "TT.MM.JJJJ",
    Field.DECIMAL_MARK: "Komma oder Punkt",
}
"""Each with its placeholder."""
_IN_EACH_ROW = (Field.START, Field.END, Field.POSTAL_ADDRESS)


def _choices(report: Report, column: Column) -> list[str]:
    year = report.titles.year
    plain = [each for each in Field if each not in (*fields.QUALIFIED, *fields.OF_THE_SHEET)]
    meanings = [Meaning(Field.UNREAD), column.meaning, *map(Meaning, plain)]
    meanings += [Meaning(Field.PARAMETER, name=name) for name in report.titles.parameters]
    meanings.append(Meaning(Field.PAID, year.after))
    meanings += [Meaning(Field.PAID_IN_MONTH, month) for month in year.month_starts()]
    meanings.append(Meaning(Field.READING, Period.of_months(year.after, 12).end))
    return list(dict.fromkeys(map(str, meanings)))


def _chosen(column: Column) -> str:
    return "" if column.doubt else str(column.meaning)


def _for_all(order: Order, report: Report) -> Iterator[Input]:
    parameters = {str(Meaning(Field.PARAMETER, name=name)): "" for name in report.titles.parameters}
    offered = {field.value: hint for field, hint in _FOR_ALL.items()} | parameters
    for label, placeholder in offered.items():
        yield Input(f"alle-{label}", label, order.values.get(label, ""), placeholder)


def _row_inputs(row: Row, report: Report) -> dict[str, list[Input]]:
    """By the heading that they stand under."""
    with_column = [column.meaning for column in report.layout.columns]
    swap, sale = (list(map(Meaning, group)) for group in (fields.SWAP, fields.SALE))
    own = dict.fromkeys([*map(Meaning, _IN_EACH_ROW), *with_column, Meaning(Field.METER)])
    groups = {
        "Angaben der Zeile": [
            each for each in own if each not in (*swap, *sale, Meaning(Field.UNREAD))
        ],
        "Der Zähler wurde getauscht": swap,
        "Das Haus wurde verkauft, und der Käufer hat keine eigene Zeile": sale,
    }

    def control(meaning: Meaning) -> Input:
        placeholder = "TT.MM.JJJJ" if meaning.field in fields.DAYS else ""
        if meaning.field is Field.POSTAL_ADDRESS:
            placeholder = "Weg 1, 12345 Ort"
        name = f"zeile-{row.line}-{meaning}"
        return Input(name, str(meaning), as_text(row.cell(meaning)), placeholder)

    return {heading: list(map(control, meanings)) for heading, meanings in groups.items()}


def controls(order: Order, report: Report, asked_line: str) -> dict[str, Any]:
    """For the template. A row has controls if it waits, was corrected, or is asked for."""
    lines = (
        [parse_id(asked_line), *report.waiting, *order.corrections] if not report.questions else []
    )
    by_line = {row.line: row for row in report.rows}
    rows = [by_line[line] for line in dict.fromkeys(lines) if line in by_line]
    return {
        "columns": [
            ColumnChoice(
                name=f"spalte-{column.letter}",
                title=f"{column.letter}: {column.title}",
                cells=column.cells,
                choices=_choices(report, column),
                chosen=_chosen(column),
                doubt=column.doubt,
            )
            for column in report.layout.columns
        ],
        "replace": other_year.REPLACE if other_year.replaceable() else "",
        "replaces": order.replaces,
        "for_all": list(_for_all(order, report)),
        "rows": [
            {
                "row": row,
                "name": row.text(Field.NAME),
                "reasons": report.waiting.get(row.line, []),
                "is_open": row.line in (*report.waiting, parse_id(asked_line)),
                "groups": _row_inputs(row, report).items(),
            }
            for row in rows[:ROWS_SETTLED_AT_ONCE]
        ],
        "further_waiting": max(len(report.waiting) - ROWS_SETTLED_AT_ONCE, 0),
    }


def with_answers_of(earlier: Order, order: Order) -> Order:
    """For the same file again. A field that names a day or a year holds only for the same year."""
    if earlier.file_digest != order.file_digest:
        return order
    values = earlier.values | order.values
    is_same_year = (earlier.year, earlier.values) == (order.year, values)

    def holds(field: str) -> bool:
        return is_same_year or not re.search(r"20\d\d", field)

    return replace(
        order,
        sheet=earlier.sheet,
        values=values,
        columns={letter: field for letter, field in earlier.columns.items() if holds(field)},
        corrections={
            line: {field: text for field, text in cells.items() if holds(field)}
            for line, cells in earlier.corrections.items()
        },
    )


def answered(order: Order, shown: Report, sent: Mapping[str, Any]) -> Order:
    """The order with what the user has changed of what she was shown."""
    sheet = sent.get("blatt", "")
    if sheet not in ("", shown.layout.sheet.names[0]):
        return replace(order, sheet=sheet, columns={}, corrections={}, replaces=False)
    columns = dict(order.columns)
    for column in shown.layout.columns:
        choice = sent.get(f"spalte-{column.letter}", "")
        if choice != _chosen(column) and choice in _choices(shown, column):
            columns[column.letter] = choice
    typed = {each.label: sent.get(each.name, each.value).strip() for each in _for_all(order, shown)}
    corrections = {}
    for row in shown.rows:
        changes = dict(order.corrections.get(row.line, {}))
        if f"zeile-{row.line}" in sent:
            changes |= _changes_of(row, _row_inputs(row, shown), sent)
        if changes:
            corrections[row.line] = changes
    values = {label: text for label, text in typed.items() if text}
    return replace(
        order, columns=columns, values=values, corrections=corrections, replaces="ersetzen" in sent
    )


def _changes_of(
    row: Row, inputs: dict[str, list[Input]], sent: Mapping[str, Any]
) -> dict[str, str]:
    changes = {}
    for control in (each for group in inputs.values() for each in group):
        if (text := sent.get(control.name, control.value).strip()) != control.value:
            changes[control.label] = text
    if (is_confirmed := f"zeile-{row.line}-stimmt" in sent) != row.is_confirmed:
        changes[CONFIRMED] = "ja" if is_confirmed else ""
    return changes
