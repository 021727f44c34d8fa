"""Embeds an e-invoice in a PDF/A-3 file, and takes it out again."""

import io

from django.utils import timezone

FILE_NAME = "factur-x.xml"
_NAMESPACE = "urn:factur-x:pdfa:CrossIndustryDocument:invoice:1p0#"
_FIELDS = {
    "DocumentType": "INVOICE",
    "DocumentFileName": FILE_NAME,
    "Version": "1.0",
    "ConformanceLevel": "EN 16931",
}
_OF_XRECHNUNG = _FIELDS | {
    "DocumentFileName": "xrechnung.xml",
    "Version": "3.0",
    "ConformanceLevel": "XRECHNUNG",
}


def _metadata(fields: dict[str, str]) -> bytes:
    """The Factur-X fields as XMP, with the schema that PDF/A demands for fields foreign to it."""
    values = "".join(f"<fx:{name}>{value}</fx:{name}>" for name, value in fields.items())
    properties = "".join(
        f'<rdf:li rdf:parseType="Resource"><pdfaProperty:name>{name}</pdfaProperty:name>'
        "<pdfaProperty:valueType>Text</pdfaProperty:valueType>"
        "<pdfaProperty:category>external</pdfaProperty:category>"
        f"<pdfaProperty:description>{name}</pdfaProperty:description></rdf:li>"
        for name in _FIELDS
    )
    prefixes = (
        'xmlns:pdfaExtension="http://www.aiim.org/pdfa/ns/extension/" '
        'xmlns:pdfaSchema="http://www.aiim.org/pdfa/ns/schema#" '
        'xmlns:pdfaProperty="http://www.aiim.org/pdfa/ns/property#"'
    )
    return (
        f'<rdf:Description rdf:about="" xmlns:fx="{_NAMESPACE}">{values}</rdf:Description>'
        f'<rdf:Description rdf:about="" {prefixes}><pdfaExtension:schemas><rdf:Bag>'
        '<rdf:li rdf:parseType="Resource"><pdfaSchema:schema>Factur-X</pdfaSchema:schema>'
        f"<pdfaSchema:namespaceURI>{_NAMESPACE}</pdfaSchema:namespaceURI>"
        "<pdfaSchema:prefix>fx</pdfaSchema:prefix>"
        f"<pdfaSchema:property><rdf:Seq>{properties}</rdf:Seq></pdfaSchema:property>"
        "</rdf:li></rdf:Bag></pdfaExtension:schemas></rdf:Description>"
    ).encode()


def embed(pdf: bytes, xml: bytes, *, is_xrechnung: bool = False) -> bytes:
    import pikepdf

    fields = _OF_XRECHNUNG if is_xrechnung else _FIELDS
    name = fields["DocumentFileName"]
    with pikepdf.open(io.BytesIO(pdf)) as document:
        now = pikepdf.models.metadata.encode_pdf_date(timezone.localtime())
        attached = pikepdf.AttachedFileSpec(
            document,
            xml,
            description="Rechnung",
            filename=name,
            mime_type="text/xml",
            creation_date=now,
            mod_date=now,
            relationship=pikepdf.Name.Alternative,
        )
        document.attachments[name] = attached
        document.Root.AF = pikepdf.Array([attached.obj])
        # Readers look only at the first rdf:RDF, so the fields go into that one.
        xmp = document.Root.Metadata.read_bytes()
        document.Root.Metadata.write(
            xmp.replace(b"</rdf:RDF>", _metadata(fields) + b"</rdf:RDF>", 1)
        )
        result = io.BytesIO()
        document.save(result, fix_metadata_version=False)
    return result.getvalue()


def extract(pdf: bytes) -> bytes:
    import pikepdf

    with pikepdf.open(io.BytesIO(pdf)) as document:
        [attached] = document.attachments.values()
        return attached.get_file().read_bytes()
