"""The pages on which a tariff's versions are written, tried out and looked at."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any, TypeVar

import tomli_w
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.http import HttpResponseBase
from django.shortcuts import redirect

from contracts.admin.clause_forms import ClauseForms, TrialForm
from contracts.catalogue import Catalogue
from contracts.editing import saved
from contracts.models import Contract, Tariff, TariffVersion
from contracts.pricing.book import PriceBook
from contracts.pricing.clause import Clause
from contracts.pricing.derivation import describe
from contracts.pricing.inputs import Sources
from contracts.pricing.notation import read_clause
from contracts.pricing.review import review
from contracts.pricing.sections import parse_toml
from heatutility.admin.actions import Action, Data, admin_page, admin_url, styled
from heatutility.admin.base import RecordPage
from heatutility.admin.panels import panel
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Block, Column, Curve, Heading, Table, Text, facts, row
from heatutility.values.errors import Refused
from heatutility.values.periods import Period, Timeline, add_months, german_day

M = TypeVar("M", Tariff, TariffVersion)
MONTHS_CHARTED = 120


class _Editor(Action[M]):
    primary = True

    def start(self) -> tuple[TariffVersion, str]:
        """The version to save, and the clause to begin with."""
        raise NotImplementedError

    def respond(self) -> HttpResponseBase:
        version, text = self.start()
        sent = self.request.POST or None
        head = {"valid_from": version.valid_from, "is_draft": version.is_draft}
        parts = ClauseForms(sent, parse_toml(text), head)
        trial = TrialForm(sent, initial={"day": self.today, "first_supply": self.today})
        problems = []
        preview = None
        try:
            if sent and parts.is_valid():
                entries = parts.entries()
                head = {name: parts.head.cleaned_data[name] for name in head}
                # Shown afresh, so that there is an empty row for the next price and value.
                parts = ClauseForms(None, entries, head)
                clause = read_clause(entries)
                if "save" in sent:
                    return self._save(version, head | {"text": tomli_w.dumps(entries)})
                trial.ask_for(clause.parameters)
                for field in trial.fields.values():
                    styled(field)
                if trial.is_valid():
                    preview = list(_tried_out(clause, trial, version.tariff))
            elif sent:
                problems = ["Bitte berichtigen Sie die markierten Felder."]
        except Refused as refusal:
            problems = list(refusal.reasons)
        except ValidationError as refusal:
            problems = refusal.messages
        context = {"parts": parts, "trial": trial, "preview": preview, "problems": problems}
        context |= {"title": f"{self.title}: {self.subject}", "back": self.back()}
        return admin_page(self.request, "admin/clause.html", context)

    def _save(self, version: TariffVersion, values: Data) -> HttpResponseBase:
        with books_locked():
            others = version.tariff.versions.exclude(pk=version.pk)
            if others.filter(valid_from=values["valid_from"]).exists():
                raise Refused("Ab diesem Tag gibt es schon eine Fassung. Wählen Sie einen anderen.")
            saved(version, **values)
        messages.success(self.request, f"„{version}“ ist gespeichert.")
        if version.is_billed:
            messages.warning(
                self.request,
                "Sie gilt für Tage, die schon abgerechnet sind. Die nächste Abrechnung schlägt "
                "Korrekturen vor.",
            )
        return redirect(admin_url(Tariff, version.tariff_id))


def _tried_out(clause: Clause, trial: TrialForm, tariff: Tariff) -> Iterator[Block]:
    day = trial.cleaned_data["day"]
    first_supply = trial.cleaned_data["first_supply"]
    parameters = {name: Timeline([(None, value)]) for name, value in trial.parameters().items()}
    catalogue = Catalogue()
    network = trial.cleaned_data["network"]
    figures = partial(catalogue.network_figure, network and network.pk)
    sources = Sources(first_supply, catalogue.series, parameters, figures)
    book = PriceBook(Timeline([(None, clause)]), sources)
    yield Text(
        f"Preise am {german_day(day)}. Einen anderen Tag wählen Sie ganz unten bei den Annahmen.",
        "small",
    )
    yield from (Text(text, "warning") for text in review(book, day, tariff.review_threshold))
    for rule in clause.prices:
        try:
            yield from book.derive(book.price(rule, day), day).blocks
        except Refused as refusal:
            yield Heading(rule.name, minor=True)
            yield Text(str(refusal).replace("im Vertrag", "bei der Vorschau"), "warning")


class AddVersion(_Editor[Tariff]):
    slug = "fassung-anlegen"
    title = "Neue Preisklausel"
    permission = "contracts.add_tariffversion"
    model = Tariff

    def start(self) -> tuple[TariffVersion, str]:
        newest = self.subject.versions.last()
        since = date(self.today.year + 1, 1, 1) if newest else None
        return TariffVersion(tariff=self.subject, valid_from=since), newest.text if newest else ""


class EditVersion(_Editor[TariffVersion]):
    slug = "fassung-aendern"
    title = "Bearbeiten"
    permission = "contracts.change_tariffversion"
    model = TariffVersion

    def available(self) -> bool:
        return not self.subject.is_billed

    def start(self) -> tuple[TariffVersion, str]:
        return TariffVersion.objects.get(pk=self.subject.pk), self.subject.text


class RemoveVersion(Action[TariffVersion]):
    slug = "fassung-loeschen"
    title = "Löschen"
    permission = "contracts.delete_tariffversion"
    model = TariffVersion

    def available(self) -> bool:
        return not self.subject.is_billed

    def intro(self) -> Iterator[Block]:
        yield Text("Die Fassung wird gelöscht. Für ihre Tage gilt dann die Fassung davor.")

    def back(self) -> str:
        return admin_url(Tariff, self.subject.tariff_id)

    def perform(self, data: Data) -> str:
        self.subject.delete()
        return "Die Fassung ist gelöscht."


@admin.register(TariffVersion)
class TariffVersionPage(RecordPage):
    list_display = ("tariff", "valid_from")


def _prices(version: TariffVersion) -> Table:
    url = admin_url(TariffVersion, version.pk)
    rows = [
        row(rule.name, rule.unit_name, rule.formula.text, rule.in_words, url=url)
        for rule in version.clause.prices
    ]
    titles = {"Preis": 22, "Einheit": 13, "Formel": 40, "Geltung": 25}
    return Table([Column(*title) for title in titles.items()], rows)


@panel(TariffVersion, 10, "Preisklausel", wide=True)
def clause_in_full(version: TariffVersion, today: date) -> Iterator[Block]:
    if version.is_billed:
        yield Text(version.LOCKED, "small")
    yield _prices(version)
    variables = {variable.symbol: variable for variable in version.clause.variables.values()}
    yield facts(*((symbol, describe(variable)) for symbol, variable in variables.items()))


@panel(Tariff, 10, "Preisklausel", wide=True)
def clauses(tariff: Tariff, today: date) -> Iterator[Block]:
    if not (versions := tariff.versions.all()):
        yield Text("Dieser Tarif hat noch keine Preise. Wählen Sie „Neue Preisklausel“.", "warning")
    for version in versions:
        since = f"ab {german_day(version.valid_from)}" if version.valid_from else "von Anfang an"
        yield Heading(f"{'Entwurf' if version.is_draft else 'Fassung'} {since}", minor=True)
        yield _prices(version)


def _example(tariff: Tariff, today: date) -> tuple[PriceBook, Contract | None]:
    """Prices can depend on the contract, so the oldest one stands in for all."""
    catalogue = Catalogue()
    contracts = Contract.objects.filter(tariff=tariff, is_void=False).order_by("start")
    if contract := contracts.first():
        return catalogue.book(catalogue.agreement(contract), contract.start), contract
    data = catalogue.tariffs[tariff.pk]
    return PriceBook(data.versions, Sources(today, catalogue.series), data.decisions), None


@panel(Tariff, 12, "Prüfung der Klausel")
def clause_check(tariff: Tariff, today: date) -> Iterator[Block]:
    if (book := _example(tariff, today)[0]).versions.get(today):
        found = review(book, today, tariff.review_threshold)
        yield from [Text(text, "warning") for text in found] or [Text("Nichts ist aufgefallen.")]


@panel(Tariff, 14, "Preisverlauf")
def price_history(tariff: Tariff, today: date) -> Iterator[Block]:
    book, contract = _example(tariff, today)
    years = Period(add_months(today, -MONTHS_CHARTED), today)
    clause = book.versions.get(today)
    curves: list[Any] = []
    for rule in clause.prices if clause else ():
        points = []
        for day in sorted({*book.change_dates(rule, years), *book.versions.days, today}):
            with suppress(Refused):
                if day in years and (then := book.clause(day).price(rule.name)):
                    points.append((german_day(day), book.price(then, day).value))
        if len({value for _, value in points}) > 1:
            curves.append(Curve(f"{rule.name} in {rule.unit_name}", points))
    if curves and contract:
        yield Text(f"Am Beispiel von Vertrag {contract}.", "small")
    yield from curves
