"""What a contract's coming year is expected to cost."""

from datetime import date
from fractions import Fraction

from billing.calculation.forecast import Forecast, forecast
from billing.calculation.lines import Line, taxes
from billing.content import Calculation
from billing.loading.comparisons import seasons_of
from billing.loading.groups import LoadedContract
from contracts.catalogue import Catalogue
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, cents, german, trimmed, whole
from heatutility.values.periods import Period


def expected_cost(
    member: LoadedContract,
    kwh: int,
    day: date,
    catalogue: Catalogue,
    last: Calculation | None = None,
) -> Forecast:
    """A flat is expected to keep the share of its building's cost that it had `last`."""
    vat = member.account.vat.heat(day)
    if not member.house:
        return forecast(catalogue.book(member.agreement, day), day, kwh, vat)
    last = last or (
        max(member.standing, key=lambda i: i.period).calculation if member.standing else None
    )
    if not last or not (sharing := last.sharing):
        raise Refused("Der Anteil dieser Wohnung steht erst nach ihrer ersten Abrechnung fest.")
    own = Period(last.pieces[0].period.start, last.pieces[-1].period.end)
    year = member.house.year_of(own.start) or own
    weight = seasons_of(member.agreement, own).weight
    book = catalogue.book(member.house.agreement, day)
    running = sum((line.net for line in sharing.lines if line.unit == "Stück"), ZERO)
    building = forecast(book, day, whole(sharing.kwh / weight(year)), vat).net + running
    share = (
        Fraction(sum(each.net for each in sharing.shares))
        / Fraction(sum(sharing.costs.values()) or 1)
        * weight(year)
        / weight(own)
    )
    line = Line(
        "Ihr Anteil an den Kosten des Gebäudes",
        year,
        share,
        "Anteil",
        building,
        "EUR",
        cents(share * Fraction(building)),
        vat,
        f"{german(trimmed(100 * share, 4))} %",
    )
    return Forecast(kwh, [line], taxes([line])[0].gross)
