"""Turns HTML into PDF/A-3b with the bundled font, and fetches nothing else."""

import io
import logging
import sys
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from django.template.loader import render_to_string

from heatutility.values.errors import Refused
from heatutility.values.memory import collecting_afterwards

FONT_DIR = Path(__file__).resolve().parent / "fonts"
USUAL_PAGES = 2
MOST_PAGES = 300
ANNEXES_KEPT = 200
LIBRARY_HINT = (
    "Für PDF-Dateien fehlt die Systembibliothek Pango. Installieren Sie sie mit\n"
    "  Debian, Ubuntu: sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0\n"
    "  Fedora: sudo dnf install pango\n"
    "  macOS: brew install pango"
)
_ASCII = bytes(range(128))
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


def missing_letters(text: str) -> str:
    """The characters that the bundled font cannot print."""
    beyond_ascii = text.encode(errors="surrogatepass").translate(None, _ASCII)
    letters = dict.fromkeys(beyond_ascii.decode(errors="surrogatepass"))
    return "".join(
        each for each in letters if not each.isspace() and ord(each) not in _code_points()
    )


@cache
def _code_points() -> frozenset[int]:
    from fontTools.ttLib import TTFont

    with TTFont(FONT_DIR / "OpenSans-Regular.ttf", lazy=True) as font:
        return frozenset(font.getBestCmap())


def render(html: str, annex: str = "") -> bytes:
    """An annex follows on pages of its own, and is laid out once for all that share it."""
    if not annex:
        return _laid_out(html)[0]
    _, further = _annex(annex, USUAL_PAGES)
    own, count = _laid_out(html, after=further)
    return _joined(own, _annex(annex, count)[0])


def _laid_out(html: str, before: int = 0, after: int = 0) -> tuple[bytes, int]:
    """With its number of pages. Its page numbers count those `before` and `after` it too."""
    engine = _engine()
    with collecting_afterwards():
        document = engine.weasyprint.HTML(string=html, url_fetcher=engine.embedded_only).render(
            stylesheets=[engine.stylesheet],
            font_config=engine.fonts,
            counter_style=_page_numbers(before, after),
        )
        return document.write_pdf(pdf_variant="pdf/a-3b"), len(document.pages)


@cache
def _page_numbers(before: int, after: int) -> Any:
    """CSS cannot add to a counter, but a counter style can name each value as it likes."""
    from weasyprint.css.counters import CounterStyle

    styles = CounterStyle()
    for name, more in (("page-number", before), ("page-total", before + after)):
        symbols = " ".join(f'"{number + more}"' for number in range(1, MOST_PAGES if more else 2))
        rule = f"@counter-style {name} {{ system: fixed; symbols: {symbols}; }}"
        _engine().weasyprint.CSS(string=rule, counter_style=styles)
    return styles


@lru_cache(maxsize=ANNEXES_KEPT)
def _annex(html: str, before: int) -> tuple[bytes, int]:
    import pikepdf

    data, count = _laid_out(html, before=before)
    with pikepdf.open(io.BytesIO(data)) as document:
        # Two subsets of a font in one file must differ in their tag of six letters.
        for each in document.objects:
            for key in ("/BaseFont", "/FontName") if isinstance(each, pikepdf.Dictionary) else ():
                if key in each:
                    each[key] = pikepdf.Name(f"/ANLAGE{str(each[key])[7:]}")
        document.save(result := io.BytesIO())
    return result.getvalue(), count


def _joined(first: bytes, second: bytes) -> bytes:
    import pikepdf

    with pikepdf.open(io.BytesIO(first)) as document, pikepdf.open(io.BytesIO(second)) as more:
        document.pages.extend(more.pages)
        document.save(result := io.BytesIO(), fix_metadata_version=False)
    return result.getvalue()
