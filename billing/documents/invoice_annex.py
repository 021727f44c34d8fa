"""An invoice's annex on prices and the network. It holds nothing of the one customer's figures."""

from collections.abc import Iterator, Mapping

from billing.calculation.seasons import DEFAULT_WEIGHTS
from billing.content import Calculation, InvoiceContent
from billing.documents import invoice_details as details
from billing.documents import invoice_disclosures as disclosures
from contracts.pricing.derivation import without_repeats
from heatutility.printing.blocks import Block, Heading, Text
from heatutility.values.numbers import german, trimmed
from heatutility.values.periods import MONTH_NAMES

Derivations = Mapping[str, list[Block]]
"""How each price comes about, by the digest that an invoice keeps of it."""


def annex(content: InvoiceContent, derivations: Derivations) -> Iterator[Block]:
    for place, (title, blocks) in enumerate(_sections(content, derivations)):
        if place:
            yield Heading(title)
        else:
            yield Heading(f"Anlage: {title}", new_page=True, shared=True)
        yield from blocks


def _sections(
    content: InvoiceContent, derivations: Derivations
) -> Iterator[tuple[str, list[Block]]]:
    calculation = content.calculation
    if calculation.prices:
        yield "So entstehen die Preise", list(_prices(content, derivations))
    new = content.new_instalment
    if details.goes_by_season(calculation) or (new and new.part_of_year != 1):
        yield "So verteilt sich ein Jahr", [_seasons(calculation)]
    if disclosure := content.disclosure:
        yield (
            "Woher die Wärme kommt und wer Sie berät",
            list(disclosures.origin_and_help(disclosure)),
        )


def _prices(content: InvoiceContent, derivations: Derivations) -> Iterator[Block]:
    calculation = content.calculation
    lines = calculation.sharing.lines if calculation.sharing else calculation.lines
    has_gross_prices = any(line.gross is not None for line in lines)
    basis = "Preise ohne den Zusatz „brutto“" if has_gross_prices else "Alle Preise"
    yield Text(
        f"{basis} sind Nettopreise. Gerundet wird kaufmännisch und nur dort, wo es vermerkt "
        "ist; Zahlen mit „…“ sind hier gekürzt. Formeln und Werte, die schon erklärt sind, werden "
        "nicht wiederholt.",
        "small",
    )
    billed_names = {line.name for line in lines}
    prices = [price for price in calculation.prices if price.name in billed_names]
    prices += content.new_instalment.prices if content.new_instalment else []
    names = list(dict.fromkeys(price.name for price in prices))
    prices.sort(key=lambda price: names.index(price.name))
    digests = dict.fromkeys(price.derivation for price in prices)
    yield from without_repeats(block for digest in digests for block in derivations[digest])


def _seasons(calculation: Calculation) -> Text:
    weights = zip(MONTH_NAMES, calculation.monthly_weights or DEFAULT_WEIGHTS, strict=True)
    shares = ", ".join(f"{month} {german(trimmed(1000 * weight, 3))}" for month, weight in weights)
    return Text(
        "Wo kein Stand abgelesen ist, verteilen wir den Verbrauch nach der Jahreszeit "
        f"(§ 24 Abs. 3 AVBFernwärmeV). Von 1.000 Teilen eines Jahres entfallen auf {shares}; im "
        "Monat zählt jeder Tag gleich.",
        "small",
    )
