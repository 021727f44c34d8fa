"""Finds the numbers in a payment's text that may stand for a contract."""

import re
import secrets
from dataclasses import dataclass

from billing.models import BankEntry, SepaOrder
from heatutility.tables.reader import simplified
from heatutility.values.periods import MONTH_NAMES

OURS = "HU"
_OUR_END_TO_END = re.compile(f"{OURS}[0-9A-F]{{20}}")
_INVOICE = re.compile(r"(?<![A-Z0-9])R ?(\d{4}) ?-? ?(\d{5,})(?!\d)", re.IGNORECASE)
_TOKEN = r"\w(?:[\w/-]*\w)?"
_NUMBER = rf"\W*(?:nr|nummer)?\W*(?>({_TOKEN}(?:(?: \d{{3}}){{2,}}\b)?))(?!\.\d)"
_STREET = r"(?:weg|stra(?:ß|ss)e|str\.?|platz|gasse|allee|ring|damm|hof)"
_ADDRESS = re.compile(rf"([^\W\d]*?{_STREET}) ?(\d{{1,3}}[a-z]?)\b", re.IGNORECASE)
# “Darlehensvertrag 12” is none of ours.
_CONTRACT = re.compile(
    r"(?:(?:(?<![^\W\d])|(?<=wärme)|(?<=waerme)|(?<=liefer)|(?<=versorgungs)|(?=(?-i:Vert)))"
    rf"vertrag(?:s?konto|s)?|\b(?:vk|vtr)(?![a-mo-z])){_NUMBER}",
    re.IGNORECASE,
)
_CUSTOMER = re.compile(rf"\b(?:kunden?|kd|knr)(?![a-mo-z]){_NUMBER}", re.IGNORECASE)
_OTHER_NUMBERS = re.compile(
    "|".join(
        (
            r"\d{1,2}\.\d{1,2}\.(\d{4}|\d\d)?|\d{4}-\d\d-\d\d|\b\d{1,2}[/.-](20)?\d\d\b",
            r"[\d.]+,\d\d\b|\b\d+ ?(€|eur|kwh)|\b\d{1,2}\.(?= ?\w)",
            rf"{_STREET} ?\d{{1,3}} ?[a-z]?\b(,? \d{{5}})?",
            rf"\b(rate|monat|quartal|wohnung|whg|we|{'|'.join(MONTH_NAMES)})\.? ?\d{{1,2}}\b",
        )
    ),
    re.IGNORECASE,
)
"""Dates, amounts, ordinals and addresses."""


@dataclass(frozen=True)
class References:
    """Numbers are in upper case."""

    invoices: list[str]
    contracts: list[str]
    """Labelled, as in “Vertrag 12”."""
    customers: list[str]
    bare: set[str]
    years: set[str]
    """Bare numbers that are more likely to be a year."""
    pieces: set[str]
    """Of the labelled ones: “Vertrag 12/13” names no contract, but hints at two."""
    addresses: list[tuple[str, str]]
    """The street's last word, and the house number."""


def in_entry(row: BankEntry) -> References:
    invoices = [f"R{year}-{count}" for year, count in _INVOICE.findall(row.text)]
    text = _INVOICE.sub(" ", row.text)
    contracts, text = _CONTRACT.findall(text), _CONTRACT.sub(" ", text)
    customers, text = _CUSTOMER.findall(text), _CUSTOMER.sub(" ", text)
    words = set(re.findall(_TOKEN, _OTHER_NUMBERS.sub(" ", text).upper()))
    pieces = {piece for number in contracts for piece in re.split("[/ -]", number.upper())}
    years = words & {str(row.date.year + offset) for offset in range(-3, 2)}
    return References(
        invoices=invoices,
        contracts=[number.upper() for number in contracts],
        customers=[number.upper() for number in customers],
        bare=words - years,
        years=years,
        pieces=pieces,
        addresses=_ADDRESS.findall(row.text),
    )


def spellings(number: str) -> list[str]:
    """What a labelled number may mean, best first: “0012/Mai” is also contract 12."""
    meant = re.sub(r"[/-](\D+|(\d\d?[/-])?20\d\d)$", "", number)
    return [number, meant, meant.lstrip("0")]


def new_end_to_end() -> str:
    return f"{OURS}{secrets.token_hex(10).upper()}"


def our_end_to_end(row: BankEntry) -> str:
    """Some layouts have it only in the text, and broken over two lines."""
    found = _OUR_END_TO_END.search(f"{row.end_to_end}|{row.text}".replace(" ", ""))
    return found.group() if found else row.end_to_end


def quotes(row: BankEntry, order: SepaOrder) -> bool:
    """Whether the entry repeats the text that we gave the order."""
    is_named = order.contract.number.upper() in in_entry(row).contracts
    return is_named and simplified(f"{order.purpose} Vertrag") in simplified(row.text)
