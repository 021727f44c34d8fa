"""The Celery tasks that run jobs and the schedule, and the daily backup."""

from datetime import date

from django.urls import reverse

from heatutility import jobs, parallel, remembered
from heatutility.backups import keeping
from heatutility.celery import app
from heatutility.db import state
from heatutility.running import health
from heatutility.values.calendars import today


@app.task
def run_job(job_id: int) -> None:
    jobs.run(job_id)


@app.task
def help_with_run(run_id: str) -> None:
    parallel.help_with(run_id)


@app.task
def tick() -> None:
    """Starts whatever should have run by now and has not."""
    health.record_tick()
    jobs.resume()
    jobs.start_daily(today())
    jobs.start_needed(today())
    remembered.renew(today())


@jobs.daily
@jobs.job("heatutility.backup", "Sicherung", date)
def daily_backup(day: date, steps: jobs.Steps) -> jobs.Outcome:
    state.require_no_loss()
    if not state.is_in_use():
        return jobs.Outcome("Es ist noch nichts eingegeben, also nichts zu sichern.")
    report = f"Gesichert und zurückgelesen: {keeping.write_daily()}"
    return jobs.Outcome(
        report, reverse("admin:heatutility_backup_changelist"), "Zu den Sicherungen"
    )
