"""How a new instalment is worked out."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from billing.calculation.forecast import Forecast
from billing.calculation.lines import Line
from billing.calculation.lines import taxes as taxes_of
from billing.content import NewInstalment
from billing.documents.invoice_details import are_gross, price_of, quantity_of
from heatutility.printing.blocks import Block, Column, Row, Table, Text, row, total
from heatutility.values.numbers import euro, german, percent, trimmed
from heatutility.values.periods import MONTH_NAMES, german_day


def instalment_working(new: NewInstalment, billed_kwh: int = 0) -> Iterator[Block]:
    if new.forecast:
        basis = ""
        if billed_kwh and new.part_of_year != 1:
            parts = german(trimmed(1000 * new.part_of_year, 3))
            basis = f"{german(billed_kwh)} kWh × 1.000/{parts} = "
        yield from forecast_blocks(new.forecast, basis=basis)
    dates = ", ".join(map(german_day, new.due_dates))
    yield Text(f"Fällig am {dates}; danach ebenso bis zur nächsten Änderung.", "small")


def forecast_blocks(
    forecast: Forecast, vat_percent: Decimal | None = None, basis: str = ""
) -> Iterator[Block]:
    """Each line has its own rate, so `vat_percent` is not needed. `basis` leads up to the kWh."""
    newest = "rechnen mit den neuesten bekannten Preisen."
    if building := forecast.of_building:
        yield Text(
            f"Wir erwarten denselben Anteil, {forecast.share_working}, und {newest}", "small"
        )
        cost = forecast.lines[0].price
        further = row("Betriebskosten wie zuletzt", euro(cost - building.net))
        lines = (row(_forecast_line(line), euro(line.net)) for line in building.lines)
        yield _figures(*lines, further, total("Kosten des Gebäudes, netto", euro(cost)))
    else:
        heat = f"{basis}{german(forecast.kwh)} kWh"
        yield Text(f"Wir erwarten {heat} in einem ganzen Jahr und {newest}", "small")
    yield _figures(*_forecast_rows(forecast))


def _figures(*rows: Row) -> Table:
    return Table([Column("", 82), Column("", 18, numeric=True)], rows)


def _forecast_line(line: Line) -> str:
    name, quantity = line.name, quantity_of(line)
    if line.unit == "Jahr" and line.quantity == Fraction(1):
        units, times, _days = quantity.rpartition(" × ")
        quantity = f"{units}{times}1 Jahr"
    elif line.period.days < 365:
        months = (MONTH_NAMES[day.month - 1] for day in (line.period.start, line.period.end))
        name += f" {' bis '.join(dict.fromkeys(months))}"
    return f"{name}: {quantity} × {price_of(line)}"


def _forecast_rows(forecast: Forecast) -> Iterator[Row]:
    is_gross = are_gross(forecast.lines)
    yield from (row(_forecast_line(line), euro(line.amount)) for line in forecast.lines)
    for tax in taxes_of(forecast.lines):
        if tax.percent is not None:
            label = f"{'Darin ' if is_gross else ''}Umsatzsteuer {percent(tax.percent)}"
            yield row(label, euro(tax.vat))
    yield total(
        f"{euro(forecast.gross)} im Jahr ÷ {forecast.months}, auf ganze Euro gerundet",
        euro(forecast.instalment),
    )
