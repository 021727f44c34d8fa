"""Enters SEPA mandates, and reads the DATEV export back."""

import csv
from typing import NamedTuple

from tests.billing.bank.files import PAYER
from tests.utility import table


def mandate(utility, number="1", **columns):
    row = {
        "Vertrag": number,
        "Mandatsreferenz": f"M-{number}",
        "IBAN": PAYER,
        "Unterschrieben am": "02.12.2024",
    }
    utility.load(mandate=table(row | columns))


class Booking(NamedTuple):
    """The columns of a DATEV row that tests look at, as text."""

    amount: str
    side: str  # "S" (Soll) or "H" (Haben)
    account: str  # the contra account
    day: str  # DDMM
    voucher: str


def datev(utility, start, end):
    """The bookings of a period, after checking that every row has DATEV's width."""
    lines = utility.export_bytes("datev", start, end).decode("cp1252").split("\r\n")
    header, titles, *rows = csv.reader(lines[:-1], delimiter=";")
    assert (len(header), len(titles)) == (31, 125), (len(header), len(titles))
    assert all(len(row) == 125 for row in rows), rows
    return [
        Booking(amount=row[0], side=row[1], account=row[7], day=row[9], voucher=row[10])
        for row in rows
    ]
