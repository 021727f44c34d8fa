"""A large installation's start page remembers its slow figures; a small one's never does."""

import pytest

from billing import tasks
from contracts.models import Meter
from heatutility import jobs, remembered
from tests.utility import TODAY

OLD_METER = "1 Zähler ist nicht über 2026 hinaus geeicht."


@pytest.fixture
def large(utility, settings, tmp_path, monkeypatch):
    settings.DATA_DIR = tmp_path
    monkeypatch.setattr(remembered, "LARGE_FROM", 2)
    for number in "12":
        utility.contract(number)
    return utility


def age_a_meter():
    Meter.objects.filter(number="Z1").update(calibrated_in=2015)


def test_a_small_one_shows_each_change_at_once(large, staff, monkeypatch):
    monkeypatch.setattr(remembered, "LARGE_FROM", 3)
    assert "Minuten alt" not in staff.sees("/admin/")
    age_a_meter()
    assert OLD_METER in staff.sees("/admin/")


def test_a_large_one_says_so_and_is_at_most_five_minutes_behind(large, staff, clock):
    assert "bis zu fünf Minuten alt" in staff.sees("/admin/")
    age_a_meter()
    clock.shift(290)
    assert OLD_METER not in staff.sees("/admin/")
    clock.shift(11)
    assert OLD_METER in staff.sees("/admin/")


def test_the_scheduler_renews_it_every_two_minutes(large, clock):
    remembered.renew(TODAY)
    age_a_meter()
    remembered.renew(TODAY)
    assert OLD_METER not in large.work()
    clock.shift(121)
    remembered.renew(TODAY)
    assert OLD_METER in large.work()


def test_a_job_that_staff_started_renews_it(large):
    remembered.renew(TODAY)
    age_a_meter()
    jobs.run(tasks.merge_post.start(TODAY, user="kasse").pk)
    assert OLD_METER in large.work()
