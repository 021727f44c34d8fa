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
    return [
        claim.pk for claim in utility.account().open_claims() if not labels or claim.label in labels
    ]
