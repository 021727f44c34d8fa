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


def read(sheet: Sheet, context: Import) -> list[Statement] | None:
    """One statement for each account in the sheet, or None if the sheet is no statement."""
    for position, (_, cells) in enumerate(sheet.lines[:HEADER_SEARCH_DEPTH]):
        fields = [_FIELDS.get(simplified(as_text(cell)), "") for cell in cells]
        # Day and amount alone could also be a plain list of payments.
        is_from_bank = "account" in fields or "payer" in fields
        if is_from_bank and "day" in fields and "amount" in fields:
            return _statements(sheet, position, fields, context)
    return None


def _iban_above(sheet: Sheet, header: int) -> str:
    """The IBAN in the lines above the titles, where DKB names the account; empty if none does."""
    above = " ".join(as_text(cell) for _, cells in sheet.lines[:header] for cell in cells)
    match = re.search(r"[A-Z]{2}\d\d(?: ?[0-9A-Z]){11,30}", above)
    # The pattern also takes the first letter of a following “Kontostand”.
    return match.group().split(" K")[0] if match else ""


def _statements(sheet: Sheet, header: int, fields: list[str], context: Import) -> list[Statement]:
    default_account = _iban_above(sheet, header)
    rows = [
        (line, dict(zip(fields, cells, strict=False))) for line, cells in sheet.lines[header + 1 :]
    ]
    amounts = (row.get(field, "") for _, row in rows for field in ("amount", "original"))
    numbers = number_format(amounts, sheet, context)
    statements: dict[str, Statement] = {}
    for line, row in rows:
        account = as_text(row.get("account", "")) or default_account
        statement = statements.setdefault(account, Statement(account, transactions=[]))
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
    def text(field: str) -> str:
        return as_text(row.get(field, ""))

    amount = numbers.read(row.get("amount", ""), "EUR")
    other_party = "payer" if amount > 0 else "payee"
    purpose = text("text")
    return Transaction(
        day=as_day(row.get("day", "")),
        amount=amount,
        name=text("name") or text(other_party),
        iban=text("iban"),
        text=purpose or text("kind"),
        end_to_end=text("end_to_end") or _tagged("EREF", purpose),
        mandate=text("mandate") or _tagged("MREF", purpose),
        batch=text("batch"),
        is_return=bool(RETURN_WORDS.search(text("kind") or purpose) or text("original")),
        original_amount=numbers.read(row["original"], "EUR") if text("original") else None,
    )


def _tagged(tag: str, purpose: str) -> str:
    """A reference that the bank wrote into the purpose, as in “EREF+4711” or “MREF: 4711”."""
    match = re.search(rf"{tag}[+:] ?(\S+)", purpose)
    return match[1] if match else ""
