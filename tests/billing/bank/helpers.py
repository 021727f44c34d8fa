"""Enters SEPA mandates, runs debits and refunds, and reads the accountant's exports back."""

import csv
from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from billing.bank import sepa
from billing.models import SepaOrder
from heatutility.values.periods import DAY
from tests.billing.bank.files import PAYER
from tests.billing.bank.layouts import iban_of
from tests.utility import day, table


def mandate(utility, number="1", **columns):
    """One that an earlier system has collected, so the running instalment needs no letter."""
    row = {
        "Vertrag": number,
        "Mandatsreferenz": f"M-{number}",
        "IBAN": PAYER,
        "Unterschrieben am": "02.12.2024",
        "Letzter Einzug": "30.12.2024",
    }
    return utility.load(mandate=table(row | columns))


def debited(on):
    """The amounts that a debit run for this day collects. The bank executes them."""
    files = sepa.collect(day=day(on), today=day(on) - DAY).files
    for file in files:
        sepa.mark_executed(file=file, day=day(on))
    return _amounts(files)


def refunded(on):
    return _amounts(sepa.refund(day=day(on), today=day(on)).files)


def _amounts(files):
    return [str(order.amount) for order in SepaOrder.objects.filter(file__in=files).order_by("pk")]


def vat_by_month(utility):
    """The months in which any VAT is owed or comes back."""
    months = defaultdict(Decimal)
    for row in utility.export("umsatzsteuer"):
        months[row["Monat"]] += Decimal(row["USt"].replace(",", "."))
    return {month: str(vat) for month, vat in months.items() if vat}


class Booking(NamedTuple):
    """The columns of a DATEV row that tests look at, as text."""

    amount: str
    side: str  # "S" (Soll) or "H" (Haben)
    account: str  # the contra account
    day: str  # DDMM
    voucher: str
    debtor: str
    supplied_on: str  # DDMMYYYY


def datev(utility, start, end, **options):
    """The bookings of a period, after checking that every row has DATEV's width."""
    lines = utility.export_bytes("datev", start, end, **options).decode("cp1252").split("\r\n")
    header, titles, *rows = csv.reader(lines[:-1], delimiter=";")
    assert (len(header), len(titles)) == (31, 125), (len(header), len(titles))
    assert all(len(row) == 125 for row in rows), rows
    return [
        Booking(
            amount=row[0],
            side=row[1],
            account=row[7],
            day=row[9],
            voucher=row[10],
            debtor=row[6],
            supplied_on=row[114],
        )
        for row in rows
    ]


NAMES = {"1001": "Greta Feldmann", "1002": "Otto Brenneke", "1003": "Ida Sommerlatte"}


def village(utility, *, mandates=False):
    """Three contracts since October 2026 with instalments of 150.00, and a charge for returns."""
    address = {"Straße": "Weg 1", "PLZ": "04109", "Ort": "Probstadt"}
    terms = {"Netz": "Nord", "Tarif": "contracting-staffel", "Lieferbeginn": "01.10.2026"}
    utility.load(
        kunden=table(*({"Kunde": f"K{n}", "Name": name, **address} for n, name in NAMES.items())),
        vertraege=table(
            *(
                {"Vertrag": n, "Kunde": f"K{n}", "Abnahmestelle": f"A{n}", "Abschlag": 150}
                | address
                | terms
                for n in NAMES
            )
        ),
    )
    for number in NAMES if mandates else ():
        mandate(utility, number, IBAN=iban_of(int(number)))


def collected(on, today=None):
    return sepa.collect(day=day(on), today=day(today) if today else day(on) - DAY)


def debits_in(result):
    orders = SepaOrder.objects.filter(file__in=result.files).order_by("pk")
    return [(order.contract.number, order.claim.label) for order in orders]
