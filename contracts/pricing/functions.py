"""The functions that a formula may call."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from heatutility.errors import Refused
from heatutility.numbers import rounded, rounded_up

MAX_PLACES = 10


@dataclass(frozen=True)
class Function:
    usage: str
    takes: Callable[[int], bool]
    apply: Callable[..., Fraction]


def _places(value: Fraction) -> int:
    if value not in range(MAX_PLACES + 1):
        raise Refused(f"Gerundet wird auf 0 bis {MAX_PLACES} Stellen.")
    return int(value)


FUNCTIONS = {
    "runden": Function(
        "runden(Wert; Stellen)",
        lambda count: count == 2,
        lambda value, places: Fraction(rounded(value, _places(places))),
    ),
    "aufrunden": Function(
        "aufrunden(Wert; Stellen)",
        lambda count: count == 2,
        lambda value, places: Fraction(rounded_up(value, _places(places))),
    ),
    "min": Function("min(Wert; Wert; …)", lambda count: count > 1, min),
    "max": Function("max(Wert; Wert; …)", lambda count: count > 1, max),
}
ROUNDINGS = {"runden", "aufrunden"}
