"""One server to a folder, which outlives its workers and takes its processes along."""

from urllib.request import urlopen

from tests.faults import crashes
from tests.faults.works import NO_DAILY_JOBS, Works, descendants, is_running, kill, programs
from tests.servers import wait_for


def test_a_folder_has_one_server_and_its_processes_end_with_it(tmp_path):
    works = Works(tmp_path, DATABASE_URL="").migrated()
    works.start()
    assert "läuft schon ein Server" in works.run("start --port 0", status=1)
    assert len(list(descendants(works.server.pid))) > 8
    kill([works.server.pid])
    # This returns only when every process has closed the output that they share.
    works.server.communicate()
    with works.serving() as address:
        assert urlopen(f"{address}admin/login/").status == 200


def test_programs_that_die_are_started_again_and_the_pages_stay_up(tmp_path):
    works = Works(tmp_path, DATABASE_URL="").migrated()
    works.run(works.python(NO_DAILY_JOBS))
    (tmp_path / "queue" / "0_empty.celery.msg").touch()
    back_up = works.python("from heatutility import tasks; tasks.daily_backup.start(date.max)")
    with works.serving() as address:
        web_server, *others = programs(works.server.pid)
        kill(others)
        assert urlopen(f"{address}admin/login/").status == 200
        assert web_server in programs(works.server.pid)
        # Its processes would follow it by themselves, but one might take the request first.
        doomed = [web_server, *descendants(web_server)]
        kill(doomed)
        wait_for(lambda: not any(map(is_running, doomed)))
        assert urlopen(f"{address}admin/login/").status == 200
        works.run(back_up)
        wait_for(lambda: works.rows("SELECT 1 FROM heatutility_job WHERE report != ''"))
        wait_for(lambda: works.rows("SELECT 1 FROM heatutility_counter WHERE name = 'tick'"))
        assert urlopen(f"{address}health/").read() == b"ok"
    assert (tmp_path / "queue" / "damaged" / "0_empty.celery.msg").exists()


def test_a_job_and_the_ticks_pass_a_long_queue_of_pdfs(tmp_path):
    works = Works(tmp_path, DATABASE_URL="").filled(120)
    works.run("bill --until 2025-12-31 --date 2026-02-09 --issue --no-pdf")
    queue = (
        "from billing import models, tasks; from billing.documents import correspondence; "
        "from billing.notices.circulars import Circular; "
        "correspondence.queue_rendering(models.Document.objects.values_list('pk', flat=True)); "
        "tasks.send_circular.start(Circular('Besuch', 'Wir kommen.', (1,), date(2026, 2, 9)))"
    )
    works.run(works.python(f"{NO_DAILY_JOBS}; {queue}"))
    with works.serving():
        wait_for(lambda: works.count("printfile"))
        wait_for(lambda: works.rows("SELECT 1 FROM heatutility_counter WHERE name = 'tick'"))
        assert works.count("documentfile") < 110


def test_kills_in_each_kind_of_work_lose_and_double_nothing(tmp_path):
    """A short `make crashes`."""
    ordeal = crashes.Ordeal(kills_of_each=1, seed=1)
    ordeal.seconds = dict.fromkeys(crashes.STAGES, 0.1)
    ordeal.play_a_year(tmp_path)
    assert ordeal.kills.total() >= 2
