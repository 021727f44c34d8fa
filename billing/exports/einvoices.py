"""The XML files of the e-invoices, as one zip."""

import zipfile
from typing import IO

from billing.documents import archive, einvoice
from billing.exports.invoices import invoices_of, with_content
from billing.models import DocumentFile
from heatutility.exports import Export, ExportRequest, exports
from heatutility.printing import facturx


def write(request: ExportRequest, stream: IO[bytes]) -> None:
    """A stored PDF holds the XML as it went out, whichever release wrote that."""
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as zipped:
        for invoice in with_content(invoices_of(request)):
            if not invoice.details.envelope.takes_e_invoices:
                continue
            if DocumentFile.objects.filter(pk=invoice.document_id).exists():
                xml = facturx.extract(archive.pdf_of(invoice.document))
            else:
                xml = einvoice.xml_of(invoice.details)
            zipped.writestr(f"{invoice.number}.xml", xml)


exports["e-rechnungen"] = Export(
    "e-rechnungen", "E-Rechnungen (XML als zip)", "billing.view_invoice", write, "e-rechnungen.zip"
)
