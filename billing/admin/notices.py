"""Price letters, price sheets and reading cards in the admin."""

from collections.abc import Iterator
from datetime import date

from django import forms
from django.http import HttpResponseBase
from django.shortcuts import redirect

from billing import tasks
from billing.admin.previews import LetterAction
from billing.admin.runs import ISSUE, PRICES_CHECKED
from billing.models import Document
from billing.notices import prices, readings
from billing.notices.price_sheet import price_sheet
from contracts.models import Network, Tariff
from heatutility.admin.actions import Action, Data, Form, download
from heatutility.db.formfields import DayField
from heatutility.printing.blocks import Block, Text
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted

CONTRACTS_TRIED = 200
"""At a time, in search of the first letter."""


class ChangeForm(Form):
    change = DayField(label="Änderungstermin")
    prices_checked = forms.BooleanField(label=PRICES_CHECKED, required=False)


class AnnouncePrices(Action[Tariff]):
    slug = "preisbrief"
    title = "Preisänderung mitteilen"
    permission = ISSUE
    submit = "Briefe ausstellen"
    model = Tariff
    form_class = ChangeForm
    has_preview = True
    compares_preview = True
    rehearses = False

    def _order(self, data: Data) -> prices.Announcement:
        return prices.Announcement(tariff=self.subject.pk, today=self.today, user=self.user, **data)

    def preview(self, data: Data) -> Iterator[Block]:
        order = self._order(data)
        contracts = prices.affected(order)
        if not (letter := prices.first_letter(order, CONTRACTS_TRIED)):
            raise Refused(
                "An diesem Tag ändert sich für niemanden ein Preis, oder alle haben diese Preise "
                "schon erhalten."
            )
        yield Text(
            f"Der Tarif gilt für {counted(contracts.count(), 'Vertrag', 'Verträge')}. "
            "So lautet der erste Brief:"
        )
        yield from letter.blocks

    def perform(self, data: Data) -> HttpResponseBase:
        return redirect(tasks.announce_prices.start(self._order(data), user=self.user))


class DayForm(Form):
    day = DayField(label="Stichtag")


class SheetForm(DayForm):
    network = forms.ModelChoiceField(Network.objects.all(), label="Netz", empty_label=None)
    ending = forms.ChoiceField(
        label="Format", choices=[("pdf", "PDF"), ("html", "Seite für die Website")]
    )


class PriceSheet(Action[Tariff]):
    slug = "preisblatt"
    title = "Preisblatt"
    permission = "contracts.view_tariff"
    submit = "Herunterladen"
    model = Tariff
    form_class = SheetForm

    def initial(self) -> Data:
        network = self.subject.contracts.values_list("supply_point__network", flat=True).first()
        return {"day": self.today, "network": network, "ending": "pdf"}

    def perform(self, data: Data) -> HttpResponseBase:
        ending = data["ending"]
        sheet = price_sheet(
            tariff=self.subject, network=data["network"], day=data["day"], as_pdf=ending == "pdf"
        )
        return download(sheet, f"Preisblatt.{ending}")


class OnYearEnd(Action[Network]):
    model = Network
    form_class = DayForm

    def initial(self) -> Data:
        """The end of this year; in January and February, the end of the last."""
        year = self.today.year - 1 if self.today.month < 3 else self.today.year
        return {"day": date(year, 12, 31)}


class ReadingList(OnYearEnd):
    slug = "ableseliste"
    title = "Ableseliste"
    permission = "contracts.add_reading"
    submit = "Herunterladen"

    def perform(self, data: Data) -> HttpResponseBase:
        sheet = readings.reading_list(network=self.subject, day=data["day"])
        return download(sheet, "Ableseliste.pdf")


class ReadingCards(OnYearEnd, LetterAction[Network]):
    slug = "ablesekarten"
    title = "Ablesekarten verschicken"
    permission = ISSUE

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Jeder Kunde mit einem nicht fernablesbaren Zähler erhält eine Karte. "
            "Die Vorschau zeigt die erste."
        )

    def issue(self, data: Data) -> Document:
        """Issues all cards, and returns the first to be shown."""
        cards = readings.reading_cards(
            network=self.subject, day=data["day"], today=self.today, user=self.user
        )
        return cards[0]
