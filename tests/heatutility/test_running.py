import logging
import sys

from heatutility.running import health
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
