"""Step 5: the statutory figures, from a few questions."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms
from django.db import transaction

from billing.admin.first_start.path import Step, is_under_way, sheets_year
from billing.documents.invoice_disclosures import network_facts
from billing.invoicing.disclosures import facts_of
from billing.loading.heat_sold import load_catalogue
from billing.models import Letterhead, UploadedSheet
from billing.moving_in import fuels
from billing.moving_in.totals import Stated
from contracts.editing import saved
from contracts.models import Network, NetworkYear, Supplier
from heatutility.admin.actions import Data, Form, admin_url
from heatutility.db.fields import positive
from heatutility.db.formfields import NumberField
from heatutility.printing.blocks import Block, Text, facts, link
from heatutility.values.errors import Missing, Refused
from heatutility.values.frozen import thaw
from heatutility.values.numbers import german, parse_id
from heatutility.values.periods import Period

DISPUTES = (
    "Mit Beschwerden wenden Sie sich bitte an {supplier}. Zuständig für eine Schlichtung ist die "
    "Universalschlichtungsstelle des Bundes (www.universalschlichtungsstelle.de). Zur Teilnahme "
    "sind wir weder verpflichtet noch bereit."
)


def _amount(label: str, help_text: str = "") -> NumberField:
    return NumberField(label=label, help_text=help_text, required=False, validators=[positive])


class FiguresForm(Form):
    network = forms.ModelChoiceField(Network.objects.all(), label="Netz", empty_label=None)
    year = forms.IntegerField(label="Jahr", min_value=2000, max_value=2100)
    made = _amount("Erzeugte Wärme in kWh", "Laut Zähler im Heizhaus, falls es einen gibt.")
    sold = _amount("Verkaufte Wärme in kWh", "Leer: nach den Zählerständen Ihrer Kunden.")
    primary_energy_factor = _amount("Bescheinigter Primärenergiefaktor", "Leer: wird errechnet.")
    disputes = forms.CharField(
        label="Beschwerden und Schlichtung",
        widget=forms.Textarea,
        max_length=1000,
        help_text="Nehmen Sie an Schlichtungen teil, ändern Sie bitte den letzten Satz.",
    )


class EnterFigures(Step):
    slug = "pflichtangaben"
    title = "Pflichtangaben errechnen"
    stage = 5
    permission = "contracts.add_networkyear"
    submit = "Speichern"
    form_class = FiguresForm
    has_preview = True
    lists = (NetworkYear,)

    def available(self) -> bool:
        return Network.objects.exists() and Supplier.objects.exists()

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Jede Rechnung muss nennen, woraus die Wärme entsteht. Tragen Sie ein, was Sie im Jahr "
            "verbraucht haben. Der Rest folgt aus den gesetzlichen Standardwerten."
        )
        if split := self._split_year(sheets_year(self.today).end.year):
            yield Text(f"Gemeint ist der Verbrauch für {split}. Er gilt für beide Kalenderjahre.")
        yield link(
            "Wärmepumpe, eigenes BHKW oder fertige Zahlen: von Hand eintragen",
            admin_url(NetworkYear),
        )

    def initial(self) -> Data:
        supplier = Supplier.current()
        standard = DISPUTES.format(supplier=f"{supplier.name}, {supplier.address}")
        year = sheets_year(self.today).end.year if is_under_way() else self.today.year - 1
        return {
            "network": parse_id(self.request.GET.get("netz", "")) or Network.objects.first(),
            "year": parse_id(self.request.GET.get("jahr", "")) or year,
            "disputes": Letterhead.current().disputes or standard,
        }

    def adapt(self, form: Any) -> None:
        for key, fuel in fuels.FUELS.items():
            form.fields[key] = _amount(f"{fuel.name} in {fuel.unit}")
        form.order_fields(["network", "year", *fuels.FUELS])
        form.sections = {next(iter(fuels.FUELS)): "Verbraucht", "made": "Weitere Angaben"}

    def _split_year(self, year: int) -> Period | None:
        """The first billing year, if it ends within this one. Then the fuel is that year's."""
        first = sheets_year(self.today)
        return first if is_under_way() and first.start.year < first.end.year == year else None

    def _sold(self, network: Network, year: int) -> Decimal:
        if self._split_year(year):
            sheet = UploadedSheet.current()
            stated = thaw(sheet.totals, list[Stated]) if sheet else []
            if Network.objects.count() == 1 and all(each.contracts for each in stated):
                return Decimal(sum(each.totals.kwh or 0 for each in stated))
            return Decimal(0)
        try:
            return load_catalogue().network_figure(network.pk, year, "Wärmeabsatz")
        except Missing:
            return Decimal(0)

    def _save(self, data: Data) -> tuple[NetworkYear, Decimal]:
        """Also returns the kWh sold."""
        network, year = data["network"], data["year"]
        if not (amounts := {key: data[key] for key in fuels.FUELS if data[key]}):
            raise Refused("Bitte tragen Sie mindestens einen Brennstoff ein.")
        if not (sold := data["sold"] or self._sold(network, year)):
            raise Refused(
                f"Für {year} fehlen Zählerstände. Bitte tragen Sie die verkaufte Wärme ein."
            )
        values = fuels.figures(amounts, sold)
        if self._split_year(year):
            # The CO2 costs are shared by calendar year, each with its fuel and its heat.
            values["heat_sold_kwh"] = sold if values["fossil_kwh"] else None
            before = network.years.filter(year=year - 1).first()
            saved(before or NetworkYear(network=network, year=year - 1), **values)
        if data["made"]:
            if data["made"] < sold:
                raise Refused(f"Erzeugt sein müssen mindestens die {german(sold)} verkauften kWh.")
            values["heat_made_kwh"] = data["made"]
            values["losses_mwh"] = (data["made"] - sold) / 1000
        stated = {
            "heat_sold_kwh": data["sold"],
            "primary_energy_factor": data["primary_energy_factor"],
        }
        values |= {name: value for name, value in stated.items() if value}
        stored = network.years.filter(year=year).first()
        saved(Letterhead.current(), disputes=data["disputes"])
        return saved(stored or NetworkYear(network=network, year=year), **values), sold

    def preview(self, data: Data) -> Iterator[Block]:
        row, sold = self._save(data)
        yield facts(
            ("Verkaufte Wärme", f"{german(sold)} kWh"),
            *network_facts(facts_of(row)),
            ("Steuern und Abgaben", row.levies),
        )
        if row.year > fuels.LAST_YEAR_OF_FACTORS:
            yield Text(
                f"Gerechnet ist mit den Faktoren, die bis {fuels.LAST_YEAR_OF_FACTORS} galten. "
                "Bitte prüfen Sie Treibhausgase und Primärenergiefaktor unter „Netzjahre“.",
                "warning",
            )

    def perform(self, data: Data) -> str:
        with transaction.atomic():
            row, _ = self._save(data)
        return f"Die Pflichtangaben für {row.year} sind gespeichert."
