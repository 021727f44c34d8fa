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
    """One step that converts a base value to a newer base year."""

    old: Base
    new: Base
    factor: ChainFactor
    before: Exact
    after: Exact


_Route = tuple[Rebasing, ...]
"""The steps that take a base value from the tariff's base year to a newer one."""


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
    link_window = source.window.resolve(linked_on, first_supply)
    base_window = _base_window(source, change, first_supply)
    # A base window that ends after the link is read from the successor too.
    base_is_new = base_window is not None and _last_day(base_window) > _last_day(link_window)
    old_base_window = Fixed(base_window) if base_window and not base_is_new else None
    old_source = replace(source, base_window=old_base_window)
    at_link = look_up(old, old_source, base_value, change=linked_on, first_supply=first_supply)

    def from_successor(window: Period | date) -> IndexLookup:
        new_source = FromIndex(
            new.key, window=Fixed(window), base_window=Fixed(link_window), weights=source.weights
        )
        lookup = look_up(new, new_source, base_value=None, change=change, first_supply=first_supply)
        if not lookup.base_mean or not lookup.base_mean.value:
            raise Missing(
                f"Indexreihe {new.key}: Der Wert für {_window_name(link_window)} darf nicht 0 sein."
            )
        link = Link(old_series=old, old=at_link.mean, new=lookup.base_mean)
        return replace(lookup, mean=link.scaled(lookup.mean), link=link)

    base_mean = at_link.base_mean
    if base_window and base_is_new:
        base_mean = from_successor(base_window).mean
    current = from_successor(source.window.resolve(change, first_supply))
    return replace(current, base_mean=base_mean, rebasings=at_link.rebasings)


def _base_window(source: FromIndex, change: date, first_supply: date) -> Period | date | None:
    return source.base_window.resolve(change, first_supply) if source.base_window else None


def _last_day(window: Period | date) -> date:
    return window if isinstance(window, date) else window.end


def look_up(
    series: Series,
    source: FromIndex,
    base_value: Decimal | None,
    change: date,
    first_supply: date,
) -> IndexLookup:
    """The mean for a change date, and its base. Raises `Missing` with what to enter."""
    window = source.window.resolve(change, first_supply)
    if base_value is not None:
        return _against_constant(series, source, window, base_value)
    return _against_window(series, source, window, _base_window(source, change, first_supply))


def _against_window(
    series: Series, source: FromIndex, window: Period | date, base_window: Period | date | None
) -> IndexLookup:
    """Uses the newest base year that covers the window and, if there is one, the base window."""
    editions = series.editions(source.base_year)
    for base, edition in reversed(editions.items()):
        mean = edition.mean(window)
        base_mean = edition.mean(base_window) if base_window else None
        if not mean or (base_window and not base_mean):
            continue
        if base_mean:
            base_mean = base_mean.weighted(source.weights)
        return IndexLookup(series, base, mean.weighted(source.weights), base_mean)
    windows = [window, base_window] if base_window else [window]
    reasons = []
    for wanted in windows:
        if not any(edition.mean(wanted) for edition in editions.values()):
            reasons.append(_missing_reason(series, source, wanted))
    if reasons:
        raise Missing(*reasons)
    names = " und ".join(map(_window_name, windows))
    raise Missing(
        f"Indexreihe {series.key}: Die Werte für {names} haben verschiedene Basisjahre. "
        "Bitte beide auf demselben Basisjahr erfassen."
    )


def _against_constant(
    series: Series, source: FromIndex, window: Period | date, base_value: Decimal
) -> IndexLookup:
    """Uses the tariff's base year if it covers the window, else the next newer one that does."""
    editions = series.editions(source.base_year)
    bases = [base for base in editions if (base or 0) >= (source.base_year or 0)]
    oldest = bases[0]
    routes: dict[Base, _Route] = {oldest: ()}
    for base in bases:
        if base != oldest:
            route = _route_to(base, routes, series, source, base_value)
            if not route:
                continue
            routes[base] = route
        if mean := editions[base].mean(window):
            return IndexLookup(series, base, mean.weighted(source.weights), rebasings=routes[base])
    if covering := [base for base in bases if editions[base].mean(window)]:
        raise Missing(
            f"Indexreihe {series.key}: Der Wert für {_window_name(window)} liegt nur auf Basis "
            f"{covering[0]} vor. Bitte den Verkettungsfaktor von {oldest or 'der alten Basis'} "
            "erfassen oder einen Zeitraum auf beiden Basisjahren."
        )
    raise Missing(_missing_reason(series, source, window))


def _route_to(
    new: Base, routes: dict[Base, _Route], series: Series, source: FromIndex, base_value: Decimal
) -> _Route | None:
    """Extends the route to the newest base year that has a chain factor to `new`, if any has."""
    for old, route in reversed(routes.items()):
        if factor := series.chain_factor(old, new, source.base_year):
            before = route[-1].after if route else base_value
            after = _round_rebased(Fraction(before) * factor.value, source)
            return (*route, Rebasing(old, new, factor, before, after))
    return None


def _round_rebased(value: Fraction, source: FromIndex) -> Exact:
    if source.rebased_places is None:
        return value
    if source.rebased_upwards:
        return rounded_up(value, source.rebased_places)
    return rounded(value, source.rebased_places)


def _window_name(window: Period | date) -> str:
    return f"den {german_day(window)}" if isinstance(window, date) else span_name(window)


def _missing_reason(series: Series, source: FromIndex, window: Period | date) -> str:
    """Names the gaps of the base year that comes closest to covering the window."""
    if isinstance(window, Period):
        editions = series.editions(source.base_year).values()
        gaps_by_edition = [edition.gaps(window) for edition in editions]
        shortest = min(gaps_by_edition, key=lambda gaps: sum(gap.days for gap in gaps))
        lacking = ", ".join(map(span_name, shortest))
    else:
        lacking = _window_name(window)
    return (
        f"Indexreihe {series.key}: Es fehlt der Wert für {lacking}. "
        "Bitte unter „Indexwerte“ erfassen."
    )
