"""One lock for everything that is booked or numbered."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction

from heatutility.models import Counter

TAKE_LOCK = f"pg_advisory_xact_lock({0x68656174})"


@contextmanager
def books_locked(*, keep: bool = True) -> Iterator[None]:
    """A transaction that no other booking overlaps. With `keep=False` it is rolled back."""
    with transaction.atomic():
        # SQLite takes its own write lock when a transaction begins.
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute(f"SELECT {TAKE_LOCK}")
        yield
        if not keep:
            transaction.set_rollback(True)


def take_numbers(series: str, count: int) -> range:
    """The next numbers of a series. Call it while the books are locked."""
    counter, _ = Counter.objects.select_for_update().get_or_create(name=series)
    first = counter.last + 1
    counter.last += count
    counter.save()
    return range(first, first + count)
