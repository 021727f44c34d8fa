"""What tariffs and index values mean for invoices: revisions and what-ifs."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Any

from django import forms
from django.http import HttpResponseBase
from django.utils.html import escape

from billing.lifecycle.revisions import invoices_using
from billing.lifecycle.what_if import Effect, Scenario, effects
from contracts.models import Contract, IndexSeries, IndexValue, Tariff, TariffVersion
from contracts.pricing.series import parse_span
from heatutility.admin.actions import Action, Data, Form, admin_url, styled
from heatutility.admin.panels import panel
from heatutility.db.formfields import DayField, NumberField
from heatutility.printing.blocks import Block, Column, Row, Table, Text, row, total
from heatutility.registry import WorkItem, work_items
from heatutility.values.numbers import ZERO, counted, euro, german
from heatutility.values.periods import german_day

ROWS_SHOWN = 500
REVISIONS_SHOWN = 5
SHOWN_FOR = timedelta(days=30)
_SERIES_FIELD = "reihe_"


def _revisions(value: IndexValue) -> list[tuple[Any, Any]]:
    """The history records before and after each change of the number, oldest first."""
    states = value.history.order_by("history_date", "history_id")
    return [(old, new) for old, new in pairwise(states) if old.value != new.value]


@panel(IndexValue, 10, "Änderungen und Rechnungen", "billing.view_invoice", wide=True)
def revisions(value: IndexValue, today: date) -> Iterator[Block]:
    for old, new in _revisions(value):
        day = german_day(new.history_date.date())
        yield Text(f"Am {day} von {german(old.value)} auf {german(new.value)} geändert.")
    invoices = invoices_using(value).select_related("contract__customer")
    if count := invoices.count():
        yield Text(
            f"{counted(count, 'Rechnung beruht', 'Rechnungen beruhen')} auf diesem Indexwert. "
            "Hat er sich seitdem geändert, schlägt die nächste Abrechnung Korrekturen vor, "
            "soweit der Tarif das zulässt."
        )
        rows = [
            row(
                invoice.number,
                invoice.contract.customer.name,
                str(invoice.period),
                url=invoice.get_absolute_url(),
            )
            for invoice in invoices[:ROWS_SHOWN]
        ]
        yield Table([Column("Rechnung", 25), Column("Kunde", 45), Column("Zeitraum", 30)], rows)


@work_items("billing.view_invoice")
def revised_values(today: date) -> Iterator[WorkItem]:
    edits = IndexValue.history.filter(history_type="~", history_date__date__gte=today - SHOWN_FOR)
    for value in IndexValue.objects.filter(pk__in=edits.values("id"))[:REVISIONS_SHOWN]:
        changes = _revisions(value)
        if not changes:
            continue
        old, new = changes[-1]
        issued_before = invoices_using(value).filter(document__issued_at__lte=new.history_date)
        outdated = issued_before.exclude(amendments__document__issued_at__gt=new.history_date)
        if count := outdated.count():
            yield WorkItem(
                f"Indexwert {value} wurde von {german(old.value)} auf {german(new.value)} "
                f"geändert; {counted(count, 'Rechnung nutzt', 'Rechnungen nutzen')} den alten",
                admin_url(IndexValue, value.pk),
            )


class WhatIfForm(Form):
    day = DayField(label="Preise am")
    draft = forms.ModelChoiceField(
        TariffVersion.objects.none(), label="Mit dem Entwurf", required=False, empty_label="keiner"
    )


class WhatIf(Action[Tariff]):
    slug = "was-waere-wenn"
    title = "Was wäre, wenn"
    permission = "billing.view_invoice"
    model = Tariff
    form_class = WhatIfForm
    submit = "Berechnen"

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Vergleicht für jeden Vertrag ein Jahr zu heutigen Preisen "
            "mit einem Jahr zu den Preisen des gewählten Tages, netto. "
            "Ein angenommener Wert gilt für alles, was noch nicht veröffentlicht ist; "
            "ohne Annahme bleibt eine Reihe bei ihrem letzten Wert. Es wird nichts gebucht."
        )

    def initial(self) -> Data:
        return {"day": date(self.today.year + 1, 1, 1)}

    def adapt(self, form: forms.Form) -> None:
        versions = self.subject.versions.all()
        form.fields["draft"].queryset = versions.filter(is_draft=True)  # type: ignore[attr-defined]
        keys = sorted({key for version in versions for key in version.clause.series})
        known = {series.key: series for series in IndexSeries.objects.filter(key__in=keys)}
        for key in keys:
            form.fields[f"{_SERIES_FIELD}{key}"] = _assumption_field(key, known.get(key))

    def perform(self, data: Data) -> HttpResponseBase:
        """Nothing is stored, so the same page shows the form again, with the result."""
        form = self.form_class(self.request.POST)
        self.adapt(form)
        scenario = Scenario(
            tariff=self.subject, day=data["day"], assumed=_assumptions(data), draft=data["draft"]
        )
        return self.page(form, preview=list(_comparison(scenario, self.today)))


def _assumption_field(key: str, series: IndexSeries | None) -> forms.Field:
    """`series` is None where a clause names a series that has not been created yet."""
    name = series.name if series else ""
    values = series.values.all() if series else ()
    last = max(values, key=lambda value: parse_span(value.span), default=None)
    field = NumberField(
        label=f"Annahme für {name or key}",
        required=False,
        help_text=f"Zuletzt {german(last.value)} ({escape(last.span)})." if last else "",
    )
    return styled(field)


def _assumptions(data: Data) -> dict[str, Decimal]:
    """The values that were typed, by the key of their series."""
    return {
        name.removeprefix(_SERIES_FIELD): value
        for name, value in data.items()
        if name.startswith(_SERIES_FIELD) and value is not None
    }


def _comparison(scenario: Scenario, today: date) -> Iterator[Block]:
    largest_first = sorted(effects(scenario, today), key=lambda effect: -abs(effect.difference))
    columns = [
        Column("Vertrag", 36),
        Column("kWh im Jahr", 16, numeric=True),
        Column("Heute", 16, numeric=True),
        Column("Dann", 16, numeric=True),
        Column("Unterschied", 16, numeric=True),
    ]
    rows = [_revenue_row(largest_first), *map(_effect_row, largest_first[:ROWS_SHOWN])]
    yield Table(columns, rows)
    if len(largest_first) > ROWS_SHOWN:
        yield Text(f"Gezeigt sind die {ROWS_SHOWN} größten Unterschiede.", "small")


def _revenue_row(all_effects: list[Effect]) -> Row:
    kwh = sum(effect.kwh for effect in all_effects)
    now = sum((effect.now for effect in all_effects), ZERO)
    then = sum((effect.then for effect in all_effects), ZERO)
    return total("Umsatz", german(kwh), euro(now), euro(then), euro(then - now))


def _effect_row(effect: Effect) -> Row:
    name = f"{effect.contract} {effect.contract.customer.name}"
    url = admin_url(Contract, effect.contract.pk)
    if effect.obstacle:
        return row(f"{name}: {effect.obstacle}", url=url)
    figures = (german(effect.kwh), euro(effect.now), euro(effect.then), euro(effect.difference))
    return row(name, *figures, url=url)
