"""Gets the documents that a job has issued rendered by all workers, and bundled for the post."""

import time

from django.conf import settings

from billing.documents import archive, delivery
from billing.documents.correspondence import DOCUMENTS_PER_TASK, ISSUED, queue_rendering
from heatutility import job_notes
from heatutility.jobs import Steps
from heatutility.values.batches import Progress

SECONDS_WITHOUT_PROGRESS = 3 * settings.PULSE_SECONDS
POLL_SECONDS = 0.3
FEW = 50


def _without_pdf() -> set[int]:
    return set(archive.without_pdf().values_list("pk", flat=True))


def render_on_workers(progress: Progress) -> None:
    """Renders the missing PDFs, but for those that another job is seeing to."""
    _render(_without_pdf().difference(ISSUED.noted_by_others()), progress)


def _render(ids: set[int], progress: Progress) -> None:
    """Spreads them over all workers. Renders them itself while those stall, or are busy."""
    queue_rendering(sorted(ids))
    left = len(ids)
    last_progress_at = time.monotonic()
    stalled = len(_without_pdf() - ids) > DOCUMENTS_PER_TASK
    while missing := sorted(ids & _without_pdf()):
        progress(len(ids) - len(missing), len(ids))
        if len(missing) < left:
            left = len(missing)
            last_progress_at = time.monotonic()
            stalled = False
        if stalled or time.monotonic() - last_progress_at > SECONDS_WITHOUT_PROGRESS:
            # What is rendered here must not look like progress of the workers.
            left -= archive.render(missing[-DOCUMENTS_PER_TASK:])
            stalled = True
        else:
            time.sleep(POLL_SECONDS)
    progress(len(ids), len(ids))


def dispatch(steps: Steps, *, also_left_over: bool = False) -> None:
    """Renders what this job has issued and merges its post. The scheduler sends the mail.

    A job waits for no other's PDFs. Those that no job is seeing to go along if they are few.
    """
    missing = _without_pdf().difference(ISSUED.noted_by_others())
    own = missing.intersection(ISSUED.noted())
    takes_all = also_left_over or len(missing - own) <= FEW or not job_notes.current_job()
    _render(missing if takes_all else own, steps("PDF-Dateien schreiben"))
    waiting = _without_pdf().union(ISSUED.noted_by_others())
    delivery.merge_post(progress=steps("Druckdatei erstellen"), without=waiting)
