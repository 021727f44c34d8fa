"""An invoice as XML: ZUGFeRD in the profile EN 16931 or, with a Leitweg-ID, an XRechnung."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from billing.calculation.lines import Line
from billing.calculation.vat import Tax, summed_by_rate
from billing.content import Address, Envelope, InvoiceContent
from billing.documents.einvoice_payment import attach_advances, set_payment, set_totals
from billing.documents.invoice_details import untaxed_label
from contracts.pricing.units import Unit
from heatutility.values.numbers import euro, german, percent, trimmed

_TYPE_CODES = {"period": "380", "service": "380", "correction": "384", "cancellation": "381"}
_UNIT_CODES = {
    "kWh": "KWH", "Monat": "MON", "Jahr": "ANN", "m³": "MTQ", "t": "TNE", "m": "MTR", "m²": "MTK",
    "kW": "KWT", "km": "KMT", "h": "HUR", "Stunde": "HUR",
}  # fmt: skip
_TO_EUROS = {unit.value: unit.to_euros for unit in Unit}
_UNIT_PIECE = "C62"
_EN_16931 = "urn:cen.eu:en16931:2017"
_XRECHNUNG = f"{_EN_16931}#compliant#urn:xeinkauf.de:kosit:xrechnung_3.0"
_BILLING_PROCESS = "urn:fdc:peppol.eu:2017:poacc:billing:01:1.0"
_BY_EMAIL, _BY_LEITWEG_ID = "EM", "0204"

# The standard's VAT categories.
_STANDARD_RATE = "S"
_EXEMPT = "E"
_OUT_OF_SCOPE = "O"


def xml_of(content: InvoiceContent) -> bytes:
    from drafthorse.models.document import Document
    from drafthorse.models.note import IncludedNote

    document = Document()
    document.context.guideline_parameter.id = _EN_16931
    if content.envelope.leitweg_id:
        document.context.guideline_parameter.id = _XRECHNUNG
        document.context.business_parameter.id = _BILLING_PROCESS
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
    rates = {line.vat_percent for line in lines}
    # "Out of scope" may not stand beside another category, nor with the seller's VAT id.
    untaxed_category = _OUT_OF_SCOPE if rates == {None} else _EXEMPT
    trade = document.trade
    for position, line in enumerate(lines, 1):
        trade.items.add(_line_item(position, line if sign > 0 else -line, untaxed_category))
    _set_parties(trade, content, with_vat_id=untaxed_category != _OUT_OF_SCOPE)
    for tax in content.taxes:
        if tax.percent in rates:
            entry = _tax_entry(tax if sign > 0 else -tax, untaxed_category, untaxed_label(content))
            if content.envelope.leitweg_id:
                # An XRechnung wants a rate even where there is no tax (BR-DE-14).
                entry.rate_applicable_percent = tax.percent or Decimal(0)
            trade.settlement.trade_tax.add(entry)
    trade.settlement.period.start = content.period.start
    trade.settlement.period.end = content.period.end
    set_totals(trade.settlement.monetary_summation, content, sign)
    set_payment(trade.settlement, content)
    if content.advances:
        attach_advances(trade.agreement, content)
    if content.earlier:
        trade.settlement.invoice_referenced_document.issuer_assigned_id = content.earlier.number
    xml: bytes = document.serialize(schema="FACTUR-X_EN16931")
    return xml


def _notes(content: InvoiceContent) -> Iterator[str]:
    supply_address = content.envelope.supply_address
    yield f"{content.title}, Abnahmestelle {supply_address}. {content.reason}".strip()
    for tax in summed_by_rate(advance.tax for advance in content.advances):
        yield (
            f"Angerechnete Abschläge zu {percent(tax.percent or 0)}: netto {euro(abs(tax.net))}, "
            f"Umsatzsteuer {euro(abs(tax.vat))}, brutto {euro(abs(tax.gross))}."
        )
    for each in content.set_offs:
        yield f"Verrechnet mit {each.label}: {euro(abs(each.amount))}."
    if content.set_off or content.other_credit or content.refunded or content.reopened:
        yield f"Nach Verrechnung mit dem Kundenkonto verbleiben {euro(content.payable)}."
    for part in content.not_asked:
        yield f"Davon {part.standing}: {euro(part.amount)}. {part.note}".strip()
    yield from content.notes


def _line_item(position: int, line: Line, untaxed_category: str) -> Any:
    from drafthorse.models.tradelines import LineItem

    item = LineItem()
    item.document.line_id = str(position)
    item.product.name = f"{line.name} ({line.note})" if line.note else line.name
    if line.gross is not None:
        item.product.description = f"Vereinbart: {german(line.price)} {line.price_unit} brutto"
    price = Fraction(line.price) * line.multiplier
    price *= _TO_EUROS.get(line.price_unit, 1)
    if line.gross is not None and line.quantity:
        # The standard knows only net prices.
        price = Fraction(line.net) / line.quantity
    # Prices may not be negative, so a reduction has a negative quantity.
    quantity = -line.quantity if price < 0 else line.quantity
    item.agreement.net.amount = trimmed(abs(price), 10)
    item.delivery.billed_quantity = (trimmed(quantity), _UNIT_CODES.get(line.unit, _UNIT_PIECE))
    _set_vat_category(item.settlement.trade_tax, line.vat_percent, untaxed_category)
    item.settlement.period.start = line.period.start
    item.settlement.period.end = line.period.end
    item.settlement.monetary_summation.total_amount = line.net
    return item


def _set_vat_category(trade_tax: Any, rate: Decimal | None, untaxed_category: str) -> None:
    category = _STANDARD_RATE if rate else untaxed_category
    trade_tax.type_code = "VAT"
    trade_tax.category_code = category
    if category != _OUT_OF_SCOPE:
        trade_tax.rate_applicable_percent = rate or Decimal(0)


def _set_address(party: Any, address: Address) -> None:
    party.name = address.name
    party.address.line_one = address.street
    party.address.postcode = address.postcode
    party.address.city_name = address.city
    party.address.country_id = address.country


def _set_parties(trade: Any, content: InvoiceContent, *, with_vat_id: bool) -> None:
    from drafthorse.models.party import TaxRegistration

    envelope = content.envelope
    sender = envelope.sender
    agreement = trade.agreement
    _set_address(agreement.seller, sender.address)
    _set_address(agreement.buyer, envelope.customer)
    agreement.seller.id = sender.vat_id or sender.tax_number
    agreement.buyer.id = envelope.customer_number
    if sender.vat_id and with_vat_id:
        agreement.seller.tax_registrations.add(TaxRegistration(id=("VA", sender.vat_id)))
    if sender.tax_number:
        agreement.seller.tax_registrations.add(TaxRegistration(id=("FC", sender.tax_number)))
    _set_contacts(agreement, envelope)
    agreement.contract.issuer_assigned_id = envelope.contract_number
    trade.delivery.event.occurrence = content.period.end


def _set_contacts(agreement: Any, envelope: Envelope) -> None:
    sender, seller = envelope.sender, agreement.seller
    if sender.footer:
        seller.description = sender.footer
    if sender.phone or sender.email:
        seller.contact.person_name = sender.address.name
    if sender.phone:
        seller.contact.telephone.number = sender.phone
    if sender.email:
        seller.contact.email.address = sender.email
        seller.electronic_address.uri_ID = (_BY_EMAIL, sender.email)
    if envelope.leitweg_id:
        agreement.buyer_reference = envelope.leitweg_id
        address = (
            (_BY_EMAIL, envelope.email) if envelope.email else (_BY_LEITWEG_ID, envelope.leitweg_id)
        )
        agreement.buyer.electronic_address.uri_ID = address


def _tax_entry(tax: Tax, untaxed_category: str, untaxed_reason: str) -> Any:
    from drafthorse.models.accounting import ApplicableTradeTax

    entry = ApplicableTradeTax()
    _set_vat_category(entry, tax.percent, untaxed_category)
    entry.basis_amount = tax.net
    entry.calculated_amount = tax.vat
    if not tax.percent:
        entry.exemption_reason = untaxed_reason
    return entry
