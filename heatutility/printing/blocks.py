"""What letters and admin pages are made of. `templates/blocks.html` shows them, always as text."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from heatutility.values.numbers import german


class _Block(Struct, frozen=True, tag=True, omit_defaults=True):
    @property
    def kind(self) -> str:
        return type(self).__name__


class Heading(_Block, frozen=True):
    text: str
    minor: bool = False
    new_page: bool = False
    shared: bool = False
    """Whether it begins an annex that many letters have in common, and that is laid out once."""


class Text(_Block, frozen=True):
    text: str
    style: Literal["", "small", "warning", "formula", "rule", "source", "closing"] = ""


class GiroCode(Struct, frozen=True):
    """A transfer as a QR code that banking apps read (EPC069-12)."""

    name: str
    iban: str
    amount: Decimal
    text: str

    def image(self) -> str:
        """The code as an SVG in a data URI."""
        from segno.helpers import make_epc_qr

        code = make_epc_qr(
            name=self.name[:70],
            iban=self.iban,
            amount=self.amount,
            text=self.text[:140],
            encoding="utf-8",
        )
        return code.svg_data_uri(light="#fff", omitsize=True)


class Callout(_Block, frozen=True):
    """The one thing that a reader must not miss."""

    title: str
    figure: str
    text: str = ""
    code: GiroCode | None = None


RowStyle = Literal["", "total", "note", "spacious"]


class Row(Struct, frozen=True, omit_defaults=True):
    cells: Sequence[str]
    style: RowStyle = ""
    url: str = ""


class Column(Struct, frozen=True):
    title: str
    percent: int
    numeric: bool = False


class Table(_Block, frozen=True):
    """A row with fewer cells than columns stretches its first cell."""

    columns: Sequence[Column]
    rows: Sequence[Row]

    @property
    def has_titles(self) -> bool:
        return any(column.title for column in self.columns)

    def laid_out(self) -> list[tuple[Row, list[tuple[str, int, bool]]]]:
        """Each row with its cells as (text, column span, is numeric)."""
        return [(row, self._cells_of(row)) for row in self.rows]

    def _cells_of(self, row: Row) -> list[tuple[str, int, bool]]:
        first_span = len(self.columns) - len(row.cells) + 1
        first_is_numeric = self.columns[0].numeric and first_span == 1
        cells = [(row.cells[0], first_span, first_is_numeric)]
        for text, column in zip(row.cells[1:], self.columns[first_span:], strict=True):
            cells.append((text, 1, column.numeric))
        return cells


class Bar(Struct, frozen=True):
    label: str
    value: int
    text: str
    strong: bool = False


class Bars(_Block, frozen=True):
    """A bar chart whose figures stand beside it, so it also reads in black and white."""

    bars: Sequence[Bar]

    def scaled(self) -> list[tuple[Bar, int]]:
        """Each bar with its length in percent."""
        longest = max([1, *(bar.value for bar in self.bars)])
        return [(bar, 100 * max(bar.value, 0) // longest) for bar in self.bars]


class Curve(_Block, frozen=True):
    """Values over time as a line, oldest first."""

    title: str
    points: Sequence[tuple[str, Decimal]]

    def plotted(self) -> list[tuple[int, int, str, str]]:
        """Each point as (x, y, label, value), in a field of 600 by 120 whose top is y = 0."""
        values = [value for _, value in self.points]
        lowest = min(values)
        spread = max(values) - lowest
        gaps = max(len(values) - 1, 1)
        plotted = []
        for position, (label, value) in enumerate(self.points):
            x = 600 * position // gaps
            y = int(120 - 120 * (value - lowest) / spread) if spread else 60
            plotted.append((x, y, label, german(value)))
        return plotted

    @property
    def summary(self) -> str:
        # A dict, so that a single point is named only once.
        ends = dict([self.points[0], self.points[-1]])
        first_and_last = "; ".join(f"{label}: {german(value)}" for label, value in ends.items())
        values = [value for _, value in self.points]
        lowest = german(min(values))
        highest = german(max(values))
        return f"{first_and_last}. Tiefster Wert {lowest}, höchster {highest}."


Block = Heading | Text | Callout | Table | Bars | Curve


def row(*cells: str, url: str = "", style: RowStyle = "") -> Row:
    return Row(cells, style, url)


def total(*cells: str) -> Row:
    return Row(cells, "total")


def note(text: str) -> Row:
    return Row([text], "note")


def facts(*pairs: tuple[str, str]) -> Table:
    """Labels with their text; empty ones are left out."""
    rows = [row(label, text) for label, text in pairs if text]
    return Table([Column("", percent=34), Column("", percent=66)], rows)


def sums(*rows: Row) -> Table:
    """Labels with their figures."""
    return Table([Column("", percent=76), Column("", percent=24, numeric=True)], rows)


def link(text: str, url: str) -> Table:
    return Table([Column("", percent=100)], [row(text, url=url)])
