"""An invoice as a letter."""

from collections.abc import Iterable, Iterator, Mapping

from billing.calculation.lines import taxes
from billing.content import InvoiceContent, Letter
from billing.documents import invoice_details as details
from billing.documents import invoice_disclosures as disclosures
from billing.documents import invoice_sharing
from billing.documents.invoice_summary import comparison, summary
from heatutility.printing.blocks import Block, Heading, Text
from heatutility.values.numbers import ZERO

Derivations = Mapping[str, list[Block]]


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
    provisional = (
        " (vorläufig)" if content.calculation.provisional and content.kind == "period" else ""
    )
    return Letter(content.envelope, content.date, content.title + provisional, blocks, references)


def _sections(
    content: InvoiceContent, derivations: Derivations
) -> Iterator[tuple[str, Iterable[Block]]]:
    calculation = content.calculation
    if calculation.meters:
        yield "Ihre Zählerstände", details.meters(calculation)
    if sharing := calculation.sharing:
        yield f"Die Kosten des Gebäudes {sharing.building}", invoice_sharing.building_cost(sharing)
        yield "Die Verteilung nach der HeizkostenV", invoice_sharing.keys(sharing)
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
    if disclosure := content.disclosure:
        vat = sum((tax.vat for tax in taxes(calculation.lines)), ZERO)
        yield (
            "Ihr Verbrauch im Vergleich",
            disclosures.compared(calculation.kwh, disclosure.comparison),
        )
        yield "CO2-Ausstoß und CO2-Kosten", disclosures.carbon(disclosure, calculation.kwh)
        yield (
            "Woher die Wärme kommt und wer Sie berät",
            disclosures.origin_and_help(disclosure, vat),
        )
    if calculation.prices:
        yield "So entstehen die Preise", _derivations(content, derivations)


def _derivations(content: InvoiceContent, derivations: Derivations) -> Iterator[Block]:
    yield Text(
        "Alle Preise sind Nettopreise. Gerundet wird kaufmännisch und nur dort, wo es vermerkt "
        "ist; "
        "Zahlen mit „…“ sind hier gekürzt.",
        "small",
    )
    billed = {line.name for line in (content.calculation.sharing or content.calculation).lines}
    used = (price.derivation for price in content.calculation.prices if price.name in billed)
    for digest in dict.fromkeys(used):
        yield from derivations[digest]
