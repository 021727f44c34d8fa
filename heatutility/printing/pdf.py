"""Turns HTML into PDF/A-3b with the bundled font, and fetches nothing else."""

import gc
import logging
import sys
from dataclasses import dataclass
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
SUBSETTER_HINT = (
    "Hinweis: Die Systembibliothek HarfBuzz-Subset fehlt; ohne sie entstehen PDF-Dateien "
    "langsamer.\n"
    "  Debian, Ubuntu: sudo apt-get install libharfbuzz-subset0"
)


@dataclass(frozen=True)
class _Engine:
    """Sharing the stylesheet and the fonts between documents keeps memory from growing."""

    weasyprint: Any
    stylesheet: Any
    fonts: Any
    embedded_only: Any
    """The fetcher for documents, which reads nothing but `data:` addresses."""


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """WeasyPrint names the missing library for each font of each document."""
    return "instead of HarfBuzz-Subset" not in str(record.msg)


@cache
def _engine() -> _Engine:
    try:
        import weasyprint
        from weasyprint.text.fonts import FontConfiguration
    except OSError as fault:
        raise Refused(LIBRARY_HINT) from fault

    logging.getLogger("weasyprint").addFilter(_is_worth_logging)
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
    return _Engine(weasyprint, stylesheet, fonts, embedded_only)


def check_available() -> None:
    """Refuses without Pango, and says once if the library that speeds up fonts is missing."""
    _engine()
    _mention_missing_subsetter()


@cache
def _mention_missing_subsetter() -> None:
    from weasyprint.text.ffi import harfbuzz, harfbuzz_subset

    # WeasyPrint's own condition for using it.
    if not (harfbuzz_subset and harfbuzz.hb_version_atleast(4, 1, 0)):
        sys.stderr.write(f"{SUBSETTER_HINT}\n")


def render(html: str) -> bytes:
    engine = _engine()
    # All that a layout allocates lives until its end, so collecting earlier is wasted.
    gc.disable()
    try:
        document = engine.weasyprint.HTML(string=html, url_fetcher=engine.embedded_only)
        pdf: bytes = document.write_pdf(
            pdf_variant="pdf/a-3b", stylesheets=[engine.stylesheet], font_config=engine.fonts
        )
    finally:
        gc.enable()
    return pdf
