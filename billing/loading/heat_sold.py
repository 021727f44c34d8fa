"""The heat that a network has sold in a year, on which some prices depend."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from billing.calculation.heat import Heat, measure
from billing.loading.buildings import LoadedBuilding
from billing.loading.comparisons import efficiency_of, seasons_of
from billing.loading.groups import (
    Group,
    IssuedInvoice,
    LoadedContract,
    group_keys,
    key_batches,
    load_contents,
    load_groups,
)
from billing.loading.meters import metering_for
from contracts.catalogue import Catalogue
from contracts.models import Contract, Network
from heatutility.values.errors import Missing, Refused
from heatutility.values.periods import Period

REASONS_SHOWN = 3
_States = dict[int, Fraction]


def load_catalogue() -> Catalogue:
    """A catalogue that adds up a network's heat from its meters where no total is entered."""
    return Catalogue(heat_sold)


def heat_sold(network: Network, year: int) -> Decimal:
    """The kWh of all the network's contracts. Raises `Missing` with the first few reasons."""
    total = 0
    lacking = list[str]()
    catalogue = Catalogue()
    for keys in _batches(network):
        groups = load_groups(keys, catalogue, whole=False)
        members = (member for group in groups for member in group.members)
        around = Period(date(year - 1, 12, 31), date(year, 12, 31))
        load_contents(each for one in members for each in one.standing if each.period & around)
        for group in groups:
            try:
                total += _heat_of(group, Period.year(year))
            except Refused as refusal:
                lacking += refusal.reasons
        if len(lacking) > REASONS_SHOWN:
            break
    if lacking or total <= 0:
        raise Missing(
            f"Netz {network}: Der Wärmeabsatz für {year} steht noch nicht fest. Bitte unter "
            "„Netzjahre“ erfassen oder die Zählerstände aller Verträge des Netzes ergänzen.",
            *lacking[:REASONS_SHOWN],
        )
    return Decimal(total)


def _batches(network: Network) -> Iterator[list[int]]:
    contracts = Contract.objects.filter(supply_point__network=network).values_list("pk", flat=True)
    # A year that is not read yet shows in the first few, which spares loading the rest.
    first = group_keys(list(contracts.order_by()[: REASONS_SHOWN + 1]))
    yield first
    yield from key_batches([key for key in group_keys(contracts) if key not in first])


def _heat_of(group: Group, year: Period) -> int:
    """By the invoices' own periods and readings, so that issuing them does not change it."""
    if group.house:
        return _heat_of_house(group.house, year)
    total = 0
    # The meters' states with which a period opens, by its first day.
    openings = {year.start: _closing_before(year.start, group)}
    for member in group.members:
        billed = {issued.period: issued for issued in member.standing}
        for period in _periods_in(year, member, billed):
            heat = _measure(period, group, member, billed.get(period), openings.get(period.start))
            total += heat.kwh
            openings[period.after] = heat.closing
    return total


def _closing_before(day: date, group: Group) -> _States | None:
    """Of the invoice that ends on the eve, as the same run may be about to correct it."""
    for member in group.members:
        for issued in member.standing:
            if issued.period.after != day:
                continue
            # Only a state that was not read depends on where its period opened.
            is_calculated = any(use.states[-1].is_calculated for use in issued.calculation.meters)
            opening = _closing_before(issued.period.start, group) if is_calculated else None
            try:
                return _measure(issued.period, group, member, issued, opening).closing
            except Refused:
                return issued.calculation.closing
    return None


def _measure(
    period: Period,
    group: Group,
    member: LoadedContract,
    issued: IssuedInvoice | None,
    opening: _States | None,
) -> Heat:
    seasons = seasons_of(member.agreement, period)
    efficiency = efficiency_of(member.agreement)
    return measure(period, group.metering_of(issued), seasons, opening, efficiency)


def _periods_in(year: Period, member: LoadedContract, billed: Iterable[Period]) -> list[Period]:
    """The contract's days in the year, cut as they were billed or will be."""
    days = member.contract.period & year
    if not days:
        return []
    return member.periods(days, (day for period in billed for day in (period.start, period.after)))


def _heat_of_house(house: LoadedBuilding, year: Period) -> int:
    agreement = house.agreement
    supplied = agreement.contract.period & year
    if not supplied:
        return 0
    metering = metering_for(house.main_meters, [agreement.contract])
    seasons = seasons_of(agreement, year)
    return measure(supplied, metering, seasons, efficiency=efficiency_of(agreement)).kwh
