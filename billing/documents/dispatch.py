"""Gets the documents that a job has issued rendered by all workers, and bundled for the post."""

import time

from django.conf import settings

from billing.documents import archive, delivery
from billing.documents.correspondence import DOCUMENTS_PER_TASK, queue_rendering
from heatutility.jobs import Steps
from heatutility.values.batches import Progress

SECONDS_WITHOUT_PROGRESS = 3 * settings.PULSE_SECONDS
POLL_SECONDS = 0.3


def render_on_workers(progress: Progress) -> None:
    """Spreads the missing PDFs over all workers. Renders them itself while the workers stall."""
    ids = list(archive.without_pdf().values_list("pk", flat=True))
    queue_rendering(ids)
    id_range = (ids[0], ids[-1]) if ids else (0, 0)
    missing = archive.without_pdf().filter(pk__range=id_range)
    left = len(ids)
    last_progress_at = time.monotonic()
    stalled = False
    while now_left := missing.count():
        progress(len(ids) - now_left, len(ids))
        if now_left < left:
            left = now_left
            last_progress_at = time.monotonic()
            stalled = False
        if stalled or time.monotonic() - last_progress_at > SECONDS_WITHOUT_PROGRESS:
            rendered = archive.render(missing.values_list("pk", flat=True)[:DOCUMENTS_PER_TASK])
            # What is rendered here must not look like progress of the workers.
            left -= rendered
            stalled = True
        else:
            time.sleep(POLL_SECONDS)
    progress(len(ids), len(ids))


def dispatch(steps: Steps) -> None:
    """Renders what a run has issued and merges its post. The scheduler sends the mail."""
    render_on_workers(steps("PDF-Dateien schreiben"))
    delivery.merge_post(progress=steps("Druckdatei erstellen"))
