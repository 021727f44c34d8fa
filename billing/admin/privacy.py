"""A customer's rights in the admin: a copy of their data, and anonymisation."""

import tempfile
from collections.abc import Iterator
from datetime import date

from django.http import HttpResponseBase

from billing import privacy
from contracts.models import Customer
from heatutility.admin.actions import Action, Data, download
from heatutility.admin.panels import panel
from heatutility.printing.blocks import Block, Text


class Extract(Action[Customer]):
    slug = "datenauskunft"
    title = "Datenauskunft"
    permission = "billing.view_document"
    model = Customer
    group = "Datenschutz"
    only_reads = True

    def perform(self, data: Data) -> HttpResponseBase:
        stream = tempfile.TemporaryFile()  # noqa: SIM115  the response closes it
        privacy.extract(self.subject, stream)
        return download(stream, f"Datenauskunft-{self.subject.pk}.zip")


class Anonymise(Action[Customer]):
    slug = "anonymisieren"
    title = "Anonymisieren"
    permission = "billing.anonymise_customer"
    model = Customer
    group = "Datenschutz"
    submit = "Endgültig anonymisieren"

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Name, Anschrift, Kontakt- und Bankdaten, Notizen und Brieftexte dieses Kunden werden "
            "gelöscht, ebenso die abgelegten PDF-Dateien. Beträge und Nummern bleiben. Das lässt "
            "sich nicht zurücknehmen."
        )
        yield from (Text(why, "warning") for why in privacy.obstacles(self.subject, self.today))

    def possible(self) -> bool:
        return not any(privacy.obstacles(self.subject, self.today))

    def perform(self, data: Data) -> str:
        privacy.anonymise(customer=self.subject, today=self.today, user=self.user)
        return "Der Kunde ist anonymisiert."


@panel(Customer, 5, "Datenschutz", wide=True)
def anonymisations(customer: Customer, today: date) -> Iterator[Block]:
    yield from (Text(str(logged)) for logged in customer.anonymisations.all())
