"""Reads a statement from any bank's CSV or workbook."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import pairwise

from django.utils import timezone

from billing.bank import accounts, tags
from billing.bank import columns as titles
from billing.bank.columns import Columns
from billing.bank.statements import BY_VALUE, RETURN_WORDS, Statement, Transaction, require_euros
from billing.models import StatementLayout
from heatutility.imports import kinds
from heatutility.imports.context import Import
from heatutility.tables.cells import as_day, as_text, time_in, zoned
from heatutility.tables.reader import Cell, Line, Sheet, padded, simplified
from heatutility.values.frozen import digest
from heatutility.values.numbers import ZERO

_PENDING = re.compile(
    "vorgemerkt|ausstehend|bearbeitung|abgelehnt|pending|processing|declined|reversed"
)
_SUMMARY = re.compile(
    r"(alter|neuer|letzter|anfangs|end)?(kontostand|saldo)(vom|am)?\d*|summen?|keineumsaetze.*"
)
_MONEY_OUT = {"-", "s", "soll", "d", "dbit", "debit", "belastung", "ausgang"}
_MONEY_IN = {"+", "h", "haben", "c", "crdt", "credit", "gutschrift", "eingang"}
_SEPA_LINE = 27
"""A purpose that is spread over columns is cut after so many characters, even within a word."""


def read(sheet: Sheet, context: Import) -> list[Statement] | None:
    """One statement for each account in the sheet, or None if the sheet is no statement."""
    layouts = [layout.titles for layout in StatementLayout.objects.all()]
    for position, (_, cells) in enumerate(sheet.lines[: kinds.HEADER_SEARCH_DEPTH]):
        header = [as_text(cell) for cell in cells]
        mapped = next(filter(None, (titles.as_mapped(header, each) for each in layouts)), None)
        columns = mapped or titles.by_meaning(header)
        if not titles.has_money(columns):
            continue
        if _is_statement(sheet, columns, is_mapped=bool(mapped)):
            return _Table(sheet, position, columns, context).statements()
    return None


def _is_statement(sheet: Sheet, columns: Columns, *, is_mapped: bool) -> bool:
    """A list of payments with their contracts may have been made from one."""
    if "account" in columns:
        return True
    may_be = is_mapped or titles.may_be_from_bank(columns)
    return may_be and not kinds.has_columns_of_a_kind(sheet)


def likely_titles(sheet: Sheet) -> list[str]:
    """The line above the first that has a day and an amount; empty if there is none."""
    for (_, above), (_, cells) in pairwise(sheet.lines[: kinds.HEADER_SEARCH_DEPTH + 1]):
        texts = [as_text(cell) for cell in cells]
        has_day = any(re.match(r"\d+[./-]\d+[./-]\d\d", text) for text in texts)
        has_amount = any(re.fullmatch(r"[+-]?\d[\d.,]*\s?\D{0,3}", text) for text in texts)
        if has_day and has_amount and len(above) > 2 and not re.search(r"\d\d", as_text(above[0])):
            return [text for text in map(as_text, above) if text]
    return []


def hint(sheet: Sheet) -> str:
    if not likely_titles(sheet):
        return ""
    return (
        "Ist es ein Kontoauszug, laden Sie ihn bei der Bank im Format camt herunter, oder benennen "
        "Sie seine Spalten einmal unter „Bankumsätze → Spalten zuordnen“."
    )


class _Table:
    def __init__(self, sheet: Sheet, header: int, columns: Columns, context: Import) -> None:
        self.source = sheet.source
        self.context = context
        self.columns = columns
        self.header = [as_text(cell) for cell in sheet.lines[header][1]]
        self.around = [cells for _, cells in sheet.lines[:header]]
        """The lines above the titles, and those that give a balance or a sum."""
        self.account = self._account_above()
        self.lines = self._bookings(list(sheet.lines[header + 1 :]))
        figures = ("amount", "debit", "credit", "original", "balance")
        cells = (self._figure(row, name)[0] for _, row in self.lines for name in figures)
        self.numbers = kinds.number_format(cells, sheet, context)
        self.sign_column = self._sign_column()
        self._decide_whose_account()

    def _cell(self, row: Sequence[Cell], meaning: str) -> Cell:
        return row[self.columns[meaning][0]] if meaning in self.columns else ""

    def _text(self, row: Sequence[Cell], meaning: str) -> str:
        parts = [as_text(row[position]) for position in self.columns.get(meaning, [])]
        return "".join(part if len(part) == _SEPA_LINE else f"{part} " for part in parts).strip()

    def _account_above(self) -> str:
        cells = [as_text(cell) for line in self.around for cell in line]
        for cell in cells:
            if iban := re.search(r"DE\d\d( ?\d){18}|^[A-Z]{2}\d\d( ?[0-9A-Z]){11,30}$", cell):
                return iban.group()
        labelled = (
            value for label, value in pairwise(cells) if re.match("konto(n|$)", simplified(label))
        )
        return next((value for value in labelled if value.isdigit()), "")

    def _bookings(self, lines: list[Line]) -> list[Line]:
        found: list[Line] = []
        for number, cells in lines:
            texts = [as_text(cell) for cell in cells]
            row = padded(cells, len(self.header) + 1)
            is_dated = bool(re.match(r"\d", as_text(self._cell(row, "day"))))
            if not is_dated and texts[0].startswith("Umsätze "):
                self.context.notes.append(
                    f"{self.source}, Zeile {number}: Ab hier folgt ein anderes Konto "
                    f"(„{texts[0]}“). Es wurde nicht gelesen."
                )
                break
            is_balance = is_dated and {"Anfangssaldo", "Endsaldo"} & set(texts)
            if is_balance or (
                not is_dated and any(map(_SUMMARY.fullmatch, map(simplified, texts)))
            ):
                self.around.append(cells)
            elif texts != self.header:
                found.append((number, row))
        return found

    def _sign_column(self) -> int | None:
        """Where no amount has a minus, a column such as “S/H” may give the direction."""
        if any("-" in as_text(self._cell(row, "amount")) for _, row in self.lines):
            return None
        for position in range(len(self.header) + 1):
            if {
                as_text(row[position]).casefold() for _, row in self.lines
            } <= _MONEY_OUT | _MONEY_IN:
                return position
        return None

    def _decide_whose_account(self) -> None:
        """A bare “IBAN” or “Kontonummer” is ours at some banks, and the payer's at others."""
        if not (positions := self.columns.get("either_account")):
            return
        values = {self._text(row, "either_account") for _, row in self.lines}
        is_named_elsewhere = self.account or "account" in self.columns
        if "iban" in self.columns:
            is_ours = all(re.search(r"\d{5}", value.replace(" ", "")) for value in values)
        else:
            only = values.pop() if len(values) == 1 and not is_named_elsewhere else ""
            is_ours = only.isdigit() or accounts.is_ours(only)
        self.columns.setdefault("account" if is_ours else "iban", positions)

    def statements(self) -> list[Statement]:
        is_by_value = self.columns["day"] == self.columns.get("value_day")
        layout = f"{BY_VALUE if is_by_value else 'csv'}{digest(self.header)[:7]}"
        found: dict[str, Statement] = {}
        balances: dict[str, list[Decimal | None]] = {}
        for line, row in self.lines:
            account = self._text(row, "account") or self.account
            statement = found.setdefault(account, Statement(account, [], layout=layout))
            if self._is_pending(row):
                statement.pending += 1
                continue
            try:
                require_euros(f"{self.source}, Zeile {line}", self._text(row, "currency"))
                statement.transactions.append(self._transaction(row))
                balances.setdefault(account, []).append(self._balance(self._cell(row, "balance")))
            except ValueError as fault:
                self.context.fault(self.source, line, str(fault))
        for account, running in balances.items():
            self._add_balances(found[account], running)
        return list(found.values())

    def _is_pending(self, row: Sequence[Cell]) -> bool:
        return (
            bool(_PENDING.search(self._text(row, "status").casefold()))
            or self._text(row, "is_pending").casefold() in ("ja", "true", "x", "1")
            or self._text(row, "day").casefold() in ("offen", "vorgemerkt")
        )

    def _figure(self, row: Sequence[Cell], meaning: str) -> tuple[Cell, str]:
        """The cell without a sign that follows it, as in “12,50 S”, and that sign."""
        cell = self._cell(row, meaning)
        match = re.fullmatch(r"(.*\d) ?([SH+-])", cell) if isinstance(cell, str) else None
        return (match[1], match[2]) if match else (cell, "")

    def _number(self, row: Sequence[Cell], meaning: str) -> Decimal:
        cell, sign = self._figure(row, meaning)
        number = ZERO if cell == "" else self.numbers.read(cell, "EUR")
        return -abs(number) if sign in ("S", "-") else number

    def _amount(self, row: Sequence[Cell]) -> Decimal:
        if self._text(row, "debit") or self._text(row, "credit"):
            return abs(self._number(row, "credit")) - abs(self._number(row, "debit"))
        if not self._text(row, "amount"):
            raise ValueError("Der Betrag fehlt.")
        is_out = (
            self.sign_column is not None and as_text(row[self.sign_column]).casefold() in _MONEY_OUT
        )
        return -self._number(row, "amount") if is_out else self._number(row, "amount")

    def _day(self, row: Sequence[Cell]) -> date:
        cell = self._cell(row, "day")
        if not isinstance(cell, str):
            return as_day(cell)
        day = as_day(re.sub(r"^(\d\d)-(\d\d)-(\d{4})", r"\1.\2.\3", cell))
        if "utc" in self.header[self.columns["day"][0]].casefold() and not zoned(cell):
            return timezone.localdate(datetime.combine(day, time_in(cell), UTC))
        return day

    def _value_day(self, row: Sequence[Cell]) -> date | None:
        try:
            return as_day(self._cell(row, "value_day"))
        except ValueError:
            return None

    def _transaction(self, row: Sequence[Cell]) -> Transaction:
        amount = self._amount(row)
        tagged = tags.split(self._text(row, "text"))

        def field(meaning: str) -> str:
            return self._text(row, meaning) or tagged.get(meaning, "")

        kind = field("kind")
        original = self._number(row, "original") or self._balance(tagged.get("original", ""))
        parties = ("payer", "payee") if amount > 0 else ("payee", "payer")
        party = next((each for each in parties if each in self.columns), "")
        return Transaction(
            day=self._day(row),
            amount=amount,
            name=field("name") or field(party),
            iban=field("iban"),
            text=tagged["text"] or kind,
            end_to_end=tagged.get("end_to_end") or field("end_to_end"),
            mandate=field("mandate"),
            batch=field("batch"),
            is_return=bool(RETURN_WORDS.search(kind) or original),
            original_amount=original,
            kind=kind,
            reference=field("reference"),
            value_day=self._value_day(row),
        )

    def _balance(self, cell: Cell) -> Decimal | None:
        try:
            return self.numbers.read(cell, "EUR")
        except ValueError:
            return None

    def _add_balances(self, statement: Statement, running: list[Decimal | None]) -> None:
        """Takes the balances if they fit the rows. A filtered download has some that do not."""
        stated = [
            self._balance(cell)
            for line in self.around
            if _SUMMARY.fullmatch(simplified(line[0]))
            for cell in line[1:]
        ]
        ends = [balance for balance in stated if balance is not None]
        steps = [
            (balance - each.amount, balance)
            for each, balance in zip(statement.transactions, running, strict=True)
            if balance is not None
        ]
        if len(steps) == len(running):
            ends = [steps[0][0], steps[-1][1], steps[-1][0], steps[0][1]]
            if statement.transactions[0].day > statement.transactions[-1].day:
                ends = ends[2:]
            candidates = list(zip(ends[::2], ends[1::2], strict=True))
        elif len(ends) == 2:
            candidates = [(ends[0], ends[1]), (ends[1], ends[0])]
        else:
            return
        moved = statement.calculated_closing
        for opening, closing in candidates:
            if opening + moved == closing:
                statement.opening, statement.closing = opening, closing
                return
        self.context.notes.append(
            f"{self.source}: Die Salden passen nicht zu den Umsätzen. Ist die Datei gefiltert, "
            "fehlen vielleicht Umsätze; Lücken lassen sich so nicht erkennen."
        )
