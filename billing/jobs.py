"""The two kinds of job that invoices and dunning letters share: proposing daily, and issuing."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from django.urls import reverse

from billing.documents.dispatch import dispatch
from contracts.models import Supplier
from heatutility.jobs import JobKind, Outcome, Steps, daily, job

Result = TypeVar("Result")
DailyWork = Callable[[date, Steps], Outcome]


@dataclass(frozen=True)
class IssueOrder:
    day: date
    user: str


def proposing_job(key: str, title: str) -> Callable[[DailyWork], JobKind[date]]:
    """Runs every day, and does nothing until the supplier is entered."""

    def register(propose: DailyWork) -> JobKind[date]:
        def work(today: date, steps: Steps) -> Outcome:
            if not Supplier.objects.exists():
                return Outcome("Der Versorger ist noch nicht angelegt.")
            return propose(today, steps)

        return daily(job(key, title, date)(work))

    return register


def issuing_job(
    key: str,
    title: str,
    *,
    issue: Callable[..., Result],
    step: str,
    report: Callable[[Result], str],
    next_page: str,
    next_label: str,
) -> JobKind[IssueOrder]:
    """Calls `issue(day=, user=, progress=)` for what staff have approved, and dispatches it."""

    def work(order: IssueOrder, steps: Steps) -> Outcome:
        result = issue(day=order.day, user=order.user, progress=steps(step))
        dispatch(steps)
        return Outcome(report(result), reverse(next_page), next_label)

    return job(key, title, IssueOrder)(work)
