"""The year in figures: on screen, as a PDF and as a workbook."""

import io
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.http import HttpResponseBase
from django.template.loader import render_to_string

from billing.exports import year_figures
from billing.exports.year_figures import ALL_REVENUE, EUROS, LOST, REVENUE, SOLD, Figure
from billing.models import Draft, Hold, Invoice
from contracts.models import Supplier
from heatutility.admin.actions import Action, Button, admin_page, download
from heatutility.admin.navigation import Menu
from heatutility.exports import ExportRequest, exports
from heatutility.printing import pdf
from heatutility.printing.blocks import Bar, Bars, Block, Column, Heading, Table, Text, row
from heatutility.values.batches import grouped
from heatutility.values.numbers import counted, euro, german, parse_id
from heatutility.values.periods import Period

YEARS_BACK = 30
PRICES_CHARTED = 3
_METHOD = (
    "Wärme und Erlöse zählen in dem Jahr, in dem ihr Abrechnungszeitraum endet. Stehen unter "
    "„Netzjahre“ Erzeugung und Verluste, folgt die verkaufte Wärme aus ihnen. "
    "Die übrigen Zahlen gelten am 31. Dezember, im laufenden Jahr heute. "
    "Rückstände aus der Zeit vor dem Umzug kennt nur Ihre frühere Buchhaltung."
)


def _shown(value: Decimal | None, unit: str) -> str:
    if value is None:
        return "–"
    return euro(value) if unit == EUROS else f"{german(value)} {unit}".strip()


def _charted(figures: list[Figure]) -> list[Figure]:
    prices = [
        each for each in figures if each.name.group == REVENUE and each.name.label != ALL_REVENUE
    ]
    return prices[:PRICES_CHARTED] or [each for each in figures if each.name.label in (SOLD, LOST)]


def _group_blocks(figures: list[Figure], year: int) -> Iterator[Block]:
    columns = [Column("", 44), Column(str(year), 28, True), Column(str(year - 1), 28, True)]
    rows = [
        row(
            name.label,
            *(_shown(each, name.unit) for each in values),
            style="total" if name.label == ALL_REVENUE else "",
        )
        for name, *values in figures
    ]
    yield Table(columns, rows)
    bars = [
        Bar(f"{name.label} {then}", int(value), _shown(value, name.unit), strong=then == year)
        for name, now, before in _charted(figures)
        for then, value in ((year, now), (year - 1, before))
        if value is not None
    ]
    if len(bars) > 1:
        yield Bars(bars)


def _unbilled(year: Period) -> Iterator[Block]:
    waiting: set[int] = set()
    for model in (Draft, Hold):
        rows = model.objects.filter(end__range=(year.start, year.end))
        waiting.update(rows.values_list("contract", flat=True))
    if waiting:
        contracts = counted(len(waiting), "Vertrag", "Verträgen")
        yield Text(f"Bei {contracts} steht für dieses Jahr noch eine Rechnung aus.", "warning")


class YearInFigures(Action[Any]):
    slug = "jahr-in-zahlen"
    title = "Das Jahr in Zahlen"
    permission = "billing.view_invoice"
    menu = Menu("Abrechnen", 32, "bar_chart", in_sidebar=True)

    def respond(self) -> HttpResponseBase:
        year = parse_id(self.request.GET.get("jahr", ""))
        if not self.today.year - YEARS_BACK <= year <= self.today.year:
            year = self._usual_year()
        title = f"Das Jahr {year} in Zahlen"
        wanted = self.request.GET.get("als")
        if wanted == "xlsx":
            request = ExportRequest(self.today, end=Period.year(year).end, workbook=True)
            exports["jahreszahlen"].write(request, stream := io.BytesIO())
            return download(stream, f"{title}.xlsx")
        by_group = grouped(year_figures.figures(year, self.today), lambda each: each.name.group)
        sections = {group: list(_group_blocks(each, year)) for group, each in by_group.items()}
        notes = [*_unbilled(Period.year(year)), Text(_METHOD, "small")]
        if not sections:
            notes = [Text("Für dieses Jahr ist noch nichts abgerechnet.")]
        if wanted == "pdf":
            blocks = [each for group, own in sections.items() for each in (Heading(group), *own)]
            context = {"title": title, "supplier": Supplier.current(), "blocks": [*blocks, *notes]}
            return download(
                pdf.render(render_to_string("documents/sheet.html", context)), f"{title}.pdf"
            )
        panels = [{"title": group, "blocks": blocks} for group, blocks in sections.items()]
        return admin_page(
            self.request,
            "admin/record.html",
            {
                "title": title,
                "topic": self.title,
                "buttons": list(self._buttons(year)),
                "panels": [*panels, {"title": "Zu den Zahlen", "blocks": notes, "wide": True}],
            },
        )

    def _usual_year(self) -> int:
        """Last year, unless most billing years end in mid-year and this one's is billed."""
        of_year = [
            Invoice.objects.filter(end__year=year, service=None).count()
            for year in (self.today.year - 1, self.today.year)
        ]
        return self.today.year if of_year[1] >= max(of_year[0], 1) else self.today.year - 1

    def _buttons(self, year: int) -> Iterator[Button]:
        yield Button("Als PDF", f"?jahr={year}&als=pdf", primary=True)
        yield Button("Als Arbeitsmappe", f"?jahr={year}&als=xlsx")
        for other in (year - 1, year + 1):
            if other <= self.today.year:
                yield Button(f"Jahr {other}", f"?jahr={other}")
