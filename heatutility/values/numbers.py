"""Exact rounding, and numbers as Germans read and write them."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Literal

Exact = Decimal | Fraction | int
DecimalMark = Literal[",", "."]
ZERO = Decimal("0.00")
MAX_DIGITS = 18

_SWAP_MARKS = str.maketrans(",.", ".,")
# By decimal mark: a sign, digits that are plain or grouped in threes, and decimals.
_NUMBER = {
    mark: re.compile(rf"[+-]?(\d+|[1-9]\d{{0,2}}([{grouping}' ]\d{{3}})+)([{mark}]\d+)?", re.ASCII)
    for mark, grouping in ((",", "."), (".", ","))
}


def whole(value: Exact) -> int:
    """The nearest integer; half rounds away from zero."""
    return _divide_rounding(*value.as_integer_ratio())


def rounded(value: Exact, places: int) -> Decimal:
    """Half rounds away from zero."""
    numerator, denominator = value.as_integer_ratio()
    return Decimal(f"{_divide_rounding(numerator * 10**places, denominator)}E-{places}")


def rounded_up(value: Exact, places: int) -> Decimal:
    """Towards plus infinity, so a negative value moves towards zero."""
    numerator, denominator = value.as_integer_ratio()
    ceiling = -(-numerator * 10**places // denominator)
    return Decimal(f"{ceiling}E-{places}")


def cents(value: Exact) -> Decimal:
    return rounded(value, 2)


def vat_on(net: Decimal, percent: Decimal) -> Decimal:
    return cents(net * percent / 100)


@lru_cache(maxsize=4096)
def vat_in(gross: Decimal, percent: Decimal) -> Decimal:
    return cents(Fraction(gross) * Fraction(percent) / Fraction(100 + percent))


def _divide_rounding(numerator: int, denominator: int) -> int:
    magnitude = (2 * abs(numerator) + denominator) // (2 * denominator)
    return -magnitude if numerator < 0 else magnitude


def trimmed(value: Exact, places: int = 6) -> Decimal:
    """At most `places` decimals, with no zeros at the end."""
    text = f"{rounded(value, places):f}"
    return Decimal(text.rstrip("0").rstrip(".") if places else text)


def german(value: Exact, places: int | None = None) -> str:
    """1.234,5. Without `places` a Decimal keeps its digits and a fraction gets up to six."""
    if places is not None:
        value = rounded(value, places)
    elif not isinstance(value, Decimal):
        value = trimmed(value)
    return f"{value:,f}".translate(_SWAP_MARKS).replace("-", "\N{MINUS SIGN}")


def ungrouped(value: Decimal | int) -> str:
    """1234,5: what spreadsheets and form fields take."""
    return f"{Decimal(value):f}".replace(".", ",")


def euro(value: Exact) -> str:
    return f"{german(value, 2)}\N{NO-BREAK SPACE}€"


def percent(value: Exact) -> str:
    return f"{german(trimmed(value, 2))}\N{NO-BREAK SPACE}%"


def counted(count: int, one: str, many: str) -> str:
    return f"{german(count)} {one if count == 1 else many}"


def parse_number(text: str, mark: DecimalMark = ",") -> Decimal:
    """Reads a number strictly: the other mark may only group thousands."""
    compact = " ".join(text.replace("\N{MINUS SIGN}", "-").replace("’", "'").split())
    if not _NUMBER[mark].fullmatch(compact):
        example = "1.234,5" if mark == "," else "1,234.5"
        raise ValueError(f"„{text}“ ist keine Zahl der Form {example}.")
    digits = re.sub(rf"[^\d{mark}-]", "", compact).replace(",", ".")
    if len(digits) > MAX_DIGITS:
        raise ValueError(f"„{text}“ hat zu viele Stellen.")
    return Decimal(digits)


def parse_id(text: str) -> int:
    """A row's id from an address or a form. 0, which no row has, if the text cannot be one."""
    return int(text) if text.isdecimal() and len(text) <= MAX_DIGITS else 0


def megabytes(size: int) -> str:
    return f"{german(rounded(Fraction(size, 10**6), 1))} MB"
