"""The sidebar, built from the `menu` of each page."""

from typing import Any, NamedTuple

from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse

from heatutility.admin.actions import admin_url

SECTIONS = ("Kunden", "Ablesen", "Abrechnen", "Geld", "Mahnen", "Preise", "Einrichten")
_COLLAPSIBLE = ("Preise", "Einrichten")


class Menu(NamedTuple):
    section: str
    order: int
    icon: str
    title: str = ""


def sidebar(request: HttpRequest) -> list[dict[str, Any]]:
    start = reverse("admin:index")
    home = {
        "title": "Arbeitsliste",
        "icon": "checklist",
        "link": start,
        "active": request.path == start,
    }
    groups = [
        {"title": section, "items": entries, "collapsible": section in _COLLAPSIBLE}
        for section, entries in _entries_by_section(request).items()
        if entries
    ]
    return [{"items": [home]}, *groups]


def _entries_by_section(request: HttpRequest) -> dict[str, list[dict[str, Any]]]:
    entries: dict[str, list[dict[str, Any]]] = {section: [] for section in SECTIONS}
    pages: list[Any] = [
        page for page in admin.site._registry.values() if getattr(page, "menu", None)
    ]
    for page in sorted(pages, key=lambda page: page.menu.order):
        if not page.has_view_permission(request):
            continue
        link = admin_url(page.model)
        entry = {
            "title": page.menu.title or str(page.opts.verbose_name_plural),
            "icon": page.menu.icon,
            "link": link,
            "active": request.path.startswith(link),
        }
        entries[page.menu.section].append(entry)
    return entries
