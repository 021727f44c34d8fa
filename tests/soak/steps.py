"""What all steps of a story share."""

from collections import Counter
from decimal import Decimal

from hypothesis import strategies as st
from hypothesis.stateful import rule

from tests.billing.bank import layouts

DAYS = st.sampled_from([21, 0, 3, 15, 31, 45, 75, 120])
ROUTINE = st.sampled_from(["", "bill", "dun", "collect", "post", "bill provisional", "dun", ""])
PICK = st.integers(0, 59)
"""Chooses from a list whose length is not known beforehand."""
AMOUNT = st.sampled_from(["50", "0.01", "37.77", "100", "150", "300", "812.34", "2400"]).map(
    Decimal
)
YES_OR_NO = st.booleans()
LAYOUT = st.sampled_from(layouts.LAYOUTS)
succeeded = Counter()
"""How often each step was carried out, over all stories."""


class NothingToDo(Exception):
    pass


def one_of(choices, pick):
    """Counts from the end, so that small numbers choose what has happened last."""
    if not (choices := list(choices)):
        raise NothingToDo
    return choices[-1 - pick % len(choices)]


def step(**arguments):
    """A rule before which time passes. The product may refuse it, but must then change nothing."""

    def decorate(function):
        def carry_out(story, days, routine, **drawn):
            story.pass_time(days, routine)
            story.attempt(function, **drawn)

        carry_out.__name__ = function.__name__
        return rule(days=DAYS, routine=ROUTINE, **arguments)(carry_out)

    return decorate
