"""Sorts numbers as people count."""

from collections.abc import Iterator
from typing import Any

from django.db.models import BigIntegerField, Func, OrderBy, TextField
from django.db.models.functions import Cast, Length

_ENDS_IN_A_NUMBER = ("number", "reference")
_SORTED_BY_NUMBER = ("contract", "meter")


class _LeadingDigits(Func):
    """14 for "14a", and 0 for a text that begins otherwise."""

    output_field = BigIntegerField()
    template = "CAST(%(expressions)s AS INTEGER)"

    def as_postgresql(self, compiler: Any, connection: Any, **extra: Any) -> Any:
        template = "COALESCE(SUBSTRING(%(expressions)s FROM '^[0-9]+')::numeric, 0)"
        return self.as_sql(compiler, connection, template=template, **extra)


def counting_order(*terms: Any) -> Iterator[Any]:
    """The same ordering, but with 2 before 10, and V-2 before V-10."""
    for term in terms:
        name = term.removeprefix("-") if isinstance(term, str) else ""
        if name in _SORTED_BY_NUMBER:
            name += "__number"
        if name.rpartition("__")[2] in _ENDS_IN_A_NUMBER:
            # A dunning level's number is an integer, which PostgreSQL's text functions refuse.
            text = Cast(name, TextField())
            for key in (_LeadingDigits(text), Length(text)):
                yield OrderBy(key, descending=term.startswith("-"))
        yield term
