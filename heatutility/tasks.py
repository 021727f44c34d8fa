from heatutility import jobs
from heatutility.calendars import today
from heatutility.celery import app


@app.task
def run_job(job_id: int) -> None:
    jobs.run(job_id)


@app.task
def tick() -> None:
    """Every minute: whatever should have run by now, and has not, is started."""
    jobs.resume()
    jobs.start_daily(today())
    jobs.start_needed(today())
