"""The pages that lead from a building's cost to one user's share."""

from collections.abc import Iterator

from billing.calculation.sharing import Sharing
from billing.documents.invoice_details import lines_table, meter_table
from heatutility.printing.blocks import Block, Column, Table, Text, note, row, sums, total
from heatutility.values.numbers import ZERO, euro, german, percent, trimmed


def building_cost(sharing: Sharing) -> Iterator[Block]:
    yield meter_table(sharing.meters, total("Wärme des Gebäudes", f"{german(sharing.kwh)} kWh"))
    yield lines_table(sharing.lines, always_net=True)
    if sharing.hot_water_working:
        yield Text(
            f"Von {german(sharing.kwh)} kWh entfallen auf das Warmwasser "
            f"{sharing.hot_water_working}. "
            "In diesem Verhältnis teilen sich die gemeinsamen Kosten."
        )
        rows = [row(f"Kosten für {part}", euro(net)) for part, net in sharing.costs.items()]
        yield sums(*rows)


def distribution_blocks(sharing: Sharing) -> Iterator[Block]:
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
    yield Text(
        "Bei einem Wechsel zählt die Fläche für die Heizung nach Gradtagen, für das Warmwasser "
        "nach Tagen. Restcents gehen an die größten Rundungsreste, damit die Summe aller Anteile "
        "stimmt. Ihr Verbrauch in kWh ist Ihr Anteil an der Wärme des Gebäudes.",
        "small",
    )
