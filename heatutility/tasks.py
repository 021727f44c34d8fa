"""The Celery tasks that run jobs and the schedule, and the daily backup."""

from datetime import date

from django.conf import settings

from heatutility import jobs
from heatutility.celery import app
from heatutility.running import backup, health
from heatutility.values.calendars import today


@app.task
def run_job(job_id: int) -> None:
    jobs.run(job_id)


@app.task
def tick() -> None:
    """Starts whatever should have run by now and has not."""
    health.record_tick()
    jobs.resume()
    jobs.start_daily(today())
    jobs.start_needed(today())


@jobs.job("heatutility.backup", "Tägliche Sicherung", date)
def daily_backup(day: date, steps: jobs.Steps) -> jobs.Outcome:
    return jobs.Outcome(f"Gesichert: {backup.write_daily()}")


if settings.BACKUP_DIR:
    jobs.daily(daily_backup)
