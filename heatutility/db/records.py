"""The two kinds of table: master data that keeps its history, and records that never change."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from typing import Any, NoReturn, Self

from django.core.exceptions import ValidationError
from django.db import models, transaction
from simple_history.models import HistoricalRecords

from heatutility.models import RowCount
from heatutility.values.errors import Refused


class _History(HistoricalRecords):  # type: ignore[misc]
    def get_meta_options(self, model: type[models.Model]) -> dict[str, Any]:
        """The history belongs to its model's app, even where that is not the module's."""
        options: dict[str, Any] = super().get_meta_options(model)
        return options | {"app_label": model._meta.app_label}


class MasterData(models.Model):
    """Forms and imports both check a row through `check_values` and `conflicts`."""

    history = _History(inherit=True)

    class Meta:
        abstract = True

    def check_values(self) -> None:
        """Raises a ValidationError if the row contradicts itself. Makes no query."""

    @classmethod
    def conflicts(cls, rows: Sequence[Self]) -> Iterator[tuple[Self, str]]:
        """The rows, not yet saved, that contradict each other or the database, with the reason."""
        return iter(())

    def objection_to_deleting(self) -> str:
        """Why the stored row must stay although nothing links to it, or "" if it may go."""
        return ""

    @classmethod
    def merged(cls, rows: Sequence[Self], **scope: object) -> list[Self]:
        """The stored rows within `scope` as they will be once `rows` are saved."""
        changed = {row.pk for row in rows}
        stored = cls._default_manager.filter(**scope)
        untouched = [row for row in stored if row.pk not in changed]
        return [*untouched, *rows]

    def clean(self) -> None:
        # A form calls this even when one of its fields was refused and is therefore empty.
        if self._lacks_a_required_value():
            return
        self.check_values()
        if self._lacks_a_required_link():
            return
        if reasons := [reason for _, reason in self.conflicts([self])]:
            raise ValidationError(reasons)

    def _lacks_a_required_value(self) -> bool:
        for field in self._meta.fields:
            if field.null or field.blank or field.is_relation:
                continue
            if getattr(self, field.attname) in (None, ""):
                return True
        return False

    def _lacks_a_required_link(self) -> bool:
        links = [field for field in self._meta.fields if field.is_relation and not field.null]
        return not all(getattr(self, link.attname) for link in links)


UNCHANGEABLE = "Ausgestellte Dokumente und Buchungen lassen sich weder ändern noch löschen."


class SealField(models.CharField[str, str]):
    def pre_save(self, model_instance: Any, add: bool) -> str:
        seal: str = model_instance.expected_seal()
        setattr(model_instance, self.attname, seal)
        return seal


def _as_text(field: models.Field[Any, Any]) -> Callable[[Any], Any]:
    if isinstance(field, models.BinaryField):
        return lambda value: value.hex()
    if isinstance(field, models.DateField):
        return lru_cache(maxsize=4096)(str)
    return field.get_prep_value if hasattr(field, "from_db_value") else str


@cache
def _sealed_fields(model: type[models.Model]) -> list[tuple[str, Callable[[Any], Any]]]:
    """Each sealed field's name, with the function that turns its value into text.

    Fields that get their value only as the row is stored are left out.
    """
    return [
        (field.attname, _as_text(field))
        for field in model._meta.fields
        if not isinstance(field, SealField | models.AutoField | models.DateTimeField)
    ]


def seal_of(row: models.Model) -> str:
    """Empty values do not count, so a column that is added later breaks no seal."""
    parts = []
    loaded = vars(row)
    for name, as_text in _sealed_fields(type(row)):
        if value := loaded[name] if name in loaded else getattr(row, name):
            parts.append(f"{name}={as_text(value)}")
    return hashlib.blake2b("\0".join(parts).encode(), digest_size=8).hexdigest()


class AppendOnly(models.Model):
    """`heatutility.db.triggers` has the database refuse what slips past these methods."""

    seal = SealField(max_length=16, editable=False)
    """A digest of the row, by which `verify` notices a change made behind the triggers' back."""

    class Meta:
        abstract = True

    def expected_seal(self) -> str:
        return seal_of(self)

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise Refused(UNCHANGEABLE)
        with transaction.atomic(savepoint=False):
            super().save(*args, **kwargs)
            RowCount.objects.create(table=self._meta.db_table, added=1)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise Refused(UNCHANGEABLE)


def update_without_history(row: models.Model, **values: object) -> None:
    """Changes a row without leaving a history. An `AppendOnly` one needs its triggers lifted."""
    for name, value in values.items():
        setattr(row, name, value)
    seal = {"seal": row.expected_seal()} if isinstance(row, AppendOnly) else {}
    type(row)._default_manager.filter(pk=row.pk).update(**values, **seal)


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
