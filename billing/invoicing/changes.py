"""Finds the inputs in which a period's new calculation differs from the one that was billed."""

from collections.abc import Iterator
from itertools import groupby

from billing.calculation.lines import Line
from billing.content import Calculation, Change
from heatutility.values.numbers import euro, german, percent, trimmed
from heatutility.values.periods import german_day

NONE = "–"


def changes(old: Calculation, new: Calculation) -> list[Change]:
    """Prices are compared when the correction is shown, since that takes their derivations."""
    before, after = dict(_inputs(old)), dict(_inputs(new))
    return [
        Change(what, before.get(what, NONE), after.get(what, NONE))
        for what in before | after
        if before.get(what) != after.get(what)
    ]


def readings(calculation: Calculation) -> Iterator[tuple[str, str]]:
    """With the estimates, but without the states that merely follow from them."""
    main_meters = calculation.sharing.meters if calculation.sharing else []
    for use in (*calculation.all_meters, *main_meters):
        for state in (*use.states, *use.based_on):
            if not state.is_calculated:
                guess = ", geschätzt" if state.reason else ""
                value = f"{german(trimmed(state.value))} {use.unit}{guess}"
                yield f"Zähler {use.number} am {german_day(state.day)}", value


def _sizes(lines: list[Line]) -> Iterator[str]:
    """The kW, m² or other units of one price, with the day of each change."""
    for position, (size, (first, *_)) in enumerate(groupby(lines, lambda line: line.multiplier)):
        since = f" ab {german_day(first.period.start)}" if position else ""
        per = "".join(first.price_unit.split("/")[1:-1])
        yield f"{german(size)} {per}".strip() + since


def _inputs(calculation: Calculation) -> Iterator[tuple[str, str]]:
    yield from readings(calculation)
    for use in calculation.all_meters:
        if use.conversion:
            yield f"Umrechnung für Zähler {use.number}", use.conversion
    sharing = calculation.sharing
    lines = sharing.lines if sharing else calculation.lines
    for name in dict.fromkeys(line.name for line in lines):
        own = [line for line in lines if line.name == name]
        if own[0].unit == "Stück":
            yield name, " + ".join(euro(line.net) for line in own)
        elif any(line.multiplier != 1 for line in own):
            yield f"Berechnete Größe für {name}", ", ".join(_sizes(own))
    rates = dict.fromkeys(percent(piece.vat_percent) for piece in calculation.pieces)
    yield "Umsatzsteuer", ", dann ".join(rates)
    for share in sharing.shares if sharing else ():
        own_units, all_units = (
            german(trimmed(each, 4)) for each in (share.own_units, share.all_units)
        )
        yield share.name, f"{percent(share.percent)}; {own_units} von {all_units} {share.unit}"
