"""The base of all import resources: German messages, every fault at once, writes in bulk."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import tablib
from django.core.exceptions import ValidationError
from django.db.models import Model, QuerySet
from import_export import fields, instance_loaders, resources
from simple_history.utils import bulk_update_with_history

from heatutility.db.bulk import ROWS_PER_QUERY
from heatutility.db.records import MasterData
from heatutility.imports import widgets
from heatutility.imports.context import Import, Record, Records
from heatutility.imports.history import create_with_history
from heatutility.tables.cells import as_text
from heatutility.tables.packed import packed
from heatutility.tables.reader import Cell
from heatutility.tables.writer import csv_text
from heatutility.values.batches import batched

ROWS_AT_ONCE = 10_000
_SCIENTIFIC_NOTATION = re.compile(r"\d([.,]\d+)?E\+\d\d")
Row = dict[str, Cell]


class Column(fields.Field):  # type: ignore[misc]
    """`also` lists other titles that the column goes by.

    A column that is `part_of` another is joined to it: in front of it, or else behind.
    """

    def __init__(
        self,
        attribute: str,
        title: str,
        widget: widgets.Text | None = None,
        *,
        required: bool = False,
        also: Sequence[str] = (),
        part_of: str = "",
        in_front: bool = False,
    ) -> None:
        super().__init__(attribute, title, widget or widgets.Text())
        self.required = required
        self.also = also
        self.part_of = part_of
        self.in_front = in_front

    def joined(self, part: Cell, whole: Cell) -> str:
        """A whole that has the part already stays as it is, and an empty one stays empty."""
        piece, text = as_text(part), as_text(whole)
        if self.in_front:
            return text if not text or f"{text} ".startswith(f"{piece} ") else f"{piece} {text}"
        return text if not text or f" {text}".endswith(f" {piece}") else f"{text} {piece}"


class RowResource(resources.Resource):  # type: ignore[misc]
    """Reads rows into values. A subclass says in `take` and `write` what becomes of them."""

    label: ClassVar[str]
    first: ClassVar[tuple[str, ...]] = ()
    """The columns that come before inherited ones."""
    context: Import
    source: str
    batch: list[Record]

    class Meta:
        instance_loader_class = instance_loaders.BaseInstanceLoader
        skip_diff = True
        report_skipped = False
        use_transactions = False

    @classmethod
    def columns(cls) -> list[Column]:
        names = dict.fromkeys([*cls.first, *cls.fields])
        return [cls.fields[name] for name in names]

    def get_export_headers(self, selected_fields: object = None) -> list[str]:
        return [column.column_name for column in self.columns()]

    def export_resource(self, instance: Model, *args: object, **kwargs: object) -> list[Any]:
        return [column.export(instance) for column in self.columns()]

    def run(self, records: Records, context: Import) -> None:
        self.context = context
        self.source = records.source
        for column in self.fields.values():
            column.widget.format = records.numbers
        titles = [column.column_name for column in self.fields.values()]
        for batch in batched(records.rows, ROWS_AT_ONCE):
            self.batch = batch
            rows = ([cells.get(title, "") for title in titles] for _, cells in batch)
            self.import_data(tablib.Dataset(*rows, headers=titles), raise_errors=True)

    def get_import_id_fields(self) -> list[str]:
        return []

    def before_import(self, dataset: tablib.Dataset, **kwargs: object) -> None:
        for column in self.fields.values():
            if isinstance(column.widget, widgets.Reference):
                column.widget.load(dataset[column.column_name])

    def import_row(self, row: Row, instance_loader: object, **kwargs: Any) -> Any:
        line, _ = self.batch[kwargs["row_number"] - 1]
        values = self._values(line, row)
        try:
            if values is None or not self.take(line, values, row):
                self.refused(row)
        except ValidationError as refusal:
            self._refuse(line, row, refusal)
        # `write` stores the rows in bulk, so the library is told that it has nothing to do.
        result = self.get_row_result_class()()
        result.import_type = result.IMPORT_TYPE_SKIP
        return result

    def after_import(self, dataset: tablib.Dataset, result: object, **kwargs: object) -> None:
        self.write()

    def take(self, line: int, values: dict[str, Any], row: Row) -> bool:
        """Receives the cells that are filled, by attribute. Returns whether the row is good."""
        raise NotImplementedError

    def write(self) -> None:
        """Stores the rows taken since the last call."""
        raise NotImplementedError

    def refused(self, row: Row) -> None:
        """A hook that is called with each faulty row."""

    def fault(self, line: int, text: str) -> None:
        self.context.fault(self.source, line, text)

    def count(self, outcome: str, number: int = 1) -> None:
        self.context.count(self.source, self.label, outcome, number)

    def _values(self, line: int, row: Row) -> dict[str, Any] | None:
        """The filled cells by attribute; None, with each fault reported, if a cell is faulty."""
        values = {}
        is_good = True
        for column in self.fields.values():
            title = column.column_name
            try:
                value = column.clean(row)
                if value is not None:
                    values[column.attribute] = value
                elif column.required:
                    raise ValueError("Die Angabe fehlt.")
            except ValidationError as fault:
                is_good = False
                self.fault(line, f"{title}: „{row[title]}“: {' '.join(fault.messages)}")
            except ValueError as fault:
                is_good = False
                refers_to_refused_row = getattr(fault, "key", None) in self.context.refused_keys
                if not refers_to_refused_row:
                    self.fault(line, f"{self.title_of(column, row)}: {fault}")
        return values if is_good else None

    def title_of(self, column: Column, row: Row) -> str:
        """What a message calls the cell."""
        return str(column.column_name)

    def _refuse(self, line: int, row: Row, refusal: ValidationError) -> None:
        """Reports each message as a fault, with its column and cell where it has one."""
        self.refused(row)
        titles = {column.attribute: column.column_name for column in self.fields.values()}
        by_attribute = refusal.message_dict if hasattr(refusal, "error_dict") else {"": refusal}
        for attribute, messages in by_attribute.items():
            for message in messages:
                if title := titles.get(attribute):
                    written = as_text(row[title])
                    quoted = f"„{written}“: " if written and "„" not in message else ""
                    self.fault(line, f"{title}: {quoted}{message}")
                else:
                    self.fault(line, str(message))


class _Candidate(NamedTuple):
    """A new or changed instance that is valid by itself, with the row that it came from."""

    line: int
    row: Row
    instance: MasterData


class MasterResource(RowResource):
    """Adds or updates master data by its `key`. An empty cell leaves a stored value as it is."""

    model: ClassVar[type[MasterData]]
    key: ClassVar[tuple[str, ...]]
    select_related: ClassVar[tuple[str, ...]] = ()

    def __init__(self, **kwargs: object) -> None:
        super().__init__(**kwargs)
        self.taken: list[tuple[int, dict[str, Any], Row]] = []
        """The line, values and cells of each row that waits for `write`."""
        self.seen: dict[tuple[object, ...], tuple[int, int]] = {}
        """By key, the line on which it first stood and a hash of its values there."""

    def __init_subclass__(cls) -> None:
        if hasattr(cls, "model"):
            cls.label = str(cls.model._meta.verbose_name_plural)

    def get_queryset(self) -> Any:
        links = [
            column.attribute
            for column in self.columns()
            if isinstance(column.widget, widgets.Reference)
        ]
        return self.model._default_manager.select_related(*links, *self.select_related)

    def exported(self) -> tuple[list[str], Iterator[list[Any]]]:
        rows = self.get_queryset().iterator(chunk_size=2000)
        return self.get_export_headers(), map(self.export_resource, rows)

    def run(self, records: Records, context: Import) -> None:
        if self.key == ("number",):
            records = self._restore_leading_zeros(records, context)
        super().run(records, context)

    def _restore_leading_zeros(self, records: Records, context: Import) -> Records:
        """A number that has lost its leading zeros must not become a second record."""
        title = self.fields["number"].column_name
        written = {as_text(cells.get(title, "")) for _, cells in records.rows}
        as_stored = widgets.with_stored_zeros(self.model, "number", written)
        # Where the file has both spellings, it means two records.
        meant = {number: stored for number, stored in as_stored.items() if stored not in written}
        if not meant:
            return records
        example = min(meant)
        context.notes.append(
            f"{records.source}: {title}: Führende Nullen wurden wie gespeichert gelesen, "
            f"etwa „{example}“ als „{meant[example]}“."
        )
        numbered = ((line, cells, as_text(cells.get(title, ""))) for line, cells in records.rows)
        rows = ((line, cells | {title: meant.get(key, key)}) for line, cells, key in numbered)
        return Records(records.source, packed(rows), records.numbers)

    def _key(self, values: dict[str, Any]) -> tuple[object, ...]:
        parts = map(values.get, self.key)
        return tuple(getattr(part, "pk", part) for part in parts)

    def take(self, line: int, values: dict[str, Any], row: Row) -> bool:
        number = str(values.get("number"))
        if _SCIENTIFIC_NOTATION.fullmatch(number):
            advice = "Bitte die Spalte als Text formatieren und die Nummer neu eintragen."
            raise ValidationError(
                {"number": f"„{number}“ wurde von der Tabellenkalkulation gekürzt. {advice}"}
            )
        content = hash(tuple(values.items()))
        key = self._key(values)
        is_first = key not in self.seen
        first_line, first_content = self.seen.setdefault(key, (line, content))
        if is_first:
            self.taken.append((line, values, row))
        elif first_content != content:
            name = self._written_key(row) or self.label
            self.fault(line, f"„{name}“ steht schon mit anderen Angaben in Zeile {first_line}.")
        else:
            self.count("mehrmals genannt und einmal übernommen")
        return True

    def _written_key(self, row: Row) -> str:
        parts = (
            row[column.column_name] for column in self.columns() if column.attribute in self.key
        )
        return ", ".join(as_text(part) for part in parts if part != "")

    def refused(self, row: Row) -> None:
        self.context.refused_keys.add((self.model, self._written_key(row)))

    def adjust(self, instance: Any, values: dict[str, Any], row: Row) -> None:
        """Completes or checks a row that is new or has changed."""

    def write(self) -> None:
        candidates = self._candidates()
        self.taken = []
        self._save(self._without_conflicts(candidates))

    def _candidates(self) -> list[_Candidate]:
        """Makes instances of the rows taken. Counts the unchanged ones and reports the invalid."""
        links = [field.name for field in self.model._meta.fields if field.is_relation]
        candidates = []
        for (line, values, row), known in zip(self.taken, self.stored_rows(), strict=True):
            instance = known or self.model()
            if instance.pk:
                changed_columns = self._changed_columns(instance, values)
                if not changed_columns:
                    self.count("unverändert")
                    continue
                for column in changed_columns:
                    self._note_change(instance, column, new=values[column.attribute])
            for attribute, value in values.items():
                setattr(instance, attribute, value)
            try:
                self.adjust(instance, values, row)
                instance.clean_fields(exclude=links)
                instance.check_values()
            except ValidationError as refusal:
                self._refuse(line, row, refusal)
            else:
                candidates.append(_Candidate(line, row, instance))
        return candidates

    def stored_rows(self) -> Sequence[MasterData | None]:
        """For each row taken, the stored one that it updates."""
        stored = {tuple(map(row.serializable_value, self.key)): row for row in self._stored()}
        return [stored.get(self._key(values)) for _, values, _ in self.taken]

    def _stored(self) -> QuerySet[Any]:
        """The stored rows that the rows taken may mean, and possibly some more."""
        rows = self.model._default_manager.all()
        keys = [self._key(values) for _, values, _ in self.taken]
        for position, name in enumerate(self.key):
            wanted = {key[position] for key in keys}
            if None not in wanted:  # SQL's IN never finds NULL
                rows = rows.filter(**{f"{name}__in": wanted})
        return rows

    def _changed_columns(self, instance: Model, values: dict[str, Any]) -> list[Column]:
        changed = []
        for column in self.fields.values():
            new = values.get(column.attribute)
            if new is None:
                continue
            if instance.serializable_value(column.attribute) != getattr(new, "pk", new):
                changed.append(column)
        return changed

    def _note_change(self, instance: Model, column: Column, *, new: object) -> None:
        before = csv_text(column.widget.render(getattr(instance, column.attribute)))
        after = csv_text(column.widget.render(new))
        self.context.changed(f"{instance}: {column.column_name} „{before}“ wird „{after}“.")

    def _without_conflicts(self, candidates: list[_Candidate]) -> list[MasterData]:
        """Reports the instances that contradict each other or the database; returns the rest."""
        # By identity, because an instance that is not saved yet has no hash.
        by_identity = {id(candidate.instance): candidate for candidate in candidates}
        accepted = {identity: candidate.instance for identity, candidate in by_identity.items()}
        for instance, reason in self.model.conflicts(list(accepted.values())):
            candidate = by_identity[id(instance)]
            accepted.pop(id(instance), None)
            self.refused(candidate.row)
            self.fault(candidate.line, reason)
        return list(accepted.values())

    def _save(self, instances: list[MasterData]) -> None:
        new = [instance for instance in instances if not instance.pk]
        changed = [instance for instance in instances if instance.pk]
        reason = f"Import {self.source}"[:100]
        if changed:
            names = [field.name for field in self.model._meta.fields if not field.primary_key]
            bulk_update_with_history(
                changed,
                self.model,
                fields=names,
                batch_size=ROWS_PER_QUERY,
                default_change_reason=reason,
            )
        create_with_history(self.model, new, reason)
        self.count("neu", len(new))
        self.count("geändert", len(changed))
