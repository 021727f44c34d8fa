"""Saving master data outside a model form, with the same checks."""

import string
from typing import TypeVar

from django.core.exceptions import ValidationError
from django.db.models import Model

from heatutility.values.errors import Refused

M = TypeVar("M", bound=Model)


def saved(row: M, **values: object) -> M:
    """Sets the values, checks the row and saves it. Refuses with every fault that it has."""
    for name, value in values.items():
        setattr(row, name, value)
    checked(row).save()
    return row


def checked(row: M) -> M:
    try:
        row.full_clean()
    except ValidationError as fault:
        labels = {field.name: f"{field.verbose_name}: " for field in row._meta.fields}
        reasons = []
        for name, messages in fault.message_dict.items():
            reasons += [labels.get(name, "") + message for message in messages]
        raise Refused(*reasons) from None
    return row


def next_number(model: type[Model], like: str = "") -> str:
    """The first free number after `like`, or after the one entered last."""
    numbers = model._default_manager.order_by("-pk").values_list("number", flat=True)
    last = like or numbers.first() or "1000"
    prefix = last.rstrip(string.digits)
    digits = last.removeprefix(prefix)
    taken = set(numbers.filter(number__startswith=prefix))
    count = int(digits or 0) + 1
    while (number := prefix + str(count).zfill(len(digits))) in taken:
        count += 1
    return number
