from collections.abc import Iterator
from datetime import date, timedelta

from contracts.models import Contract
from dunning import debts, suspensions
from dunning.interest import half_year
from dunning.models import BaseRate, Proposal, Suspension
from dunning.models.suspensions import WAITING_TIME, Ground, State
from heatutility.admin.actions import admin_url
from heatutility.registry import WorkItem, work_items
from heatutility.values.numbers import counted
from heatutility.values.periods import german_day

RECALL_SHOWN_FOR = timedelta(days=1)


@work_items("dunning.add_baserate")
def missing_base_rate(today: date) -> Iterator[WorkItem]:
    if not BaseRate.objects.filter(valid_from=(since := half_year(today))).exists():
        yield WorkItem(
            f"Der Basiszinssatz ab {german_day(since)} fehlt.",
            f"{admin_url(BaseRate)}add/?valid_from={german_day(since)}",
        )


@work_items("dunning.view_proposal")
def letters_to_release(today: date) -> Iterator[WorkItem]:
    if count := Proposal.objects.count():
        yield WorkItem(
            f"{counted(count, 'Mahnung wartet', 'Mahnungen warten')} auf Ihre Freigabe.",
            admin_url(Proposal),
        )


@work_items("dunning.view_suspension")
def suspension_steps(today: date) -> Iterator[WorkItem]:
    cases = Suspension.objects.select_related("contract")
    suspended = {
        case.contract_id: case
        for case in cases.filter(state=State.CARRIED_OUT, ground=Ground.ARREARS)
    }
    for debtor in debts.load(Contract.objects.filter(pk__in=suspended)) if suspended else ():
        case = suspended[debtor.account.contract.pk]
        if today in case.contract.period and not suspensions.owed_for_restoration(
            case, debtor, today
        ):
            yield WorkItem(
                f"Vertrag {case.contract} hat bezahlt. Stellen Sie die Versorgung wieder her.",
                case.get_absolute_url(),
                urgent=True,
            )
    for case in cases.filter(state=State.WITHDRAWN, planned_for__gte=today - RECALL_SHOWN_FOR):
        yield WorkItem(
            f"Der Sperrauftrag für Vertrag {case.contract} gilt nicht mehr. Sagen Sie dem "
            "Techniker Bescheid.",
            case.get_absolute_url(),
            urgent=True,
        )
    waiting = {
        State.THREATENED: (
            cases.filter(received_on__lte=today - WAITING_TIME),
            "auf Ihre Entscheidung",
        ),
        State.RELEASED: (cases, "auf den Auftrag an den Techniker"),
        State.ORDERED: (cases.filter(planned_for__lte=today), "auf die Rückmeldung des Technikers"),
    }
    for state, (rows, what) in waiting.items():
        if count := rows.filter(state=state).count():
            yield WorkItem(
                f"{counted(count, 'Sperre wartet', 'Sperren warten')} {what}.",
                f"{admin_url(Suspension)}?state__exact={state}",
            )
