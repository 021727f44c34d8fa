"""Heat that was delivered but not yet billed on a day, for the year-end accounts."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from billing.calculation.cycles import billing_periods, billing_year
from billing.invoicing.calculator import PeriodCalculator
from billing.invoicing.context import RunContext
from billing.lifecycle.consumption import expected
from billing.lifecycle.plans import forecast_at
from billing.loading.comparisons import seasons_of
from billing.loading.groups import Group, LoadedContract, group_keys, key_batches, load_groups
from contracts.models import Contract
from heatutility.exports import ExportRequest, table_export
from heatutility.tables.writer import Rows, Value
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, cents, whole
from heatutility.values.periods import Period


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
    context = calculator.context
    for issued in member.standing:
        calculator.remember(issued.period, issued)
    invoices = (i for i in member.issued if i.invoice.kind == "period" and i.invoice.date <= day)
    billed = [i.period for i in invoices if not i.cancellation or i.cancellation.date > day]
    days = contract.billable and contract.billable & Period.open(None, day)
    for gap in days.without(billed) if days else ():
        for period in billing_periods(
            gap, contract.year_starts_in, member.agreement.cycles, member.cuts
        ):
            links = (
                link for link in member.account.links if link.is_advance and link.credit.date <= day
            )
            paid = sum((link.row.tax.net for link in links if link.claim.date in period), ZERO)
            network = context.catalogue.networks[contract.supply_point.network_id].name
            kwh, net, basis = _value(group, member, period, calculator)
            yield [contract.number, network, period.start, period.end, kwh, net, paid, basis]


def _value(
    group: Group, member: LoadedContract, period: Period, calculator: PeriodCalculator
) -> tuple[int | None, Decimal | None, str]:
    context = calculator.context
    try:
        found = calculator.work_out(member, period, provisional=True).calculation
    except Refused as refusal:
        use = expected(group, member, period.end)
        if not use or not (year := forecast_at(member, use, period.end, context.catalogue)):
            return None, None, f"Nicht zu bewerten: {' '.join(refusal.reasons)}"
        by_heat = seasons_of(member.agreement, period).weight(period)
        by_time = Fraction(
            period.days, billing_year(period.start, member.contract.year_starts_in).days
        )
        net = sum(
            Fraction(line.net) * (by_heat if line.unit == "kWh" else by_time) for line in year.lines
        )
        return whole(year.kwh * by_heat), cents(net), f"geschätzt {use.basis}"
    calculator.remember(period, found)
    return (
        found.kwh,
        sum((line.net for line in found.lines), ZERO),
        "vorläufige Preise" if found.provisional else "berechnet",
    )
