"""Warns of meters whose use no price bills, and which are not marked as not billed."""

from collections.abc import Iterable, Iterator

from billing.content import Calculation
from billing.loading.groups import Group, LoadedContract
from contracts.models import Meter
from heatutility.values.periods import Period


def warnings(
    group: Group, member: LoadedContract, period: Period, calculation: Calculation
) -> Iterator[str]:
    uses = list(calculation.meters)
    lines = calculation.lines
    if sharing := calculation.sharing:
        uses += sharing.meters
        lines = sharing.lines
    # A flat's own devices share out the cost, even if no price depends on the heat.
    is_priced = sharing or not calculation.kwh or any(line.unit == "kWh" for line in lines)
    billed = {use.number for use in uses} if is_priced else set()
    billed |= {use.number for other in calculation.others for use in other.meters}
    for meter in _meters(group, member, period):
        if meter.service & period and not meter.not_billed and meter.number not in billed:
            yield (
                f"Zähler {meter} ({meter.get_kind_display()}) wird von keinem Preis abgerechnet. "
                "Ist das richtig, kreuzen Sie bitte beim Zähler „Wird nicht abgerechnet“ an; "
                "sonst prüfen Sie seine Art und den Tarif."
            )


def _meters(group: Group, member: LoadedContract, period: Period) -> Iterable[Meter]:
    house = group.house
    if not house:
        return group.installed
    own = [meter for meter, _ in house.devices[member.contract.supply_point_id]]
    central = [meter for meter, _ in house.devices[house.row.supply_point_id]]
    year = house.year_of(period.start) or period
    # Where a device has failed, an estimate stands for all of the flat's.
    is_estimated = any(
        meter.failed_on and meter.failed_on <= year.end and meter.service & year for meter in own
    )
    # An allocator that started again is listed once for each start.
    return dict.fromkeys(central if is_estimated else [*own, *central])
