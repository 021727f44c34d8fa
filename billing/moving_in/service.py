"""Takes over one table with a row per contract. A row in doubt waits, and the others are taken."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from django.db import transaction
from msgspec import Struct

from billing.moving_in import layout as layouts
from billing.moving_in import months, questions, remarks, storing
from billing.moving_in.fields import READINGS, Field, Meaning
from billing.moving_in.layout import Layout
from billing.moving_in.rows import Row, rows_of
from billing.moving_in.storing import RowImport
from billing.moving_in.supplies import Reader, Supply, contradictions
from billing.moving_in.titles import Titles, unit_in
from contracts.agreement import TariffData
from contracts.imports.resources import YearStart, find_tariff
from contracts.models import Supplier, Tariff
from contracts.models.contracts import CAPACITY
from heatutility.db.locks import books_locked
from heatutility.tables.files import File
from heatutility.tables.reader import read_sheets, simplified
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted
from heatutility.values.periods import Period, billing_year, german_day, month_end

YEARS_BACK = 10
_CHANGES = {"neu", "geändert", "übernommen"}
CONFIRMED = "Stimmt so"
"""Among a row's corrections: the user has looked at what made it wait."""


class Order(Struct, frozen=True, omit_defaults=True):
    """What the user says about her file. Fields and values are text, as she would type them."""

    year: int
    """That of the sheet: the first to be billed here, unless it `is_billed`."""
    tariff: str
    sheet: str = ""
    columns: dict[str, str] = {}
    """Fields by title or column letter."""
    values: dict[str, str] = {}
    """By field, for all rows that have none."""
    corrections: dict[int, dict[str, str]] = {}
    """By line and field."""
    replaces: bool = False
    """Whether its contracts were taken over for the wrong year before."""
    is_billed: bool = False
    """Whether the year was billed elsewhere, so that billing here begins with the next."""
    file_digest: str = ""


@dataclass
class Report:
    titles: Titles
    layout: Layout
    sheet_names: list[str]
    questions: list[str] = field(default_factory=list)
    """While there are any, no row is read."""
    rows: list[Row] = field(default_factory=list)
    taken: list[Supply] = field(default_factory=list)
    waiting: dict[int, list[str]] = field(default_factory=dict)
    """The reasons by line."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """All that was skipped or assumed."""
    changes: list[str] = field(default_factory=list)
    is_all_known: bool = False
    """Whether all that was taken had been stored just so before."""

    @property
    def outcome(self) -> str:
        contracts = counted(len(self.taken), "Vertrag", "Verträge")
        if self.is_all_known:
            return f"Nichts hat sich geändert: {contracts} schon übernommen."
        return f"{contracts} übernommen."


def read(*, file: File, order: Order, today: date) -> Report:
    """Only the columns, the rows and the questions. Stores nothing."""
    with books_locked(keep=False):
        return _read(file, order, _tariff(order.tariff), today)


def move_in(*, file: File, order: Order, today: date, user: str = "", keep: bool = True) -> Report:
    """Without `keep`, it only tries. Refuses a file or an order that it cannot make sense of."""
    Supplier.current()
    with books_locked(keep=keep):
        tariff = _tariff(order.tariff)
        report = _read(file, order, tariff, today)
        if report.questions:
            transaction.set_rollback(True)  # A bundled tariff may have been installed.
            return report
        reader = _reader(report.layout, report.titles, is_billed=order.is_billed)
        _take(report, reader, tariff, user, replaces=order.replaces)
        report.warnings += remarks.on_new_meters(report.taken)
        report.notes += remarks.on_supplies(report.taken, reader, report.layout)
    return report


def _read(file: File, order: Order, tariff: Tariff, today: date) -> Report:
    sheets = read_sheets(file)
    data = TariffData(tariff)
    parameters = [name for name in data.parameter_names if name != CAPACITY]
    titles = Titles(year_of(order, today), today, parameters)
    layout = layouts.find(sheets, titles, order.sheet)
    layouts.decide(layout, titles, order.columns)
    values = {layouts.meaning_of(key, titles): text for key, text in order.values.items()}
    report = Report(titles, layout, [sheet.names[0] for sheet in sheets])
    report.rows = list(_rows(layout, order, titles, values, report.notes))
    report.questions = list(questions.open_ones(layout, report.rows, data, titles.year))
    report.warnings += remarks.on_the_year(layout, titles.year, is_billed=order.is_billed)
    report.notes += remarks.on_columns(layout, sheets)
    return report


def _tariff(text: str) -> Tariff:
    try:
        tariff = find_tariff(text)
    except ValueError as fault:
        raise Refused(str(fault)) from None
    if not tariff:
        known = ", ".join(Tariff.objects.values_list("key", flat=True)) or "keiner"
        raise Refused(f"Der Tarif „{text}“ ist nicht angelegt. Angelegt: {known}.")
    return tariff


def year_of(order: Order, today: date) -> Period:
    try:
        month = YearStart().read(order.values.get(Field.YEAR_START.value) or "Januar")
    except ValueError as fault:
        raise Refused(f"{Field.YEAR_START.value}: {fault}") from None
    if not today.year - YEARS_BACK <= order.year <= today.year + 1:
        raise Refused(f"Das Jahr „{order.year}“ liegt zu weit von heute.")
    year = Period.of_months(date(order.year, month, 1), 12)
    if order.is_billed and year.end >= today:
        raise Refused(f"Das Jahr {year} ist nicht vorüber, kann also nicht abgerechnet sein.")
    return year


def _rows(
    layout: Layout, order: Order, titles: Titles, values: dict[Meaning, str], skipped: list[str]
) -> Iterator[Row]:
    numbers = layouts.number_format(layout, values.get(Meaning(Field.DECIMAL_MARK), ""))
    for row in rows_of(layout, numbers, skipped):
        row.type_in({meaning: text for meaning, text in values.items() if meaning not in row.cells})
        corrections = dict(order.corrections.get(row.line, {}))
        row.is_confirmed = bool(corrections.pop(CONFIRMED, ""))
        row.type_in({layouts.meaning_of(key, titles): text for key, text in corrections.items()})
        yield row


def _reader(layout: Layout, titles: Titles, *, is_billed: bool) -> Reader:
    return Reader(
        year=titles.year,
        today=titles.today,
        unit=next(iter(layouts.units_of_readings(layout)), "kWh"),
        unit_of_use=next((unit_in(column.title) for column in layout.of(Field.USE)), ""),
        readings=[column.meaning for column in layout.of(*READINGS)],
        months=list(_months_stated(layout, titles)),
        last_name_first=any(
            simplified(column.title).endswith("namevorname") for column in layout.of(Field.NAME)
        ),
        is_billed=is_billed,
    )


def _months_stated(layout: Layout, titles: Titles) -> Iterator[date]:
    """Columns of payments speak for their whole year or, while it runs, up to the last of them."""
    stated = sorted(filter(None, (each.meaning.day for each in layout.of(Field.PAID_IN_MONTH))))
    by_year = grouped(stated, lambda month: billing_year(month, titles.year.start.month))
    for year, of_year in by_year.items():
        last = year.end if year.end < titles.today else of_year[-1]
        yield from Period(year.start, last).month_starts()


def _take(report: Report, reader: Reader, tariff: Tariff, user: str, *, replaces: bool) -> None:
    """Tries again without the rows that have a fault, until the rest goes in."""
    waiting: defaultdict[int, list[str]] = defaultdict(list)
    supplies: list[Supply] = []
    for row in report.rows:
        try:
            supplies += reader.read(row)
        except Refused as refusal:
            waiting[row.line] += refusal.reasons
    storing.give_numbers(supplies)
    for supply, reason in contradictions(supplies):
        waiting[supply.row.line].append(reason)
    paid_until = _paid_until(report, supplies)
    while supplies := _without_waiting(supplies, report.rows, waiting):
        context = RowImport(reader.today, user)
        with transaction.atomic():
            storing.Storing(supplies, report.layout.sheet.source, reader, tariff, context).run(
                replaces=replaces, paid_until=paid_until
            )
            transaction.set_rollback(bool(context.by_line))
        if not context.by_line:
            report.changes = context.summary()
            outcomes = {outcome for counts in context.counts.values() for outcome in counts}
            report.is_all_known = not context.changes and not outcomes & _CHANGES
            break
        waiting.update(context.by_line)
    report.taken = supplies
    report.waiting = {line: list(dict.fromkeys(waiting[line])) for line in sorted(waiting)}


def _paid_until(report: Report, supplies: list[Supply]) -> date:
    """The last day that the sheet's sums for the running year speak of."""
    today = report.titles.today
    running = [
        (max(year.start, supply.period.start), total, supply.row)
        for supply in supplies
        for year, total in supply.paid_by_year.items()
        if today in year and today in supply.period
    ]
    if not running:
        return today
    with suppress(Refused):
        if said := running[0][2].day(Field.PAID_UNTIL):
            return min(said, today)
    usual = months.usual_last_month(
        (first, total, instalment)
        for first, total, row in running
        if first.day == 1 and not row.all_of(Field.INSTALMENT_MONTHS)
        for instalment in questions.figures(row, Field.INSTALMENT)
    )
    until = min(month_end(usual), today) if usual else today
    report.warnings.append(
        f"Die Summen des laufenden Jahres gelten als Stand vom {german_day(until)}. Stimmt das "
        f"nicht, geben Sie bitte für alle „{Field.PAID_UNTIL.value}“ an, als Tag wie 31.10.2026."
    )
    return until


def _without_waiting(
    supplies: Iterable[Supply], rows: list[Row], waiting: defaultdict[int, list[str]]
) -> list[Supply]:
    """The rows of one meter wait together, since each says where the other ends."""

    def meters(row: Row) -> set[str]:
        return {row.text(Field.METER), row.text(Field.OLD_METER)} - {""}

    held = {number: row.line for row in rows if row.line in waiting for number in meters(row)}
    for row in rows:
        for number in meters(row) & held.keys() if row.line not in waiting else ():
            waiting[row.line].append(
                f"Zähler {number} steht auch in Zeile {held[number]}, die wartet."
            )
    return [supply for supply in supplies if supply.row.line not in waiting]
