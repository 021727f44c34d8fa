"""The jobs of the dunning run, and the hook by which dunning follows the ledger."""

from datetime import date

from django.urls import reverse

from billing.bank import balances
from billing.jobs import issuing_job, proposing_job
from billing.ledger import store
from dunning import runs, suspensions
from dunning.models import Proposal
from heatutility.jobs import Outcome, Steps
from heatutility.values.numbers import counted

store.after_saving.append(suspensions.withdraw_where_paid)


def proposed_text() -> str:
    count = Proposal.objects.filter(held_because="").count()
    return f"{counted(count, 'Brief wartet', 'Briefe warten')} auf die Freigabe."


def _held_text() -> list[str]:
    count = Proposal.objects.exclude(held_because="").count()
    return [f"{counted(count, 'Brief ist', 'Briefe sind')} zurückgestellt."] if count else []


def released_text(result: runs.Released) -> str:
    text = f"{counted(result.letters, 'Brief', 'Briefe')} ausgestellt."
    if result.changed:
        numbers = ", ".join(result.changed)
        text += f"\nNicht ausgestellt, weil sich das Konto geändert hat: Vertrag {numbers}."
    return text


@proposing_job("dunning.propose", "Mahnungen vorschlagen")
def propose_letters(day: date, steps: Steps) -> Outcome:
    runs.propose(day=day, progress=steps("Konten prüfen"))
    return Outcome(
        report="\n".join([proposed_text(), *_held_text(), *balances.how_current(day)]),
        next_url=reverse("admin:dunning_proposal_changelist"),
        next_label="Vorschläge prüfen",
    )


release_letters = issuing_job(
    "dunning.release",
    "Mahnungen ausstellen",
    issue=runs.release,
    step="Briefe ausstellen",
    report=released_text,
    next_page="admin:dunning_notice_changelist",
    next_label="Zu den Mahnungen",
)
