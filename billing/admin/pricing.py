"""What tariffs and index values mean for invoices: revisions and what-ifs."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise

from django import forms
from django.http import HttpResponseBase
from django.utils.html import escape

from billing.lifecycle.revisions import invoices_using
from billing.lifecycle.what_if import Scenario, effects
from contracts.models import Contract, IndexSeries, IndexValue, Tariff, TariffVersion
from contracts.pricing.series import parse_span
from heatutility.admin.actions import Action, Data, Form, admin_url, styled
from heatutility.admin.panels import panel
from heatutility.db.formfields import DayField, NumberField
from heatutility.printing.blocks import Block, Column, Table, Text, row, total
from heatutility.registry import WorkItem, work_items
from heatutility.values.numbers import ZERO, counted, euro, german
from heatutility.values.periods import german_day

ROWS_SHOWN = 500
REVISIONS_SHOWN = 5
SHOWN_FOR = timedelta(days=30)


def _revisions(value: IndexValue) -> list[tuple[IndexValue, IndexValue]]:
    states = value.history.order_by("history_date", "history_id")
    return [(old, new) for old, new in pairwise(states) if old.value != new.value]


@panel(IndexValue, 10, "Änderungen und Rechnungen", "billing.view_invoice", wide=True)
def revisions(value: IndexValue, today: date) -> Iterator[Block]:
    changes = _revisions(value)
    for old, new in changes:
        day = german_day(new.history_date.date())  # type: ignore[attr-defined]
        yield Text(f"Am {day} von {german(old.value)} auf {german(new.value)} geändert.")
    invoices = invoices_using(value).select_related("contract__customer")
    if count := invoices.count():
        yield Text(
            f"{counted(count, 'Rechnung beruht', 'Rechnungen beruhen')} auf diesem Indexwert. Hat "
            "er sich seitdem geändert, schlägt die nächste Abrechnung Korrekturen vor, soweit der "
            "Tarif das zulässt."
        )
        yield Table(
            [Column("Rechnung", 25), Column("Kunde", 45), Column("Zeitraum", 30)],
            [
                row(i.number, i.contract.customer.name, str(i.period), url=i.get_absolute_url())
                for i in invoices[:ROWS_SHOWN]
            ],
        )


@work_items("billing.view_invoice")
def revised_values(today: date) -> Iterator[WorkItem]:
    recent = IndexValue.history.filter(history_type="~", history_date__date__gte=today - SHOWN_FOR)
    for value in IndexValue.objects.filter(pk__in=recent.values("id"))[:REVISIONS_SHOWN]:
        if changes := _revisions(value):
            old, new = changes[-1]
            earlier = invoices_using(value).filter(
                document__issued_at__lte=new.history_date  # type: ignore[attr-defined]
            )
            if count := earlier.count():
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
            "Vergleicht für jeden Vertrag ein Jahr zu heutigen Preisen mit einem Jahr zu den "
            "Preisen "
            "des gewählten Tages, netto. Ein angenommener Wert gilt für alles, was noch nicht "
            "veröffentlicht ist; ohne Annahme bleibt eine Reihe bei ihrem letzten Wert. Es wird "
            "nichts gebucht."
        )

    def initial(self) -> Data:
        return {"day": date(self.today.year + 1, 1, 1)}

    def adapt(self, form: forms.Form) -> None:
        versions = self.subject.versions.all()
        form.fields["draft"].queryset = versions.filter(is_draft=True)  # type: ignore[attr-defined]
        keys = sorted({key for version in versions for key in version.clause.series})
        known = {series.key: series for series in IndexSeries.objects.filter(key__in=keys)}
        for key in keys:
            series = known.get(key)
            values = series.values.all() if series else ()
            last = max(values, key=lambda value: parse_span(value.span), default=None)
            field = NumberField(
                label=f"Annahme für {(series and series.name) or key}",
                required=False,
                help_text=f"Zuletzt {german(last.value)} ({escape(last.span)})." if last else "",
            )
            form.fields[f"reihe_{key}"] = styled(field)

    def perform(self, data: Data) -> HttpResponseBase:
        form = self.form_class(self.request.POST)
        self.adapt(form)
        return self.page(form, list(self._comparison(data)))

    def _comparison(self, data: Data) -> Iterator[Block]:
        given = (item for item in data.items() if item[0].startswith("reihe_"))
        assumed = {name.removeprefix("reihe_"): v for name, v in given if v is not None}
        scenario = Scenario(self.subject, data["day"], assumed, data["draft"])
        found = sorted(effects(scenario, self.today), key=lambda effect: -abs(effect.difference))
        now, then = (sum((getattr(e, name) for e in found), ZERO) for name in ("now", "then"))
        kwh = sum(effect.kwh for effect in found)
        rows = [total("Umsatz", german(kwh), euro(now), euro(then), euro(then - now))]
        for e in found[:ROWS_SHOWN]:
            name = f"{e.contract} {e.contract.customer.name}"
            figures = (german(e.kwh), euro(e.now), euro(e.then), euro(e.difference))
            cells = (f"{name}: {e.obstacle}",) if e.obstacle else (name, *figures)
            rows.append(row(*cells, url=admin_url(Contract, e.contract.pk)))
        titles = ("kWh im Jahr", "Heute", "Dann", "Unterschied")
        yield Table([Column("Vertrag", 36), *(Column(title, 16, True) for title in titles)], rows)
        if len(found) > ROWS_SHOWN:
            yield Text(f"Gezeigt sind die {ROWS_SHOWN} größten Unterschiede.", "small")
