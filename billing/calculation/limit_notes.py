"""What an invoice says about blocks and minimum take."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from billing.calculation.quantities import YearSettlement
from billing.calculation.stretches import Stretch
from heatutility.values.numbers import german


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
