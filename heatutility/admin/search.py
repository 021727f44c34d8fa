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
from heatutility.printing.blocks import Block, Column, Row, Table, Text, row

HITS_SHOWN = 15
WORDS_USED = 6


def _contains(fields: tuple[str, ...], word: str) -> Q:
    # SQLite ignores case only in ASCII, so Özlem needs her capital.
    spellings = {word} if word.isascii() else {word, word.capitalize()}
    conditions: list[Q] = []
    for field in fields:
        conditions += [Q(**{f"{field}__icontains": spelling}) for spelling in spellings]
    return reduce(or_, conditions)


def _hits(page: Any, words: list[str]) -> Iterator[Row]:
    """The page's first records that have every word in one of their `found_by` fields."""
    records = page.model._default_manager.order_by()
    for word in words:
        records = records.filter(_contains(page.found_by, word))
    for record in records.select_related(*page.found_with)[:HITS_SHOWN]:
        yield row(str(record), page.describe(record), url=admin_url(page.model, record.pk))


def _hits_by_title(request: HttpRequest, words: list[str]) -> dict[str, list[Row]]:
    """Leaves out the pages without a hit, and those that the user may not see."""
    hits_by_title = {}
    for page in admin.site._registry.values():
        if not getattr(page, "found_by", ()) or not page.has_view_permission(request):
            continue
        if hits := list(_hits(page, words)):
            hits_by_title[str(page.opts.verbose_name_plural)] = hits
    return hits_by_title


def _panel(title: str, hits: list[Row]) -> dict[str, object]:
    blocks: list[Block] = [Table([Column("", 45), Column("", 55)], hits)]
    if len(hits) == HITS_SHOWN:
        blocks.append(Text("Es kann weitere Treffer geben. Suchen Sie genauer.", "small"))
    return {"title": title, "blocks": blocks}


def view(request: HttpRequest) -> HttpResponseBase:
    """Lists the hits, or goes straight to the only one."""
    words = request.GET.get("q", "").replace("\0", "").split()[:WORDS_USED]
    hits_by_title = _hits_by_title(request, words) if words else {}
    all_hits = [hit for hits in hits_by_title.values() for hit in hits]
    if len(all_hits) == 1:
        return redirect(all_hits[0].url)
    panels = [_panel(title, hits) for title, hits in hits_by_title.items()]
    if not panels:
        hint = Text("Suchen Sie nach einem Namen, einer Straße oder einer Nummer.")
        panels = [{"title": "Nichts gefunden", "blocks": [hint]}]
    searched = " ".join(words)
    context = {"title": f"Suche: {searched}", "searched": searched, "panels": panels}
    return admin_page(request, "admin/record.html", context)
