"""django-import-export widgets for cells as people write them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from datetime import date, time
from decimal import Decimal
from typing import Any

from django.db.models import Model
from import_export.widgets import Widget

from heatutility.db.formfields import checked_amount
from heatutility.tables.cells import NumberFormat, as_day, as_text, as_time
from heatutility.tables.reader import Cell, simplified
from heatutility.tables.writer import Value
from heatutility.values.batches import batched, grouped

KEYS_PER_QUERY = 10_000
_FORMULA_ERROR = re.compile(r"#(NV|N/A|NAME\?|(DIV/0|WERT|VALUE|BEZUG|REF|ZAHL|NUM|NULL)!)")


class Text(Widget):  # type: ignore[misc]
    def clean(self, value: Cell, row: object = None, **kwargs: object) -> Any:
        if isinstance(value, str) and _FORMULA_ERROR.fullmatch(value):
            raise ValueError(
                f"„{value}“ ist der Fehlerwert einer Formel. Bitte in der Tabelle berichtigen."
            )
        return None if value == "" else self.read(value)

    def read(self, cell: Cell) -> Any:
        return as_text(cell)

    def render(self, value: Any, obj: object = None, **kwargs: object) -> Value:
        """Values keep their type; the table writer formats them."""
        rendered: Value = value
        return rendered


class Compact(Text):
    """A code that people write in groups, such as an IBAN."""

    def read(self, cell: Cell) -> str:
        return as_text(cell).replace(" ", "").upper()


class Postcode(Text):
    def read(self, cell: Cell) -> str:
        text = as_text(cell)
        lost_its_leading_zero = text.isdigit() and len(text) == 4
        return f"0{text}" if lost_its_leading_zero else text


class Day(Text):
    def read(self, cell: Cell) -> date:
        return as_day(cell)


class Time(Text):
    def read(self, cell: Cell) -> time:
        return as_time(cell)

    def render(self, value: time | None, obj: object = None, **kwargs: object) -> str:
        return f"{value:%H:%M}" if value is not None else ""


class Number(Text):
    format = NumberFormat()

    def __init__(self, unit: str | None = None) -> None:
        super().__init__()
        self.unit = unit

    def read(self, cell: Cell) -> Any:
        return self.format.read(cell, self.unit)


class Amount(Number):
    def __init__(self) -> None:
        super().__init__("EUR")

    def read(self, cell: Cell) -> Decimal:
        return checked_amount(super().read(cell))


class Integer(Number):
    def read(self, cell: Cell) -> int:
        value = super().read(cell)
        if value % 1:
            raise ValueError(f"„{as_text(cell)}“ ist keine ganze Zahl.")
        return int(value)


class Choice(Text):
    def __init__(
        self, choices: Iterable[tuple[Any, Any]], also: Mapping[str, object] | None = None
    ) -> None:
        super().__init__()
        self.labels = {value: str(label) for value, label in choices}
        spellings = {label: value for value, label in self.labels.items()}
        spellings.update(also or {})
        self.values = {simplified(spelling): value for spelling, value in spellings.items()}

    def read(self, cell: Cell) -> object:
        text = as_text(cell)
        if simplified(text) not in self.values:
            raise ValueError(f"„{text}“ ist unbekannt. Möglich: {', '.join(self.labels.values())}.")
        return self.values[simplified(text)]

    def render(self, value: object, obj: object = None, **kwargs: object) -> str:
        return self.labels.get(value, "")


class YesNo(Choice):
    def __init__(self) -> None:
        spellings = {"x": True, "j": True, "1": True, "wahr": True}
        spellings |= {"n": False, "0": False, "falsch": False}
        super().__init__([(True, "ja"), (False, "nein")], also=spellings)


class Unknown(ValueError):
    def __init__(self, model: type[Model], key: str) -> None:
        super().__init__(f"{model._meta.verbose_name} „{key}“ ist nicht angelegt.")
        self.key = (model, key)


def with_stored_zeros(model: type[Model], field: str, keys: Iterable[str]) -> dict[str, str]:
    """Maps each key to the stored one that differs from it only in leading zeros.

    A spreadsheet drops those zeros. A key that fits several stored ones is left out.
    """
    numeric_keys = [key for key in keys if key.isdigit()]
    if not numeric_keys:
        return {}
    stored = model._default_manager.order_by().values_list(field, flat=True)
    stored_by_digits = grouped(stored, lambda key: key.lstrip("0"))
    meant = {}
    for key in numeric_keys:
        fitting = stored_by_digits.get(key.lstrip("0"), [])
        if len(fitting) == 1 and key not in fitting:
            meant[key] = fitting[0]
    return meant


class Reference(Text):
    """Another row, by its number or name. `create` makes it on first mention, if it can."""

    def __init__(
        self,
        model: type[Model],
        key: str = "number",
        create: Callable[[str], Model | None] | None = None,
    ) -> None:
        super().__init__()
        self.model = model
        self.key = key
        self.create = create
        self.known: dict[str, Model] = {}

    def load(self, cells: Iterable[Cell]) -> None:
        """Fetches the rows that a batch of cells refers to, so that `read` needs no query."""
        wanted = {as_text(cell) for cell in cells} - {""}
        self.known = self._stored(wanted)
        meant = with_stored_zeros(self.model, self.key, wanted - self.known.keys())
        with_zeros = self._stored(meant.values())
        self.known |= {written: with_zeros[key] for written, key in meant.items()}

    def _stored(self, keys: Iterable[str]) -> dict[str, Model]:
        return {
            getattr(row, self.key): row
            for batch in batched(set(keys), KEYS_PER_QUERY)
            for row in self.model._default_manager.filter(**{f"{self.key}__in": batch})
        }

    def read(self, cell: Cell) -> Model:
        key = as_text(cell)
        if key not in self.known:
            new_row = self.create(key) if self.create else None
            if not new_row:
                raise Unknown(self.model, key)
            self.known[key] = new_row
        return self.known[key]

    def render(self, value: Model | None, obj: object = None, **kwargs: object) -> str:
        return getattr(value, self.key) if value else ""


def _comparable(key: str) -> str:
    return unicodedata.normalize("NFKC", key).casefold().rstrip(".")


def find_or_create(model: type[Model], key: str) -> Callable[[str], Model]:
    """A `create` for `Reference`, which makes a row from its key alone.

    It returns a stored row instead if that differs only in case or a final full stop.
    """

    def create(value: str) -> Model:
        for stored in model._default_manager.all():
            if _comparable(getattr(stored, key)) == _comparable(value):
                return stored
        row = model(**{key: value})
        row.clean_fields()
        row.save()
        return row

    return create
