"""Sections that any app can add to a model's page."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeVar

from django.db.models import Model
from django.http import HttpRequest

from heatutility.printing.blocks import Block, Text
from heatutility.values.calendars import today
from heatutility.values.errors import Refused

Content = TypeVar("Content", bound=Callable[[Any, date], Iterable[Block]])


@dataclass(frozen=True)
class _Panel:
    order: int
    title: str
    permission: str
    wide: bool
    content: Callable[[Any, date], Iterable[Block]]


class StartPage:
    """Stands in for a model where a panel belongs on the start page."""


_panels: defaultdict[type, list[_Panel]] = defaultdict(list)


def panel(
    model: type[Model | StartPage],
    order: int,
    title: str,
    permission: str = "",
    *,
    wide: bool = False,
) -> Callable[[Content], Content]:
    """Registers a function of the row and today's date. If it yields nothing, nothing is shown."""

    def register(content: Content) -> Content:
        _panels[model].append(_Panel(order, title, permission, wide=wide, content=content))
        return content

    return register


def panels_of(request: HttpRequest, subject: Model | StartPage) -> list[dict[str, object]]:
    """The panels that the user may see. One that refuses shows its reasons as a warning."""
    shown: list[dict[str, object]] = []
    for section in sorted(_panels[type(subject)], key=lambda section: section.order):
        if section.permission and not request.user.has_perm(section.permission):
            continue
        try:
            blocks = list(section.content(subject, today()))
        except Refused as refusal:
            blocks = [Text(str(refusal), "warning")]
        if blocks:
            shown.append({"title": section.title, "wide": section.wide, "blocks": blocks})
    return shown
