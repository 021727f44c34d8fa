"""Runs long work on a Celery worker. A job's function must be safe to run twice."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Generic, TypeVar

from django.conf import settings
from django.db import DatabaseError, connection, transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone
from kombu.exceptions import OperationalError

from heatutility.celery import app
from heatutility.models import Job
from heatutility.values.batches import Progress
from heatutility.values.errors import Refused
from heatutility.values.frozen import freeze, thaw

logger = logging.getLogger(__name__)
A = TypeVar("A")

PRESUMED_LOST_AFTER = timedelta(seconds=6 * settings.PULSE_SECONDS)
RETRY_AFTER = timedelta(minutes=30)
MAX_ATTEMPTS = 5

Steps = Callable[[str], Progress]
"""Begins a named step and returns the function that reports its progress."""


@dataclass(frozen=True)
class Outcome:
    report: str
    next_url: str = ""
    next_label: str = ""


@dataclass(frozen=True)
class JobKind(Generic[A]):
    key: str
    title: str
    argument_type: type[A]
    work: Callable[[A, Steps], Outcome]

    def start(self, argument: A, *, user: str = "", once_key: str | None = None) -> Job:
        values = {
            "kind": self.key,
            "title": self.title,
            "arguments": freeze(argument),
            "started_by": user,
        }
        if once_key:
            job, created = Job.objects.get_or_create(once_key=once_key, defaults=values)
        else:
            job = Job.objects.create(**values)
            created = True
        if created:
            _queue(job.pk)
        return job


_kinds: dict[str, JobKind[Any]] = {}
_daily: list[JobKind[date]] = []
_conditional: list[tuple[Callable[[], bool], JobKind[date]]] = []


def job(
    key: str, title: str, argument_type: type[A]
) -> Callable[[Callable[[A, Steps], Outcome]], JobKind[A]]:
    def register(work: Callable[[A, Steps], Outcome]) -> JobKind[A]:
        _kinds[key] = JobKind(key, title, argument_type, work)
        return _kinds[key]

    return register


def daily(kind: JobKind[date]) -> JobKind[date]:
    """Has the scheduler start a job once a day, with that day as its argument."""
    _daily.append(kind)
    return kind


def queue_task(name: str, *arguments: object) -> None:
    """Queues a task on commit. If the queue is down, the scheduler finds the work later."""

    def send() -> None:
        try:
            app.tasks[name].delay(*arguments)
        except OperationalError:
            logger.warning("The queue did not take %s.", name)

    transaction.on_commit(send)


def _queue(job_id: int) -> None:
    queue_task("heatutility.tasks.run_job", job_id)


def _lost() -> Q:
    return Q(state=Job.State.RUNNING, seen_at__lt=timezone.now() - PRESUMED_LOST_AFTER)


@contextmanager
def _pulse(row: QuerySet[Job]) -> Iterator[None]:
    """Shows that the job's worker lives, even during a long step."""
    over = threading.Event()

    def beat() -> None:
        while not over.wait(settings.PULSE_SECONDS):
            with suppress(DatabaseError):
                row.update(seen_at=timezone.now())
            connection.close()

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        over.set()


def run(job_id: int) -> None:
    row = Job.objects.filter(pk=job_id)
    claimed = row.filter(Q(state=Job.State.WAITING) | _lost()).update(
        state=Job.State.RUNNING, seen_at=timezone.now(), attempts=F("attempts") + 1
    )
    if not claimed:
        return

    def steps(step: str) -> Progress:
        def progress(done: int, total: int) -> None:
            row.update(step=step, done=done, total=total, seen_at=timezone.now())

        return progress

    stored = row.get()
    state = Job.State.FAILED
    try:
        if stored.attempts > MAX_ATTEMPTS:
            raise Refused("Der Auftrag wurde mehrmals unterbrochen. Bitte neu starten.")
        kind = _kinds[stored.kind]
        with _pulse(row):
            outcome = kind.work(thaw(stored.arguments, kind.argument_type), steps)
        state = Job.State.DONE
    except Refused as refusal:
        outcome = Outcome(str(refusal))
    except Exception:
        logger.exception("Job %s failed.", job_id)
        outcome = Outcome(
            "Ein unerwarteter Fehler ist aufgetreten; Näheres steht im Protokoll des Servers. "
            "Was schon fertig war, bleibt erhalten. Der Auftrag lässt sich gefahrlos wiederholen."
        )
    row.update(state=state, **vars(outcome))


def resume(*, after_restart: bool = False) -> None:
    """Queues again the jobs whose message or worker was lost."""
    if after_restart:
        Job.objects.filter(state=Job.State.RUNNING).update(state=Job.State.WAITING)
    for job_id in Job.objects.filter(Q(state=Job.State.WAITING) | _lost()).values_list(
        "pk", flat=True
    ):
        _queue(job_id)


def start_daily(day: date) -> None:
    for kind in _daily:
        kind.start(day, once_key=f"{kind.key} {day}")


def whenever(condition: Callable[[], bool]) -> Callable[[JobKind[date]], JobKind[date]]:
    """Has the scheduler start a job while there is work for it, and rest after a failure."""

    def register(kind: JobKind[date]) -> JobKind[date]:
        _conditional.append((condition, kind))
        return kind

    return register


def start_needed(day: date) -> None:
    for condition, kind in _conditional:
        last = Job.objects.filter(kind=kind.key).first()
        resting = (
            last and last.state == Job.State.FAILED and last.seen_at > timezone.now() - RETRY_AFTER
        )
        if not resting and (not last or last.is_over) and condition():
            kind.start(day)
