"""Plays random years through the real services. `make soak` plays fresh ones, as many as asked."""

import os

import pytest
from hypothesis import Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.soak import world
from tests.soak.steps import succeeded
from tests.soak.story import Story

STEPS = 26
SEEDS = [int(number) for number in os.environ.get("SOAK_SEEDS", "1").split()]
STORIES_PER_SEED = 50 if "SOAK_SEEDS" in os.environ else 7


@pytest.mark.parametrize("number", SEEDS)
def test_the_books_stay_right_whatever_happens(utility, clock, number):
    world.furnish(utility)
    succeeded.clear()
    limits = settings(
        max_examples=STORIES_PER_SEED,
        stateful_step_count=STEPS,
        # A story takes seconds, so shrinking one would take hours.
        phases=[Phase.generate],
        report_multiple_bugs=False,
    )
    run_state_machine_as_test(seed(number)(lambda: Story(utility, clock)), settings=limits)
    assert succeeded["stories"] >= STORIES_PER_SEED
    assert len(succeeded) >= 20, "Too many steps are refused for the stories to prove anything."
