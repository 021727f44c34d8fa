"""The heat of a period, from the readings of all meters of a supply point."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from billing.calculation.meters import Curve, MeterData, Origin, Point, points
from billing.calculation.seasons import Seasons
from contracts.pricing.registers import KWH_PER_UNIT
from contracts.pricing.units import Medium
from heatutility.values.errors import Missing, Refused
from heatutility.values.numbers import german, rounded, trimmed, whole
from heatutility.values.periods import DAY, Period, Timeline, german_day

MAX_DAYS_EXTENDED = 31
STATE_PLACES = 3
BY_TEST = "laut Zählerprüfung"


class State(Struct, frozen=True, omit_defaults=True):
    """A meter's state as an invoice shows it. `reason` says why it was estimated."""

    day: date
    value: Decimal
    origin: Origin
    reason: str = ""
    working: str = ""

    @property
    def is_calculated(self) -> bool:
        return self.origin in (Origin.INTERPOLATED, Origin.EXTENDED)


class MeterUse(Struct, frozen=True, omit_defaults=True):
    """What an invoice shows of one meter."""

    number: str
    unit: str
    states: list[State]
    difference: Decimal
    kwh: Decimal
    conversion: str = ""
    rolled_over: bool = False
    based_on: list[State] = []
    """The readings behind the states that were not read."""
    kwh_by_part: list[tuple[Period, Decimal]] = []
    """Where several meters share a period that is cut: this one's heat in each part."""

    @property
    def is_gas_meter(self) -> bool:
        # Issued invoices do not store the kind of meter, but only gas is converted by efficiency.
        return "Nutzungsgrad" in self.conversion

    @property
    def gives_kwh(self) -> bool:
        return self.unit in KWH_PER_UNIT or self.is_gas_meter

    @property
    def is_corrected_by_test(self) -> bool:
        return BY_TEST in self.conversion


@dataclass(frozen=True)
class Metering:
    """The meters of a supply point, and the days on which its contracts begin and end."""

    meters: Sequence[MeterData]
    starts: Container[date] = ()
    ends: Container[date] = ()


@dataclass(frozen=True)
class _Part:
    """One meter over days on which one factor turns its units into kWh."""

    curve: Curve
    period: Period
    factor: Fraction
    conversion: str

    def kwh_until(self, moment: date) -> Fraction:
        if moment <= self.period.start:
            return Fraction(0)
        opening = self.curve.at(self.period.start)
        state = self.curve.at(min(moment, self.period.after))
        return (state.total - opening.total) * self.factor


@dataclass
class Heat:
    """What `measure` returns: the kWh of a period, up to any of its days."""

    period: Period
    parts: list[_Part] = field(default_factory=list)
    reading_days: dict[int, list[date]] = field(default_factory=dict)
    """By meter id, the days of the readings that the result depends on."""
    warnings: list[str] = field(default_factory=list)
    _running: dict[date, int] = field(default_factory=dict)

    def exact_until(self, moment: date) -> Fraction:
        return sum((part.kwh_until(moment) for part in self.parts), Fraction(0))

    def until(self, moment: date) -> int:
        """Whole kWh from the period's start to the start of this day."""
        if moment not in self._running:
            self._running[moment] = whole(self.exact_until(moment))
        return self._running[moment]

    @property
    def kwh(self) -> int:
        return self.until(self.period.after)

    @property
    def closing(self) -> dict[int, Fraction]:
        """By meter id, the state at the period's end."""
        curves = (part.curve for part in self.parts if part.period.end == self.period.end)
        return {curve.meter.id: curve.shown(curve.at(self.period.after).total) for curve in curves}

    def uses(self, cuts: Iterable[date] = ()) -> list[MeterUse]:
        """Also shows the meters' states at the end of the day before each of `cuts`."""
        days = list(cuts)
        pieces = self.period.cut(days)
        shared = pieces if len(pieces) > 1 and len(self.parts) > 1 else []
        return [_use(part, days, shared) for part in self.parts]


def measure(
    period: Period,
    metering: Metering,
    seasons: Seasons,
    opening: Mapping[int, Fraction] | None = None,
    efficiency: Timeline[Decimal] | None = None,
) -> Heat:
    """Adds up all meters in service, or raises `Missing` with every reading that is lacking.

    `opening` holds, by meter id, the states at which the previous invoice closed.
    `efficiency` is the Nutzungsgrad, without which a gas meter is refused.
    """
    if not metering.meters:
        raise Missing(
            "Die Abnahmestelle hat keinen Zähler, der abgerechnet wird. Bitte unter „Zähler“ "
            "anlegen oder dort „Wird nicht abgerechnet“ abwählen."
        )
    heat = Heat(period)
    lacking = list[str]()
    for meter in sorted(metering.meters, key=lambda meter: meter.service):
        if not (window := meter.service & period):
            continue
        curve = Curve(meter, points(meter, metering.starts, metering.ends), seasons)
        heat.reading_days[meter.id] = _days_relied_on(curve, window)
        if opening and meter.id in opening:
            curve = curve.opened_at(period.start, opening[meter.id])
        try:
            _require_possible(meter, heat.reading_days[meter.id])
            _require_opening(curve, window)
            curve = _extended_to_end(curve, window, heat, efficiency)
            heat.parts += _parts(curve, window, efficiency)
        except Missing as missing:
            lacking += missing.reasons
    if lacking:
        raise Missing(*lacking)
    if metering.meters[0].medium is not Medium.HEAT:
        return heat
    heat.warnings += [
        f"Für {gap} ist kein Zähler eingebaut; für diese Zeit wird keine Wärme berechnet."
        for gap in period.without(meter.service for meter in metering.meters)
    ]
    return heat


def _days_relied_on(curve: Curve, window: Period) -> list[date]:
    """The days of the readings in the window, and of the nearest ones on either side."""
    moments = [point.moment for point in curve.points]
    # One more at the front, because the day before decides when a reading counts.
    first = max(sum(moment <= window.start for moment in moments) - 2, 0)
    last = sum(moment < window.after for moment in moments)
    return [point.read.day for point in curve.points[first : last + 1] if point.read]


def _require_possible(meter: MeterData, days_relied_on: list[date]) -> None:
    falls = [fall for fall in meter.falls if set(fall.days).intersection(days_relied_on)]
    if falls:
        raise Missing(*(fall.reason for fall in falls))


def _has_opening(curve: Curve, window: Period) -> bool:
    if not curve.points:
        return False
    first = curve.points[0]
    read_on_first_day = first.read is not None and first.read.day == window.start
    return first.moment <= window.start or read_on_first_day


def _require_opening(curve: Curve, window: Period) -> None:
    if _has_opening(curve, window):
        return
    meter = curve.meter
    days = german_day(window.start)
    if window.start != meter.service.start:
        days = f"{german_day(window.start - DAY)} oder {days}"
    raise Missing(f"Zähler {meter.number}: Es fehlt der Anfangsstand vom {days}. Bitte erfassen.")


def _extended_to_end(
    curve: Curve, window: Period, heat: Heat, efficiency: Timeline[Decimal] | None
) -> Curve:
    """Extrapolates a curve that stops shortly before the period's end; else raises `Missing`.

    A meter that was removed stays at its last reading; `heat` gets a warning if that is older.
    """
    meter = curve.meter
    last = curve.points[-1]
    period = heat.period
    if last.moment >= window.after:
        return curve
    last_day = last.read.day if last.read else last.moment - DAY
    if meter.service.end <= period.end:
        if last_day < meter.service.end:
            heat.warnings.append(
                f"Zähler {meter.number} hat keinen Stand vom Tag des Ausbaus; "
                f"der vom {german_day(last_day)} gilt als sein letzter."
            )
        return curve
    # After a change of meters, the rate of use also draws on the meters that this one replaced.
    replaced = [part for part in heat.parts if part.curve.meter.service.end <= window.start]
    since = min([window.start, *(part.period.start for part in replaced)])
    if last_day == period.end and replaced:
        return curve
    if (period.end - last_day).days > MAX_DAYS_EXTENDED or last.moment <= since:
        raise Missing(
            f"Zähler {meter.number}: Es fehlt der Stand vom {german_day(period.end)} "
            f"(der letzte ist vom {german_day(last_day)}). "
            "Bitte erfassen oder den Verbrauch schätzen."
        )
    parts = _parts(curve, window, efficiency)
    known_until = max([last.moment, *(part.period.after for part in replaced)])
    kwh_so_far = sum((part.kwh_until(known_until) for part in [*parts, *replaced]), Fraction(0))
    units_a_year = kwh_so_far / curve.seasons.between(since, known_until) / parts[-1].factor
    total = last.total + units_a_year * curve.seasons.between(known_until, period.after)
    extended = Curve(
        meter, [*curve.points, Point(period.after, total, Origin.EXTENDED)], curve.seasons
    )
    days = (known_until, period.after), (since, known_until)
    extended.extension = curve.advanced(last, kwh_so_far / parts[-1].factor, *days)
    if replaced:
        extended.extension += " (nach dem Verbrauch auch des Vorgängers)"
    return extended


def kwh_per_unit(meter: MeterData, efficiency: Decimal | None) -> Fraction:
    """Refuses a gas meter without an efficiency."""
    if not meter.gas:
        return KWH_PER_UNIT.get(meter.unit, Fraction(1))
    if not efficiency:
        raise Refused(
            f"Gaszähler {meter.number}: Der Parameter „Nutzungsgrad“ fehlt. "
            "Bitte im Vertrag eintragen."
        )
    state_number, calorific_value = meter.gas
    return Fraction(state_number) * Fraction(calorific_value) * Fraction(efficiency)


def _parts(curve: Curve, window: Period, efficiency: Timeline[Decimal] | None) -> list[_Part]:
    """Where a test has shown the meter to be wrong, its error is taken out."""
    errors = curve.meter.errors
    parts = []
    for days in window.cut(day for wrong, _ in errors for day in (wrong.start, wrong.after)):
        deviation = next((percent for wrong, percent in errors if days.start in wrong), None)
        for part in _converted(curve, days, efficiency):
            if not deviation:
                parts.append(part)
                continue
            factor = part.factor * 100 / Fraction(100 + deviation)
            conversion = f"{part.conversion} ÷ {german(1 + deviation / 100)} {BY_TEST}".strip()
            parts.append(_Part(curve, part.period, factor, conversion))
    return parts


def _converted(curve: Curve, window: Period, efficiency: Timeline[Decimal] | None) -> list[_Part]:
    meter = curve.meter
    if meter.rating:
        conversion = f"× Bewertungsfaktor {german(meter.rating)}"
        return [_Part(curve, window, Fraction(meter.rating), conversion)]
    if not meter.gas:
        conversion = {"MWh": "× 1.000", "GJ": "× 2.500 ÷ 9"}.get(meter.unit, "")
        return [_Part(curve, window, kwh_per_unit(meter, efficiency=None), conversion)]
    state_number, calorific_value = meter.gas
    parts = []
    for days in window.cut(efficiency.days if efficiency else ()):
        in_force = efficiency.get(days.start) if efficiency else None
        conversion = (
            f"× Zustandszahl {german(state_number)} × Brennwert {german(calorific_value)} "
            f"× Nutzungsgrad {german(in_force or 0)}"
        )
        parts.append(_Part(curve, days, kwh_per_unit(meter, in_force), conversion))
    return parts


def _use(part: _Part, cuts: list[date], shared: list[Period]) -> MeterUse:
    curve = part.curve
    period = part.period
    pieces = period.cut(cuts)
    opening = curve.at(period.start)
    closing = curve.at(period.after)
    states = [_state(curve, opening, period.start)]
    states += [_state(curve, curve.at(piece.after), piece.end) for piece in pieces]
    behind = _readings_behind(curve, [period.start, *(piece.after for piece in pieces)])
    difference = closing.total - opening.total
    return MeterUse(
        number=curve.meter.number,
        unit=curve.meter.unit,
        states=states,
        difference=trimmed(difference, STATE_PLACES),
        kwh=rounded(difference * part.factor, 0),
        conversion=part.conversion,
        rolled_over=curve.shown(closing.total) - curve.shown(opening.total) != difference,
        based_on=[reading for reading in behind if reading not in states],
        kwh_by_part=[
            (days, trimmed(part.kwh_until(days.after) - part.kwh_until(days.start), STATE_PLACES))
            for days in shared
            if days & period
        ],
    )


def _state(curve: Curve, point: Point, day: date) -> State:
    """A reading keeps its own day; a calculated state is dated `day`."""
    if point.read:
        return State(point.read.day, point.read.value, point.origin, point.read.estimate_reason)
    value = trimmed(curve.shown(point.total), STATE_PLACES)
    return State(day, value, point.origin, working=curve.working(point.moment))


def _readings_behind(curve: Curve, moments: Iterable[date]) -> list[State]:
    """The nearest reading before and after each moment whose state had to be calculated."""
    readings: dict[date, State] = {}
    for moment in moments:
        if curve.at(moment).origin in (Origin.INTERPOLATED, Origin.EXTENDED):
            before = [point for point in curve.points if point.read and point.moment < moment]
            after = [point for point in curve.points if point.read and point.moment > moment]
            for point in before[-1:] + after[:1]:
                readings[point.moment] = _state(curve, point, point.moment)
    return list(readings.values())
