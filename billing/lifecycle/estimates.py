"""Estimates a meter's state where it was not read or is broken (AVBFernwärmeV §§ 20, 21)."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Literal

from billing.calculation.heat import kwh_per_unit
from billing.calculation.meters import points
from billing.lifecycle.consumption import from_neighbours, from_own_past
from billing.loading.comparisons import seasons_of
from billing.loading.groups import load_member
from contracts.catalogue import Catalogue
from contracts.editing import saved
from contracts.models import Contract, Meter, Reading
from contracts.models.contracts import EFFICIENCY
from heatutility.db.locks import books_locked
from heatutility.values.errors import Refused
from heatutility.values.numbers import trimmed, whole
from heatutility.values.periods import DAY, Period, german_day

Method = Literal["past", "neighbours"]


@dataclass(frozen=True)
class Estimate:
    reading: Reading
    period: Period
    kwh: int
    basis: str
    replaced: int
    """How many readings of a broken meter were dropped."""


def estimate(
    *,
    contract: Contract,
    meter: Meter,
    day: date,
    method: Method,
    reason: str,
    last_good: date | None = None,
) -> Estimate:
    """With `last_good`, the meter's later readings up to `day` count as wrong and are replaced."""
    with books_locked():
        wrong = (
            meter.readings.filter(day__gt=last_good, day__lte=day)
            if last_good
            else meter.readings.filter(day=day).exclude(estimate_reason="")
        )
        replaced, _ = wrong.delete()
        if meter.readings.filter(day=day).exists():
            raise Refused(
                f"Zähler {meter} wurde am {german_day(day)} abgelesen. Ist er defekt, nennen Sie "
                "bitte den Tag des letzten richtigen Stands."
            )
        catalogue = Catalogue()
        group, member = load_member(contract, catalogue)
        data = next((each for each in group.meters if each.id == meter.pk), None)
        known = (
            [p for p in points(data, group.metering.starts, group.metering.ends) if p.moment <= day]
            if data
            else []
        )
        if not data or not known or not (start := known[-1].read):
            raise Refused(
                f"Zähler {meter} hat keinen früheren Stand, von dem die Schätzung ausgehen kann."
            )
        period = Period(
            known[-1].moment, day - DAY if day.day == 1 and known[-1].moment < day else day
        )
        found = (
            from_own_past(group, member, start.day)
            if method == "past"
            else from_neighbours(member, period)
        )
        if not found:
            lacking = (
                "frühere Zählerstände" if method == "past" else "abgelesene Nachbarn im selben Netz"
            )
            raise Refused(
                f"Für diese Schätzung fehlen {lacking}. Bitte wählen Sie das andere Verfahren."
            )
        kwh = whole(found.yearly_kwh * seasons_of(member.agreement, period).weight(period))
        factor = kwh_per_unit(data, member.agreement.parameter(EFFICIENCY, day))
        state = Fraction(start.value) + kwh / factor
        reading = saved(
            Reading(meter=meter, day=day),
            value=trimmed(state % 10**meter.digits if meter.digits else state, 4),
            estimate_reason=f"{reason.rstrip('.')}; geschätzt {found.basis}"[:300],
        )
        return Estimate(reading, period, kwh, found.basis, replaced)
