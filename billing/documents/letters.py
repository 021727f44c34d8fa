"""Lays out any document as HTML, and as a PDF."""

import base64
from collections.abc import Iterable, Sequence

from django.template.loader import render_to_string
from msgspec.structs import replace

from billing.content import InvoiceContent, Letter
from billing.documents.invoice import invoice_letter
from billing.models import Derivation, Document, Logo
from heatutility.printing import pdf
from heatutility.printing.blocks import Block, Heading
from heatutility.values.frozen import thaw
from heatutility.values.periods import german_day


def invoice_letters(contents: Sequence[InvoiceContent]) -> list[Letter]:
    digests = {digest for content in contents for digest in content.derivations}
    rows = Derivation.objects.in_bulk(digests)
    derivations = {digest: thaw(row.content, list[Block]) for digest, row in rows.items()}
    return [invoice_letter(content, derivations) for content in contents]


def letters_of(documents: Iterable[Document]) -> list[Letter]:
    """One letter for each document, in order. All invoices share one query for derivations."""
    documents = list(documents)
    invoices = [document for document in documents if document.kind == Document.INVOICE]
    contents = [thaw(invoice.content, InvoiceContent) for invoice in invoices]
    laid_out = iter(invoice_letters(contents))
    return [
        next(laid_out) if document.kind == Document.INVOICE else thaw(document.content, Letter)
        for document in documents
    ]


def as_pdf(letter: Letter, *, draft: bool = False) -> bytes:
    is_shared = (isinstance(block, Heading) and block.shared for block in letter.blocks)
    start = next((place for place, shared in enumerate(is_shared) if shared), None)
    if start is None:
        return pdf.render(as_html(letter, draft=draft))
    context = {"subject": letter.subject, "blocks": letter.blocks[start:], "draft": draft}
    own = as_html(replace(letter, blocks=letter.blocks[:start]), draft=draft)
    return pdf.render(own, annex=render_to_string("documents/annex.html", context))


def as_html(letter: Letter, *, draft: bool = False) -> str:
    envelope = letter.envelope
    references = [
        ("Datum", german_day(letter.date)),
        *letter.references,
        ("Kundennummer", envelope.customer_number),
        ("Vertrag", envelope.contract_number),
        ("Leitweg-ID", envelope.leitweg_id),
        ("Telefon", envelope.sender.phone),
        ("E-Mail", envelope.sender.email),
    ]
    context = {
        "letter": letter,
        "sender": envelope.sender,
        "recipient": envelope.addressee,
        "references": [(label, text) for label, text in references if text],
        "draft": draft,
    }
    if envelope.sender.logo:
        logo = Logo.objects.get(pk=envelope.sender.logo)
        context["logo"] = base64.b64encode(logo.png).decode()
    return render_to_string("documents/letter.html", context)
