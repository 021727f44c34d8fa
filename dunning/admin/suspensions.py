"""The page of a suspension, and an action for each of its steps."""

from collections.abc import Iterator
from datetime import date
from typing import ClassVar

from django import forms
from django.contrib import admin
from django.http import HttpResponseBase
from django.shortcuts import redirect

from billing.admin.accounts import ReasonForm
from billing.admin.handovers import add_reading_fields, entered_readings
from billing.admin.previews import LetterAction
from billing.admin.runs import contract_link
from billing.models import Document
from contracts.models import Contract
from dunning import debts, suspensions
from dunning.admin.arrears import GROUP
from dunning.models import Suspension
from dunning.models.suspensions import Ground, State
from heatutility.admin.actions import Action, Data, Form
from heatutility.admin.base import CUSTOMER, RecordPage
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.db.formfields import AmountField, DayField, TimeField
from heatutility.printing.blocks import Block, Text, facts
from heatutility.values.numbers import euro
from heatutility.values.periods import german_day

SUSPEND = "dunning.change_suspension"


@admin.register(Suspension)
class SuspensionPage(RecordPage):
    menu = Menu("Mahnen", 30, "block")
    list_display = ("contract", CUSTOMER, "ground", "state", "changed_on")
    list_filter = ("state", "ground")
    list_select_related = ("contract__customer",)
    search_fields = ("contract__number", "contract__customer__name")
    ordering = ("-pk",)
    when_empty = "Ein Sperrverfahren beginnt mit der Mahnung, die die Sperre androht."


@panel(Suspension, 10, "Verfahren", wide=True)
def case_state(case: Suspension, today: date) -> Iterator[Block]:
    def when(day: date | None) -> str:
        return german_day(day) if day else ""

    yield contract_link(
        case.contract, f"{case.contract.customer.name}, {case.contract.supply_point.address}"
    )
    owed = suspensions.owed_for_restoration(case, debts.load_one(case.contract), today)
    decision = f"{case.decided_by}: {case.decision}" if case.decided_by else ""
    yield facts(
        ("Stand", f"{case.get_state_display()} seit {when(case.changed_on)}"),
        ("Grund", f"{case.get_ground_display()}. {case.facts}"),
        ("Angedroht am", when(case.threatened_on)),
        ("Zugegangen am", when(case.received_on)),
        ("Freigabe möglich ab", when(case.earliest) if case.state == State.THREATENED else ""),
        ("Entscheidung", decision),
        ("Beauftragt für", when(case.planned_for)),
        ("Gesperrt am", when(case.suspended_on)),
        ("Rückstand und Kosten", euro(owed)),
        ("Abgeschlossen", case.closing_reason),
    )


class CauseForm(Form):
    ground = forms.ChoiceField(
        label="Grund",
        choices=[(ground.value, ground.label) for ground in Ground if ground != Ground.ARREARS],
    )
    description = forms.CharField(label="Sachverhalt", widget=forms.Textarea, max_length=1000)
    decided_by = forms.CharField(label="Entschieden von", max_length=150, required=False)


class OpenCase(Action[Contract]):
    slug = "sperre-eroeffnen"
    title = "Sperre aus anderem Grund"
    permission = SUSPEND
    submit = "Verfahren eröffnen"
    model = Contract
    form_class = CauseForm
    group = GROUP

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Bei Gefahr, Umgehung der Messung oder Störung ist die Sperre sofort freigegeben. "
            "Bei anderen Verstößen geht jetzt eine Androhung mit Ihrem Sachverhalt an den Kunden "
            "(§ 33 AVBFernwärmeV)."
        )

    def perform(self, data: Data) -> HttpResponseBase:
        case = suspensions.open_for_cause(
            contract=self.subject, today=self.today, user=self.user, **data
        )
        return redirect(case)


class Step(Action[Suspension]):
    """An action that is offered while the case can move on to the state `leads_to`."""

    model = Suspension
    permission = SUSPEND
    leads_to: ClassVar[State]

    def available(self) -> bool:
        return self.subject.can_become(self.leads_to)

    def initial(self) -> Data:
        return {"day": self.today}


class DayForm(Form):
    day = DayField(label="Tag")


class RecordReceipt(Step):
    slug = "sperre-zugang"
    title = "Tatsächlichen Zugang vermerken"
    form_class = DayForm
    leads_to = State.RELEASED

    def intro(self) -> Iterator[Block]:
        yield Text("Die Frist bis zur Freigabe zählt dann ab diesem Tag.")

    def perform(self, data: Data) -> str:
        suspensions.record_receipt(case=self.subject, **data)
        return "Der Zugang ist vermerkt."


class DecisionForm(Form):
    decided_by = forms.CharField(
        label="Entschieden von", max_length=150, help_text="Der volle Name."
    )
    decision = forms.CharField(
        label="Warum die Sperre verhältnismäßig ist",
        widget=forms.Textarea,
        help_text=(
            "Hat der Kunde Härten dargelegt, "
            "und besteht Aussicht, dass er seinen Pflichten nachkommt?"
        ),
    )


class Release(Step):
    slug = "sperre-freigeben"
    title = "Sperre freigeben"
    form_class = DecisionForm
    leads_to = State.RELEASED
    primary = True

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Ihre Entscheidung wird festgehalten. Gesperrt wird noch nicht: "
            "Den Techniker beauftragen Sie im nächsten Schritt."
        )

    def perform(self, data: Data) -> str:
        suspensions.release(case=self.subject, today=self.today, **data)
        return "Die Sperre ist freigegeben."


class Order(Step, LetterAction[Suspension]):
    slug = "sperre-beauftragen"
    title = "Techniker beauftragen"
    form_class = DayForm
    leads_to = State.ORDERED
    primary = True

    def issue(self, data: Data) -> Document:
        return suspensions.order(
            case=self.subject, planned_for=data["day"], today=self.today, user=self.user
        )


class CostForm(Form):
    cost = AmountField(
        label="Aufwand netto", required=False, help_text="Nur wo der Tarif nach Aufwand berechnet."
    )


class VisitForm(DayForm, CostForm):
    at = TimeField(label="Uhrzeit")
    field_order = ("day", "at", "cost")


class Charged(Step):
    """A step that may issue an invoice."""

    def intro(self) -> Iterator[Block]:
        yield Text("Sieht der Tarif dafür ein Entgelt vor, wird seine Rechnung sofort ausgestellt.")


class CarryOut(Charged):
    slug = "sperre-erledigt"
    title = "Sperrung eintragen"
    form_class = VisitForm
    leads_to = State.CARRIED_OUT
    primary = True

    def adapt(self, form: forms.Form) -> None:
        add_reading_fields(form, self.subject.contract, self.today, "Stand", after="at")

    def perform(self, data: Data) -> str:
        suspensions.carry_out(
            case=self.subject,
            day=data["day"],
            at=data["at"],
            cost=data["cost"],
            readings=entered_readings(data),
            today=self.today,
            user=self.user,
        )
        return "Die Sperrung ist eingetragen. Grund- und Messpreis laufen weiter."


class DemandCost(Charged):
    slug = "sperre-vorkasse"
    title = "Wiederherstellung im Voraus berechnen"
    form_class = CostForm
    leads_to = State.RESTORED

    def available(self) -> bool:
        return super().available() and not self.subject.restoration_id

    def perform(self, data: Data) -> str:
        suspensions.demand_restoration_cost(
            case=self.subject, today=self.today, user=self.user, **data
        )
        return "Die Rechnung ist ausgestellt."


class Restore(Charged):
    slug = "sperre-aufheben"
    title = "Wiederherstellung eintragen"
    form_class = VisitForm
    leads_to = State.RESTORED
    primary = True

    def perform(self, data: Data) -> str:
        suspensions.restore(case=self.subject, today=self.today, user=self.user, **data)
        return "Die Versorgung ist wiederhergestellt."


class Withdraw(Step):
    slug = "sperre-zuruecknehmen"
    title = "Zurücknehmen"
    form_class = ReasonForm
    leads_to = State.WITHDRAWN

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Das Verfahren endet; die Forderungen bleiben. "
            "Eine spätere Sperre braucht ein neues Verfahren."
        )

    def perform(self, data: Data) -> str:
        suspensions.withdraw(case=self.subject, today=self.today, **data)
        return "Die Sperre ist zurückgenommen."
