"""Services and other one-off charges in the admin."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Exists, OuterRef, Q
from django.http import HttpResponseBase
from django.shortcuts import redirect

from billing.admin.invoices import invoice_table
from billing.admin.previews import draft_previews
from billing.lifecycle import services
from billing.models import Draft, Service
from contracts.catalogue import Catalogue
from contracts.models import Charge, Contract
from heatutility.admin.actions import Action, Data, Form
from heatutility.admin.base import MasterPage, money
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.db.formfields import AmountField, DayField, TimeField
from heatutility.printing.blocks import Block, Text


@admin.register(Service)
class ServicePage(MasterPage):
    menu = Menu("Abrechnen", 35, "construction")
    exchanges = ("leistungen",)
    list_display = (
        "name",
        "day",
        "contract",
        money("cost", "Aufwand"),
        money("reduced_to", "Ermäßigt auf"),
    )
    search_fields = ("name", "contract__number", "contract__customer__name")
    autocomplete_fields = ("contract",)
    ordering = ("-day",)
    when_empty = "Eine Leistung erfassen Sie auf der Seite des Vertrags."
    can_add = False


@panel(Service, 10, "Rechnungen", "billing.view_invoice", wide=True)
def service_invoices(service: Service, today: date) -> Iterator[Block]:
    yield from invoice_table(service.invoices.all())


class ServiceForm(Form):
    sections = {"reduced_to": "Ermäßigen oder erlassen"}

    name = forms.ChoiceField(label="Leistung")
    day = DayField(label="Datum")
    time = TimeField(
        label="Uhrzeit",
        required=False,
        help_text="Nötig, wo der Preis von der Geschäftszeit abhängt.",
    )
    cost = AmountField(
        label="Aufwand netto", required=False, help_text="Nur wo nach Aufwand berechnet wird."
    )
    since = DayField(
        label="Unbefugte Entnahme seit",
        required=False,
        help_text="Nur für eine Vertragsstrafe. Leer: ein Jahr.",
    )
    remark = forms.CharField(label="Bemerkung auf der Rechnung", required=False, max_length=300)
    reduced_to = AmountField(
        label="Ermäßigt auf netto", required=False, help_text="0 erlässt das Entgelt."
    )
    reduction_reason = forms.CharField(label="Grund der Ermäßigung", required=False, max_length=200)


class RecordService(Action[Contract]):
    slug = "leistung"
    title = "Leistung berechnen"
    permission = "billing.add_service"
    submit = "Als Entwurf speichern"
    model = Contract
    form_class = ServiceForm
    has_preview = True
    group = "Abrechnen"

    def initial(self) -> Data:
        return {"day": self.today, "name": self.request.GET.get("leistung")}

    def intro(self) -> Iterator[Block]:
        yield Text("Zur Auswahl stehen die Entgelte des Tarifs. Weitere legen Sie dort an.")

    def adapt(self, form: Any) -> None:
        tariff = Catalogue().agreement(self.subject).tariffs.on(self.today)
        names = tariff.service_names(self.today)
        form.fields["name"].choices = [(name, name) for name in names]
        charges = (tariff.charge(name, self.today) for name in names)
        has_penalty = any(charge.cap_factor for charge in charges if charge)
        if not has_penalty:
            del form.fields["since"]

    def _record(self, data: Data) -> Draft | None:
        """Records the service and returns its draft, or None if it costs nothing."""
        service = Service(contract=self.subject, **data)
        services.record(service=service, today=self.today)
        return Draft.objects.filter(service=service).first()

    def preview(self, data: Data) -> Iterator[Block]:
        if draft := self._record(data):
            yield from draft_previews([draft])
        else:
            yield Text("Die Leistung kostet nichts. Es entsteht keine Rechnung.")

    def perform(self, data: Data) -> HttpResponseBase | str:
        if draft := self._record(data):
            return redirect(draft)
        return "Die Leistung ist vermerkt."


def contracts_owing(charge: Charge) -> Q:
    """The contracts signed late enough to owe this charge, for which it has not been recorded."""
    recorded = Service.objects.filter(contract=OuterRef("pk"), name__iexact=charge.name)
    liable = Q(
        tariff=charge.tariff_id,
        signed_on__gt=charge.signed_after,
        billed_until=None,
        first_supply=None,
    )
    return liable & ~Q(Exists(recorded))
