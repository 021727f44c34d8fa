"""The steps of the `benchmark` command that need to know billing."""

import csv
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path

from billing import tasks
from billing.jobs import IssueOrder
from billing.models import Draft, Entry, Invoice, OpenItem
from billing.runs import approval, drafting
from heatutility.models import Job
from heatutility.values.batches import silent
from heatutility.values.errors import Refused
from heatutility.values.numbers import german


def write_payments(path: Path, year: int) -> None:
    """What is open is paid or refunded, then each instalment. Every tenth customer overpays."""
    invoices = Invoice.objects.filter(end=date(year - 1, 12, 31), kind=Invoice.Kind.PERIOD)
    still_open = OpenItem.objects.exclude(kind=Entry.Kind.PAYMENT)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=";")
        writer.writerow(["Vertrag", "Datum", "Betrag"])
        for number, amount in still_open.values_list("contract__number", "amount").iterator():
            writer.writerow([number, f"{10 if amount < 0 else 25}.02.{year}", german(amount)])
        for number, new in invoices.values_list("contract__number", "new_instalment").iterator():
            paid = german((new or 0) + (5 if number.endswith("0") else 0))
            writer.writerows([number, f"25.{month:02}.{year}", paid] for month in range(3, 13))


def run_daily_job(day: date) -> None:
    """Without the PDFs that the benchmark has left out."""
    tasks.post_and_draft(day, lambda step: silent)


def draft_on_workers(until: date, day: date) -> float:
    """Returns the seconds for which staff would wait."""
    started = time.perf_counter()
    job = tasks.draft_invoices.start(drafting.Run(until, day))
    _wait(job, lambda: job.is_over)
    return time.perf_counter() - started


def issue_on_workers(day: date) -> float:
    """Returns the seconds from approving until the job turns to the PDFs."""
    started = time.perf_counter()
    approval.approve(drafts=Draft.objects.all(), day=day)
    job = tasks.issue_invoices.start(IssueOrder(day, "Messung"))
    _wait(job, lambda: job.done == job.total > 0)
    return time.perf_counter() - started


def _wait(job: Job, has_ended: Callable[[], bool]) -> None:
    while not has_ended() and not job.is_over:
        time.sleep(0.05)
        job.refresh_from_db()
    if job.state == Job.State.FAILED:
        raise Refused(job.report)
