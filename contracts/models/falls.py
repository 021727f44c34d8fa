"""Tells a rollover from a falling reading that cannot be true.

The same check refuses a reading where it is entered, and holds back one that is stored already.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

from contracts.models.capacities import Capacities
from contracts.pricing.registers import (
    KWH_PER_UNIT,
    Fall,
    Read,
    in_top_tenth,
    under_half_the_range,
)
from heatutility.values.numbers import german, trimmed
from heatutility.values.periods import DAY, Period, german_day

if TYPE_CHECKING:
    from contracts.models.meters import Meter

_ADVICE = "Bitte den falschen Stand berichtigen oder löschen"


def quoted(day: date, value: Decimal) -> str:
    return f"„{german(value).replace('.', '')}“ vom {german_day(day)}"


def impossible_falls(
    meter: "Meter", readings: Sequence[Read], capacities: Capacities
) -> Iterator[Fall]:
    """`readings` are the meter's, oldest first."""
    register = _Register(meter, capacities)
    earlier = None
    # The last fall, for as long as the meter stays where it fell to.
    dip = None
    for later in readings:
        restarts = meter.kind == meter.Kind.ALLOCATOR and not later.value
        if earlier and later.value < earlier.value and not restarts:
            if objection := register.objection_to_rollover(earlier, later):
                yield _fall(meter, earlier, later, objection)
            elif not later.estimate_reason:
                dip = (earlier, later)
        elif earlier and dip and later.value != earlier.value:
            before, low = dip
            if later.value >= before.value and register.objection_to_use(earlier, later):
                objection = (
                    f"Ein Überlauf ist das nicht, denn es folgt {quoted(later.day, later.value)}."
                )
                yield _fall(meter, before, low, objection, later.day)
            dip = None
        # A real reading may lie below an estimate: that is how it evens the estimate out.
        if not later.estimate_reason:
            earlier = later


def _fall(meter: "Meter", earlier: Read, later: Read, objection: str, *also: date) -> Fall:
    reason = (
        f"Zähler {meter}: Der Stand {quoted(later.day, later.value)} ist niedriger als "
        f"{quoted(earlier.day, earlier.value)}. {objection} {_ADVICE}, "
        "bei einem Wechsel den neuen Zähler anlegen."
    )
    return Fall((later.day, earlier.day, *also), reason)


@dataclass(frozen=True)
class _Register:
    meter: "Meter"
    capacities: Capacities

    def objection_to_rollover(self, earlier: Read, later: Read) -> str:
        """Empty if the fall is a rollover."""
        digits = self.meter.digits
        if not digits:
            return "Bei einem Überlauf bitte die Stellen des Zählers eintragen."
        if not in_top_tenth(earlier.value, digits):
            return f"Für einen Überlauf bei {digits} Stellen ist der frühere Stand zu niedrig."
        if objection := self.objection_to_use(earlier, later):
            return f"Ein Überlauf ergäbe {objection}."
        return ""

    def objection_to_use(self, earlier: Read, later: Read) -> str:
        """The use between the readings and why it is too much; empty if it is possible."""
        digits = self.meter.digits or 0
        use = later.value - earlier.value
        if use < 0:
            use += 10**digits
        amount = f"{german(use)} {self.meter.unit}"
        if not under_half_the_range(use, digits):
            return f"{amount}, also mindestens das halbe Zählwerk"
        most = self._most_units(self._days_between(earlier, later))
        if most is not None and use > most:
            return (
                f"{amount}; die vereinbarte Leistung liefert in dieser Zeit höchstens "
                f"{german(trimmed(most, 3))} {self.meter.unit}"
            )
        return ""

    def _days_between(self, earlier: Read, later: Read) -> Period:
        """Where a reading may count at either end of its day, the longer time is taken."""
        openings = (self.meter.installed, *self.capacities.first_days(self.meter.supply_point_id))
        may_open = earlier.day.day == 1 or earlier.day in openings
        first = earlier.day if may_open and not earlier.closes_day else earlier.day + DAY
        return Period(min(first, later.day), later.day)

    def _most_units(self, days: Period) -> Fraction | None:
        """None without a capacity, or if the meter's unit says nothing about energy."""
        meter = self.meter
        gas = meter.gas
        kwh_per_unit = Fraction(gas[0] * gas[1]) if gas else KWH_PER_UNIT.get(meter.unit)
        if not kwh_per_unit:
            return None
        most_kwh = self.capacities.most_kwh(meter.supply_point_id, days, of_gas=bool(gas))
        return None if most_kwh is None else most_kwh / kwh_per_unit
