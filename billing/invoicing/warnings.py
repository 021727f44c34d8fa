"""What staff should look at before they issue a draft. None of it holds the draft back."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from billing.content import Calculation, InvoiceContent, NewInstalment
from billing.invoicing.plausibility import HIGHEST_RISE
from billing.loading.comparisons import seasons_of
from billing.loading.groups import IssuedInvoice, LoadedContract
from billing.models import Entry
from contracts.models import Charge
from contracts.models.contracts import CAPACITY
from contracts.models.meter_tests import CORRECTION_MONTHS
from heatutility.values.numbers import euro, german, whole
from heatutility.values.periods import DAY, Period, add_months, german_day

USUAL_DEVIATION = Fraction(35, 100)
HOURS_A_DAY = 24


def for_amendment(period: Period, day: date) -> list[str]:
    if period.start >= add_months(day, -CORRECTION_MONTHS):
        return []
    return [
        "Der Zeitraum reicht mehr als zwei Jahre zurück. Ansprüche aus Mess- und "
        "Berechnungsfehlern sind nach § 21 Abs. 2 AVBFernwärmeV auf zwei Jahre beschränkt."
    ]


def for_unpaid(content: InvoiceContent, unpaid: Decimal) -> Iterator[str]:
    """Mostly, the money has come and only its booking is missing."""
    if unpaid > content.prepaid:
        yield (
            f"Für {euro(unpaid)} von {euro(unpaid + content.prepaid)} Abschlägen ist keine Zahlung "
            "gebucht; die Rechnung verlangt sie noch einmal. Wurden sie gezahlt, lesen Sie bitte "
            "zuerst die Kontoauszüge ein oder buchen die Zahlungen."
        )


def for_credited_interest(member: LoadedContract, issued: IssuedInvoice) -> Iterator[str]:
    """For a document that takes back some of this invoice's credit."""
    account = member.account
    credited = sum(
        -entry.amount
        for entry in account.loaded_entries
        if entry.kind == Entry.Kind.REFUND_INTEREST
        if account.stands(entry) and entry.date >= issued.invoice.date
    )
    if credited and any(document.balance < 0 for document in issued.documents):
        yield (
            f"Für eine späte Erstattung sind {euro(credited)} Zinsen gutgeschrieben. Wählen Sie "
            "nach dem Ausstellen „Späte Erstattung verzinsen“; dort steht, was davon bleibt."
        )


def for_instalment(new: NewInstalment) -> Iterator[str]:
    """Also catches a slip in a standing price, which no rule calls implausible."""
    if new.previous and new.amount > HIGHEST_RISE * new.previous:
        yield (
            f"Der Abschlag steigt von {euro(new.previous)} auf {euro(new.amount)}. "
            "Bitte prüfen Sie Verbrauch, Preise und Indexwerte."
        )


def for_invoice(
    member: LoadedContract, content: InvoiceContent, before: tuple[Period, Calculation] | None
) -> Iterator[str]:
    """`before` is the period that ends just before this one, if it is known."""
    period = content.period
    terms = member.agreement.terms(period.start)
    capacity = member.agreement.parameter(CAPACITY, period.end)
    yield from _implausible(member, content, before)
    yield from _debits_with_bank(member, period)
    yield from _prices_left_as_they_were(member, period)
    deadline = member.deadline(period)
    if deadline and content.date > deadline:
        yield f"Die Frist für diese Rechnung endete am {german_day(deadline)}."
    if content.calculation.provisional:
        yield (
            "Die Preise sind vorläufig. Die Korrektur wird entworfen, sobald alle Werte vorliegen."
        )
    if any(line.name == Charge.EXTRA_INVOICE for line in content.lines):
        yield (
            "Nach § 4 Abs. 1 FFVAV sind Abrechnungen unentgeltlich; das Entgelt für die "
            "Zusatzabrechnung kann unzulässig sein. Es lässt sich im Tarif abschalten."
        )
    if terms.above_kw and capacity is not None and capacity <= terms.above_kw:
        yield (
            f"Der Tarif ist für mehr als {german(terms.above_kw)} kW gedacht, vereinbart sind "
            f"{german(capacity)} kW."
        )
    if any(use.is_gas_meter for use in content.calculation.meters):
        yield (
            "Die Wärme ist aus dem Gasverbrauch errechnet; § 3 Abs. 1 FFVAV verlangt eine Messung."
        )


def _prices_left_as_they_were(member: LoadedContract, period: Period) -> Iterator[str]:
    agreement = member.agreement
    capacities = agreement.parameters.get(CAPACITY.casefold())
    for day in capacities.days if capacities and not member.house else ():
        before, after = (agreement.parameter(CAPACITY, each) for each in (day - DAY, day))
        if day not in period or not before or not after or before == after:
            continue
        names = agreement.priced_by_capacity(day)
        if names and not any(day in agreement.parameters[name.casefold()].days for name in names):
            yield (
                f"Die Leistung ändert sich am {german_day(day)} von {german(before)} auf "
                f"{german(after)} kW, die vereinbarten Preise ({', '.join(names)}) aber nicht. "
                "Bitte tragen Sie diese Parameter ab dem Tag ein, auch wenn sie bleiben."
            )


def _debits_with_bank(member: LoadedContract, period: Period) -> Iterator[str]:
    for claim in map(member.account.entry, member.account.in_debit):
        if claim.month and claim.month in period:
            yield (
                f"Die Lastschrift für „{claim.label}“ liegt noch bei der Bank. Die Rechnung weist "
                "sie als „im Einzug“ aus; nach dem Kontoauszug zählt sie als gezahlt."
            )


def _implausible(
    member: LoadedContract, content: InvoiceContent, before: tuple[Period, Calculation] | None
) -> Iterator[str]:
    kwh = content.kwh
    calculation = content.calculation
    is_metered = calculation.meters or calculation.sharing
    has_heat_price = not calculation.others and any(
        line.unit == "kWh" for line in calculation.lines
    )
    if not is_metered and not has_heat_price:
        return
    if kwh <= 0:
        yield f"Der Verbrauch ist {german(kwh)} kWh. Bitte Zähler und Zählerstände prüfen."
        return
    possible = _kwh_at_full_capacity(member, content.period)
    if possible is not None and kwh > possible:
        yield (
            "Der Verbrauch übersteigt, was die vereinbarte Leistung liefern kann "
            f"({german(whole(possible))} kWh)."
        )
    if before:
        yield from _unusual_deviation(member, content, before)


def _kwh_at_full_capacity(member: LoadedContract, period: Period) -> Decimal | None:
    """None unless a capacity is agreed for every day."""
    capacities = member.agreement.parameters.get(CAPACITY.casefold())
    if not capacities:
        return None
    kwh = Decimal(0)
    for piece in period.cut(capacities.days):
        kw = capacities.get(piece.start)
        if not kw:
            return None
        kwh += piece.days * HOURS_A_DAY * kw
    return kwh


def _unusual_deviation(
    member: LoadedContract, content: InvoiceContent, before: tuple[Period, Calculation]
) -> Iterator[str]:
    previous_period, previous = before
    if previous.kwh <= 0:
        return
    seasons = seasons_of(member.agreement, content.period)
    expected = previous.kwh * seasons.weight(content.period) / seasons.weight(previous_period)
    deviation = content.kwh / expected - 1
    if abs(deviation) > USUAL_DEVIATION:
        direction = "über" if deviation > 0 else "unter"
        yield (
            f"Der Verbrauch liegt {whole(100 * abs(deviation))} % {direction} dem, "
            f"was nach {previous_period} zu erwarten war ({german(whole(expected))} kWh)."
        )
