"""Shows the German handbook, and finds the place in it for a page."""

import re
from functools import cache
from pathlib import Path

from django.http import FileResponse, Http404, HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.safestring import mark_safe
from django.utils.text import slugify

from heatutility.admin.actions import admin_page

_PACKAGE = Path(__file__).resolve().parent.parent
FOLDER = _PACKAGE / "handbook" if (_PACKAGE / "handbook").is_dir() else _PACKAGE.parent / "docs"
"""An installed package carries its own copy."""
_CHAPTER_OF_SECTION = {
    "Kunden": "Verträge und Kunden",
    "Ablesen": "Zählerstände",
    "Abrechnen": "Die Jahresabrechnung",
    "Geld": "Geld",
    "Mahnen": "Mahnen",
    "Preise": "Preise",
    "Einrichten": "Einrichten",
}


@cache
def _text() -> str:
    return (FOLDER / "handbuch.md").read_text(encoding="utf-8")


@cache
def _chapters() -> dict[str, str]:
    """By heading, the names of pages and buttons that each has in bold."""
    parts = (part.partition("\n") for part in _text().split("\n## ")[1:])
    return {
        heading: " → ".join(" ".join(bold.split()) for bold in re.findall(r"\*\*([^*]+)\*\*", body))
        for heading, _, body in parts
    }


def url_for(title: str, section: str = "") -> str:
    """The chapter of that name, else one that names the page, else that of the menu's section."""
    naming = [heading for heading, bold in _chapters().items() if title in bold.split(" → ")]
    usual = _CHAPTER_OF_SECTION.get(section, "")
    chapter = usual if usual in naming or not naming else naming[0]
    if title in _chapters():
        chapter = title
    return f"{reverse('admin:handbook')}#{slugify(chapter)}"


def view(request: HttpRequest) -> HttpResponseBase:
    from markdown_it import MarkdownIt

    _title, _, body = _text().partition("\n")
    html = MarkdownIt("commonmark", {"html": False}).enable("table").render(body)
    html = re.sub(r"<h2>(.*?)</h2>", lambda h2: f'<h2 id="{slugify(h2[1])}">{h2[1]}</h2>', html)
    chapters = [(slugify(heading), heading) for heading in _chapters()]
    context = {"title": "Handbuch", "chapters": chapters, "text": mark_safe(html)}
    return admin_page(request, "admin/handbook.html", context)


def image(request: HttpRequest, name: str) -> HttpResponseBase:
    path = FOLDER / "images" / f"{name}.png"
    if not path.is_file():
        raise Http404
    return FileResponse(path.open("rb"))
