"""Jobs that fail, are cut off, or run beside each other."""

import errno
from contextlib import suppress
from datetime import timedelta
from unittest import mock

import pytest

from billing import tasks
from billing.bank import orders, sepa
from billing.documents import archive, dispatch
from billing.jobs import IssueOrder
from billing.models import Delivery, Document, Draft, PrintFile, SepaFile
from billing.notices.circulars import Circular
from billing.runs import approval, issuing
from heatutility import jobs
from heatutility.celery import app
from heatutility.models import Job, JobNote
from heatutility.running import health
from heatutility.values.errors import Refused
from tests.billing.bank.helpers import mandate
from tests.utility import TODAY, day

ISSUED_ON = day("09.02.2026")


@pytest.fixture
def nightly(utility, monkeypatch):
    """The only daily job. It raises what `faults` holds, one at each run."""
    faults = []

    def work(day, steps):
        if faults:
            raise faults.pop(0)
        return jobs.Outcome("Gut.")

    kind = jobs.JobKind("test.nightly", "Nachtarbeit", type(TODAY), work)
    monkeypatch.setattr(jobs, "_daily", [kind])
    monkeypatch.setitem(jobs._kinds, kind.key, kind)
    return faults


def tick():
    health.record_tick()
    jobs.start_daily(TODAY)
    for waiting in Job.objects.filter(state="waiting"):
        jobs.run(waiting.pk)
    return list(Job.objects.order_by("pk").values_list("state", flat=True))


def test_a_failed_daily_job_is_tried_again_and_shows_until_it_succeeds(
    utility, nightly, client, clock
):
    nightly += [Refused("Der Stick fehlt."), OSError(errno.ENOSPC, "No space left")]
    assert tick() == tick() == ["failed"]
    answer = client.get("/health/")
    assert (answer.status_code, answer.text) == (503, "„Nachtarbeit“ ist fehlgeschlagen.")
    clock.shift(timedelta(minutes=31))
    jobs.start_daily(TODAY)
    assert "fehlgeschlagen" in client.get("/health/").text
    assert "„Nachtarbeit“ ist fehlgeschlagen." in utility.work()
    assert tick() == ["failed", "failed"]
    assert Job.objects.first().report.startswith("Der Datenträger ist voll.")
    clock.shift(timedelta(minutes=31))
    assert tick() == ["failed", "failed"]
    clock.shift(timedelta(minutes=31))
    assert tick() == tick() == ["failed", "failed", "done"]
    assert client.get("/health/").text == "ok"
    assert "Nachtarbeit" not in utility.work()


def test_a_restart_tries_a_failed_daily_job_at_once(nightly):
    nightly.append(Refused("Der Stick fehlt."))
    tick()
    jobs.retry_daily(TODAY, at_once=True)
    assert tick() == ["failed", "done"]


def cut_off(job, owner, name, *, at_call=1):
    """Runs the job until that function is called, and leaves it as a killed worker would."""
    real = getattr(owner, name)
    calls = []

    def dying(*args, **kwargs):
        calls.append(args)
        if len(calls) == at_call:
            raise KeyboardInterrupt
        return real(*args, **kwargs)

    with mock.patch.object(owner, name, dying), suppress(KeyboardInterrupt):
        jobs.run(job.pk)
    assert len(calls) == at_call
    jobs.resume(after_restart=True)


def finished(job):
    jobs.run(job.pk)
    job.refresh_from_db()
    return job.report


@pytest.fixture
def issue_job(utility, short_pdfs, monkeypatch):
    monkeypatch.setattr("billing.ledger.store.BATCH_SIZE", 1)
    for number in "123":
        utility.year(number)
    utility.draft()
    approval.approve(drafts=Draft.objects.all(), day=ISSUED_ON)
    return tasks.issue_invoices.start(IssueOrder(ISSUED_ON, "test"))


def test_a_resumed_job_reports_all_that_it_did(utility, issue_job):
    utility.read("Z1", {"31.12.2025": 11000})
    cut_off(issue_job, issuing._Issuer, "book", at_call=3)
    assert Document.objects.count() == 1
    assert finished(issue_job).splitlines() == [
        "2 Rechnungen ausgestellt.",
        "Seit dem Entwurf haben sich Angaben geändert. "
        "Neu entworfen und nicht ausgestellt: Vertrag 1.",
    ]
    assert PrintFile.objects.get().letters == 2
    assert not JobNote.objects.exists()


def test_a_job_that_fails_says_what_it_had_done_and_the_next_catches_up(issue_job):
    with mock.patch.object(dispatch, "_render", side_effect=Refused("Kein Platz.")):
        assert finished(issue_job) == "Kein Platz.\nBis dahin: 3 Dokumente ausgestellt."
    finished(tasks.issue_invoices.start(IssueOrder(ISSUED_ON, "test")))
    assert PrintFile.objects.get().letters == 3


def test_a_short_job_neither_waits_for_a_long_ones_pdfs_nor_takes_its_post(utility, issue_job):
    cut_off(issue_job, dispatch, "_render")
    archive.render([Document.objects.first().pk])
    contract = utility.account("1").contract
    circular = Circular("Besuch", "Wir kommen.", (contract.pk,), TODAY)
    assert finished(tasks.send_circular.start(circular)) == "1 Brief ausgestellt."
    assert finished(tasks.merge_post.start(TODAY)) == "Die Post ist gebündelt."
    assert archive.without_pdf().count() == 2
    assert Delivery.objects.filter(state="to_print").count() == 3
    finished(issue_job)
    assert [file.letters for file in PrintFile.objects.order_by("pk")] == [1, 3]


def test_only_what_fills_all_cores_takes_the_second_queue():
    ours = [name for name in app.tasks if name.startswith(("billing", "heatutility"))]
    queues = {name: app.amqp.router.route({}, name)["queue"].name for name in ours}
    assert queues.pop("billing.tasks.render_documents") == "pdf"
    assert queues.pop("heatutility.tasks.help_with_run") == "pdf"
    assert set(queues.values()) == {"celery"}


@pytest.fixture
def debit_job(utility, monkeypatch):
    for number in "12":
        utility.contract(number, start="01.11.2026", Abschlag=100)
        mandate(utility, number)
    monkeypatch.setattr(sepa, "CONTRACTS_PER_FILE", 1)
    return tasks.collect_debits.start(tasks.SepaRun(day("16.12.2026"), TODAY, "test"))


def test_a_resumed_debit_run_names_all_its_files(debit_job):
    cut_off(debit_job, orders, "create_file", at_call=2)
    assert SepaFile.objects.count() == 1
    assert finished(debit_job).count("Lastschriften zum 16.12.2026, 100,00") == 2


def test_a_debit_run_that_resumes_days_later_writes_no_file_for_the_past(debit_job, clock):
    cut_off(debit_job, orders, "create_file", at_call=2)
    clock.shift(timedelta(days=6))
    assert finished(debit_job).splitlines() == [
        "Eingezogen wird an einem Bankarbeitstag nach heute, etwa am 22.12.2026.",
        "Bis dahin: 1 SEPA-Datei erstellt.",
    ]
