"""What a change of prices means to one customer in a year."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from billing.invoicing.expected_cost import expected_cost
from billing.lifecycle.consumption import billed_last
from billing.loading.groups import LoadedContract
from contracts.catalogue import Catalogue
from heatutility.values.errors import Refused
from heatutility.values.numbers import euro, german, rounded, whole
from heatutility.values.periods import DAY


def in_percent(old: Decimal | Fraction, new: Decimal | Fraction) -> str:
    if not old or old == new:
        return ""
    change = rounded(100 * (Fraction(new) - Fraction(old)) / abs(Fraction(old)), 1)
    return f"{'+' if new > old else ''}{german(change)}\N{NO-BREAK SPACE}%"


def yearly_effect(member: LoadedContract, day: date, catalogue: Catalogue, example_kwh: int) -> str:
    """Empty if a year cannot be priced, as for a flat before its first invoice."""
    billed = billed_last(member)
    kwh = whole(billed.yearly_kwh) if billed else example_kwh
    try:
        before, after = (expected_cost(member, kwh, each, catalogue) for each in (day - DAY, day))
    except Refused:
        return ""
    old, new = before.gross, after.gross
    use = f"Bei {'Ihrem letzten Verbrauch von' if billed else 'zum Beispiel'} {german(kwh)} kWh"
    if building := after.of_building:
        [share] = after.lines
        use = (
            f"Das Gebäude kostet bei {german(building.kwh)} kWh, mit seinen Betriebskosten, nun "
            f"{euro(share.price)} netto. Bei Ihrem letzten Anteil von {share.quantity_text}"
        )
    if old == new:
        return f"{use} kostet ein Jahr wie bisher {euro(new)} brutto."
    difference = f"{euro(abs(new - old))} {'mehr' if new > old else 'weniger'}"
    return (
        f"{use} kostet ein Jahr {euro(new)} statt {euro(old)} brutto. "
        f"Das sind {difference} im Jahr ({in_percent(old, new)})."
    )
