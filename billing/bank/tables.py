"""Reads the CSV statements of Sparkassen, Volksbanken and DKB."""

import re

from billing.bank.statements import RETURN_WORDS, Statement, Transaction, require_euros
from heatutility.imports.context import Import
from heatutility.imports.kinds import HEADER_SEARCH_DEPTH, number_format
from heatutility.tables.cells import NumberFormat, as_day, as_text
from heatutility.tables.reader import Cell, Sheet, simplified

_TITLES = {
    "account": ("Auftragskonto", "IBAN Auftragskonto"),
    "day": ("Buchungstag", "Buchungsdatum"),
    "amount": ("Betrag", "Betrag (€)", "Betrag (EUR)"),
    "currency": ("Währung",),
    "kind": ("Buchungstext",),
    "text": ("Verwendungszweck",),
    "name": ("Begünstigter/Zahlungspflichtiger", "Name Zahlungsbeteiligter"),
    "payer": ("Zahlungspflichtige*r",),
    "payee": ("Zahlungsempfänger*in",),
    "iban": ("Kontonummer/IBAN", "IBAN Zahlungsbeteiligter", "IBAN", "Kontonummer"),
    "end_to_end": ("Kundenreferenz (End-to-End)", "Kundenreferenz"),
    "mandate": ("Mandatsreferenz",),
    "batch": ("Sammlerreferenz",),
    "original": ("Lastschrift Ursprungsbetrag",),
    "status": ("Info", "Status"),
}
_FIELDS = {simplified(title): name for name, titles in _TITLES.items() for title in titles}
_TAGGED = r"{}[+:] ?(\S+)"


def read(sheet: Sheet, context: Import) -> list[Statement] | None:
    """None if the sheet is no statement."""
    for position, (_, cells) in enumerate(sheet.lines[:HEADER_SEARCH_DEPTH]):
        names = [_FIELDS.get(simplified(as_text(cell)), "") for cell in cells]
        if {"day", "amount"} <= set(names) and {"account", "payer"} & set(names):
            return _statements(sheet, position, names, context)
    return None


def _statements(sheet: Sheet, header: int, names: list[str], context: Import) -> list[Statement]:
    above = " ".join(as_text(cell) for _, cells in sheet.lines[:header] for cell in cells)
    own = re.search(r"[A-Z]{2}\d\d(?: ?[0-9A-Z]){11,30}", above)
    rows = [
        (line, dict(zip(names, cells, strict=False))) for line, cells in sheet.lines[header + 1 :]
    ]
    numbers = number_format(
        (row.get(name, "") for _, row in rows for name in ("amount", "original")), sheet, context
    )
    statements: dict[str, Statement] = {}
    for line, row in rows:
        account = as_text(row.get("account", "")) or (own[0].split(" K")[0] if own else "")
        statement = statements.setdefault(account, Statement(account, []))
        if "vorgemerkt" in as_text(row.get("status", "")).lower():
            statement.pending += 1
            continue
        try:
            require_euros(f"{sheet.source}, Zeile {line}", as_text(row.get("currency", "")))
            statement.transactions.append(_transaction(row, numbers))
        except ValueError as fault:
            context.fault(sheet.source, line, str(fault))
    return list(statements.values())


def _transaction(row: dict[str, Cell], numbers: NumberFormat) -> Transaction:
    def text(name: str, tag: str = "") -> str:
        in_purpose = re.search(_TAGGED.format(tag), as_text(row.get("text", ""))) if tag else None
        return as_text(row.get(name, "")) or (in_purpose[1] if in_purpose else "")

    amount = numbers.read(row.get("amount", ""), "EUR")
    return Transaction(
        as_day(row.get("day", "")),
        amount,
        text("name") or text("payer" if amount > 0 else "payee"),
        text("iban"),
        text("text") or text("kind"),
        text("end_to_end", "EREF"),
        text("mandate", "MREF"),
        text("batch"),
        bool(RETURN_WORDS.search(text("kind") or text("text")) or text("original")),
        numbers.read(row["original"], "EUR") if text("original") else None,
    )
