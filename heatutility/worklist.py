"""The start page's items for jobs and backups."""

from collections.abc import Iterator
from datetime import date, timedelta

from heatutility.admin.actions import admin_url
from heatutility.backups import keeping
from heatutility.models import Backup, Job
from heatutility.registry import WorkItem, work_items

FAILURES_SHOWN_FOR = timedelta(days=14)


@work_items("heatutility.view_job")
def unfinished_jobs(today: date) -> Iterator[WorkItem]:
    """A failure is shown until a newer job of its kind has ended."""
    newer_kinds = set()
    for job in Job.objects.filter(created_at__date__gte=today - FAILURES_SHOWN_FOR):
        if job.state == Job.State.FAILED and job.kind not in newer_kinds:
            yield WorkItem(
                f"„{job}“ ist fehlgeschlagen.",
                job.get_absolute_url(),
                urgent=True,
                kind="Aufträge sind fehlgeschlagen.",
            )
        elif not job.is_over and job.started_by:
            yield WorkItem(
                f"„{job}“ ist noch in Arbeit.",
                job.get_absolute_url(),
                kind="Aufträge sind noch in Arbeit.",
            )
        if job.is_over:
            newer_kinds.add(job.kind)


@work_items("heatutility.add_backup")
def backups(today: date) -> Iterator[WorkItem]:
    if worry := keeping.worry(today):
        yield WorkItem(worry, admin_url(Backup), urgent=True)
    if keeping.copy_is_due(today):
        yield WorkItem(
            "Seit über einem Monat hat keine Sicherung diesen Rechner verlassen. "
            "Bitte laden Sie eine herunter und bewahren Sie sie außer Haus auf.",
            admin_url(Backup),
        )
