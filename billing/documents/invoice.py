"""An invoice as a letter."""

from collections.abc import Iterable, Iterator, Mapping

from billing.calculation.lines import taxes
from billing.content import Calculation, Disclosure, InvoiceContent, Letter
from billing.documents import invoice_details as details
from billing.documents import invoice_disclosures as disclosures
from billing.documents import invoice_sharing
from billing.documents.invoice_summary import comparison, summary
from heatutility.printing.blocks import Block, Heading, Text
from heatutility.values.numbers import ZERO

Derivations = Mapping[str, list[Block]]
"""How each price comes about, by the digest that an invoice keeps of it."""
_Section = tuple[str, Iterable[Block]]


def invoice_letter(content: InvoiceContent, derivations: Derivations) -> Letter:
    blocks = list(summary(content))
    closing = content.envelope.closing
    if content.calculation.pieces or content.advances:
        blocks.append(closing)
        for number, (title, section) in enumerate(_sections(content, derivations), 1):
            blocks += [Heading(f"{number}. {title}", new_page=number == 1), *section]
    else:
        notes = (Text(note, "small") for note in content.calculation.notes)
        blocks += [details.lines_table(content.lines), *details.taxes(content), *notes, closing]
    references = [
        ("Rechnungsnummer", content.number or "noch keine"),
        ("Leistungsdatum" if content.period.days == 1 else "Lieferzeitraum", str(content.period)),
    ]
    subject = content.title
    if content.calculation.provisional and content.kind == "period":
        subject += " (vorläufig)"
    return Letter(content.envelope, content.date, subject, blocks, references)


def _sections(content: InvoiceContent, derivations: Derivations) -> Iterator[_Section]:
    """The title and the blocks of each numbered section that follows page one."""
    calculation = content.calculation
    if calculation.all_meters:
        yield "Ihre Zählerstände", details.meters(calculation)
    if sharing := calculation.sharing:
        yield f"Die Kosten des Gebäudes {sharing.building}", invoice_sharing.building_cost(sharing)
        yield "Die Verteilung nach der HeizkostenV", invoice_sharing.distribution_blocks(sharing)
    notes = [Text(note, "small") for note in calculation.notes]
    yield (
        f"Ihre Kosten im Tarif „{content.tariff}“",
        [details.lines_table(calculation.lines), *details.apportionable(calculation.lines), *notes],
    )
    if content.changed_lines:
        yield "Was sich geändert hat", [details.lines_table(content.changed_lines)]
    yield "Umsatzsteuer", details.taxes(content)
    if content.earlier and content.kind == "period":
        yield (
            "Vergleich mit der stornierten Rechnung",
            [comparison(content.earlier, content.kwh, content.taxes)],
        )
    if content.advances:
        yield "Ihre gezahlten Abschläge", [details.advances(content)]
    if content.new_instalment:
        yield "Ihr neuer Abschlag", details.instalment_working(content.new_instalment)
    if content.disclosure:
        yield from _disclosure_sections(content.disclosure, calculation)
    if calculation.prices:
        yield "So entstehen die Preise", _derivations(calculation, derivations)


def _disclosure_sections(disclosure: Disclosure, calculation: Calculation) -> Iterator[_Section]:
    kwh = calculation.kwh
    vat = sum((tax.vat for tax in taxes(calculation.lines)), ZERO)
    yield "Ihr Verbrauch im Vergleich", disclosures.comparison_blocks(kwh, disclosure.comparison)
    yield "CO2-Ausstoß und CO2-Kosten", disclosures.co2_blocks(disclosure, kwh)
    yield "Woher die Wärme kommt und wer Sie berät", disclosures.origin_and_help(disclosure, vat)


def _derivations(calculation: Calculation, derivations: Derivations) -> Iterator[Block]:
    lines = calculation.sharing.lines if calculation.sharing else calculation.lines
    has_gross_prices = any(line.gross is not None for line in lines)
    basis = "Preise ohne den Zusatz „brutto“" if has_gross_prices else "Alle Preise"
    yield Text(
        f"{basis} sind Nettopreise. Gerundet wird kaufmännisch und nur dort, wo es vermerkt "
        "ist; Zahlen mit „…“ sind hier gekürzt.",
        "small",
    )
    billed_names = {line.name for line in lines}
    digests = (price.derivation for price in calculation.prices if price.name in billed_names)
    for digest in dict.fromkeys(digests):
        yield from derivations[digest]
