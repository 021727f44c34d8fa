"""The pages that lead from a building's cost to one user's share."""

from collections.abc import Iterator
from fractions import Fraction

from billing.calculation.sharing import HOT_WATER, Sharing
from billing.documents.invoice_details import lines_table, meter_table
from heatutility.printing.blocks import Block, Column, Row, Table, Text, note, row, sums, total
from heatutility.values.numbers import ZERO, euro, german, percent, trimmed
from heatutility.values.periods import Period


def building_cost(sharing: Sharing, known_days: Period | None = None) -> Iterator[Block]:
    yield meter_table(sharing.meters, total("Wärme des Gebäudes", f"{german(sharing.kwh)} kWh"))
    yield lines_table(sharing.lines, always_net=True, known_days=known_days)
    if sharing.hot_water_working:
        yield Text(
            f"Von {german(sharing.kwh)} kWh entfallen auf das Warmwasser "
            f"{sharing.hot_water_working}. "
            "In diesem Verhältnis teilen sich die gemeinsamen Kosten."
        )
        yield sums(*_cost_rows(sharing))


def _cost_rows(sharing: Sharing) -> Iterator[Row]:
    own = {
        part: sum((line.net for line in sharing.lines if line.note == f"nur {part}"), ZERO)
        for part in sharing.costs
    }
    joint = sum(sharing.costs.values(), ZERO) - sum(own.values())
    if any(own.values()):
        yield row("Gemeinsame Kosten", euro(joint))
    for part, net in sharing.costs.items():
        working = ""
        if sharing.hot_water_kwh is not None and sharing.kwh:
            working = f": {euro(joint)} × {_kwh_for(part, sharing)}/{german(sharing.kwh)}"
            working += f" + {euro(own[part])}" if own[part] else ""
        yield row(f"Kosten für {part}{working}", euro(net))


def _kwh_for(part: str, sharing: Sharing) -> str:
    hot_water = sharing.hot_water_kwh or Fraction(0)
    return german(trimmed(hot_water if part == HOT_WATER else sharing.kwh - hot_water, 3))


def _own_heat(sharing: Sharing, kwh: int) -> str:
    """The heat of each part follows its first share."""
    if sharing.hot_water_kwh is None:
        return "Ihr Verbrauch in kWh ist Ihr Anteil an der Wärme des Gebäudes."
    terms = []
    for part in sharing.costs:
        share = next(share for share in sharing.shares if share.name.startswith(part))
        own, of_all = (german(trimmed(each, 4)) for each in (share.own_units, share.all_units))
        terms.append(f"{_kwh_for(part, sharing)} kWh × {own}/{of_all}")
    return f"Ihr Anteil an der Wärme: {' + '.join(terms)} = {german(kwh)} kWh."


def distribution_blocks(sharing: Sharing, kwh: int = 0) -> Iterator[Block]:
    """The table of distribution keys: what is shared, by which units, and the user's part."""
    rows = []
    for share in sharing.shares:
        rows.append(
            row(
                f"{share.name}, {percent(share.percent)}",
                euro(share.cost),
                f"{german(trimmed(share.all_units, 4))} {share.unit}",
                f"{german(trimmed(share.own_units, 4))} {share.unit}",
                euro(share.net),
            )
        )
        if share.working:
            rows.append(note(f"Ihre Fläche, zeitanteilig: {share.working}"))
    rows.append(total("Ihr Anteil", euro(sum((share.net for share in sharing.shares), ZERO))))
    columns = [
        Column("Verteilt wird", 34),
        Column("Kosten", 14, numeric=True),
        Column("÷ Gebäude", 19, numeric=True),
        Column("× Ihr Anteil", 19, numeric=True),
        Column("Netto", 14, numeric=True),
    ]
    yield Table(columns, rows)
    by_time = ""
    if any(share.working for share in sharing.shares):
        by_time = "Die Fläche zählt für die Heizung nach Gradtagen, für das Warmwasser nach Tagen. "
    yield Text(
        f"Verteilt ist nach der HeizkostenV. {by_time}Restcents gehen an die größten "
        "Rundungsreste." + (f"\n{_own_heat(sharing, kwh)}" if kwh else ""),
        "small",
    )
