"""The instalments of the coming year, as letters list them."""

from collections.abc import Iterator

from billing.content import NewInstalment
from billing.documents.invoice_details import forecast_blocks
from billing.documents.invoice_summary import instalment_callout
from billing.ledger.instalments import Instalments
from heatutility.printing.blocks import Block, Column, Table, Text, row
from heatutility.values.numbers import euro, percent, vat_in
from heatutility.values.periods import german_day, german_month


def plan_blocks(new: NewInstalment, instalments: Instalments) -> Iterator[Block]:
    yield instalment_callout(new)
    instalments = instalments.under(new)
    rows = []
    for month in instalments.months_due_from(new.due_dates[0]):
        due = instalments.due(month)
        rate = instalments.account.vat.heat(due)
        vat = vat_in(new.amount, rate)
        rows.append(
            row(
                german_month(month),
                german_day(due),
                euro(new.amount - vat),
                f"{percent(rate)}: {euro(vat)}",
                euro(new.amount),
            )
        )
    columns = [
        Column("Monat", 24),
        Column("Fällig am", 18),
        Column("Netto", 17, numeric=True),
        Column("Umsatzsteuer", 24, numeric=True),
        Column("Brutto", 17, numeric=True),
    ]
    yield Table(columns, rows)
    yield Text("Danach gilt derselbe Betrag bis zur nächsten Abrechnung oder Änderung.", "small")
    if new.forecast and new.forecast.instalment == new.amount:
        yield from forecast_blocks(new.forecast)
