"""The two kinds of table: master data that keeps its history, and records that never change."""

from collections.abc import Iterator, Sequence
from typing import Any, NoReturn, Self

from django.core.exceptions import ValidationError
from django.db import models
from simple_history.models import HistoricalRecords

from heatutility.errors import Refused


class MasterData(models.Model):
    """Forms and imports both check a row through `check_values` and `conflicts`."""

    history = HistoricalRecords(inherit=True)

    class Meta:
        abstract = True

    def check_values(self) -> None:
        """Raises a ValidationError if the row contradicts itself. Makes no query."""

    @classmethod
    def conflicts(cls, rows: Sequence[Self]) -> Iterator[tuple[Self, str]]:
        """The rows, not yet saved, that contradict each other or the database, with the reason."""
        return iter(())

    @classmethod
    def merged(cls, rows: Sequence[Self], **scope: object) -> list[Self]:
        """The stored rows within `scope` as they will be once `rows` are saved."""
        changed = {row.pk for row in rows}
        stored = cls._default_manager.filter(**scope)
        return [*(row for row in stored if row.pk not in changed), *rows]

    def clean(self) -> None:
        # A form calls this even when one of its fields was refused and is therefore empty.
        required = (f for f in self._meta.fields if not (f.null or f.blank or f.is_relation))
        if any(getattr(self, field.attname) in (None, "") for field in required):
            return
        self.check_values()
        links = (f for f in self._meta.fields if f.is_relation and not f.null)
        linked = all(getattr(self, field.attname) for field in links)
        if linked and (reasons := [reason for _, reason in self.conflicts([self])]):
            raise ValidationError(reasons)


UNCHANGEABLE = "Ausgestellte Dokumente und Buchungen lassen sich weder ändern noch löschen."


class AppendOnly(models.Model):
    """`heatutility.triggers` has the database refuse what slips past these methods."""

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise Refused(UNCHANGEABLE)
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise Refused(UNCHANGEABLE)


def once_per_date(
    name: str, *fields: str, dated_by: str = "valid_from"
) -> tuple[models.UniqueConstraint, ...]:
    """Unique rows where an empty date counts as one date, which SQL's NULL does not."""
    return (
        models.UniqueConstraint(fields=[*fields, dated_by], name=f"one_{name}"),
        models.UniqueConstraint(
            fields=fields,
            condition=models.Q(**{f"{dated_by}__isnull": True}),
            name=f"one_undated_{name}",
            violation_error_message="Diesen Eintrag gibt es schon.",
        ),
    )
