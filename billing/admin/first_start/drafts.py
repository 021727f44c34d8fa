"""Step 6: the first drafts, beside the totals of the supplier's own sheet."""

from collections.abc import Iterator

from django.http import HttpResponseBase
from django.shortcuts import redirect

from billing import tasks
from billing.admin.first_start.path import Step, first_year
from billing.admin.hints import shared_hints
from billing.admin.runs import ISSUE, IssueAll, held_contracts
from billing.models import Draft, UploadedSheet
from billing.moving_in import totals
from billing.moving_in.other_year import REPLACE
from billing.moving_in.totals import Stated, Totals
from billing.runs import drafting
from contracts.models import Contract, Supplier
from heatutility.admin.actions import Button, Data, admin_url
from heatutility.printing.blocks import Block, Column, Heading, Row, Table, Text, link, row, total
from heatutility.values.frozen import thaw
from heatutility.values.numbers import counted, euro, german

MOST_WITHOUT_A_JOB = 300
DIFFERENCES_SHOWN = 50
_COLUMNS = [
    Column("", 46),
    *(Column(title, 18, True) for title in ("kWh", "Gezahlt", "Rechnungsbetrag")),
]


def _figures(of: Totals) -> list[str]:
    amounts = ("–" if each is None else euro(each) for each in (of.paid, of.gross))
    return ["–" if of.kwh is None else german(of.kwh), *amounts]


def _agrees(stated: Totals, billed: Totals) -> bool:
    pairs = ((getattr(stated, name), getattr(billed, name)) for name in Totals.__struct_fields__)
    return all(hers is None or hers == (ours or 0) for hers, ours in pairs)


def _differences(rows: list[Stated], billed: dict[str, Totals]) -> Iterator[list[Row]]:
    for stated in rows:
        ours = totals.added([billed[number] for number in stated.contracts if number in billed])
        if not stated.contracts:
            yield [row(f"Zeile {stated.line} ist nicht übernommen und fehlt in beiden Summen.")]
        elif not _agrees(stated.totals, ours):
            yield [
                row(f"Zeile {stated.line} Ihrer Tabelle", *_figures(stated.totals)),
                row(f"Vertrag {', '.join(stated.contracts)}", *_figures(ours)),
            ]


class FirstDrafts(Step):
    slug = "erste-entwuerfe"
    title = "Entwürfe"
    stage = 6
    permission = ISSUE
    submit = "Entwürfe berechnen"

    def intro(self) -> Iterator[Block]:
        year = first_year(self.today)
        yield Text(f"Für {year}. Gebucht und nummeriert wird erst, wenn Sie sie ausstellen.")
        if year.end >= self.today:
            yield Text(
                "Das Jahr läuft noch. Entwürfe gibt es nur für beendete Verträge.", "warning"
            )
        if billed := totals.billed(year):
            yield from self._comparison(billed)
        if others := Draft.objects.filter(service=None, end__lt=year.start).count():
            yield Text(
                f"{counted(others, 'weiterer Entwurf gilt', 'weitere Entwürfe gelten')} für die "
                f"Zeit davor. War das Jahr zuerst falsch gewählt, laden Sie Ihre Tabelle noch "
                f"einmal hoch und wählen „{REPLACE}“.",
                "warning",
            )
        yield from shared_hints()
        yield from held_contracts()
        if count := Draft.objects.count():
            yield link(f"{counted(count, 'Entwurf', 'Entwürfe')} einzeln ansehen", admin_url(Draft))

    def onward(self) -> Button | None:
        return Button(IssueAll.title, IssueAll.url()) if Draft.objects.exists() else None

    def _comparison(self, billed: dict[str, Totals]) -> Iterator[Block]:
        ours = total("Entwürfe und Rechnungen", *_figures(totals.added(list(billed.values()))))
        sheet = UploadedSheet.current()
        if not (stated := thaw(sheet.totals, list[Stated]) if sheet else []):
            yield Table(_COLUMNS, [ours])
            return
        hers = totals.added([each.totals for each in stated if each.contracts])
        yield Table(_COLUMNS, [row("Ihre Tabelle", *_figures(hers)), ours])
        if differences := list(_differences(stated, billed)):
            yield Heading(
                f"{counted(len(differences), 'Zeile weicht', 'Zeilen weichen')} ab", minor=True
            )
            yield Table(
                _COLUMNS, [each for rows in differences[:DIFFERENCES_SHOWN] for each in rows]
            )
            yield Text(
                "Jeder Entwurf zeigt seine Rechnung. Teile eines Jahres zählen nach Tagen.", "small"
            )
        else:
            yield Text("Jede Zeile stimmt mit ihrem Entwurf überein.")

    def next_page(self) -> str:
        return self.url()

    def perform(self, data: Data) -> HttpResponseBase | str:
        Supplier.current()
        run = drafting.Run(until=min(first_year(self.today).end, self.today), day=self.today)
        if Contract.objects.count() > MOST_WITHOUT_A_JOB:
            return redirect(tasks.draft_invoices.start(run, user=self.user))
        return tasks.drafted_text(drafting.draft(run=run))
