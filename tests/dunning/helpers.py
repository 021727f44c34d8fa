"""Runs dunning for a day, and picks the claims that a step applies to."""

from dunning import runs
from dunning.models import Notice, Proposal
from tests.utility import day


def dun(on):
    """Releases all that is proposed on this day, and returns the letters."""
    runs.propose(day=day(on))
    runs.approve(proposals=Proposal.objects.all(), day=day(on))
    runs.release(day=day(on))
    return list(Notice.objects.filter(date=day(on)))


def ids(utility, *labels):
    """The keys of contract 1's open claims: all, or those with one of these labels."""
    return [
        claim.pk for claim in utility.account().open_claims() if not labels or claim.label in labels
    ]
