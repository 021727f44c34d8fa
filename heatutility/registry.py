"""Where apps register their checks for `verify` and their items for the start page."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class WorkItem:
    text: str
    url: str
    urgent: bool = False
    kind: str = ""
    """Where there can be several, what one line says of them all."""


class Inherited(str):
    """A fault that an earlier release left in the books. Its text names contract and remedy."""


Check = Callable[[], Iterable[str]]
Repair = Callable[[date, str], int]
WorkSource = Callable[[date], Iterable[WorkItem]]

checks: list[tuple[str, Check]] = []
thorough_checks: list[tuple[str, Check]] = []
repairs: list[Repair] = []
work_sources: list[tuple[str, WorkSource]] = []
summaries: list[Callable[[], Iterable[str]]] = []


def check(title: str, *, thorough: bool = False) -> Callable[[Check], Check]:
    """Registers a function that yields one German sentence per fault.

    Backups and restores leave out a `thorough` one: it takes long, and finds no damaged data.
    """

    def register(function: Check) -> Check:
        (thorough_checks if thorough else checks).append((title, function))
        return function

    return register


def summary(function: Callable[[], Iterable[str]]) -> Callable[[], Iterable[str]]:
    """Registers a function that yields lines by which people recognise the data in a backup."""
    summaries.append(function)
    return function


def repair(function: Repair) -> Repair:
    """Registers a step of `verify --repair`. Given day and user, it returns the rows it added."""
    repairs.append(function)
    return function


def work_items(permission: str) -> Callable[[WorkSource], WorkSource]:
    """Registers a function that yields what staff with this permission have to do on a day."""

    def register(function: WorkSource) -> WorkSource:
        work_sources.append((permission, function))
        return function

    return register
