"""How far a meter's register has moved between two readings."""

from decimal import Decimal


def advance(earlier: Decimal, later: Decimal, digits: int | None) -> Decimal:
    """The distance between two readings, negative if the later one is lower.

    A fall out of the top tenth of the register's range counts as a rollover instead.
    """
    if later < earlier and digits and earlier * 10 >= 9 * 10**digits:
        return later + Decimal(10**digits) - earlier
    return later - earlier
