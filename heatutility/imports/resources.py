"""The base of all import resources: German messages, every fault at once, writes in bulk."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import tablib
from django.core.exceptions import ValidationError
from django.db.models import Model
from import_export import fields, instance_loaders, resources
from simple_history.utils import bulk_update_with_history

from heatutility.db.bulk import ROWS_PER_QUERY
from heatutility.db.records import MasterData
from heatutility.imports import widgets
from heatutility.imports.context import Import, Record, Records
from heatutility.imports.history import create_with_history
from heatutility.tables.cells import as_text
from heatutility.tables.reader import Cell
from heatutility.tables.writer import csv_text
from heatutility.values.batches import batched

ROWS_AT_ONCE = 10_000
_SHORTENED = re.compile(r"\d([.,]\d+)?E\+\d\d")
Row = dict[str, Cell]


class Column(fields.Field):  # type: ignore[misc]
    """`also` lists other titles that the column goes by."""

    def __init__(
        self,
        attribute: str,
        title: str,
        widget: widgets.Text | None = None,
        *,
        required: bool = False,
        also: Sequence[str] = (),
    ) -> None:
        super().__init__(attribute, title, widget or widgets.Text())
        self.required = required
        self.also = also


class RowResource(resources.Resource):  # type: ignore[misc]
    """Reads rows into values. A subclass says in `take` and `write` what becomes of them."""

    label: ClassVar[str]
    first: ClassVar[tuple[str, ...]] = ()
    """The columns that come before inherited ones."""
    context: Import
    source: str

    class Meta:
        instance_loader_class = instance_loaders.BaseInstanceLoader
        skip_diff = True
        report_skipped = False
        use_transactions = False

    @classmethod
    def columns(cls) -> list[Column]:
        return [cls.fields[name] for name in dict.fromkeys([*cls.first, *cls.fields])]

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
        for self.batch in batched(records.rows, ROWS_AT_ONCE):
            rows = ([cells.get(title, "") for title in titles] for _, cells in self.batch)
            self.import_data(tablib.Dataset(*rows, headers=titles), raise_errors=True)

    def get_import_id_fields(self) -> list[str]:
        return []

    def before_import(self, dataset: tablib.Dataset, **kwargs: object) -> None:
        for column in self.fields.values():
            if isinstance(column.widget, widgets.Reference):
                column.widget.load(dataset[column.column_name])

    def import_row(self, row: Row, instance_loader: object, **kwargs: Any) -> Any:
        record: Record = self.batch[kwargs["row_number"] - 1]
        line = record[0]
        values = self._values(line, row)
        try:
            if values is None or not self.take(line, values, row):
                self.refused(row)
        except ValidationError as refusal:
            self.refused(row)
            self._report(line, row, refusal)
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
        """Is told of each faulty row."""

    def fault(self, line: int, text: str) -> None:
        self.context.fault(self.source, line, text)

    def count(self, outcome: str, number: int = 1) -> None:
        self.context.count(self.source, self.label, outcome, number)

    def _values(self, line: int, row: Row) -> dict[str, Any] | None:
        values = {}
        good = True
        for column in self.fields.values():
            title = column.column_name
            try:
                if (value := column.clean(row)) is not None:
                    values[column.attribute] = value
                elif column.required:
                    raise ValueError("Die Angabe fehlt.")
            except ValidationError as fault:
                good = False
                self.fault(line, f"{title}: „{row[title]}“: {' '.join(fault.messages)}")
            except ValueError as fault:
                good = False
                if getattr(fault, "key", None) not in self.context.refused_keys:
                    self.fault(line, f"{title}: {fault}")
        return values if good else None

    def _report(self, line: int, row: Row, refusal: ValidationError) -> None:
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


class MasterResource(RowResource):
    """Adds or updates master data by its `key`. An empty cell leaves a stored value as it is."""

    model: ClassVar[type[MasterData]]
    key: ClassVar[tuple[str, ...]]
    select_related: ClassVar[tuple[str, ...]] = ()

    def __init__(self, **kwargs: object) -> None:
        super().__init__(**kwargs)
        self.taken: list[tuple[int, dict[str, Any], Row]] = []
        self.seen: dict[tuple[object, ...], tuple[int, int]] = {}

    def __init_subclass__(cls) -> None:
        if hasattr(cls, "model"):
            cls.label = str(cls.model._meta.verbose_name_plural)

    def get_queryset(self) -> Any:
        links = [c.attribute for c in self.columns() if isinstance(c.widget, widgets.Reference)]
        return self.model._default_manager.select_related(*links, *self.select_related)

    def exported(self) -> tuple[list[str], Iterator[list[Any]]]:
        rows = self.get_queryset().iterator(chunk_size=2000)
        return self.get_export_headers(), map(self.export_resource, rows)

    def run(self, records: Records, context: Import) -> None:
        if self.key == ("number",):
            records = self._with_zeros(records, context)
        super().run(records, context)

    def _with_zeros(self, records: Records, context: Import) -> Records:
        """A number that has lost its leading zeros must not become a second record."""
        title = self.fields["number"].column_name
        written = {as_text(cells.get(title, "")) for _, cells in records.rows}
        twins = widgets.with_stored_zeros(self.model, "number", written)
        if not (meant := {key: twin for key, twin in twins.items() if twin not in written}):
            return records
        context.notes.append(
            f"{records.source}: {title}: Führende Nullen wurden wie gespeichert gelesen, "
            f"etwa „{min(meant)}“ als „{meant[min(meant)]}“."
        )
        rows: list[Record] = []
        for line, cells in records.rows:
            number = as_text(cells.get(title, ""))
            rows.append((line, cells | {title: meant.get(number, number)}))
        return Records(records.source, rows, records.numbers)

    def _key(self, values: dict[str, Any]) -> tuple[object, ...]:
        return tuple(getattr(part, "pk", part) for part in map(values.get, self.key))

    def take(self, line: int, values: dict[str, Any], row: Row) -> bool:
        if _SHORTENED.fullmatch(number := str(values.get("number"))):
            advice = "Bitte die Spalte als Text formatieren und die Nummer neu eintragen."
            raise ValidationError(
                {"number": f"„{number}“ wurde von der Tabellenkalkulation gekürzt. {advice}"}
            )
        content = hash(tuple(values.items()))
        first_line, first_content = self.seen.setdefault(self._key(values), (line, content))
        if first_line == line:
            self.taken.append((line, values, row))
        elif first_content != content:
            name = self._name(row) or self.label
            self.fault(line, f"„{name}“ steht schon mit anderen Angaben in Zeile {first_line}.")
        return True

    def _name(self, row: Row) -> str:
        parts = (row[c.column_name] for c in self.columns() if c.attribute in self.key)
        return ", ".join(as_text(part) for part in parts if part != "")

    def refused(self, row: Row) -> None:
        self.context.refused_keys.add((self.model, self._name(row)))

    def adjust(self, instance: Any, values: dict[str, Any], row: Row) -> None:
        """Completes or checks a row that is new or has changed."""

    def _stored(self) -> dict[tuple[object, ...], MasterData]:
        rows = self.model._default_manager.all()
        keys = [self._key(values) for _, values, _ in self.taken]
        for position, name in enumerate(self.key):
            if None not in (parts := {key[position] for key in keys}):
                rows = rows.filter(**{f"{name}__in": parts})
        return {tuple(map(row.serializable_value, self.key)): row for row in rows}

    def _differences(self, instance: Model, values: dict[str, Any]) -> list[Column]:
        return [
            column
            for column in self.fields.values()
            if (new := values.get(column.attribute)) is not None
            and instance.serializable_value(column.attribute) != getattr(new, "pk", new)
        ]

    def _describe(self, instance: Model, column: Column, new: object) -> str:
        old = getattr(instance, column.attribute)
        before, after = (csv_text(column.widget.render(value)) for value in (old, new))
        return f"{instance}: {column.column_name} „{before}“ wird „{after}“."

    def write(self) -> None:
        stored = self._stored()
        links = [field.name for field in self.model._meta.fields if field.is_relation]
        good: dict[int, tuple[int, Row, Any]] = {}
        for line, values, row in self.taken:
            instance = stored.get(self._key(values)) or self.model()
            if instance.pk:
                if not (differences := self._differences(instance, values)):
                    self.count("unverändert")
                    continue
                for column in differences:
                    self.context.changed(self._describe(instance, column, values[column.attribute]))
            for attribute, value in values.items():
                setattr(instance, attribute, value)
            try:
                self.adjust(instance, values, row)
                instance.clean_fields(exclude=links)
                instance.check_values()
                good[id(instance)] = (line, row, instance)
            except ValidationError as refusal:
                self.refused(row)
                self._report(line, row, refusal)
        self.taken = []
        checked = dict(good)
        for instance, reason in self.model.conflicts([entry[2] for entry in good.values()]):
            line, row, _ = checked[id(instance)]
            good.pop(id(instance), None)
            self.refused(row)
            self.fault(line, reason)
        self._save([entry[2] for entry in good.values()])

    def _save(self, instances: list[MasterData]) -> None:
        new = [instance for instance in instances if not instance.pk]
        changed = [instance for instance in instances if instance.pk]
        reason = f"Import {self.source}"[:100]
        if changed:
            names = [field.name for field in self.model._meta.fields if not field.primary_key]
            bulk_update_with_history(
                changed, self.model, names, ROWS_PER_QUERY, default_change_reason=reason
            )
        create_with_history(self.model, new, reason)
        self.count("neu", len(new))
        self.count("geändert", len(changed))
