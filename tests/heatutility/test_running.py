import logging
import sys
from datetime import date

from heatutility import tasks
from heatutility.running import backup, health
from heatutility.running.logs import WithoutData


def test_the_health_check_notices_a_silent_scheduler(utility, client, clock):
    health.record_tick()
    assert client.get("/health/").status_code == 200
    clock.shift(16 * 60)
    assert client.get("/health/").status_code == 503


def test_a_log_entry_leaves_out_what_the_exception_quotes():
    name = "Anna Amsel"
    try:
        raise ValueError(name)
    except ValueError as fault:
        record = logging.LogRecord(
            "x", logging.ERROR, "", 0, "Failed: %r", (fault,), sys.exc_info()
        )
    entry = WithoutData().format(record)
    assert "ValueError" in entry
    assert name not in entry


def test_the_daily_backup_keeps_the_last_seven(settings, tmp_path, clock, monkeypatch):
    settings.BACKUP_DIR = tmp_path
    monkeypatch.setattr(backup, "_write_tables", lambda archive: None)
    for _ in range(9):
        tasks.daily_backup.work(date(2026, 12, 15), None)
        clock.shift(24 * 3600)
    days = sorted(path.name[17:19] for path in tmp_path.iterdir())  # the DD of the name's date
    assert days == [str(day) for day in range(17, 24)]
