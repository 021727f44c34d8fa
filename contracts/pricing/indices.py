"""Looks up an index variable and its base on one and the same base year."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from contracts.pricing.clause import FromIndex
from contracts.pricing.series import Base, ChainFactor, Mean, Series, span_name
from heatutility.errors import Missing
from heatutility.numbers import Exact, rounded, rounded_up
from heatutility.periods import Period, german_day


@dataclass(frozen=True)
class Rebasing:
    old: Base
    new: Base
    factor: ChainFactor
    before: Exact
    after: Exact


@dataclass(frozen=True)
class IndexLookup:
    series: Series
    base_year: Base
    mean: Mean
    base_mean: Mean | None = None
    rebasings: tuple[Rebasing, ...] = ()


def look_up(
    series: Series,
    source: FromIndex,
    base_value: Decimal | None,
    change: date,
    first_supply: date,
) -> IndexLookup:
    window = source.window.resolve(change, first_supply)
    if base_value is not None:
        return _against_constant(series, source, window, base_value)
    base_window = source.base_window.resolve(change, first_supply) if source.base_window else None
    editions = series.editions(source.base_year)
    for base, edition in reversed(editions.items()):
        mean = edition.mean(window)
        base_mean = edition.mean(base_window) if base_window else None
        if mean and (base_mean or not base_window):
            return IndexLookup(series, base, mean, base_mean)
    windows = [window, base_window] if base_window else [window]
    if lacking := [w for w in windows if not any(e.mean(w) for e in editions.values())]:
        raise Missing(*(_lacks(series, source, window) for window in lacking))
    raise Missing(
        f"Indexreihe {series.key}: Die Werte für {' und '.join(map(_name, windows))} haben "
        "verschiedene Basisjahre. Bitte beide auf demselben Basisjahr erfassen."
    )


def _against_constant(
    series: Series, source: FromIndex, window: Period | date, base_value: Decimal
) -> IndexLookup:
    """The tariff's own base year counts while it covers the window; then the next newer one."""
    editions = series.editions(source.base_year)
    bases = [base for base in editions if (base or 0) >= (source.base_year or 0)]
    routes: dict[Base, tuple[Rebasing, ...]] = {bases[0]: ()}
    for new in bases:
        for old, route in reversed(list(routes.items())):
            if new not in routes and (factor := series.chain_factor(old, new, source.base_year)):
                before = route[-1].after if route else base_value
                after = _rebased(Fraction(before) * factor.value, source)
                routes[new] = (*route, Rebasing(old, new, factor, before, after))
        if new in routes and (mean := editions[new].mean(window)):
            return IndexLookup(series, new, mean, rebasings=routes[new])
    if covering := [base for base in bases if editions[base].mean(window)]:
        raise Missing(
            f"Indexreihe {series.key}: Der Wert für {_name(window)} liegt nur auf Basis "
            f"{covering[0]} vor. Bitte den Verkettungsfaktor von {bases[0] or 'der alten Basis'} "
            "erfassen oder einen Zeitraum auf beiden Basisjahren."
        )
    raise Missing(_lacks(series, source, window))


def _rebased(value: Fraction, source: FromIndex) -> Exact:
    if source.rebased_places is None:
        return value
    return (rounded_up if source.rebased_upwards else rounded)(value, source.rebased_places)


def _name(window: Period | date) -> str:
    return f"den {german_day(window)}" if isinstance(window, date) else span_name(window)


def _lacks(series: Series, source: FromIndex, window: Period | date) -> str:
    lacking = _name(window)
    if isinstance(window, Period):
        options = [edition.gaps(window) for edition in series.editions(source.base_year).values()]
        fewest = min(options, key=lambda gaps: sum(gap.days for gap in gaps))
        lacking = ", ".join(map(span_name, fewest))
    return (
        f"Indexreihe {series.key}: Es fehlt der Wert für {lacking}. Bitte unter „Indexwerte“ "
        "erfassen."
    )
