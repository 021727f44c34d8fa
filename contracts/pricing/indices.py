"""Looks up an index variable and its base on one and the same base year."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from contracts.pricing.clause import FromIndex
from contracts.pricing.series import Base, ChainFactor, Mean, Series, span_name
from contracts.pricing.windows import Fixed
from heatutility.values.errors import Missing
from heatutility.values.numbers import Exact, rounded, rounded_up
from heatutility.values.periods import Period, german_day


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
    link: "Link | None" = None


@dataclass(frozen=True)
class Link:
    """An old series and its successor in the same window, so that the price does not jump."""

    old_series: Series
    old: Mean
    new: Mean

    def scaled(self, mean: Mean) -> Mean:
        return replace(mean, value=mean.value * self.old.value / self.new.value)


def look_up_successor(
    old: Series,
    new: Series,
    source: FromIndex,
    base_value: Decimal | None,
    linked_on: date,
    change: date,
    first_supply: date,
) -> IndexLookup:
    """The successor's mean, brought to the level of the old series."""
    shared = source.window.resolve(linked_on, first_supply)
    base_days = source.base_window.resolve(change, first_supply) if source.base_window else None
    base_is_new = base_days is not None and _last_day(base_days) > _last_day(shared)
    old_base = Fixed(base_days) if base_days and not base_is_new else None
    before = look_up(
        old, replace(source, base_window=old_base), base_value, linked_on, first_supply
    )

    def continued(days: Period | date) -> IndexLookup:
        both = FromIndex(new.key, Fixed(days), Fixed(shared), weights=source.weights)
        found = look_up(new, both, None, change, first_supply)
        if not found.base_mean or not found.base_mean.value:
            raise Missing(f"Indexreihe {new.key}: Der Wert für {_name(shared)} darf nicht 0 sein.")
        link = Link(old, before.mean, found.base_mean)
        return replace(found, mean=link.scaled(found.mean), link=link)

    base_mean = continued(base_days).mean if base_days and base_is_new else before.base_mean
    now = continued(source.window.resolve(change, first_supply))
    return replace(now, base_mean=base_mean, rebasings=before.rebasings)


def _last_day(days: Period | date) -> date:
    return days if isinstance(days, date) else days.end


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
            base_mean = base_mean and base_mean.weighted(source.weights)
            return IndexLookup(series, base, mean.weighted(source.weights), base_mean)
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
            return IndexLookup(series, new, mean.weighted(source.weights), rebasings=routes[new])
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
