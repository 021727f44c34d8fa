"""Tells from their titles what the columns of a bank's CSV mean."""

import re
from collections.abc import Sequence

from heatutility.tables.reader import simplified

Columns = dict[str, list[int]]
"""By meaning, the positions of its columns. Only names and texts may run over several."""

_PAYER = "auftraggeber|zahlungspflichtige[rn]?|absender|sender|zahler"
_PAYEE = "(zahlungs)?empfaenger(in)?|beguenstigte[rn]?|payee"
_PARTY = f"({_PAYER}|{_PAYEE}|zahlungsbeteiligte[rn]?|gegenpartei|partner|counterparty)+"
_EUROS = "(in)?(eur|euro)?"
_TITLES = {
    "day": (
        "buchung(stag|sdatum)?|buchdatum|gebuchtam|bookingdate",
        "(abrechnungs(tag|datum)|settlementdate)lo[ck]al",
        "(abrechnungs(tag|datum)|settlementdate)(utc)?",
        "(umsatz|transaktions)?datum|date",
    ),
    "value_day": ("valuta(datum)?|wert(datum)?|wertstellung.*|valuedate",),
    "amount": (f"((gesamt|buchungs)?betrag|umsatz|(total)?amount){_EUROS}(inklmwst|inclvat)?",),
    "debit": (f"(betrag)?(soll|belastung|ausgang|ausgaben?|debit){_EUROS}",),
    "credit": (f"(betrag)?(haben|gutschrift|eingang|einnahmen?|credit){_EUROS}",),
    "balance": (f"(saldo|kontostand|zwischensumme|balance)(nachbuchung)?{_EUROS}",),
    "currency": ("(betrag)?waehrung|currency",),
    "text": (
        r"(vorgang|weitere)?verwendungszweck(e|zeile)?\d*|vwz\d*",
        "(zahlungs)?referenz|(payment)?reference|beschreibung|description|zweck",
        "umsatztext|buchungsdetails|buchungstext|text",
    ),
    "kind": (
        "buch(ungs)?text",
        "(umsatz|buchungs|transaktions|zahlungs)(art|typ)|vorgang|art|transactiontype",
    ),
    "payer": (rf"(name(de[rs])?)?({_PAYER})(name)?\d?",),
    "payee": (rf"(name(de[rs])?)?({_PAYEE})(name)?\d?",),
    "name": (rf"(name(de[rs])?)?{_PARTY}(name)?\d?|gegenkonto(inhaber|name)", "name"),
    "account": (
        "iban(auftrag(s|geber)konto|kontoinhaber)|(konto|account|eigene)iban",
        "auftrag(s|geber)konto|eigeneskonto",
    ),
    "iban": (
        f"iban(de[rs])?{_PARTY}|{_PARTY}iban|(iban)?gegen(konto|iban)(iban)?",
        f"ibankontonummer|kontonummeriban|{_PARTY}kontonummer",
    ),
    "either_account": ("iban", "konto(nummer|nr)", "konto"),
    "end_to_end": ("(kundenreferenz)?endtoend.*", "kundenreferenz"),
    "mandate": ("mandat(sreferenz|sid|snummer)?",),
    "batch": ("sammlerreferenz",),
    "original": ("(lastschrift)?ursprungsbetrag",),
    "reference": ("(transaktions|transaction|umsatz)id|bankreferenz",),
    "status": ("status|info",),
    "is_pending": ("vormerkbuchung|vorgemerkt",),
}
"""For each meaning, patterns for the simplified title, best first. A column gets one meaning."""
_SEVERAL = ("text", "name", "payer", "payee")
_ONLY_BANKS_HAVE = {"value_day", "balance", "debit", "account", "end_to_end", "mandate", "payer"}
_BANKS_HAVE = {"text", "currency", "kind", "name", "payee", "iban", "either_account"}


def by_meaning(titles: Sequence[str]) -> Columns:
    free = {position: simplified(title) for position, title in enumerate(titles)}
    columns: Columns = {}
    for meaning, patterns in _TITLES.items():
        for pattern in patterns:
            if found := [each for each, title in free.items() if re.fullmatch(pattern, title)]:
                columns[meaning] = found if meaning in _SEVERAL else found[:1]
                free = {each: title for each, title in free.items() if each not in found}
                break
    if "day" not in columns and "value_day" in columns:
        columns["day"] = columns["value_day"]
    return columns


def as_mapped(titles: Sequence[str], mapped: dict[str, str]) -> Columns | None:
    """What staff have said goes before what the titles suggest. None if a title is missing."""
    simple = [simplified(title) for title in titles]
    if not all(simplified(title) in simple for title in mapped.values()):
        return None
    chosen = {meaning: [simple.index(simplified(title))] for meaning, title in mapped.items()}
    guessed = {
        meaning: positions
        for meaning, positions in by_meaning(titles).items()
        if meaning not in ("amount", "debit", "credit")
        and (meaning == "value_day" or positions[:1] not in chosen.values())
    }
    return guessed | chosen


def has_money(columns: Columns) -> bool:
    return "day" in columns and ("amount" in columns or {"debit", "credit"} <= columns.keys())


def may_be_from_bank(columns: Columns) -> bool:
    """Day, amount and a name or a text alone could be any list of payments."""
    return bool(columns.keys() & _ONLY_BANKS_HAVE) or len(columns.keys() & _BANKS_HAVE) > 1
