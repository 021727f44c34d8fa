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
from kombu.exceptions import ChannelError, OperationalError

from heatutility import job_notes, remembered
from heatutility.celery import app
from heatutility.db.locks import books_locked
from heatutility.models import Job
from heatutility.values.batches import Progress
from heatutility.values.calendars import today
from heatutility.values.errors import Refused
from heatutility.values.frozen import freeze, thaw
from heatutility.values.troubles import explained

logger = logging.getLogger(__name__)
A = TypeVar("A")

PRESUMED_LOST_AFTER = timedelta(seconds=6 * settings.PULSE_SECONDS)
RETRY_AFTER = timedelta(minutes=30)
MAX_ATTEMPTS = 5
_UNEXPECTED = "Ein unerwarteter Fehler ist aufgetreten; Näheres steht im Protokoll des Servers."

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
        """Stores a job and queues it on commit. A `once_key` in use returns that job instead."""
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
    """Registers a function as a kind of job. `key` is stored with each job, so it must stay."""

    def register(work: Callable[[A, Steps], Outcome]) -> JobKind[A]:
        _kinds[key] = JobKind(key, title, argument_type, work)
        return _kinds[key]

    return register


def daily(kind: JobKind[date]) -> JobKind[date]:
    """Has the scheduler start a job each day until it succeeds, with that day as its argument."""
    if kind not in _daily:
        _daily.append(kind)
    return kind


def queue_task(name: str, *arguments: object) -> None:
    """Queues a task on commit. If the queue is down, the scheduler finds the work later."""

    def send() -> None:
        try:
            app.tasks[name].delay(*arguments)
        except (OperationalError, ChannelError):
            logger.warning("The queue did not take %s.", name)

    transaction.on_commit(send)


def _queue(job_id: int) -> None:
    queue_task("heatutility.tasks.run_job", job_id)


def _waiting_or_lost() -> Q:
    lost = Q(state=Job.State.RUNNING, seen_at__lt=timezone.now() - PRESUMED_LOST_AFTER)
    return Q(state=Job.State.WAITING) | lost


@contextmanager
def _pulse(row: QuerySet[Job]) -> Iterator[None]:
    """Keeps `seen_at` fresh from a thread, so that a long step is not taken for a lost worker."""
    finished = threading.Event()

    def beat() -> None:
        while not finished.wait(settings.PULSE_SECONDS):
            with suppress(DatabaseError):
                row.update(seen_at=timezone.now())
            connection.close()

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def _work(stored: Job, row: QuerySet[Job]) -> Outcome:
    """Calls the job's function, and writes its progress to `row`."""
    if stored.attempts > MAX_ATTEMPTS:
        raise Refused("Der Auftrag wurde mehrmals unterbrochen. Bitte neu starten.")

    if stored.attempts > 1:
        # The helpers of the last attempt must stop before this one reads what is done.
        with books_locked():
            stored.runs.all().delete()

    def steps(step: str) -> Progress:
        def progress(done: int, total: int) -> None:
            row.update(step=step, done=done, total=total, seen_at=timezone.now())

        return progress

    kind = _kinds[stored.kind]
    with _pulse(row), job_notes.taken_for(stored):
        return kind.work(thaw(stored.arguments, kind.argument_type), steps)


def run(job_id: int) -> None:
    """Does a job and stores its outcome, unless it is over or another worker has it."""
    row = Job.objects.filter(pk=job_id)
    claimed = row.filter(_waiting_or_lost()).update(
        state=Job.State.RUNNING, seen_at=timezone.now(), attempts=F("attempts") + 1
    )
    if not claimed:
        return
    stored = row.get()
    # If this attempt is taken for lost, or a restore replaces the table, the row is another's.
    row = row.filter(attempts=stored.attempts, created_at=stored.created_at)
    state = Job.State.FAILED
    try:
        outcome = _work(stored, row)
        state = Job.State.DONE
    except Refused as refusal:
        outcome = Outcome(str(refusal))
    except Exception as fault:
        logger.exception("Job %s met an unexpected error.", job_id)
        outcome = Outcome(
            f"{explained(fault) or _UNEXPECTED} "
            "Was schon fertig war, bleibt erhalten. Der Auftrag lässt sich gefahrlos wiederholen."
        )
    if state == Job.State.FAILED:
        logger.warning("Job %s, %s, has failed. Its page says why.", job_id, stored.kind)
        outcome = Outcome("\n".join([outcome.report, *job_notes.done_so_far(stored)]))
    if stored.started_by:
        remembered.renew(today(), at_once=True)
    with transaction.atomic():
        if row.update(state=state, seen_at=timezone.now(), **vars(outcome)):
            stored.notes.all().delete()


def resume(*, after_restart: bool = False) -> None:
    """Queues again the jobs whose message or worker was lost."""
    if after_restart:
        Job.objects.filter(state=Job.State.RUNNING).update(state=Job.State.WAITING)
    for job_id in Job.objects.filter(_waiting_or_lost()).values_list("pk", flat=True):
        _queue(job_id)


def start_daily(day: date) -> None:
    for kind in _daily:
        kind.start(day, once_key=f"{kind.key} {day}")
    retry_daily(day)


def retry_daily(day: date, *, at_once: bool = False) -> None:
    """Starts again the day's jobs that have failed. Each failure makes the pause longer."""
    for kind in _daily:
        tries = Job.objects.filter(kind=kind.key, once_key__startswith=f"{kind.key} {day}").count()
        last = Job.objects.filter(kind=kind.key).first()
        if not (tries and last and last.state == Job.State.FAILED):
            continue
        if at_once or last.seen_at <= timezone.now() - tries * RETRY_AFTER:
            kind.start(day, once_key=f"{kind.key} {day} {tries + 1}")


def failed_daily() -> list[Job]:
    """Of each daily kind, the last job that has ended, if it has failed."""
    ended = Job.objects.filter(state__in=(Job.State.DONE, Job.State.FAILED))
    last = (ended.filter(kind=kind.key).first() for kind in _daily)
    return [each for each in last if each and each.state == Job.State.FAILED]


def whenever(condition: Callable[[], bool]) -> Callable[[JobKind[date]], JobKind[date]]:
    """Has the scheduler start a job while there is work for it, and rest after a failure."""

    def register(kind: JobKind[date]) -> JobKind[date]:
        _conditional.append((condition, kind))
        return kind

    return register


def _may_start(kind: JobKind[date]) -> bool:
    """Not while the last job of this kind is unfinished, nor soon after it has failed."""
    last = Job.objects.filter(kind=kind.key).first()
    if last is None:
        return True
    if last.state == Job.State.FAILED:
        return last.seen_at <= timezone.now() - RETRY_AFTER
    return last.is_over


def start_needed(day: date) -> None:
    """Starts the jobs registered with `whenever` whose condition holds."""
    for condition, kind in _conditional:
        if _may_start(kind) and condition():
            kind.start(day)
