"""Spreads a run's batches over processes: a job's over Celery workers, a command's over the cores.

Whoever starts the run works through its batches too, and does those that a helper has dropped.
So a run ends even if no helper ever comes, and a helper may be killed or started twice.
"""

import logging
import multiprocessing
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from datetime import timedelta
from typing import Any, ClassVar, Generic, TypeVar

from django.conf import settings
from django.db import DatabaseError, connection, connections, transaction
from django.db.models import Count, Q, QuerySet, Sum
from django.utils import timezone

from heatutility import job_notes
from heatutility.db import state
from heatutility.db.locks import books_locked
from heatutility.jobs import queue_task
from heatutility.models import Batch, SharedRun
from heatutility.values.batches import Progress, batched, silent, tracked
from heatutility.values.errors import Refused
from heatutility.values.frozen import freeze, thaw
from heatutility.values.memory import collecting_afterwards

logger = logging.getLogger(__name__)
Order = TypeVar("Order")
Prepared = TypeVar("Prepared")
Result = TypeVar("Result")

PATIENCE = timedelta(seconds=3 * settings.PULSE_SECONDS)
"""After this long, a batch is taken over. If its helper was only slow, the first to store wins."""
POLL_SECONDS = 0.01
_ABANDONED_AFTER = timedelta(days=7)
_processes: ContextVar[int] = ContextVar("processes", default=1)
_kinds: dict[str, type["Work[Any, Any, Any]"]] = {}


class Work(ABC, Generic[Order, Prepared, Result]):
    """One process's part in a run. A helper makes its own from the frozen `order`."""

    kind: ClassVar[str]
    order_type: ClassVar[Any]
    result_type: ClassVar[Any]
    keeps_order: ClassVar[bool] = False
    """Whether a batch is stored only after those before it, as numbers need."""

    def __init__(self, order: Order) -> None:
        self.order = order

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "kind" in vars(cls):
            _kinds[cls.kind] = cls

    def complete_inputs(self, keys: list[int]) -> None:
        """Stores whatever `prepare` needs to find."""

    @abstractmethod
    def version(self, keys: list[int]) -> object:
        """A value that changes whenever `prepare` would read something else."""

    @abstractmethod
    def prepare(self, keys: list[int]) -> Prepared:
        """The long part. It runs without the lock, and writes nothing."""

    @abstractmethod
    def store(self, prepared: Prepared) -> Result:
        """Runs while the books are locked and all is as `prepare` found it."""


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Lets the runs within fork up to so many processes. Not for a process that has threads."""
    token = _processes.set(count)
    try:
        yield
    finally:
        _processes.reset(token)


def spread(
    work: Work[Any, Any, Result], keys: list[int], size: int, progress: Progress = silent
) -> list[Result]:
    """Does the work for all keys, each batch in one transaction. Returns the results in order."""
    is_in_memory = connection.vendor == "sqlite" and connection.is_in_memory_db()  # type: ignore[attr-defined]
    can_be_helped = job_notes.current_job() or _processes.get() > 1
    if len(keys) <= size or connection.in_atomic_block or is_in_memory or not can_be_helped:
        return [_alone(work, batch) for batch in tracked(keys, size, progress)]
    progress(0, len(keys))
    with _shared(work, keys, size) as run, _helpers(work, run):
        return _Leader(work, run, lambda done: progress(done, len(keys))).lead()


@collecting_afterwards()
def _alone(work: Work[Any, Any, Result], keys: list[int]) -> Result:
    store = None if connection.in_atomic_block else _prepared(work, keys)
    with books_locked():
        return store() if store else _all_at_once(work, keys)


def _all_at_once(work: Work[Any, Any, Result], keys: list[int]) -> Result:
    work.complete_inputs(keys)
    return work.store(work.prepare(keys))


def _prepared(work: Work[Any, Any, Result], keys: list[int]) -> Callable[[], Result]:
    """Returns what stores the batch. That prepares it again if anything has changed meanwhile."""
    work.complete_inputs(keys)
    with state.snapshot():
        version = work.version(keys)
        prepared = work.prepare(keys)

    def store() -> Result:
        return work.store(prepared) if work.version(keys) == version else _all_at_once(work, keys)

    return store


@contextmanager
def _shared(work: Work[Any, Any, Any], keys: list[int], size: int) -> Iterator[SharedRun]:
    """Once the run is deleted, no helper can store anything for it."""
    with transaction.atomic():
        SharedRun.objects.filter(began_at__lt=timezone.now() - _ABANDONED_AFTER).delete()
        run = SharedRun.objects.create(
            job=job_notes.current_job(), kind=work.kind, order=freeze(work.order)
        )
        Batch.objects.bulk_create(
            Batch(run=run, position=position, keys=freeze(batch), size=len(batch))
            for position, batch in enumerate(batched(keys, size))
        )
    try:
        yield run
    finally:
        with suppress(DatabaseError), books_locked():
            SharedRun.objects.filter(pk=run.pk).delete()


@contextmanager
def _helpers(work: Work[Any, Any, Any], run: SharedRun) -> Iterator[None]:
    if run.job:
        _call_for_help(run)
        yield
        return
    count = min(_processes.get(), run.batches.count()) - 1
    leader = os.getpid()

    def help_parent() -> None:
        with suppress(KeyboardInterrupt):
            _Helper(work, run, is_wanted=lambda: os.getppid() == leader).help()

    # A forked process must not share its parent's connection.
    connections.close_all()
    fork = multiprocessing.get_context("fork")
    children = [fork.Process(target=help_parent, daemon=True) for _ in range(count)]
    for child in children:
        child.start()
    try:
        yield
    finally:
        for child in children:
            child.kill()
            child.join()


def _call_for_help(run: SharedRun) -> None:
    queue_task("heatutility.tasks.help_with_run", str(run.pk))


def help_with(run_id: str) -> None:
    """A worker's part in a job's run. It calls the next worker while there is enough to do."""
    run = SharedRun.objects.filter(pk=run_id).select_related("job").first()
    untaken = run.batches.filter(taken_at=None).count() if run else 0
    if not run or not untaken:
        return
    if untaken > 1:
        _call_for_help(run)
    kind = _kinds[run.kind]
    with job_notes.taken_for(run.job) if run.job else nullcontext():
        _Helper(kind(thaw(run.order, kind.order_type)), run).help()


class _Participant(ABC):
    def __init__(self, work: Work[Any, Any, Any], run: SharedRun) -> None:
        self.work = work
        self.batches = Batch.objects.filter(run=run).order_by("position")
        self.pending = self.batches.filter(result=None)

    @abstractmethod
    def wait_for(self, earlier: QuerySet[Batch]) -> bool:
        """Until these batches are stored. False if it gives up."""

    def report(self) -> None:  # noqa: B027
        """Called under the lock, since writing a job's progress would otherwise wait for it."""

    def take(self, among: QuerySet[Batch] | None = None) -> Batch | None:
        """The first that nobody has, or else of `among`."""
        free = self.pending.filter(taken_at=None) if among is None else among
        while batch := free.first():
            if free.filter(pk=batch.pk).update(taken_at=timezone.now()):
                return batch
        return None

    @collecting_afterwards()
    def do(self, batch: Batch, *, goes_on: bool = True) -> Batch | None:
        """Returns the next batch, which it takes at once, to wait for the database only once."""
        store = _prepared(self.work, thaw(batch.keys, list[int]))
        earlier = self.pending.filter(position__lt=batch.position)
        if not self.wait_for(earlier if self.work.keeps_order else earlier.none()):
            return None
        with books_locked():
            own = self.pending.filter(pk=batch.pk)
            if own.exists():
                own.update(result=freeze(store()))
            self.report()
            return self.take() if goes_on else None


class _Helper(_Participant):
    def __init__(
        self,
        work: Work[Any, Any, Any],
        run: SharedRun,
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        super().__init__(work, run)
        self.is_wanted = is_wanted

    def help(self) -> None:
        """A batch that fails is left to the leader, who meets the same fault and reports it."""
        batch = None
        try:
            batch = self.take()
            while batch:
                batch = self.do(batch)
        except Exception:
            logger.info("A helper has left a batch to its leader.", exc_info=True)
            if batch:
                with suppress(DatabaseError):
                    self.pending.filter(pk=batch.pk).update(taken_at=None)

    def wait_for(self, earlier: QuerySet[Batch]) -> bool:
        waiting_for, since = None, timezone.now()
        while self.is_wanted() and (first := earlier.values_list("pk").first()):
            if first != waiting_for:
                waiting_for, since = first, timezone.now()
            elif timezone.now() - since > 4 * PATIENCE:
                return False
            time.sleep(POLL_SECONDS)
        return self.is_wanted()


class _Leader(_Participant):
    def __init__(
        self, work: Work[Any, Any, Any], run: SharedRun, progress: Callable[[int], None]
    ) -> None:
        super().__init__(work, run)
        self.progress = progress
        self.count = self.batches.count()

    def lead(self) -> list[Any]:
        batch = self.take()
        while batch:
            batch = self.do(batch)
        self.wait_for(self.pending)
        self.report()
        results = self.batches.values_list("result", flat=True)
        return [thaw(result or "", self.work.result_type) for result in results]

    def wait_for(self, earlier: QuerySet[Batch]) -> bool:
        while first := earlier.values_list("pk", flat=True).first():
            is_dropped = Q(taken_at=None) | Q(taken_at__lt=timezone.now() - PATIENCE)
            if dropped := self.take(earlier.filter(is_dropped, pk=first)):
                self.do(dropped, goes_on=False)
            else:
                time.sleep(POLL_SECONDS)
        return True

    def report(self) -> None:
        found = self.batches.aggregate(
            count=Count("pk"), done=Sum("size", filter=Q(result__isnull=False), default=0)
        )
        if found["count"] != self.count:
            raise Refused("Ein neuer Versuch hat diesen Lauf übernommen.")
        self.progress(found["done"])
