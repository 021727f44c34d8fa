from dataclasses import dataclass
from datetime import date

from django.urls import reverse

from billing.bank import sepa
from billing.ledger import store
from billing.tasks import dispatch
from contracts.models import Supplier
from dunning import debts, runs, suspensions
from dunning.models import Proposal
from heatutility.jobs import Outcome, Steps, daily, job
from heatutility.numbers import counted

store.after_saving.append(suspensions.withdraw_where_paid)
sepa.exclusions.append(
    lambda accounts, day: {key for d in debts.around(accounts) for key in d.paused(day)}
)


def proposed_text() -> str:
    count = Proposal.objects.filter(held_because="").count()
    return f"{counted(count, 'Brief wartet', 'Briefe warten')} auf die Freigabe."


def released_text(result: runs.Released) -> str:
    text = f"{counted(result.letters, 'Brief', 'Briefe')} ausgestellt."
    changed = (
        "\nNicht ausgestellt, weil sich das Konto geändert hat: Vertrag "
        f"{', '.join(result.changed)}."
    )
    return text + changed if result.changed else text


@daily
@job("dunning.propose", "Mahnungen vorschlagen", date)
def propose_letters(day: date, steps: Steps) -> Outcome:
    if not Supplier.objects.exists():
        return Outcome("Der Versorger ist noch nicht angelegt.")
    runs.propose(day=day, progress=steps("Konten prüfen"))
    return Outcome(
        proposed_text(), reverse("admin:dunning_proposal_changelist"), "Vorschläge prüfen"
    )


@dataclass(frozen=True)
class Release:
    day: date
    user: str


@job("dunning.release", "Mahnungen ausstellen", Release)
def release_letters(order: Release, steps: Steps) -> Outcome:
    result = runs.release(day=order.day, user=order.user, progress=steps("Briefe ausstellen"))
    dispatch(steps)
    return Outcome(
        released_text(result), reverse("admin:dunning_notice_changelist"), "Zu den Mahnungen"
    )
