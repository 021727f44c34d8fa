"""The six steps, and how far each has come. What is stored tells, so there is no state to lose."""

from collections.abc import Callable
from datetime import date
from typing import Any, ClassVar, NamedTuple

from django.http import HttpResponseBase, HttpResponseRedirect
from django.urls import reverse

from billing.models import Draft, EarlierMonth, Invoice, UploadedSheet
from billing.moving_in.service import Order, year_of
from contracts.models import Contract, NetworkYear, Supplier, TariffVersion
from heatutility.admin.actions import Action, actions
from heatutility.values.calendars import today
from heatutility.values.frozen import thaw
from heatutility.values.periods import Period


class Stage(NamedTuple):
    slug: str
    title: str
    text: str
    is_done: Callable[[], bool]

    @property
    def url(self) -> str:
        return actions[self.slug].url()


def _sheet_is_in() -> bool:
    sheet = UploadedSheet.current()
    return Contract.objects.exists() and (not sheet or sheet.waiting == 0)


def _money_is_known() -> bool:
    return Contract.objects.exists() and not EarlierMonth.unknown().exists()


def _has_figures() -> bool:
    rows = NetworkYear.objects.exclude(energy_mix="")
    if UploadedSheet.current():
        rows = rows.filter(year=sheets_year(today()).end.year)
    return rows.exists()


STAGES = (
    Stage(
        "ihr-betrieb",
        "Ihr Betrieb",
        "Anschrift, Steuernummer, Bank.",
        lambda: Supplier.objects.exists(),
    ),
    Stage(
        "ihre-preise",
        "Ihre Preise",
        "Wie auf dem Preisblatt.",
        lambda: TariffVersion.objects.exists(),
    ),
    Stage("ihre-tabelle", "Ihre Tabelle", "Kunden und Zählerstände, so wie sie ist.", _sheet_is_in),
    Stage("zahlungen-vor-dem-umzug", "Zahlungen", "Was bis heute gezahlt wurde.", _money_is_known),
    Stage("pflichtangaben", "Pflichtangaben", "Welcher Brennstoff, und wie viel.", _has_figures),
    Stage(
        "erste-entwuerfe",
        "Entwürfe",
        "Neben den Summen Ihrer Tabelle.",
        lambda: Draft.objects.exists(),
    ),
)


def is_under_way() -> bool:
    return not Invoice.objects.exists()


def drop_drafts() -> None:
    """After a step has changed what they rest on, the last step is open again."""
    if is_under_way():
        Draft.objects.filter(service=None, approved=False).delete()


def _order(day: date) -> Order:
    sheet = UploadedSheet.current()
    return thaw(sheet.order, Order) if sheet else Order(day.year - 1, tariff="")


def sheets_year(day: date) -> Period:
    return year_of(_order(day), day)


def first_year(day: date) -> Period:
    """The first that is billed here."""
    year = sheets_year(day)
    return Period.of_months(year.after, 12) if _order(day).is_billed else year


class Step(Action[Any]):
    """Until the first invoice is issued, it says where it stands and leads on to the next."""

    stage: ClassVar[int]
    """From 1."""

    def heading(self) -> str:
        if not is_under_way():
            return self.title
        return f"Schritt {self.stage} von {len(STAGES)}: {self.title}"

    def respond(self) -> HttpResponseBase:
        response = super().respond()
        has_saved = self.request.method == "POST" and isinstance(response, HttpResponseRedirect)
        if has_saved and self.stage < len(STAGES):
            drop_drafts()
        return response

    def next_page(self) -> str:
        if not is_under_way():
            return self.back()
        ahead = (stage for stage in STAGES[self.stage :] if not stage.is_done())
        return next(ahead, STAGES[-1]).url

    def back(self) -> str:
        return reverse("admin:index") if is_under_way() else super().back()
