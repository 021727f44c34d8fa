"""Shares a building's cost among its users (HeizkostenV §§ 7 to 9b)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import floor

from msgspec import Struct

from billing.calculation.heat import MeterUse
from billing.calculation.lines import Line
from heatutility.values.numbers import ZERO, Exact, cents

MOST_ESTIMATED = Fraction(1, 4)
HEATING = "Heizung"
HOT_WATER = "Warmwasser"


def apportion(total: int, weights: Sequence[Fraction], ahead: Sequence[Fraction] = ()) -> list[int]:
    """Rounds down, then gives what is left to the largest remainders.

    A tie goes to the one that earlier rounding has put least `ahead`, and then to the earlier one.
    """
    total_weight = sum(weights)
    exact = [total * weight / total_weight for weight in weights]
    parts = [floor(value) for value in exact]
    ties = ahead or [Fraction(0)] * len(exact)
    by_remainder = sorted(
        range(len(exact)), key=lambda place: (parts[place] - exact[place], ties[place])
    )
    for place in by_remainder[: total - sum(parts)]:
        parts[place] += 1
    return parts


def apportion_money(
    amount: Decimal, weights: Sequence[Fraction], ahead: Sequence[Fraction] = ()
) -> list[Decimal]:
    in_cents = apportion(int(amount * 100), weights, ahead)
    return [cents(Fraction(part, 100)) for part in in_cents]


def hot_water_by_volume(cubic_metres: Fraction, temperature: Exact) -> Fraction:
    """The kWh that heating this water took (HeizkostenV § 9 (2))."""
    return Fraction("2.5") * cubic_metres * (Fraction(temperature) - 10) / Fraction("1.15")


def hot_water_by_area(square_metres: Exact) -> Fraction:
    """The kWh of a whole year, where not even the volume is measured (HeizkostenV § 9 (2))."""
    return 32 * Fraction(square_metres) / Fraction("1.15")


@dataclass(frozen=True)
class Use:
    """One user of one flat, for heating or for hot water."""

    area: Decimal
    time: Fraction
    """The user's part of the building's period."""
    measured: Fraction


class Share(Struct, frozen=True):
    """One user's part of the cost of heating or of hot water, by use or by area."""

    name: str
    percent: Decimal
    cost: Decimal
    unit: str
    all_units: Fraction
    own_units: Fraction
    net: Decimal
    working: str = ""


def _rounding(shares: Iterable[Share]) -> Fraction:
    """How far rounding has put these shares above their exact sum."""
    return sum(
        (
            Fraction(share.net) - Fraction(share.cost) * share.own_units / share.all_units
            for share in shares
        ),
        Fraction(0),
    )


def share_out(
    part: str,
    cost: Decimal,
    percent: Decimal,
    unit: str,
    uses: Sequence[Use],
    earlier: Sequence[Sequence[Share]] = (),
) -> list[list[Share]]:
    """For each user, the shares by use and by area. Without any use, all goes by area.

    Given each user's `earlier` shares, tied leftover cents go round instead of to the first user.
    """
    measured = [use.measured for use in uses]
    percent = percent if any(measured) else Decimal(0)
    by_use = cents(Fraction(cost) * Fraction(percent) / 100)
    areas = [Fraction(use.area) * use.time for use in uses]
    shares: list[list[Share]] = [[] for _ in uses]

    def add(
        name: str, *, percent: Decimal, cost: Decimal, unit: str, units: list[Fraction]
    ) -> None:
        if not percent:
            return
        all_units = sum(units, Fraction(0))
        ahead = [_rounding([*before, *shares[place]]) for place, before in enumerate(earlier)]
        nets = apportion_money(cost, units, ahead)
        for of_user, own_units, net in zip(shares, units, nets, strict=True):
            of_user.append(Share(name, percent, cost, unit, all_units, own_units, net))

    add(f"{part} nach Verbrauch", percent=percent, cost=by_use, unit=unit, units=measured)
    add(f"{part} nach Fläche", percent=100 - percent, cost=cost - by_use, unit="m²", units=areas)
    return shares


def split_cost(
    joint: Decimal, kwh: int, hot_water_kwh: Fraction, own_costs: dict[str, Decimal]
) -> dict[str, Decimal]:
    """The cost of heating and of hot water. `own_costs` belong to one of them alone."""
    hot_water = cents(Fraction(joint) * hot_water_kwh / kwh) if kwh else ZERO
    return {
        HEATING: joint - hot_water + own_costs.get(HEATING, ZERO),
        HOT_WATER: hot_water + own_costs.get(HOT_WATER, ZERO),
    }


class Sharing(Struct, frozen=True):
    """What a user's invoice shows of the building."""

    building: str
    lines: list[Line]
    kwh: int
    meters: list[MeterUse]
    costs: dict[str, Decimal]
    hot_water_working: str
    shares: list[Share]
    average_kwh: int
    """Of a user with the same area and days."""
    hot_water_kwh: Fraction | None = None
