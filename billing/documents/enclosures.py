"""Takes in the supplier's PDF files, and appends them to a letter."""

import hashlib
import io
from contextlib import ExitStack
from typing import IO

from msgspec.structs import replace

from billing.content import Letter
from billing.models import Enclosure, StoredPdf
from heatutility.printing.blocks import Text
from heatutility.values.errors import Refused

MAX_BYTES = 10 * 1024 * 1024
MAX_PAGES = 60


def store_pdf(upload: IO[bytes]) -> StoredPdf:
    """Keeps only its pages, without links, forms or scripts."""
    import pikepdf

    data = upload.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise Refused("Die Datei ist größer als 10 MB.")
    buffer = io.BytesIO()
    try:
        with pikepdf.open(io.BytesIO(data)) as given, pikepdf.new() as kept:
            if not 0 < len(given.pages) <= MAX_PAGES:
                raise Refused(f"Eine Anlage hat 1 bis {MAX_PAGES} Seiten.")
            given.flatten_annotations()
            for page in given.pages:
                for key in {"/Annots", "/AA"}.intersection(page.obj.keys()):
                    del page.obj[key]
            kept.pages.extend(given.pages)
            kept.save(buffer, deterministic_id=True)
    except (pikepdf.PdfError, pikepdf.PasswordError):
        raise Refused("Die Anlage muss eine PDF-Datei ohne Passwort sein.") from None
    content = buffer.getvalue()
    digest = hashlib.sha256(content).hexdigest()
    stored, _ = StoredPdf.objects.get_or_create(digest=digest, defaults={"content": content})
    return stored


def of_tariff(tariff: int) -> list[Enclosure]:
    return [each for each in Enclosure.objects.all() if each.tariff_id in (None, tariff)]


def with_enclosures(letter: Letter, enclosures: list[Enclosure]) -> Letter:
    if not enclosures:
        return letter
    listed = Text(f"Anlagen: {'; '.join(each.title for each in enclosures)}", "small")
    digests = [each.pdf_id for each in enclosures]
    return replace(letter, blocks=[*letter.blocks, listed], enclosures=digests)


def appended(pdf: bytes, digests: list[str]) -> bytes:
    import pikepdf

    stored = StoredPdf.objects.in_bulk(digests)
    buffer = io.BytesIO()
    with ExitStack() as files, pikepdf.open(io.BytesIO(pdf)) as letter:
        for digest in digests:
            enclosure = files.enter_context(pikepdf.open(io.BytesIO(stored[digest].content)))
            letter.pages.extend(enclosure.pages)
        # Other people's pages need not be PDF/A, so the whole no longer claims to be.
        with letter.open_metadata(set_pikepdf_as_editor=False) as metadata:
            for key in ("pdfaid:part", "pdfaid:conformance"):
                metadata.pop(key, None)
        letter.save(buffer)
    return buffer.getvalue()
