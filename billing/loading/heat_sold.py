"""The heat that a network has sold in a year, on which some prices depend."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from billing.calculation.cycles import billing_periods
from billing.calculation.heat import Metering, measure
from billing.loading.comparisons import seasons_of
from billing.loading.groups import Group, group_keys, key_batches, load_groups
from contracts.catalogue import Catalogue
from contracts.models import Contract, Network
from contracts.models.contracts import EFFICIENCY
from heatutility.values.errors import Missing, Refused
from heatutility.values.periods import Period

REASONS_SHOWN = 3


def load_catalogue() -> Catalogue:
    """One that adds up a network's heat from its meters where staff have entered no total."""
    return Catalogue(heat_sold)


def heat_sold(network: Network, year: int) -> Decimal:
    """The heat of all the network's contracts in a year."""
    total = 0
    lacking = list[str]()
    catalogue = Catalogue()
    contracts = Contract.objects.filter(supply_point__network=network).values_list("pk", flat=True)

    def batches() -> Iterator[list[int]]:
        # A year that is not read yet shows in the first few, which spares loading the rest.
        first = group_keys(list(contracts.order_by()[: REASONS_SHOWN + 1]))
        yield first
        yield from key_batches([key for key in group_keys(contracts) if key not in first])

    for keys in batches():
        for group in load_groups(keys, catalogue):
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


def _heat_of(group: Group, year: Period) -> int:
    """By the invoices' own periods and readings, so that issuing them does not change it."""
    if house := group.house:
        agreement = house.agreement
        supplied = house.agreement.contract.period & year
        efficiency = agreement.parameters.get(EFFICIENCY.casefold())
        metering = Metering(house.main_meters, {house.row.start})
        seasons = seasons_of(agreement, year)
        return measure(supplied, metering, seasons, None, efficiency).kwh if supplied else 0
    total = 0
    closing = dict[date, dict[int, Fraction]]()
    for member in group.members:
        billed = {issued.period: issued for issued in member.standing}
        closing |= {
            p.after: issued.calculation.closing
            for p, issued in billed.items()
            if p.after == year.start
        }
        if not (days := member.contract.period & year):
            continue
        cuts = [*member.cuts, *(day for period in billed for day in (period.start, period.after))]
        for period in billing_periods(
            days, member.contract.year_starts_in, member.agreement.cycles, cuts
        ):
            heat = measure(
                period,
                group.metering_of(billed.get(period)),
                seasons_of(member.agreement, period),
                closing.get(period.start),
                member.agreement.parameters.get(EFFICIENCY.casefold()),
            )
            total = total + heat.kwh
            closing[period.after] = heat.closing
    return total
