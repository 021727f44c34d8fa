"""The part of an e-invoice that says what is due, and how it is paid."""

import base64
import io
from typing import Any

from billing.content import InvoiceContent
from billing.documents import invoice_details
from billing.documents.invoice_payment import other_claims_in_words, own_callout, payment_reference
from heatutility.tables.writer import write_csv
from heatutility.values.numbers import ZERO

_UNDEFINED, _SEPA_TRANSFER, _SEPA_DEBIT, _SET_OFF = "1", "58", "59", "97"
_SUPPORTING_DOCUMENT = "916"


def set_totals(sums: Any, content: InvoiceContent, sign: int) -> None:
    """All that the account has set off counts as paid, so that the rest is the PDF's."""
    # Adding ZERO turns -0.00 into 0.00.
    net, vat, due = (ZERO + sign * each for each in (content.net, content.vat, content.payable))
    sums.line_total = sums.tax_basis_total = net
    sums.tax_total = (vat, "EUR")
    sums.grand_total = net + vat
    sums.prepaid_total = net + vat - due
    sums.due_amount = due


def set_payment(settlement: Any, content: InvoiceContent) -> None:
    from drafthorse.models.payment import PaymentMeans, PaymentTerms

    settlement.currency_code = "EUR"
    settlement.payment_reference = payment_reference(content)
    terms, means = PaymentTerms(), PaymentMeans()
    if content.kind == "cancellation":
        terms.description = "Es ist nichts zu zahlen; der Saldo geht auf das Kundenkonto."
    else:
        callout = own_callout(content)
        own = f"{callout.title}: {callout.figure}. {callout.text}"
        terms.description = " ".join(" ".join([own, *other_claims_in_words(content)]).split())
    if content.kind == "cancellation" or content.payable_now <= 0 or not content.due:
        is_settled = content.kind == "cancellation" or not content.payable
        means.type_code = _SET_OFF if is_settled else _UNDEFINED
    elif debit := content.debit:
        terms.due = content.due
        means.type_code = _SEPA_DEBIT
        settlement.creditor_reference_id = debit.creditor_id
        terms.debit_mandate_id = debit.mandate
        if debit.iban:
            means.payer_account.iban = debit.iban
    else:
        terms.due = content.due
        means.type_code = _SEPA_TRANSFER
        means.payee_account.iban = content.envelope.sender.iban
        means.payee_account.account_name = content.envelope.sender.address.name
    settlement.payment_means.add(means)
    settlement.terms.add(terms)


def attach_advances(agreement: Any, content: InvoiceContent) -> None:
    """The standard has no place for their VAT, so the list is embedded (BMF 15.10.2024, Rn. 48)."""
    from drafthorse.models.references import AdditionalReferencedDocument

    table = invoice_details.advances(content)
    write_csv(
        stream := io.BytesIO(),
        [column.title for column in table.columns],
        (
            [row.cells[0], *[""] * (len(table.columns) - len(row.cells)), *row.cells[1:]]
            for row in table.rows
        ),
    )
    attachment = AdditionalReferencedDocument()
    attachment.issuer_assigned_id = f"{content.number}-Abschläge"
    attachment.type_code = _SUPPORTING_DOCUMENT
    attachment.name = "Angerechnete Abschläge mit ihrer Umsatzsteuer (§ 14 Abs. 5 UStG)"
    encoded = base64.b64encode(stream.getvalue()).decode()
    attachment.attached_object = ("text/csv", "Abschlaege.csv", encoded)
    agreement.additional_references.add(attachment)
