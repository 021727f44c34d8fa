"""Heat that was delivered but not yet billed on a day, for the year-end accounts."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from billing.calculation.lines import Line
from billing.calculation.seasons import EVEN_DAYS, Seasons
from billing.invoicing.calculator import PeriodCalculator
from billing.invoicing.context import RunContext
from billing.lifecycle.consumption import expected
from billing.lifecycle.plans import forecast_at
from billing.loading.comparisons import seasons_of
from billing.loading.groups import Group, LoadedContract, group_keys, key_batches, load_groups
from contracts.models import Contract
from contracts.pricing.units import Unit
from heatutility.exports import ExportRequest, table_export
from heatutility.tables.writer import Rows, Value
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, cents, whole
from heatutility.values.periods import Period


class _Valuation(NamedTuple):
    kwh: int | None
    net: Decimal | None
    basis: str
    """How the figures came about, or why there are none."""


@table_export(
    "abgrenzung",
    "Nicht abgerechnete Wärme am Tag „Bis“",
    "billing.view_invoice",
    ["Vertrag", "Netz", "Von", "Bis", "Verbrauch kWh", "Netto", "Abschläge netto", "Grundlage"],
)
def accrual_rows(request: ExportRequest) -> Rows:
    day = request.end or date(request.today.year - 1, 12, 31)
    context = RunContext()
    for keys in key_batches(group_keys(Contract.objects.values_list("pk", flat=True))):
        for group in load_groups(keys, context.catalogue):
            calculator = PeriodCalculator(group, context)
            for member in group.members:
                yield from _rows(group, member, day, calculator)


def _rows(
    group: Group, member: LoadedContract, day: date, calculator: PeriodCalculator
) -> Iterator[list[Value]]:
    contract = member.contract
    for issued in member.standing:
        calculator.remember(issued.period, issued)
    for period in _unbilled_periods(member, day):
        paid = _net_advances(member, period, day)
        network = calculator.context.catalogue.networks[contract.supply_point.network_id].name
        kwh, net, basis = _value(group, member, period, calculator)
        yield [contract.number, network, period.start, period.end, kwh, net, paid, basis]


def _unbilled_periods(member: LoadedContract, day: date) -> Iterator[Period]:
    """The billing periods up to this day for which no invoice stood on this day."""
    contract = member.contract
    if not contract.billable:
        return
    if delivered := contract.billable & Period.open(end=day):
        for gap in delivered.without(_billed_on(member, day)):
            yield from member.periods(gap)


def _billed_on(member: LoadedContract, day: date) -> Iterator[Period]:
    for issued in member.issued:
        was_issued = issued.invoice.kind == "period" and issued.invoice.date <= day
        if was_issued and (not issued.cancellation or issued.cancellation.date > day):
            yield issued.period


def _net_advances(member: LoadedContract, period: Period, day: date) -> Decimal:
    """What had been paid by this day on the period's instalments, without VAT."""
    paid = (link for link in member.account.links if link.is_advance and link.credit.date <= day)
    return sum((link.row.tax.net for link in paid if link.claim.date in period), ZERO)


def _value(
    group: Group, member: LoadedContract, period: Period, calculator: PeriodCalculator
) -> _Valuation:
    """Calculated as for an invoice or, where that is refused, estimated."""
    try:
        calculation = calculator.work_out(member, period, provisional=True).calculation
    except Refused as refusal:
        if estimate := _estimate(group, member, period, calculator.context):
            return estimate
        reasons = " ".join(refusal.reasons)
        return _Valuation(kwh=None, net=None, basis=f"Nicht zu bewerten: {reasons}")
    calculator.remember(period, calculation)
    return _Valuation(
        kwh=calculation.kwh,
        net=sum((line.net for line in calculation.lines), ZERO),
        basis="vorläufige Preise" if calculation.provisional else "berechnet",
    )


def _estimate(
    group: Group, member: LoadedContract, period: Period, context: RunContext
) -> _Valuation | None:
    """The period's share of a year's forecast: heat by the seasons, everything else by days."""
    consumption = expected(group, member, period.end)
    if not consumption:
        return None
    forecast = forecast_at(member, consumption, period.end, context.catalogue)
    if not forecast:
        return None
    seasons = seasons_of(member.agreement, period)
    by_heat = seasons.weight(period)
    priced = [line for line in forecast.lines if line.price_unit != Unit.PERCENT.value]
    net = sum((Fraction(line.net) * _part(line, period, seasons) for line in priced), Fraction(0))
    if of_year := sum(line.net for line in priced):
        # Percentages go along with the lines that they are of.
        net *= Fraction(forecast.net) / Fraction(of_year)
    return _Valuation(
        kwh=whole(forecast.kwh * by_heat), net=cents(net), basis=f"geschätzt {consumption.basis}"
    )


def _part(line: Line, period: Period, seasons: Seasons) -> Fraction:
    """How much of a forecast's line, which may be for one season, falls into the period."""
    spread = seasons if line.unit in ("kWh", "Anteil") else EVEN_DAYS
    months = {days.start.month for days in line.period.months()}
    weights = (spread.weight(days) for days in period.months() if days.start.month in months)
    return sum(weights, Fraction(0)) / spread.weight(line.period)
