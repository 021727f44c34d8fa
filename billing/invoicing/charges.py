"""What a one-off service costs under its tariff's charge."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from msgspec.structs import replace

from billing.calculation.forecast import forecast
from billing.calculation.lines import MINIMUM_TAKE, Line, lump_sum_line, with_nets
from billing.calculation.vat import VatTable
from billing.content import Calculation
from billing.invoicing.context import RunContext
from billing.loading.groups import LoadedContract
from billing.models import Service
from contracts.models import Charge
from contracts.models.contracts import CAPACITY
from contracts.pricing.evaluator import MAX_PRICE
from contracts.pricing.formula import parse_formula
from contracts.pricing.inputs import Values, evaluate
from contracts.pricing.units import VatKind
from contracts.pricing.wording import Working
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, cents, euro, german, whole
from heatutility.values.periods import DAY, Period, add_months

LOWER_COST = (
    "Sie können uns nachweisen, dass keine oder wesentlich geringere Kosten entstanden sind."
)
KEEP_INVOICE = (
    "Als Privatperson müssen Sie diese Rechnung zwei Jahre aufbewahren (§ 14b Abs. 1 UStG)."
)


def vat_percent(charge: Charge, vat: VatTable, day: date) -> Decimal | None:
    """None for a charge that is outside the scope of VAT."""
    return vat.rates.on(day).of(VatKind[Charge.Vat(charge.vat).name])


def calculate_service(service: Service, member: LoadedContract, context: RunContext) -> Calculation:
    """The lines add up to 0 if the service is free or waived. Refuses what the tariff rules out."""
    parts = [
        _calculate_one(each, member, context) for each in (service, *member.companions(service))
    ]
    return Calculation(
        lines=with_nets(line for part in parts for line in part.lines),
        notes=list(dict.fromkeys(note for part in parts for note in part.notes)),
    )


def _calculate_one(service: Service, member: LoadedContract, context: RunContext) -> Calculation:
    day = service.day
    charge, quantity = service.terms(member.agreement, member.services_here or member.services)
    period = Period(day, day)
    percent = vat_percent(charge, member.account.vat, day)
    lines = list[Line]()
    notes = [service.remark] if service.remark else []

    def add(name: str, net: Decimal, note: str = "") -> None:
        if net:
            lines.append(lump_sum_line(name, period, net, percent, note))

    def total() -> Decimal:
        return sum((line.net for line in lines), ZERO)

    if charge.formula:
        amount, working = _by_formula(charge, service, member)
        add(charge.name, amount)
        notes.append(working)
    if charge.at_cost:
        add(charge.name, service.cost or ZERO, note="" if charge.cap_factor else "nach Aufwand")
    flat_rate, note = _flat_rate(charge, service, context)
    add(charge.name, flat_rate, note)
    if quantity is not None and charge.rate and charge.units_beyond(quantity):
        lines.append(_quantity_line(charge, charge.rate, quantity, period, percent))
    if charge.cap_factor:
        cap, working = _cap(charge.cap_factor, service, member, context)
        notes.append(working)
        add("Begrenzung auf den Höchstbetrag", min(cap - total(), ZERO))
    if (most := service.reduced_to) is not None:
        if charge.is_gross:
            most = cents(most * (100 + (percent or 0)) / 100)
        if total() < 0:
            add("Kürzung der Gutschrift", max(-total() - most, ZERO), service.reduction_reason)
        else:
            add("Ermäßigung", min(most - total(), ZERO), service.reduction_reason)
    if charge.is_gross:
        lines = [replace(line, gross=line.net) for line in lines]
    if charge.is_building_work and not member.contract.customer.is_business:
        notes.append(KEEP_INVOICE)
    elif charge.flat > 0 and not charge.per and not charge.is_building_work:
        notes.append(LOWER_COST)
    return Calculation(lines, notes=notes)


def _by_formula(charge: Charge, service: Service, member: LoadedContract) -> tuple[Decimal, str]:
    """The amount, and its working for the invoice."""
    formula = parse_formula(charge.formula)
    given = {Charge.COST: service.cost, Charge.QUANTITY: service.quantity}
    found = {
        name: given.get(name, member.agreement.parameter(name, service.day))
        for name in formula.names
    }
    values: Values = {name: value for name, value in found.items() if value is not None}
    exact = evaluate(formula, values)
    amount = cents(exact)
    if abs(amount) > MAX_PRICE:
        raise Refused(f"Die Formel für „{charge.name}“ ergibt keinen möglichen Betrag.")
    figures = [f"{name}: {german(value)}" for name, value in values.items()]
    working = Working(formula, values)
    result = f"{charge.name}: {working.equation(exact)} €"
    return amount, f"{'. '.join([*figures, *working.steps, result])}."


def _quantity_line(
    charge: Charge, rate: Decimal, quantity: Decimal, period: Period, percent: Decimal | None
) -> Line:
    units = charge.units_beyond(quantity)
    working = [f"{german(quantity)} {charge.per}"] if units != quantity else []
    if working and charge.included:
        working.append(f"davon {german(charge.included)} in der Pauschale")
    if working and charge.counts_started:
        working.append("angefangene zählen ganz")
    return Line(
        name=charge.name,
        period=period,
        quantity=Fraction(units),
        unit=charge.per,
        price=rate if rate != cents(rate) else cents(rate),
        price_unit=f"EUR/{charge.per}",
        net=cents(units * rate),
        vat_percent=percent,
        note=", ".join(working),
    )


def _flat_rate(charge: Charge, service: Service, context: RunContext) -> tuple[Decimal, str]:
    """The rate within or outside business hours, and the note for its line."""
    if charge.hours_from is None or charge.hours_until is None or service.time is None:
        return charge.flat, "Pauschale"
    when = f"{service.time:%H:%M} Uhr"
    on_working_day = service.day in context.stationery.supplier.working_days
    if on_working_day and charge.hours_from <= service.time < charge.hours_until:
        return charge.flat, when
    return charge.flat_after_hours or ZERO, f"{when}, außerhalb der Geschäftszeit"


def _cap(
    factor: Decimal, service: Service, member: LoadedContract, context: RunContext
) -> tuple[Decimal, str]:
    """The most that may be charged, and its working for the invoice (AVBFernwärmeV § 23).

    That is `factor` times the price of full capacity since the service's `since`, or for a year.
    """
    capacity = member.agreement.parameter(CAPACITY, service.day)
    if not capacity:
        raise Refused(
            f"Für den Höchstbetrag von „{service.name}“ fehlt die Leistung in kW. "
            "Bitte im Vertrag eintragen."
        )
    since = service.since or (add_months(service.day, -12) + DAY)
    days = Period(since, service.day).days
    kwh = whole(capacity * 24 * days)
    book = context.catalogue.book(member.agreement, service.day)
    lines = forecast(book, service.day, kwh, member.account.vat.heat(service.day)).lines
    heat_lines = [line for line in lines if line.unit == "kWh" and line.name != MINIMUM_TAKE]
    price = sum((line.net for line in heat_lines), ZERO)
    cap = cents(factor * price)
    working = (
        f"Höchstbetrag: {german(capacity)} kW × 24 Stunden × {days} Tage = {german(kwh)} kWh "
        f"kosten {euro(price)}; das {german(factor)}-Fache sind {euro(cap)} (§ 23 AVBFernwärmeV)."
    )
    return cap, working
