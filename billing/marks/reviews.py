"""Tells a run which groups it has to look at, and which of their invoices."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.db.models import Count, Sum
from django.db.models.functions import Coalesce

from billing.models import Mark, Review
from contracts.models import SupplyPoint
from heatutility import version
from heatutility.db import bulk
from heatutility.values.batches import batched, grouped
from heatutility.values.periods import EARLIEST, LATEST

Purpose = Review.Purpose
_KEYS_PER_QUERY = 5000


class Counts(NamedTuple):
    """A group's `Mark`."""

    data: int = 0
    bookings: int = 0
    untouched_until: date = LATEST


@dataclass(frozen=True)
class Touched:
    """Which of a group's invoices may have to be corrected. By default, all."""

    after: date = EARLIEST
    """Those whose periods end later."""
    by_prices: bool = True
    """Also the others, if their prices are no longer the same."""


class Outcome(NamedTuple):
    """What a run leaves of a group."""

    key: int
    due: date
    network: int | None = None
    unfinished_after: date = LATEST
    """Invoices for later days stay touched."""
    until: date = EARLIEST
    """How far the run has billed."""


def counts_of(keys: Collection[int]) -> dict[int, Counts]:
    rows = Mark.objects.filter(key__in=bulk.among(keys)).values_list("key", *Counts._fields)
    return dict.fromkeys(keys, Counts()) | {key: Counts(*values) for key, *values in rows}


class SharedCounts:
    """Make it before the data that it stands for is read, so that it is never the newer one."""

    def __init__(self) -> None:
        counts = {key: each.data for key, each in counts_of(Mark.Shared.values).items()}
        # Another release may calculate differently.
        self.terms = f"{version.current()} {counts[Mark.Shared.TERMS]}"
        self.letters = counts[Mark.Shared.LETTERS]
        self._figures: dict[int | None, str] = {None: str(counts[Mark.Shared.FIGURES])}

    def figures(self, network: int | None) -> str:
        """With a network, also its groups' data, from which its heat is added up."""
        if network not in self._figures:
            keys = SupplyPoint.objects.filter(network=network).values(
                key=Coalesce("building", "pk")
            )
            found = Mark.objects.filter(key__in=keys).aggregate(Count("pk"), Sum("data"))
            self._figures[network] = " ".join(map(str, [self._figures[None], *found.values()]))
        return self._figures[network]


class Reviews:
    """Those of one purpose, as a run on this day sees them."""

    def __init__(self, purpose: str, day: date, shared: SharedCounts | None = None) -> None:
        self.purpose = purpose
        self.day = day
        self.shared = shared or SharedCounts()
        self._is_of_invoices = purpose == Purpose.INVOICES
        self._rows = Review.objects.filter(purpose=purpose)

    def _changes(self, counts: Counts) -> int:
        """Bookings change what a draft says, but never whether there is one."""
        return counts.data if self._is_of_invoices else counts.data + counts.bookings

    def _figures(self, network: int | None) -> str:
        return self.shared.figures(network) if self._is_of_invoices else ""

    def _under_these_terms(self, keys: Collection[int]) -> Iterator[tuple[Review, Counts]]:
        for batch in batched(keys, _KEYS_PER_QUERY):
            counts = counts_of(batch)
            rows = self._rows.filter(
                key__in=bulk.among(batch), terms=self.shared.terms, day__lte=self.day
            )
            yield from ((row, counts[row.key]) for row in bulk.fetch(rows))

    def outdated(self, keys: list[int], until: date) -> list[int]:
        """Those of these groups that have changed, or in which something falls due by then."""
        current = {
            row.key
            for row, counts in self._under_these_terms(keys)
            if row.due > until
            and row.changes == self._changes(counts)
            and row.figures == self._figures(row.network)
        }
        return [key for key in keys if key not in current]

    def touched(self, keys: Collection[int]) -> dict[int, Touched]:
        return dict.fromkeys(keys, Touched()) | {
            row.key: Touched(counts.untouched_until, row.figures != self._figures(row.network))
            for row, counts in self._under_these_terms(keys)
        }

    def record(self, outcomes: Iterable[Outcome]) -> None:
        """Call it while the books are locked, after all else is stored."""
        by_key = {outcome.key: outcome for outcome in outcomes}
        counts = counts_of(by_key)
        self._rows.filter(key__in=bulk.among(by_key)).delete()
        bulk.insert(
            bulk.new(
                Review,
                purpose=self.purpose,
                key=key,
                day=self.day,
                due=outcome.due,
                terms=self.shared.terms,
                figures=self._figures(outcome.network),
                network=outcome.network,
                changes=self._changes(counts[key]),
            )
            for key, outcome in by_key.items()
        )
        if self._is_of_invoices:
            for day, keys in grouped(by_key, lambda key: by_key[key].unfinished_after).items():
                _set_untouched(keys, day)


def _set_untouched(keys: list[int], day: date) -> None:
    """A group that an earlier release has stored has no mark yet."""
    marks = Mark.objects.filter(key__in=bulk.among(keys))
    if marks.update(untouched_until=day) < len(keys):
        lacking = set(keys).difference(marks.values_list("key", flat=True))
        bulk.insert(Mark(key=key, data=0, bookings=0, untouched_until=day) for key in lacking)
