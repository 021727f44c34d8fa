"""How far a meter's register has moved between two readings."""

from decimal import Decimal


def advance(earlier: Decimal, later: Decimal, digits: int | None) -> Decimal:
    """Negative if the reading falls and that is no rollover out of the top tenth of the range."""
    if later < earlier and digits and earlier * 10 >= 9 * 10**digits:
        return later + Decimal(10**digits) - earlier
    return later - earlier
