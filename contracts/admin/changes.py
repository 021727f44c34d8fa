"""Guided changes to a running contract and its meters."""

from collections.abc import Iterator

from django import forms
from django.db import transaction
from django.http import HttpResponseBase
from django.shortcuts import redirect

from contracts.catalogue import Catalogue
from contracts.editing import saved
from contracts.models import Contract, ContractChange, Cycle, Meter, Tariff
from contracts.term import capacity_objections, earliest_capacity_change
from contracts.transfers import record_reading, require_read_by
from heatutility.admin.actions import Action, Data, Form, admin_url
from heatutility.db.formfields import DayField, NumberField
from heatutility.printing.blocks import Block, Text
from heatutility.values.errors import Refused
from heatutility.values.periods import german_day

UNCHANGED = "unverändert"


class ChangeForm(Form):
    requested_on = DayField(label="Beantragt am")
    valid_from = DayField(label="Gültig ab")
    capacity = NumberField(label="Neue Leistung in kW", required=False)
    tariff = forms.ModelChoiceField(
        Tariff.objects.all(), label="Neuer Tarif", required=False, empty_label=UNCHANGED
    )
    cycle = forms.TypedChoiceField(
        label="Neuer Turnus",
        choices=[("", UNCHANGED), *Cycle.choices],
        coerce=int,
        empty_value=None,
        required=False,
    )
    renewables = forms.BooleanField(
        label="Der Umstieg auf erneuerbare Energien ist belegt", required=False
    )
    agreed = forms.BooleanField(
        label="Einvernehmlich, ohne die Grenzen von § 3 AVBFernwärmeV", required=False
    )


class ChangeContract(Action[Contract]):
    slug = "vertrag-aendern"
    title = "Leistung, Tarif oder Turnus ändern"
    permission = "contracts.change_contract"
    submit = "Speichern"
    model = Contract
    form_class = ChangeForm
    group = "Vertrag ändern"

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Mit einem neuen Tarif oder Turnus beginnt ein neuer Abrechnungszeitraum. Reicht die "
            "Änderung in eine ausgestellte Rechnung zurück, entwirft der nächste Lauf die "
            "Berichtigung."
        )

    def initial(self) -> Data:
        return {"requested_on": self.today, "valid_from": earliest_capacity_change(self.today)}

    def perform(self, data: Data) -> str:
        day = data["valid_from"]
        if data["capacity"] and not data["agreed"]:
            agreement = Catalogue().agreement(self.subject)
            objections = capacity_objections(
                agreement,
                capacity=data["capacity"],
                day=day,
                requested_on=data["requested_on"],
                renewables=data["renewables"],
            )
            if reasons := list(objections):
                raise Refused(*reasons)
        change = self.subject.changes.filter(valid_from=day).first()
        if not change:
            change = ContractChange(contract=self.subject, valid_from=day)
        new_values = {
            name: data[name] for name in ("capacity", "tariff", "cycle") if data[name] is not None
        }
        saved(change, **new_values)
        return f"Die Änderung gilt ab dem {german_day(day)}."


class SwapForm(Form):
    sections = {"number": "Neuer Zähler"}

    day = DayField(label="Tag des Wechsels")
    last_value = NumberField(
        label="Endstand des alten Zählers",
        required=False,
        help_text="Leer, wenn er defekt ist: Schätzen Sie dann den Verbrauch beim Vertrag.",
    )
    number = forms.CharField(label="Zählernummer", max_length=40)
    unit = forms.ChoiceField(label="Einheit", choices=Meter.Unit.choices)
    first_value = NumberField(label="Anfangsstand")
    digits = forms.IntegerField(label="Stellen vor dem Komma", required=False)
    calibrated_in = forms.IntegerField(label="Eichjahr", required=False)
    remote = forms.BooleanField(label="Fernablesbar", required=False, initial=True)


class SwapMeter(Action[Meter]):
    slug = "zaehlerwechsel"
    title = "Zähler wechseln"
    permission = "contracts.add_meter"
    submit = "Wechsel speichern"
    model = Meter
    form_class = SwapForm

    def available(self) -> bool:
        return not self.subject.removed

    def initial(self) -> Data:
        return {
            "day": self.today,
            "unit": self.subject.unit,
            "first_value": "0",
            "calibrated_in": self.today.year,
        }

    def perform(self, data: Data) -> HttpResponseBase:
        old = self.subject
        day = data.pop("day")
        first_value = data.pop("first_value")
        last_value = data.pop("last_value")
        new = Meter(
            installed=day,
            supply_point=old.supply_point,
            kind=old.kind,
            not_billed=old.not_billed,
            state_number=old.state_number,
            calorific_value=old.calorific_value,
        )
        with transaction.atomic():
            if last_value is not None:
                require_read_by(self.today, day)
                record_reading(old, day, last_value)
            saved(old, removed=day)
            # What is left in `data` are fields of the new meter.
            saved(new, **data)
            record_reading(new, day, first_value)
        return redirect(admin_url(Meter, new.pk))
