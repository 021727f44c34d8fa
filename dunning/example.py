"""The steps of the demo that no command takes."""

from datetime import date

from billing.models import Letterhead
from contracts.editing import saved
from dunning import suspensions
from dunning.models import Suspension


def word_the_letters() -> None:
    saved(
        Letterhead.current(),
        disputes=(
            "Beschwerden richten Sie bitte an abrechnung@example.org. "
            "An einer Verbraucherschlichtung nehmen wir nicht teil."
        ),
    )


def take_suspensions_further() -> None:
    """Leaves one case interrupted, one ordered, one released and the rest threatened."""
    day = date(2026, 11, 10)
    visit = date(2026, 11, 24)
    cases = list(Suspension.objects.order_by("threatened_on", "contract__number")[:3])
    for case in cases:
        decision = "Keine Zahlung in Aussicht, keine Härte bekannt."
        suspensions.release(case=case, decided_by="Vorstand", decision=decision, today=day)
    for case in cases[:2]:
        suspensions.order(case=case, planned_for=visit, today=day)
    oldest = cases[0]
    meter = oldest.contract.supply_point.meters.get()
    reading = meter.readings.latest("day").value + 90
    suspensions.carry_out(case=oldest, day=visit, at=None, readings={meter: reading}, today=visit)
