"""Helpers for working on many rows at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TypeVar

T = TypeVar("T")
K = TypeVar("K")

Progress = Callable[[int, int], None]
"""Is told how many of how many are done."""


def silent(done: int, total: int) -> None:
    """Progress that nobody watches."""


def batched(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def tracked(items: list[T], size: int, progress: Progress) -> Iterator[list[T]]:
    """Yields batches, and reports progress at the start and after each one."""
    done = 0
    progress(done, len(items))
    for batch in batched(items, size):
        yield batch
        done += len(batch)
        progress(done, len(items))


def grouped(items: Iterable[T], key: Callable[[T], K]) -> defaultdict[K, list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups
