"""The sidebar, built from the `menu` of each page."""

from typing import Any, NamedTuple

from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse

from heatutility.admin.actions import admin_url

SECTIONS = ("Kunden", "Ablesen", "Abrechnen", "Geld", "Mahnen", "Preise", "Einrichten")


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
    entries: dict[str, list[dict[str, Any]]] = {section: [] for section in SECTIONS}
    pages = [
        (menu, page)
        for page in admin.site._registry.values()
        if (menu := getattr(page, "menu", None))
    ]
    for menu, page in sorted(pages, key=lambda item: item[0].order):
        if page.has_view_permission(request):
            link = admin_url(page.model)
            title = menu.title or str(page.opts.verbose_name_plural)
            entries[menu.section].append(
                {
                    "title": title,
                    "icon": menu.icon,
                    "link": link,
                    "active": request.path.startswith(link),
                }
            )
    groups = [
        {"title": title, "items": items, "collapsible": title in SECTIONS[-2:]}
        for title, items in entries.items()
        if items
    ]
    return [{"items": [home]}, *groups]
