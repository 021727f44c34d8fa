"""What a job has done so far, so that it can still report it after an interruption.

A note is written in the transaction of the work that it stands for. Outside a job, nothing is
noted.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

from django.db.models import QuerySet

from heatutility.models import Job, JobNote
from heatutility.values.frozen import freeze, thaw
from heatutility.values.numbers import counted

T = TypeVar("T", int, str)
_current: ContextVar[Job | None] = ContextVar("job", default=None)
_topics: list["Topic[Any]"] = []


@contextmanager
def taken_for(job: Job) -> Iterator[None]:
    token = _current.set(job)
    try:
        yield
    finally:
        _current.reset(token)


def current_job() -> Job | None:
    return _current.get()


class Topic(Generic[T]):
    """With words for `one` and `many`, a job that fails says how many it had done."""

    def __init__(self, key: str, one: str = "", many: str = "") -> None:
        self.key = key
        self.one = one
        self.many = many
        _topics.append(self)

    def note(self, values: Iterable[T]) -> None:
        if (job := current_job()) and (listed := list(values)):
            JobNote.objects.create(job=job, topic=self.key, values=freeze(listed))

    def noted(self) -> list[T]:
        """By the current job, in all its attempts."""
        job = current_job()
        return self._among(job.notes.all()) if job else []

    def noted_by_others(self) -> list[T]:
        """By the other jobs that have not ended."""
        job = current_job()
        return self._among(JobNote.objects.exclude(job=job.pk if job else 0))

    def _among(self, notes: QuerySet[JobNote]) -> list[T]:
        frozen = notes.filter(topic=self.key).order_by("pk").values_list("values", flat=True)
        return [value for values in frozen for value in thaw(values, list)]


def done_so_far(job: Job) -> Iterator[str]:
    with taken_for(job):
        counts = [(topic, len(topic.noted())) for topic in _topics if topic.one]
    for topic, count in counts:
        if count:
            yield f"Bis dahin: {counted(count, topic.one, topic.many)}."
