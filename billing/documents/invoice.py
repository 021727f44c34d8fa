"""An invoice as a letter."""

from collections.abc import Iterable, Iterator

from billing.content import InvoiceContent, Letter
from billing.documents import invoice_details as details
from billing.documents import invoice_disclosures as disclosures
from billing.documents import invoice_sharing
from billing.documents.invoice_annex import Derivations, annex
from billing.documents.invoice_changes import changed_inputs
from billing.documents.invoice_forecast import instalment_working
from billing.documents.invoice_summary import comparison, summary
from heatutility.printing.blocks import Block, Heading, Text

_Section = tuple[str, Iterable[Block]]


def invoice_letter(content: InvoiceContent, derivations: Derivations) -> Letter:
    blocks = list(summary(content))
    closing = content.envelope.closing
    if content.calculation.pieces or content.advances:
        blocks.append(closing)
        for title, section in _sections(content, derivations):
            blocks += [Heading(title), *section]
        blocks += annex(content, derivations)
    else:
        notes = (Text(note, "small") for note in content.calculation.notes)
        lines = details.lines_table(content.lines, known_days=content.period)
        blocks += [lines, *details.taxes(content), *notes, closing]
    references = [
        ("Rechnungsnummer", content.number or "noch keine"),
        ("Leistungsdatum" if content.period.days == 1 else "Lieferzeitraum", str(content.period)),
    ]
    subject = content.title
    if content.calculation.provisional and content.kind == "period":
        subject += " (vorläufig)"
    return Letter(content.envelope, content.date, subject, blocks, references)


def _sections(content: InvoiceContent, derivations: Derivations) -> Iterator[_Section]:
    """The title and the blocks of each section that follows the closing."""
    calculation, disclosure = content.calculation, content.disclosure
    if content.kind == "correction":
        yield "Was sich geändert hat", _changes(content, derivations)
    elif disclosure:
        bars = disclosures.comparison_blocks(calculation.kwh, disclosure.comparison)
        yield "Ihr Verbrauch im Vergleich", bars
    if calculation.all_meters:
        yield "Ihre Zählerstände", details.meters(calculation)
    if sharing := calculation.sharing:
        cost = invoice_sharing.building_cost(sharing, content.period)
        yield f"Die Kosten des Gebäudes {sharing.building}", cost
    whose = "Ihre berichtigten" if content.kind == "correction" else "Ihre"
    yield f"{whose} Kosten im Tarif „{content.tariff}“", _costs(content)
    if content.earlier and content.kind == "period":
        yield (
            "Vergleich mit der stornierten Rechnung",
            [comparison(content.earlier, content.kwh, content.taxes)],
        )
    if content.new_instalment:
        yield "Ihr neuer Abschlag", instalment_working(content.new_instalment, content.kwh)
    if disclosure and (co2 := list(disclosures.co2_blocks(disclosure, calculation.kwh))):
        yield "Zur Information: CO2-Ausstoß und CO2-Kosten", co2


def _changes(content: InvoiceContent, derivations: Derivations) -> Iterator[Block]:
    yield from changed_inputs(content, derivations)
    if content.lines:
        yield details.lines_table(content.lines, known_days=content.period)
    yield from details.taxes(content)


def _costs(content: InvoiceContent) -> Iterator[Block]:
    calculation = content.calculation
    sharing = calculation.sharing
    if sharing:
        yield from invoice_sharing.distribution_blocks(sharing, calculation.kwh)
    if not sharing or len(calculation.lines) != len(sharing.shares):
        yield details.lines_table(calculation.lines, known_days=content.period)
    yield from details.apportionable(calculation.lines)
    yield from (Text(note, "small") for note in calculation.notes)
    if content.kind != "correction":
        yield from details.taxes(content)
