"""Index series: their values by base year, means over windows, and chain factors."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from heatutility.values.numbers import german
from heatutility.values.periods import (
    EARLIEST,
    LATEST,
    Period,
    german_day,
    german_month,
    month_start,
    parse_day,
)

Base = int | None
YEAR = 12
QUARTER = 3
MONTH = 1


@lru_cache(maxsize=20_000)
def parse_span(text: str) -> Period:
    """2024, 2024-Q1, 2024-03 or a date."""
    text = text.strip().upper()
    if match := re.fullmatch(r"(Q[1-4]|[0-9]{1,2})[ ./-]+([0-9]{4})", text):
        text = f"{match[2]}-{match[1]}"
    if match := re.fullmatch(r"([0-9]{4})(?:[ /-]?Q([1-4])|[/-](0?[1-9]|1[0-2]))?", text):
        year, quarter, month = match.groups()
        if EARLIEST.year <= int(year) <= LATEST.year:
            first = 3 * int(quarter) - 2 if quarter else int(month or 1)
            length = QUARTER if quarter else MONTH if month else YEAR
            return Period.of_months(date(int(year), first, 1), length)
    try:
        day = parse_day(text)
    except ValueError:
        raise ValueError(
            f"„{text}“ ist kein Zeitraum. Möglich sind 2024, 2024-Q1, 2024-03 oder ein Datum."
        ) from None
    return Period(day, day)


def span_name(span: Period) -> str:
    if span.days == 1:
        return german_day(span.start)
    year = span.start.year
    month = span.start.month
    names = {YEAR: f"{year}", MONTH: f"{year}-{month:02}"}
    if month % QUARTER == 1:
        names[QUARTER] = f"{year}-Q{month // QUARTER + 1}"
    if month != 1:
        del names[YEAR]
    months = len(span.months())
    return names.get(months, f"{year}-{month:02} bis {span.end.year}-{span.end.month:02}")


def span_in_words(span: Period) -> str:
    name = span_name(span)
    if "Q" in name:
        return f"{name[-1]}. Quartal {span.start.year}"
    if "bis" in name:
        return f"{german_month(span.start)} bis {german_month(span.end)}"
    return german_month(span.start) if "-" in name else name


@dataclass(frozen=True)
class Mean:
    """The values of one window."""

    window: Period
    members: tuple[tuple[Period, Decimal], ...]
    value: Fraction
    weights: tuple[Decimal, ...] = ()
    """Of the members, if they do not count equally."""

    def weighted(self, by_month: Sequence[Decimal]) -> "Mean":
        if not by_month or len(self.members) == 1:
            return self
        weights = tuple(
            sum((by_month[month.start.month - 1] for month in span.months()), Decimal(0))
            for span, _ in self.members
        )
        pairs = zip(self.members, map(Fraction, weights), strict=True)
        total = sum(Fraction(value) * weight for (_, value), weight in pairs)
        return Mean(self.window, self.members, total / Fraction(sum(weights)), weights)


@dataclass(frozen=True)
class ChainFactor:
    value: Fraction
    origin: str


@dataclass
class Edition:
    """A series on one base year."""

    values: Mapping[Period, Decimal]
    _means: dict[Period | date, Mean | None] = field(default_factory=dict)

    def mean(self, window: Period | date) -> Mean | None:
        if window not in self._means:
            spans = self._in_force(window) if isinstance(window, date) else self._within(window)
            members = tuple((span, self.values[span]) for span in spans)
            whole = Period(window, window) if isinstance(window, date) else window
            total = sum(Fraction(value) for _, value in members)
            self._means[window] = (
                Mean(whole, members, total / Fraction(len(members))) if spans else None
            )
        return self._means[window]

    def gaps(self, window: Period) -> list[Period]:
        """The months that lack a value, or the whole window if all do."""
        months = window.months()
        lacking = [
            m for m in months if not any(span & m for span in self.values if window.covers(span))
        ]
        return lacking if 0 < len(lacking) < len(months) else [window]

    def _in_force(self, day: date) -> list[Period]:
        started = [s for s in self.values if s.start <= day and (s.days == 1 or day in s)]
        return [max(started, key=lambda span: (span.start, -span.days))] if started else []

    def _within(self, window: Period) -> list[Period]:
        if window in self.values:
            return [window]
        months = window.months()
        for length in (MONTH, QUARTER, YEAR):
            firsts = (month_start(window.start, n) for n in range(0, len(months), length))
            parts = [Period.of_months(first, length) for first in firsts]
            if parts[-1].end == window.end and all(part in self.values for part in parts):
                return parts
        days = sorted(span for span in self.values if span.days == 1 and span.start in window)
        return days if len({month_start(day.start) for day in days}) == len(months) else []


class Series:
    def __init__(
        self,
        key: str,
        values: Iterable[tuple[Base, Period, Decimal]] = (),
        factors: Mapping[tuple[int, int], Decimal] | None = None,
        source: str = "",
    ) -> None:
        self.key = key
        self.source = source
        self.values = list(values)
        self.factors = factors or {}
        self._editions: dict[Base, dict[Base, Edition]] = {}

    def editions(self, named: Base) -> dict[Base, Edition]:
        """Oldest first. A value without a base year belongs to the one that the tariff names."""
        if named not in self._editions:
            by_base: dict[Base, dict[Period, Decimal]] = {named: {}} if named else {}
            for base, span, value in sorted(self.values, key=lambda item: item[0] or 0):
                by_base.setdefault(base or named, {})[span] = value
            ordered = sorted(by_base, key=lambda base: base or 0) or [None]
            self._editions[named] = {base: Edition(by_base.get(base, {})) for base in ordered}
        return self._editions[named]

    def chain_factor(self, old: Base, new: Base, named: Base) -> ChainFactor | None:
        """The published factor, else new ÷ old at the last period that both have."""
        # Values without a base year are on the base that the new one replaced.
        start = old or max((first for first, second in self.factors if second == new), default=None)
        if start and new and (published := self.factors.get((start, new))):
            return ChainFactor(Fraction(published), "veröffentlicht")
        before, after = (self.editions(named)[base].values for base in (old, new))
        if not (shared := [span for span in before if span in after and before[span]]):
            return None
        last = max(shared, key=lambda span: (span.end, span.start))
        origin = f"{german(after[last])} ÷ {german(before[last])}, {span_in_words(last)}"
        return ChainFactor(Fraction(after[last]) / Fraction(before[last]), origin)
