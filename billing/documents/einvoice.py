"""An invoice as ZUGFeRD XML in the profile EN 16931."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from billing.calculation.lines import Line
from billing.calculation.vat import added
from billing.content import Address, InvoiceContent
from billing.documents.invoice_summary import payment_reference
from contracts.pricing.clause import Unit
from heatutility.values.numbers import ZERO, euro, percent, trimmed
from heatutility.values.periods import german_day

_TYPE_CODES = {"period": "380", "service": "380", "correction": "384", "cancellation": "381"}
_UNIT_CODES = {"kWh": "KWH", "Monat": "MON", "Jahr": "ANN"}
_NOT_TAXABLE = "Nicht steuerbarer Schadensersatz"


def xml_of(content: InvoiceContent) -> bytes:
    from drafthorse.models.document import Document
    from drafthorse.models.note import IncludedNote

    document = Document()
    document.context.guideline_parameter.id = "urn:cen.eu:en16931:2017"
    header = document.header
    header.id = content.number
    header.type_code = _TYPE_CODES[content.kind]
    header.issue_date_time = content.date
    for text in _notes(content):
        header.notes.add(IncludedNote(content=text))
    # A credit note states what it takes back as positive amounts.
    sign = -1 if content.kind == "cancellation" else 1
    # The standard wants a line even where final prices have changed nothing.
    lines = content.lines or [content.calculation.lines[0], -content.calculation.lines[0]]
    untaxed = "E" if any(line.vat_percent is not None for line in lines) else "O"
    for position, line in enumerate(lines, 1):
        document.trade.items.add(_item(position, line if sign > 0 else -line, untaxed))
    _parties(document.trade, content, with_vat_id=untaxed != "O")
    _taxes(document.trade.settlement, content, {line.vat_percent for line in lines}, sign, untaxed)
    _payment(document.trade.settlement, content, sign)
    xml: bytes = document.serialize(schema="FACTUR-X_EN16931")
    return xml


def _notes(content: InvoiceContent) -> Iterator[str]:
    yield (
        f"{content.title}, Abnahmestelle {content.envelope.supply_address}. {content.reason}"
    ).strip()
    for tax in added(advance.tax for advance in content.advances):
        yield (
            f"Angerechnete Abschläge zu {percent(tax.percent or 0)}: netto {euro(abs(tax.net))}, "
            f"Umsatzsteuer {euro(abs(tax.vat))}, brutto {euro(abs(tax.gross))}."
        )
    if content.set_off or content.other_credit:
        yield f"Nach Verrechnung mit dem Kundenkonto verbleiben {euro(content.payable)}."
    yield from content.notes


def _item(position: int, line: Line, untaxed: str) -> Any:
    from drafthorse.models.tradelines import LineItem

    item = LineItem()
    item.document.line_id = str(position)
    item.product.name = f"{line.name} ({line.note})" if line.note else line.name
    price = (
        Fraction(line.price)
        * line.multiplier
        * (Unit(line.price_unit).to_euros if line.unit == "kWh" else 1)
    )
    # Prices may not be negative, so a reduction has a negative quantity.
    quantity = -line.quantity if price < 0 else line.quantity
    item.agreement.net.amount = trimmed(abs(price), 10)
    item.delivery.billed_quantity = (trimmed(quantity), _UNIT_CODES.get(line.unit, "C62"))
    item.settlement.trade_tax.type_code = "VAT"
    item.settlement.trade_tax.category_code = "S" if line.vat_percent else untaxed
    if line.vat_percent or untaxed == "E":
        item.settlement.trade_tax.rate_applicable_percent = line.vat_percent or Decimal(0)
    item.settlement.period.start = line.period.start
    item.settlement.period.end = line.period.end
    item.settlement.monetary_summation.total_amount = line.net
    return item


def _party(party: Any, address: Address) -> None:
    party.name = address.name
    party.address.line_one = address.street
    party.address.postcode = address.postcode
    party.address.city_name = address.city
    party.address.country_id = address.country


def _parties(trade: Any, content: InvoiceContent, *, with_vat_id: bool) -> None:
    from drafthorse.models.party import TaxRegistration

    envelope = content.envelope
    sender = content.envelope.sender
    agreement = trade.agreement
    _party(agreement.seller, sender.address)
    _party(agreement.buyer, envelope.customer)
    agreement.seller.id = sender.vat_id or sender.tax_number
    agreement.buyer.id = envelope.customer_number
    if sender.vat_id and with_vat_id:
        agreement.seller.tax_registrations.add(TaxRegistration(id=("VA", sender.vat_id)))
    if sender.tax_number:
        agreement.seller.tax_registrations.add(TaxRegistration(id=("FC", sender.tax_number)))
    agreement.contract.issuer_assigned_id = envelope.contract_number
    trade.delivery.event.occurrence = content.period.end


def _taxes(
    settlement: Any, content: InvoiceContent, rates: set[Decimal | None], sign: int, untaxed: str
) -> None:
    from drafthorse.models.accounting import ApplicableTradeTax

    for tax in (tax if sign > 0 else -tax for tax in content.taxes if tax.percent in rates):
        entry = ApplicableTradeTax()
        entry.type_code = "VAT"
        entry.category_code = "S" if tax.percent else untaxed
        entry.basis_amount = tax.net
        entry.calculated_amount = tax.vat
        if tax.percent or untaxed == "E":
            entry.rate_applicable_percent = tax.percent or Decimal(0)
        if not tax.percent:
            entry.exemption_reason = _NOT_TAXABLE
        settlement.trade_tax.add(entry)
    sums = settlement.monetary_summation
    net, vat, prepaid = (
        ZERO + sign * amount for amount in (content.net, content.vat, content.prepaid)
    )
    sums.line_total = sums.tax_basis_total = net
    sums.tax_total = (vat, "EUR")
    sums.grand_total = net + vat
    sums.prepaid_total = prepaid
    sums.due_amount = net + vat - prepaid


def _payment(settlement: Any, content: InvoiceContent, sign: int) -> None:
    from drafthorse.models.payment import PaymentMeans, PaymentTerms

    settlement.currency_code = "EUR"
    settlement.payment_reference = payment_reference(content)
    settlement.period.start = content.period.start
    settlement.period.end = content.period.end
    terms = PaymentTerms()
    means = PaymentMeans()
    if sign < 0 or content.balance <= 0 or not content.due:
        terms.description = "Es ist nichts zu zahlen; der Saldo geht auf das Kundenkonto."
    else:
        how = f"per SEPA-Lastschrift: {content.debit}" if content.debit else "per Überweisung"
        terms.description = f"Fällig am {german_day(content.due)} {how}."
        terms.due = content.due
        if content.debit:
            settlement.creditor_reference_id = content.debit.creditor_id
            terms.debit_mandate_id = content.debit.mandate
        else:
            means.type_code = "58"
            means.payee_account.iban = content.envelope.sender.iban
            settlement.payment_means.add(means)
    settlement.terms.add(terms)
    if content.earlier:
        settlement.invoice_referenced_document.issuer_assigned_id = content.earlier.number
