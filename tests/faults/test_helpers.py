"""A run that is spread over processes gives what one process would, whatever befalls them."""

import time

import pytest

from tests.faults.works import BILL, CONTRACTS, NO_DAILY_JOBS, Works, descendants, kill
from tests.servers import wait_for

IN_HELPERS = """
import os
from billing.runs import drafting, issuing
from heatutility import parallel
leader, plan = os.getpid(), drafting.plan_changes
def slowly(keys, *arguments, **options):
    __import__('time').sleep(0.1)
    planned = plan(keys, *arguments, **options)
    if os.getpid() != leader:
        open('helped', 'a').close()
        {fault}
    return planned
drafting.plan_changes = slowly
with parallel.on_cores(3):
    result = issuing.issue_run(run=drafting.Run(date(2025, 12, 31), date(2026, 2, 9)))
print(len(result.documents), 'issued')
"""


@pytest.fixture(params=["sqlite", "postgresql"])
def works(request, tmp_path):
    if request.param == "postgresql":
        return request.getfixturevalue("large")
    return Works(tmp_path, DATABASE_URL="").filled()


def with_helpers(works, fault):
    return works.python("pass\n" + IN_HELPERS.format(fault=fault))


def assert_numbered_in_order(works):
    rows = works.rows("SELECT contract_id, number FROM billing_invoice ORDER BY contract_id")
    assert [number for _, number in rows] == [f"R2026-{n:05}" for n in range(1, CONTRACTS + 1)]
    works.run("verify")


@pytest.mark.parametrize(
    "fault", ["pass", "os.kill(os.getpid(), 9)", "1 / 0", "__import__('time').sleep(4)"]
)
def test_helpers_work_die_fail_or_dawdle(works, fault):
    assert f"{CONTRACTS} issued" in works.run(with_helpers(works, fault))
    assert (works.folder / "helped").exists()
    assert_numbered_in_order(works)
    assert works.value("SELECT count(*) FROM heatutility_batch") == 0


def test_a_reading_that_changes_while_its_batch_is_prepared_counts(works):
    change = (
        "from threading import Thread; from contracts.models import Reading; "
        "rows = Reading.objects.filter(meter__supply_point=keys[0], day=date(2025, 12, 31)); "
        "other = Thread(target=lambda: rows.update(value=17345)); "
        "rows.filter(value=17345) or (other.start(), other.join())"
    )
    works.run(with_helpers(works, change))
    changed = works.value("SELECT count(*) FROM contracts_reading WHERE value = '17345'")
    # From a state of 5,000.
    assert works.count("invoice WHERE kwh = 12345") == changed > 0
    assert_numbered_in_order(works)


def test_helpers_end_with_a_command_that_is_killed(tmp_path):
    works = Works(tmp_path, DATABASE_URL="").filled(40)
    command = works.spawn(with_helpers(works, "pass"))
    wait_for(lambda: works.count("invoice") >= 2)
    assert list(descendants(command.pid))
    kill([command.pid])
    command.communicate()
    issued = works.count("invoice")
    time.sleep(0.5)
    assert works.count("invoice") == issued < 30
    works.run(f"{BILL} --issue --no-pdf")
    assert works.value("SELECT max(number) FROM billing_invoice") == "R2026-00040"


def test_workers_share_a_drafting_job_and_finish_what_a_killed_one_held(large, tmp_path):
    (tmp_path / "dying.py").write_text(
        "from heatutility.settings import *\n"
        "import os, pathlib, time\n"
        "from celery.signals import task_prerun\n"
        "@task_prerun.connect\n"
        "def slow_down(task, **_):\n"
        "    from billing.runs import drafting\n"
        "    plan = vars(drafting).setdefault('real', drafting.plan_changes)\n"
        "    def planned(*arguments):\n"
        "        time.sleep(0.5)\n"
        "        if 'help' in task.name and not (died := DATA_DIR / 'died').exists():\n"
        "            died.touch()\n"
        "            os.kill(os.getpid(), 9)\n"
        "        return plan(*arguments)\n"
        "    drafting.plan_changes = planned\n"
    )
    large.environment |= {"DJANGO_SETTINGS_MODULE": "dying"}
    start = (
        "from billing import tasks; from billing.runs.drafting import Run; "
        "tasks.draft_invoices.start(Run(date(2025, 12, 31), date(2026, 2, 9)))"
    )
    large.run(large.python(f"{NO_DAILY_JOBS}; {start}"))
    large.start()
    try:
        ended = "SELECT report FROM heatutility_job WHERE kind = 'billing.draft' AND report <> ''"
        [(report,)] = wait_for(lambda: large.rows(ended))
    finally:
        large.server.terminate()
        large.server.communicate()
    assert (tmp_path / "died").exists()
    assert report == f"{CONTRACTS} Entwürfe liegen zur Prüfung bereit."
    assert large.count("draft") == CONTRACTS
