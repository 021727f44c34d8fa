"""What a contract's coming year is expected to cost."""

from datetime import date
from fractions import Fraction

from billing.calculation.forecast import Forecast, forecast
from billing.calculation.lines import Line, taxes
from billing.calculation.seasons import spread_of
from billing.content import Calculation, UsedPrice
from billing.invoicing.context import RunContext
from billing.invoicing.plausibility import unconfirmed
from billing.loading.comparisons import seasons_of
from billing.loading.groups import LoadedContract
from contracts.catalogue import Catalogue
from contracts.pricing.units import Gauge
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, cents, euro, german, trimmed, whole
from heatutility.values.periods import Period


def expected_cost(
    member: LoadedContract,
    kwh: int,
    day: date,
    catalogue: Catalogue,
    last: Calculation | None = None,
) -> Forecast:
    """A year of `kwh` at this day's prices.

    A flat is instead expected to keep the share of its building's cost that it had in `last`, or
    else in its latest invoice. Without either it is refused.
    """
    rates = member.account.vat.rates.on(day)
    vat_percent = rates.heat
    if not last and member.standing:
        last = max(member.standing, key=lambda issued: issued.period).calculation
    if not member.house:
        book = catalogue.book(member.agreement, day)
        others = _other_use(member, day, last)
        return forecast(book, day, kwh, vat_percent, rates=rates, others=others)
    if not last or not last.sharing:
        raise Refused("Der Anteil dieser Wohnung steht erst nach ihrer ersten Abrechnung fest.")
    sharing = last.sharing
    billed_days = _days_of(last)
    year = member.house.year_of(billed_days.start) or billed_days
    seasons = seasons_of(member.agreement, billed_days)
    book = catalogue.book(member.house.agreement, day)
    running_costs = sum((line.net for line in sharing.lines if line.unit == "Stück"), ZERO)
    building_kwh = whole(sharing.kwh / seasons.weight(year))
    of_building = forecast(book, day, building_kwh, vat_percent)
    building_cost = of_building.net + running_costs
    # Someone who moved in during the year will have the flat for all of the next.
    stayed = seasons.weight(billed_days) / seasons.weight(year)
    of_user = sum((share.net for share in sharing.shares), ZERO)
    of_all = sum(sharing.costs.values(), ZERO)
    percentage = trimmed(100 * Fraction(of_user) / Fraction(of_all or 1) / stayed, 4)
    share = Fraction(percentage) / 100
    scaled = "" if stayed == 1 else f" ÷ {german(trimmed(stayed, 6))} (Ihr Teil des Jahres)"
    line = Line(
        name="Ihr Anteil an den Kosten des Gebäudes",
        period=year,
        quantity=share,
        unit="Anteil",
        price=building_cost,
        price_unit="EUR",
        net=cents(share * Fraction(building_cost)),
        vat_percent=vat_percent,
        quantity_text=f"{german(percentage)} %",
    )
    [tax] = taxes([line])
    working = f"{euro(of_user)} ÷ {euro(of_all)}{scaled} = {line.quantity_text}"
    return Forecast(kwh, [line], tax.gross, of_building=of_building, share_working=working)


def new_prices(
    member: LoadedContract, year: Forecast, last: Calculation, day: date, context: RunContext
) -> list[UsedPrice]:
    """The forecast's prices that `last` did not end with. Their derivations go to the context."""
    year = year.of_building or year
    agreement = member.house.agreement if member.house else member.agreement
    book = context.catalogue.book(agreement, day).for_quantity(year.kwh)
    billed = {used.name: used.value for used in sorted(last.prices, key=lambda used: used.period)}
    names = {line.name for line in year.lines}
    found = []
    for rule in book.clause(day).billed_prices:
        if rule.name in names and (price := book.newest(rule, day)).value != billed.get(rule.name):
            derivation = book.derive(price, day)
            context.derivations[derivation.digest] = derivation
            found.append(UsedPrice(rule.name, Period(day, day), price.value, derivation.digest))
    return found


def doubts_about_cost(
    member: LoadedContract, last: Calculation, day: date, context: RunContext
) -> list[str]:
    """The implausible prices between what `last` has billed and this day's forecast."""
    billed = _days_of(last)
    agreement = member.house.agreement if member.house else member.agreement
    kwh = last.sharing.kwh if last.sharing else last.kwh
    yearly_kwh = max(whole(kwh / seasons_of(agreement, billed).weight(billed)), 0)
    return unconfirmed(agreement, Period(min(billed.after, day), day), yearly_kwh, context)


def _days_of(calculation: Calculation) -> Period:
    return Period(calculation.pieces[0].period.start, calculation.pieces[-1].period.end)


def _other_use(
    member: LoadedContract, day: date, last: Calculation | None
) -> dict[Gauge, Fraction]:
    """A year on each other kind of meter, at the rate that was last billed, or else nothing."""
    yearly = {meter.gauge: Fraction(0) for meter in member.other_meters if meter.service.end >= day}
    if last and last.others:
        days = _days_of(last)
        of_heat = seasons_of(member.agreement, days)
        for other in last.others:
            if other.gauge in yearly:
                installed = min(use.states[0].day for use in other.meters)
                metered = days & Period.open(installed) or days
                weight = spread_of(other.gauge.medium, of_heat).weight(metered)
                yearly[other.gauge] = max(other.quantity / weight, Fraction(0))
    return yearly
