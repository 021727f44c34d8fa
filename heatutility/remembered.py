"""In a large installation, pages show slow figures as they were a few minutes ago."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, timedelta
from functools import wraps
from typing import Any, TypeVar

from django.apps import apps
from django.conf import settings
from django.core.cache.backends.filebased import FileBasedCache
from django.db import DatabaseError

from heatutility import version
from heatutility.values.errors import Refused

T = TypeVar("T")
LARGE_FROM = 5000
"""Contracts."""
KEPT_FOR = timedelta(minutes=5)
RENEWED_AFTER = timedelta(minutes=2)
_IS_FRESH = "is-fresh"
_sources: list[Callable[[date], Iterable[Any]]] = []


def is_in_use() -> bool:
    contracts = apps.get_model("contracts.Contract").objects.order_by("pk")
    return bool(contracts.values("pk")[LARGE_FROM - 1 :].exists())


def _cache() -> FileBasedCache:
    """Not the database, where a page would have to wait for a long import to write."""
    options = {"TIMEOUT": KEPT_FOR.total_seconds(), "KEY_PREFIX": version.current()}
    return FileBasedCache(str(settings.DATA_DIR / "cache"), options)


def _worked_out(source: Callable[[date], Iterable[T]], today: date) -> list[T]:
    found = list(source(today))
    with suppress(OSError):
        _cache().set(_key(source), (today, found))
    return found


def _key(source: Callable[..., Any]) -> str:
    return f"{source.__module__}.{source.__name__}"


def remembered(source: Callable[[date], Iterable[T]]) -> Callable[[date], Iterable[T]]:
    """For a function of the day whose queries read a row for each contract, or more."""
    _sources.append(source)

    @wraps(source)
    def recall(today: date) -> Iterable[T]:
        if not is_in_use():
            return source(today)
        day, found = _cache().get(_key(source), (None, []))
        return found if day == today else _worked_out(source, today)

    return recall


def renew(today: date, *, at_once: bool = False) -> None:
    """Works all of them out again if that is due. Where it fails, the page does it itself."""
    with suppress(DatabaseError, OSError, Refused):
        if is_in_use() and (at_once or not _cache().get(_IS_FRESH)):
            _cache().set(_IS_FRESH, True, RENEWED_AFTER.total_seconds())
            for source in _sources:
                _worked_out(source, today)
