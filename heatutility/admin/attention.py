"""Rows that need attention: one condition serves a list's filter and its item on the work list."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import Model, Q, QuerySet
from django.http import HttpRequest

from heatutility.admin.actions import admin_url
from heatutility.registry import WorkItem
from heatutility.values.calendars import today
from heatutility.values.numbers import counted

PARAMETER = "achtung"
MOST_COUNTED = 1000


def how_many(rows: QuerySet[Any], one: str, many: str) -> str:
    """Empty if there are none. Counting stops early, so that the start page stays quick."""
    count = rows.order_by().values("pk")[: MOST_COUNTED + 1].count()
    if count > MOST_COUNTED:
        return f"Mehr als {counted(MOST_COUNTED, one, many)}"
    return counted(count, one, many) if count else ""


@dataclass(frozen=True)
class Attention:
    key: str
    label: str
    condition: Callable[[date], Q]

    def item(
        self, model: type[Model], day: date, one: str, many: str, rest: str, *, urgent: bool = False
    ) -> Iterator[WorkItem]:
        """Yields "<number> <one or many> <rest>", linked to the filtered list, if any row fits."""
        rows = model._default_manager.filter(self.condition(day))
        if count := how_many(rows, one, many):
            url = f"{admin_url(model)}?{PARAMETER}={self.key}"
            yield WorkItem(f"{count} {rest}", url, urgent=urgent)


def attention_filter(*choices: Attention) -> type[admin.SimpleListFilter]:
    class Filter(admin.SimpleListFilter):
        title = "Auffälligkeit"
        parameter_name = PARAMETER

        def lookups(self, request: HttpRequest, model_admin: object) -> list[tuple[str, str]]:
            return [(choice.key, choice.label) for choice in choices]

        def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
            chosen = [choice for choice in choices if choice.key == self.value()]
            return queryset.filter(*(choice.condition(today()) for choice in chosen))

    return Filter
