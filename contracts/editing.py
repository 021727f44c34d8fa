"""Saving master data outside a model form, with the same checks."""

import re
from typing import TypeVar

from django.core.exceptions import ValidationError
from django.db.models import Model

from heatutility.values.errors import Refused

M = TypeVar("M", bound=Model)


def saved(row: M, **values: object) -> M:
    for name, value in values.items():
        setattr(row, name, value)
    try:
        row.full_clean()
    except ValidationError as fault:
        labels = {field.name: f"{field.verbose_name}: " for field in row._meta.fields}
        by_field = fault.message_dict.items()
        raise Refused(
            *(labels.get(name, "") + text for name, texts in by_field for text in texts)
        ) from None
    row.save()
    return row


def next_number(model: type[Model], like: str = "") -> str:
    """The first free number after `like`, or after the one entered last."""
    rows = model._default_manager.order_by("-pk").values_list("number", flat=True)
    match = re.fullmatch(r"(.*?)([0-9]*)", like or rows.first() or "1000", re.DOTALL)
    prefix, digits = match.groups() if match else ("", "")
    taken = set(rows.filter(number__startswith=prefix))
    count = int(digits or 0) + 1
    while (number := f"{prefix}{count:0{len(digits)}}") in taken:
        count += 1
    return number
