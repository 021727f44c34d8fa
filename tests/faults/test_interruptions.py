"""Whatever happens to a run, it resumes and the books are whole."""

import random
import time
from urllib.request import urlopen

from tests.faults.works import (
    BILL,
    CONTRACTS,
    NO_DAILY_JOBS,
    Works,
    children,
    descendants,
    kill,
    programs,
)
from tests.servers import wait_for

ISSUE = (
    "from billing import jobs, models, tasks; from billing.runs import approval; "
    "day = date(2026, 2, 9); "
    "approval.approve(drafts=models.Draft.objects.all(), day=day); "
    "tasks.issue_invoices.start(jobs.IssueOrder(day, 'test'))"
)


def queue_issuing(works, before=""):
    works.run(BILL)
    works.run(works.python(f"{NO_DAILY_JOBS}; {before}{ISSUE}"))


def wait_until_done(works):
    def final_state():
        state = works.value("SELECT state FROM heatutility_job WHERE kind = 'billing.issue'")
        return state if state in ("done", "failed") else None

    assert wait_for(final_state) == "done"


def some_moments(works, seed):
    """One while invoices are issued, one while their PDFs are written."""
    chance = random.Random(seed)
    for table in ("invoice", "documentfile"):
        reached = chance.randint(1, CONTRACTS // 2)
        wait_for(lambda table=table, reached=reached: works.count(table) >= reached)
        time.sleep(chance.random() / 20)
        yield


def stop(works):
    works.server.terminate()
    works.server.communicate()


def test_workers_are_killed(large):
    queue_issuing(large)
    address = large.start()
    try:
        for _ in some_moments(large, 1):
            _web_server, *workers, _scheduler = programs(large.server.pid)
            assert all(map(children, workers))
            kill(process for worker in workers for process in descendants(worker))
        wait_until_done(large)
        assert urlopen(f"{address}health/").read() == b"ok"
    finally:
        stop(large)
    large.assert_whole()


def test_the_whole_of_serve_is_killed(tmp_path):
    works = Works(tmp_path, DATABASE_URL="").filled()
    queue_issuing(works)
    works.start()
    try:
        for _ in some_moments(works, 2):
            kill([works.server.pid, *descendants(works.server.pid)])
            works.server.communicate()
            works.start()
        wait_until_done(works)
    finally:
        stop(works)
    works.assert_whole()


def test_redis_restarts_and_loses_its_messages(large, redis):
    queue_issuing(large)
    large.start()
    try:
        for _ in some_moments(large, 3):
            redis.kill()
            time.sleep(1)
            redis.start()
        wait_until_done(large)
    finally:
        stop(large)
    large.assert_whole()


def test_every_task_is_delivered_twice(large, tmp_path):
    (tmp_path / "twice.py").write_text(
        "from heatutility.settings import *\n"
        "from celery import Task\n"
        "once = Task.apply_async\n"
        "Task.apply_async = lambda *a, **k: once(*a, **k) and once(*a, **k)\n"
    )
    large.environment |= {"DJANGO_SETTINGS_MODULE": "twice"}
    queue_issuing(large)
    with large.serving():
        wait_until_done(large)
    large.assert_whole()
    assert len(list((tmp_path / "documents" / "2026").rglob("*.pdf"))) == CONTRACTS


def at_once(works, line):
    for process in [works.spawn(line) for _ in range(2)]:
        output = process.communicate()[0]
        assert process.returncode == 0, output


def test_two_runs_debit_files_and_dunning_runs_start_at_once(large):
    at_once(large, f"{BILL} --issue")
    collect = "sepa.collect(day=date(2026, 3, 31), today=date(2026, 3, 10))"
    at_once(large, large.python(f"from billing.bank import sepa; {collect}"))
    claims_collected = large.value("SELECT count(DISTINCT claim_id) FROM billing_sepaorder")
    assert claims_collected == large.count("sepaorder") > 0
    for day in ("2026-04-15", "2026-05-15"):
        at_once(large, f"dun --date {day} --issue")
    fees = "FROM billing_entry WHERE kind = 'fee'"
    distinct_fees = large.value(f"SELECT count(DISTINCT (contract_id, date)) {fees}")
    assert distinct_fees == large.value(f"SELECT count(*) {fees}") > 0
    large.assert_whole()


def test_the_disk_is_full(large):
    # The limit comes after the fonts are unpacked, so that the first document's write fails.
    full = (
        "import resource; from heatutility.printing import pdf; "
        "from django.core.management import call_command; "
        "pdf.check_available(); "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)); "
        f"call_command(*'{BILL} --issue'.split())"
    )
    assert "Das Dokument ist ausgestellt" in large.run(large.python(full), status=3)
    assert [path for path in (large.folder / "documents").rglob("*") if path.is_file()] == []
    large.run(f"{BILL} --issue")
    large.assert_whole()


def test_staff_write_between_the_batches_of_a_run_on_sqlite(tmp_path):
    works = Works(tmp_path, DATABASE_URL="").filled(80)
    notes = works.python(
        "import time\nfrom billing.models import Invoice\nfrom contracts.models import Note\n"
        "while (seen := Invoice.objects.count()) < 80:\n"
        "    Note.objects.create(contract_id=1, text=f'{seen} {Invoice.objects.count()}')\n"
        "    print(seen and Invoice.objects.count() - seen); time.sleep(0.05)"
    )
    clerk = works.spawn(notes)
    try:
        works.run(f"{BILL} --issue --no-pdf")
        waited = clerk.communicate()[0].split()
    finally:
        clerk.terminate()
    assert clerk.returncode == 0, waited
    # No note waits for more than a few of the 80 batches.
    assert 0 < max(map(int, waited)) < 15
