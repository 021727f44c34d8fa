"""What an invoice says about blocks and minimum take, and what its draft warns of."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from billing.calculation.quantities import Piece, YearSettlement
from billing.calculation.stretches import Stretch
from heatutility.values.numbers import german


def coverage_warnings(
    current: Iterable[Stretch], pieces: Iterable[Piece], settlement: YearSettlement
) -> Iterator[str]:
    """Of heat that no price bills, and of blocks that do not meet."""
    spans = [stretch.span for stretch in current if stretch.span.rule.bills_heat]
    for piece in pieces if spans else ():
        rules = [span.rule for span in spans if piece.period.start in span.period]
        if not rules:
            if piece.kwh:
                yield f"Für {german(piece.kwh)} kWh ({piece.period}) hat der Tarif keinen Preis."
            continue
        starts = {rule.above_kwh for rule in rules}
        ends = {rule.up_to_kwh for rule in rules if rule.up_to_kwh is not None}
        loose_ends, loose_starts = ends - starts, starts - ends - {0}
        is_open_ended = any(rule.up_to_kwh is None for rule in rules)
        if loose_ends and loose_starts:
            yield (
                f"Eine Mengenstaffel endet bei {german(min(loose_ends))} kWh, eine andere beginnt "
                f"bei {german(min(loose_starts))} kWh. Was dazwischen liegt, wird nicht oder "
                "doppelt berechnet. Bitte den Tarif prüfen."
            )
        elif 0 not in starts:
            yield f"Für die ersten {german(min(starts))} kWh im Jahr hat der Tarif keinen Preis."
        elif not is_open_ended and settlement.total > settlement.share(max(ends)):
            yield f"Für mehr als {german(max(ends))} kWh im Jahr hat der Tarif keinen Preis."


def settlement_outlook(current: Iterable[Stretch]) -> Iterator[str]:
    if any(stretch.span.rule.is_block or stretch.span.rule.minimum_kwh for stretch in current):
        yield (
            "Mengenstaffel und Mindestabnahme werden "
            "mit der letzten Rechnung des Jahres ausgeglichen."
        )


def settlement_notes(current: Iterable[Stretch], settlement: YearSettlement) -> Iterator[str]:
    used = f"Verbraucht wurden {german(settlement.total)} kWh."
    for stretch in current:
        rule = stretch.span.rule
        if rule.above_kwh and settlement.total > settlement.share(rule.above_kwh):
            applies_to = (
                "die ganze Menge"
                if settlement.one_rate_for_all
                else "die Menge darüber, verteilt im Verhältnis des Verbrauchs"
            )
            yield (
                f"Die Staffelgrenze liegt bei {_limit_text(rule.above_kwh, settlement)}. {used} "
                f"„{rule.name}“ gilt für {applies_to}."
            )
        if rule.minimum_kwh:
            shortfall = settlement.share(rule.minimum_kwh) - settlement.total
            if shortfall > 0:
                yield (
                    f"Die Mindestabnahme beträgt {_limit_text(rule.minimum_kwh, settlement)}. "
                    f"{used} Die fehlenden {german(shortfall)} kWh sind nach Jahreszeit verteilt."
                )


def _limit_text(yearly_kwh: int, settlement: YearSettlement) -> str:
    """Names a yearly limit and, if only part of the year was billed, the share that applies."""
    text = f"{german(yearly_kwh)} kWh im Jahr"
    periods = [piece.period for piece in settlement.pieces]
    days = sum(period.days for period in periods)
    unbroken = all(first.after == second.start for first, second in pairwise(periods))
    if unbroken and days == settlement.year.days:
        return text
    share = settlement.share(yearly_kwh)
    return f"{text}, für {days} von {settlement.year.days} Tagen also {german(share)} kWh"
