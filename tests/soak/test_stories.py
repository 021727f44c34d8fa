"""Plays random years through the real services. `make soak` plays fresh ones, as many as asked."""

import os

import pytest
from hypothesis import Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.soak import story, world

STEPS = 26
STORIES = int(os.environ.get("SOAK_STORIES", 12))
SEEDS = os.environ.get("SOAK_SEEDS", "1").split()


@pytest.mark.parametrize("number", SEEDS)
def test_the_books_stay_right_whatever_happens(utility, clock, number):
    world.furnish(utility)
    story.succeeded.clear()
    # A story takes seconds, so shrinking one would take hours.
    limits = settings(
        max_examples=STORIES,
        stateful_step_count=STEPS,
        phases=[Phase.generate],
        report_multiple_bugs=False,
    )
    run_state_machine_as_test(
        seed(int(number))(lambda: story.Story(utility, clock)), settings=limits
    )
    print(dict(story.succeeded))
