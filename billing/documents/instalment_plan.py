"""The instalments of the coming year, as letters list them."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from billing.content import NewInstalment
from billing.documents.invoice_forecast import forecast_blocks
from billing.documents.invoice_summary import instalment_callout, net_and_vat
from billing.ledger.instalments import Instalments
from heatutility.printing.blocks import Block, Text
from heatutility.values.batches import grouped
from heatutility.values.periods import german_day, german_months


def plan_blocks(new: NewInstalment, instalments: Instalments) -> Iterator[Block]:
    yield instalment_callout(new)
    instalments = instalments.under(new)

    def rate_of(month: date) -> Decimal:
        return instalments.account.vat.heat(instalments.due(month))

    sentences = []
    for rate, months in grouped(instalments.months_due_from(new.due_dates[0]), rate_of).items():
        dates = ", ".join(german_day(instalments.due(month)) for month in months)
        sentences.append(f"Für {german_months(months)} ist er fällig am {dates}.")
        if rate != new.vat_percent:
            sentences.append(f"Für diese Termine gilt: {net_and_vat(new.amount, rate)}")
    sentences.append("Danach gilt derselbe Betrag bis zur nächsten Abrechnung oder Änderung.")
    yield Text(" ".join(sentences))
    if new.forecast and new.forecast.instalment == new.amount:
        yield from forecast_blocks(new.forecast)
