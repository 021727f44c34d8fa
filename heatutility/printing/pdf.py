"""Turns HTML into PDF/A-3b with the bundled font, and fetches nothing else."""

import gc
from functools import cache
from pathlib import Path
from typing import Any

from django.template.loader import render_to_string

from heatutility.values.errors import Refused

FONT_DIR = Path(__file__).resolve().parent / "fonts"
LIBRARY_HINT = (
    "Für PDF-Dateien fehlt die Systembibliothek Pango. Installieren Sie sie mit\n"
    "  Debian, Ubuntu: sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0\n"
    "  Fedora: sudo dnf install pango\n"
    "  macOS: brew install pango"
)


@cache
def _engine() -> tuple[Any, dict[str, Any], Any]:
    """Sharing the stylesheet and the fonts between documents keeps memory from growing."""
    try:
        import weasyprint
        from weasyprint.text.fonts import FontConfiguration
    except OSError as fault:
        raise Refused(LIBRARY_HINT) from fault

    fonts = FontConfiguration()
    try:
        stylesheet = weasyprint.CSS(
            string=render_to_string("documents/letter.css"),
            base_url=f"{FONT_DIR.as_uri()}/",
            font_config=fonts,
            url_fetcher=weasyprint.URLFetcher(allowed_protocols={"file"}),
        )
    except OSError as fault:
        raise Refused("Die Schrift ließ sich nicht ablegen. Ist der Datenträger voll?") from fault
    embedded_only = weasyprint.URLFetcher(allowed_protocols={"data"})
    return weasyprint, {"stylesheets": [stylesheet], "font_config": fonts}, embedded_only


def check_available() -> None:
    _engine()


def render(html: str) -> bytes:
    weasyprint, options, fetcher = _engine()
    # All that a layout allocates lives until its end, so collecting earlier is wasted.
    gc.disable()
    try:
        document = weasyprint.HTML(string=html, url_fetcher=fetcher)
        pdf: bytes = document.write_pdf(pdf_variant="pdf/a-3b", **options)
    finally:
        gc.enable()
    return pdf
