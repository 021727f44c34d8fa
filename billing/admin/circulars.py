"""Free letters in the admin."""

import re
from collections.abc import Iterator
from typing import Any, ClassVar

from django import forms
from django.db.models import Model
from django.http import HttpResponseBase
from django.shortcuts import redirect

from billing import tasks
from billing.admin.runs import ISSUE
from billing.models import Document
from billing.notices import circulars
from billing.stationery import Stationery
from contracts.admin.filters import on_tariff, running
from contracts.models import Contract, Network, Tariff
from heatutility.admin.actions import Action, Data, Form
from heatutility.printing.blocks import Block, Heading, Text
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted


class LetterForm(Form):
    subject = forms.CharField(label="Betreff", max_length=150)
    text = forms.CharField(
        label="Text",
        max_length=20_000,
        widget=forms.Textarea,
        help_text="Ohne Anrede und Gruß. Eine Leerzeile beginnt einen neuen Absatz.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["text"].widget.attrs["rows"] = 12


class WriteLetter(Action[Any]):
    slug = "brief"
    title = "Brief schreiben"
    permission = ISSUE
    submit = "Jetzt ausstellen"
    model: ClassVar[type[Model] | None] = Contract
    form_class = LetterForm
    has_preview = True
    rehearses = False

    def recipients(self, data: Data) -> list[int]:
        return [self.subject.pk]

    def _circular(self, data: Data) -> circulars.Circular:
        contracts = tuple(self.recipients(data))
        return circulars.Circular(data["subject"], data["text"], contracts, self.today, self.user)

    def preview(self, data: Data) -> Iterator[Block]:
        circular = self._circular(data)
        first = Contract.objects.get(pk=circular.contracts[0])
        letter = circulars.compose(circular, first, Stationery())
        letters = counted(len(circular.contracts), "Brief geht", "Briefe gehen")
        yield Text(f"{letters} hinaus.", "small")
        yield Heading(f"{letter.subject}, an {letter.envelope.addressee.name}")
        yield from letter.blocks

    def perform(self, data: Data) -> HttpResponseBase:
        return redirect(tasks.send_circular.start(self._circular(data), user=self.user))


class CircularForm(LetterForm):
    sections = {"network": "An wen? Ohne Angabe an alle mit laufendem Vertrag"}

    network = forms.ModelChoiceField(
        Network.objects.all(), label="Netz", required=False, empty_label="alle Netze"
    )
    tariff = forms.ModelChoiceField(
        Tariff.objects.all(), label="Tarif", required=False, empty_label="alle Tarife"
    )
    street = forms.CharField(
        label="Straße der Abnahmestelle", required=False, help_text="Der Anfang genügt."
    )
    numbers = forms.CharField(
        label="Nur diese Verträge", required=False, help_text="Nummern, mit Komma getrennt."
    )
    members_only = forms.BooleanField(label="Nur Mitglieder mit Geschäftsanteilen", required=False)
    per_contract = forms.BooleanField(
        label="Ein Brief je Vertrag", required=False, help_text="Sonst einer je Kunde."
    )


class WriteCircular(WriteLetter):
    slug = "rundbrief"
    title = "Rundbrief schreiben"
    model = None
    lists = (Contract, Document)
    form_class = CircularForm

    def recipients(self, data: Data) -> list[int]:
        contracts = Contract.objects.filter(running(self.today))
        if numbers := {number.strip() for number in re.split("[,;]", data["numbers"])} - {""}:
            contracts = Contract.objects.filter(number__in=numbers, is_void=False)
            if unknown := numbers - set(contracts.values_list("number", flat=True)):
                raise Refused(f"Diese Verträge gibt es nicht: {', '.join(sorted(unknown))}.")
        if data["network"]:
            contracts = contracts.filter(supply_point__network=data["network"])
        if data["tariff"]:
            contracts = contracts.filter(on_tariff(data["tariff"], self.today))
        if data["members_only"]:
            contracts = contracts.filter(customer__shares__gt=0)
        chosen: dict[object, int] = {}
        rows = contracts.values_list("pk", "customer", "recipient", "supply_point__street")
        for pk, customer, recipient, street in rows:
            if street.casefold().startswith(data["street"].casefold()):
                chosen.setdefault(pk if data["per_contract"] else (customer, recipient), pk)
        if not chosen:
            raise Refused("Auf diese Auswahl passt kein Vertrag.")
        return list(chosen.values())
