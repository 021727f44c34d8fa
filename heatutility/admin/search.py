"""One search over every page that names `found_by`."""

from collections.abc import Iterator
from functools import reduce
from operator import or_
from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from heatutility.admin.actions import admin_page, admin_url
from heatutility.printing.blocks import Column, Row, Table, Text, row

HITS_SHOWN = 15
WORDS_USED = 6


def _hits(page: Any, words: list[str]) -> Iterator[Row]:
    rows = page.model._default_manager.order_by()
    for word in words:
        # SQLite ignores case only in ASCII, so Özlem needs her capital.
        spellings = {word, word if word.isascii() else word.capitalize()}
        fits = (Q(**{f"{name}__icontains": s}) for name in page.found_by for s in spellings)
        rows = rows.filter(reduce(or_, fits))
    for found in rows.select_related(*page.found_with)[:HITS_SHOWN]:
        yield row(str(found), page.describe(found), url=admin_url(page.model, found.pk))


def view(request: HttpRequest) -> HttpResponseBase:
    words = request.GET.get("q", "").replace("\0", "").split()[:WORDS_USED]
    pages: list[Any] = [p for p in admin.site._registry.values() if getattr(p, "found_by", ())]
    found = {
        page.opts.verbose_name_plural: hits
        for page in pages
        if words and page.has_view_permission(request) and (hits := list(_hits(page, words)))
    }
    everything = [hit for hits in found.values() for hit in hits]
    if len(everything) == 1:
        return redirect(everything[0].url)
    more = [Text("Es kann weitere Treffer geben. Suchen Sie genauer.", "small")]
    panels = [
        {
            "title": title,
            "blocks": [
                Table([Column("", 45), Column("", 55)], hits),
                *more * (len(hits) == HITS_SHOWN),
            ],
        }
        for title, hits in found.items()
    ]
    hint = Text("Suchen Sie nach einem Namen, einer Straße oder einer Nummer.")
    context = {
        "title": f"Suche: {' '.join(words)}",
        "searched": " ".join(words),
        "panels": panels or [{"title": "Nichts gefunden", "blocks": [hint]}],
    }
    return admin_page(request, "admin/record.html", context)
