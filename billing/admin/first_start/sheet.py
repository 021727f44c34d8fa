"""Step 3: the supplier's own file, its columns, and the rows that will come of it."""

import hashlib
from collections.abc import Iterator
from typing import Any, ClassVar

from django import forms
from django.contrib import messages
from django.db import transaction
from django.db.models import Model
from django.http import HttpResponseBase
from django.shortcuts import redirect
from msgspec.structs import replace

from billing.admin.first_start import sheet_form
from billing.admin.first_start.path import Step, drop_drafts
from billing.models import UploadedSheet
from billing.moving_in import service, totals
from billing.moving_in.fields import Field
from billing.moving_in.service import Order, Report
from contracts.admin.connection import NewConnection
from contracts.models import Contract, Supplier, Tariff
from heatutility.admin.actions import Data, Form, admin_page
from heatutility.printing.blocks import Block, Column, Table, Text, link, row, total
from heatutility.tables.files import File, check_size
from heatutility.values.errors import Refused
from heatutility.values.frozen import digest, freeze, thaw
from heatutility.values.numbers import counted, euro, german
from heatutility.values.periods import MONTH_NAMES

ROWS_SHOWN = 300


class UploadForm(Form):
    file = forms.FileField(label="Ihre Tabelle", help_text="Excel, LibreOffice oder CSV.")
    year = forms.IntegerField(label="Das Jahr, das sie zeigt")
    first_month = forms.ChoiceField(
        label="Es beginnt im", choices=[(name, name) for name in MONTH_NAMES], required=False
    )
    billed = forms.ChoiceField(
        label="Haben Sie für dieses Jahr schon Rechnungen geschrieben?",
        widget=forms.RadioSelect,
        choices=[
            ("no", "Nein, das soll hier geschehen"),
            ("yes", "Ja, hier geht es mit dem Jahr danach weiter"),
        ],
    )
    tariff = forms.ModelChoiceField(Tariff.objects.all(), label="Tarif", to_field_name="key")


class UploadSheet(Step):
    slug = "ihre-tabelle"
    title = "Ihre Tabelle"
    stage = 3
    permission = "billing.add_entry"
    submit = "Hochladen"
    form_class = UploadForm
    lists: ClassVar[tuple[type[Model], ...]] = (Contract,)

    def permitted(self) -> bool:
        return super().permitted() and self.request.user.has_perm("contracts.change_contract")

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Nehmen Sie Ihre Tabelle, wie sie ist: eine Zeile je Haus, mit Name, Anschrift, "
            "Zählerständen und Abschlägen. Auf der nächsten Seite sehen Sie, was erkannt wurde. "
            "Bis dahin wird nichts übernommen."
        )
        sheet = UploadedSheet.current()
        if sheet and sheet.waiting != 0:
            yield link(f"Mit „{sheet}“ weitermachen", CheckSheet.url())
        yield link("Ohne Tabelle: einen Anschluss von Hand anlegen", NewConnection.url())

    def initial(self) -> Data:
        tariffs = list(Tariff.objects.values_list("key", flat=True)[:2])
        return {"year": self.today.year - 1, "tariff": tariffs[0] if len(tariffs) == 1 else None}

    def perform(self, data: Data) -> HttpResponseBase:
        Supplier.current()
        upload = data["file"]
        check_size(upload.name, upload.size)
        file = File(upload.name, upload.read())
        values = {Field.YEAR_START.value: data["first_month"] or MONTH_NAMES[0]}
        order = Order(
            data["year"],
            data["tariff"].key,
            values=values,
            is_billed=data["billed"] == "yes",
            file_digest=hashlib.sha256(file.data).hexdigest(),
        )
        if last := UploadedSheet.current():
            order = sheet_form.with_answers_of(thaw(last.order, Order), order)
        service.read(file=file, order=order, today=self.today)
        with transaction.atomic():
            UploadedSheet.objects.all().delete()
            UploadedSheet.objects.create(name=file.name[:255], data=file.data, order=freeze(order))
        return redirect(CheckSheet.url())


class CheckSheet(UploadSheet):
    """Each answer is stored as it is sent. Taking over needs one that has been seen unchanged."""

    slug = "tabelle-pruefen"
    title = "Ihre Tabelle prüfen"
    lists = ()

    def available(self) -> bool:
        sheet = UploadedSheet.current()
        return sheet is not None and sheet.waiting != 0

    def respond(self) -> HttpResponseBase:
        sheet = UploadedSheet.objects.latest("pk")
        file = File(sheet.name, bytes(sheet.data))
        order = thaw(sheet.order, Order)
        if self.request.method != "POST":
            return self._show(sheet, file, order)
        sent = self.request.POST
        if sent.get("shown") != self._state(sheet, order):
            messages.warning(self.request, "Diese Seite war veraltet. Bitte prüfen Sie sie neu.")
            return redirect(self.url())
        if "discard" in sent:
            UploadedSheet.objects.filter(pk=sheet.pk).update(data=b"", waiting=0)
            messages.success(self.request, "Die Datei ist verworfen. Was übernommen war, bleibt.")
            return redirect(self.back())
        shown = service.read(file=file, order=order, today=self.today)
        answered = sheet_form.answered(order, shown, sent)
        if answered == order and "take" in sent:
            return self._take(sheet, file, order)
        try:
            service.read(file=file, order=answered, today=self.today)
        except Refused as refusal:
            # The one typed value that can keep the whole sheet from being read.
            messages.error(self.request, str(refusal))
            answered.values.pop(Field.YEAR_START.value, None)
        if "take" in sent:
            messages.warning(
                self.request, "Sie haben etwas geändert. Bitte prüfen Sie das Ergebnis."
            )
        UploadedSheet.objects.filter(pk=sheet.pk).update(order=freeze(answered))
        return redirect(self.url())

    def _state(self, sheet: UploadedSheet, order: Order) -> str:
        return digest([sheet.pk, sheet.waiting, order])

    def _show(self, sheet: UploadedSheet, file: File, order: Order) -> HttpResponseBase:
        report = service.move_in(file=file, order=order, today=self.today, keep=False)
        context: dict[str, Any] = {
            "title": self.heading(),
            "topic": UploadSheet.title,
            "shown": self._state(sheet, order),
            "report": report,
            "result": list(self._result(report)),
            "back": self.back(),
            "upload": UploadSheet.url(),
            **sheet_form.controls(order, report, self.request.GET.get("zeile", "")),
        }
        return admin_page(self.request, "admin/own_sheet.html", context)

    def _result(self, report: Report) -> Iterator[Block]:
        year = report.titles.year

        def figures(kwh: int | None, paid: Any, instalment: Any) -> list[str]:
            amounts = ("" if each is None else euro(each) for each in (paid, instalment))
            return ["" if kwh is None else german(kwh), *amounts]

        facts = [
            (each.kwh, each.paid_in(year), None if each.end else each.row.number(Field.INSTALMENT))
            for each in report.taken
        ]
        rows = [
            row(
                f"Zeile {supply.row.line}",
                f"{supply.number}: {supply.name}, {supply.address.street}",
                *figures(*own),
                url=f"?zeile={supply.row.line}#zeile-{supply.row.line}",
            )
            for supply, own in zip(report.taken[:ROWS_SHOWN], facts, strict=False)
        ]
        if rows:
            known = (
                [each for each in column if each is not None] for column in zip(*facts, strict=True)
            )
            added = (sum(column) if column else None for column in known)
            rows.append(total(counted(len(facts), "Vertrag", "Verträge"), *figures(*added)))
            titles = (f"kWh {year.start.year}", f"Gezahlt {year.start.year}", "Abschlag heute")
            columns = [
                Column("", 10),
                Column("Vertrag", 45),
                *(Column(each, 15, True) for each in titles),
            ]
            yield Table(columns, rows)
        yield from (Text(text, "small") for text in (*report.notes, *report.changes))

    def _take(self, sheet: UploadedSheet, file: File, order: Order) -> HttpResponseBase:
        with transaction.atomic():
            report = service.move_in(file=file, order=order, today=self.today, user=self.user)
            if not report.taken:
                messages.error(self.request, "Es wurde nichts übernommen.")
                return redirect(self.url())
            drop_drafts()
            sheet.order = freeze(replace(order, replaces=False))
            sheet.waiting = len(report.waiting)
            sheet.totals = freeze([] if order.is_billed else list(totals.stated(report)))
            sheet.data = file.data if report.waiting else b""
            sheet.save()
        messages.success(self.request, report.outcome)
        if report.waiting:
            waiting = counted(len(report.waiting), "Zeile wartet", "Zeilen warten")
            messages.warning(
                self.request, f"{waiting} noch. Die Arbeitsliste führt dorthin zurück."
            )
        return redirect(self.next_page())
