"""What staff do about one contract's arrears."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Any, ClassVar

from django import forms
from django.contrib import admin

from billing.admin.accounts import ReasonForm
from billing.admin.previews import LetterAction
from billing.ledger import losses, standing, store
from billing.ledger.account import Kind
from billing.ledger.standing import Position
from billing.models import Document, Entry
from contracts.models import Contract, Network
from dunning import arrears, debts, outages, securities
from dunning.admin.letters import DUN
from dunning.models import Deposit, PaymentPlan, Stop
from dunning.models.suspensions import OPEN
from heatutility.admin.actions import Action, Data, Form, admin_url
from heatutility.admin.base import MasterPage, RecordPage, linked, money
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.db.formfields import AmountField, DayField
from heatutility.printing.blocks import Block, Column, Row, Table, Text, row
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import Period, german_day, month_start

GROUP = "Rückstände"


@admin.register(Stop)
class StopPage(MasterPage):
    menu = Menu("Mahnen", 40, "front_hand")
    list_display = ("entry", linked("entry__contract", "Vertrag"), "kind", "until", "reason")
    list_select_related = ("entry__contract", "entry__invoice")
    fields = ("kind", "until", "reason")
    can_add = False
    when_empty = (
        "Eine bestrittene oder gestundete Forderung vermerken Sie auf der Seite des Vertrags."
    )


@admin.register(PaymentPlan)
class PaymentPlanPage(MasterPage):
    menu = Menu("Mahnen", 50, "event_repeat")
    list_display = (
        "contract",
        money("total", "Rückstand"),
        money("rate", "Rate"),
        "first_due",
        "by_debit",
        "ended_on",
    )
    fields = ("ended_on",)
    can_add = False
    can_delete = False
    when_empty = "Einen Ratenplan vereinbaren Sie auf der Seite des Vertrags."


@admin.register(Deposit)
class DepositPage(RecordPage):
    list_display = ("contract", "claim", "released_on")


@panel(Deposit, 10, "Sicherheit", wide=True)
def deposit_state(deposit: Deposit, today: date) -> Iterator[Block]:
    account = store.load_one(deposit.contract)
    claim = account.entry(deposit.claim_id)
    if deposit.released_on:
        state = f"Aufgelöst am {german_day(deposit.released_on)}."
    else:
        paid_in = claim.amount - claim.open - losses.given_up_on(account, claim)
        state = f"Eingezahlt: {euro(paid_in)}."
    yield Text(f"Vertrag {deposit.contract}. {state}")


@panel(Contract, 25, "Mahnstand", "dunning.view_notice")
def dunning_state(contract: Contract, today: date) -> Iterator[Block]:
    if rows := list(_dunning_rows(contract, today)):
        yield Table([Column("", 100)], rows)


def _dunning_rows(contract: Contract, today: date) -> Iterator[Row]:
    debtor = debts.load_one(contract)
    for notice in debtor.current_notices(today):
        letter = notice.document
        yield row(f"{letter.title} vom {german_day(notice.date)}", url=letter.get_absolute_url())
    for case in contract.suspensions.filter(state__in=OPEN):
        yield row(f"Sperre: {case.get_state_display()}", url=case.get_absolute_url())
    account = debtor.account
    for stop in account.arrangements.stops:
        if stop.applies_on(today) and stop.entry.open:
            yield row(str(stop), url=admin_url(Stop, stop.pk))
    for plan in account.arrangements.plans:
        if plan.rest:
            state = "eingehalten" if standing.is_kept(account, plan, today) else "nicht eingehalten"
            text = f"{plan.row}: {state}, noch {euro(plan.rest)}"
            yield row(text, url=admin_url(PaymentPlan, plan.row.pk))
    for loss in losses.standing_losses(account):
        text = f"{loss.claim.label}: {euro(loss.row.amount)} ausgebucht"
        yield row(text, url=admin_url(Entry, loss.credit.pk))
    for deposit in contract.deposits.filter(released_on=None):
        yield row(str(deposit), url=admin_url(Deposit, deposit.pk))


class ClaimsForm(Form):
    claims = forms.TypedMultipleChoiceField(
        label="Forderungen", coerce=int, widget=forms.CheckboxSelectMultiple
    )


def _claim_label(position: Position) -> str:
    claim = position.claim
    paused = f" ({position})" if position.is_paused else ""
    return f"{claim.label}, fällig am {german_day(claim.due_on)}: {euro(claim.open)}{paused}"


class OnClaims(Action[Contract]):
    """An action on a contract with open claims. A form's field `claims` offers them to pick."""

    model = Contract
    permission = DUN
    group = GROUP
    kinds: ClassVar[Collection[str]] = Kind.values

    def available(self) -> bool:
        return self.subject.open_items.filter(amount__gt=0, kind__in=self.kinds).exists()

    def adapt(self, form: Any) -> None:
        if "claims" in form.fields:
            form.fields["claims"].choices = [
                (position.claim.pk, _claim_label(position))
                for position in standing.positions(store.load_one(self.subject), self.today)
                if position.claim.kind in self.kinds
            ]


class StopForm(ClaimsForm):
    kind = forms.ChoiceField(
        label="Art",
        choices=[(kind.value, kind.label) for kind in (Stop.Kind.DISPUTED, Stop.Kind.DEFERRED)],
    )
    until = DayField(
        label="Bis",
        required=False,
        help_text="Für eine Stundung nötig; bis dahin laufen keine Zinsen.",
    )
    reason = forms.CharField(label="Grund", max_length=300)


class StopDunning(OnClaims):
    slug = "mahnstopp"
    title = "Bestritten oder gestundet"
    submit = "Nicht mehr mahnen"
    form_class = StopForm

    def perform(self, data: Data) -> str:
        if data["until"] and data["until"] < self.today:
            raise Refused("Das Ende liegt in der Vergangenheit.")
        arrears.stop(contract=self.subject, **data)
        report = "Diese Forderungen werden weder gemahnt noch neu eingezogen."
        if store.load_one(self.subject).in_debit.keys() & data["claims"]:
            report += " Eine Lastschrift darüber liegt aber schon bei der Bank."
        return report


class PlanForm(ClaimsForm):
    rate = AmountField(label="Monatliche Rate")
    first_due = DayField(label="Erste Rate am")
    by_transfer = forms.BooleanField(
        label="Der Kunde überweist die Raten",
        required=False,
        help_text="Sonst werden sie eingezogen, wenn ein Mandat gilt und zwei Wochen Zeit bleiben.",
    )


class AgreePlan(OnClaims, LetterAction[Contract]):
    slug = "ratenplan"
    title = "Ratenplan vereinbaren"
    form_class = PlanForm

    def initial(self) -> Data:
        return {"first_due": month_start(self.today, 1)}

    def issue(self, data: Data) -> Document:
        return arrears.agree_plan(contract=self.subject, today=self.today, user=self.user, **data)


class WriteOffForm(ClaimsForm):
    reason = forms.CharField(label="Grund", max_length=300)


class WriteOff(OnClaims):
    slug = "ausbuchen"
    title = "Ausbuchen"
    form_class = WriteOffForm
    kinds = [kind for kind in Kind.values if kind != Kind.INSTALMENT]

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Was von diesen Forderungen offen ist, wird als Verlust gebucht und nicht mehr "
            "gemahnt. Ein Guthaben wird vorher verrechnet. Geht später doch Geld ein, mindert es "
            "den Verlust."
        )

    def perform(self, data: Data) -> str:
        amount = arrears.write_off(contract=self.subject, today=self.today, user=self.user, **data)
        return f"{euro(amount)} sind ausgebucht."


class WaiveForm(WriteOffForm):
    lower_to = AmountField(
        label="Senken auf", required=False, help_text="Je Forderung. Leer: ganz erlassen."
    )


class Waive(OnClaims):
    slug = "erlassen"
    title = "Erlassen oder senken"
    form_class = WaiveForm
    kinds = arrears.WAIVABLE

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Erlassenes wird nicht mehr verlangt, auch wenn später Geld eingeht. Bei einem "
            "Abschlag berechnet die Rechnung die Wärme trotzdem. Was schon gezahlt ist, bleibt "
            "angerechnet."
        )

    def perform(self, data: Data) -> str:
        data["lower_to"] = data["lower_to"] or ZERO
        amount = arrears.waive(contract=self.subject, today=self.today, user=self.user, **data)
        return f"{euro(amount)} sind erlassen."


class CollectorForm(Form):
    collector = forms.CharField(label="Inkassobüro oder Kanzlei", max_length=120)


class HandToCollector(OnClaims, LetterAction[Contract]):
    slug = "inkasso"
    title = "An Inkasso übergeben"
    form_class = CollectorForm

    def issue(self, data: Data) -> Document:
        return arrears.hand_to_collector(
            contract=self.subject, today=self.today, user=self.user, **data
        )


class DemandPrepayment(LetterAction[Contract]):
    slug = "vorauszahlung"
    title = "Vorauszahlung verlangen"
    permission = DUN
    form_class = ReasonForm
    model = Contract
    group = GROUP

    def issue(self, data: Data) -> Document:
        return securities.demand_prepayment(
            contract=self.subject, today=self.today, user=self.user, **data
        )


class DepositForm(ReasonForm):
    amount = AmountField(label="Betrag")


class DemandDeposit(DemandPrepayment):
    slug = "sicherheit"
    title = "Sicherheit verlangen"
    form_class = DepositForm

    def issue(self, data: Data) -> Document:
        return securities.demand_deposit(
            contract=self.subject, today=self.today, user=self.user, **data
        )


class ReleaseDeposit(LetterAction[Deposit]):
    slug = "sicherheit-aufloesen"
    title = "Auflösen"
    permission = DUN
    model = Deposit

    def available(self) -> bool:
        return not self.subject.released_on

    def issue(self, data: Data) -> Document:
        return securities.release_deposit(deposit=self.subject, today=self.today, user=self.user)


class OutageForm(Form):
    start = DayField(label="Erster Tag")
    end = DayField(label="Letzter Tag", required=False)
    hours = forms.CharField(
        label="Uhrzeit", max_length=100, required=False, help_text="Etwa „von 8 bis 16 Uhr“."
    )
    reason = forms.CharField(label="Grund", max_length=300)
    by_hand = forms.BooleanField(label="Die Briefe werden heute eingeworfen", required=False)


class AnnounceOutage(LetterAction[Network]):
    slug = "abschaltung"
    title = "Abschaltung ankündigen"
    permission = DUN
    model = Network
    form_class = OutageForm

    def intro(self) -> Iterator[Block]:
        yield Text("Jeder Kunde des Netzes erhält einen Brief. Die Vorschau zeigt den ersten.")

    def issue(self, data: Data) -> Document:
        start = data["start"]
        end = data["end"] or start
        if end < start:
            raise Refused("Der letzte Tag liegt vor dem ersten.")
        letters = outages.announce(
            network=self.subject,
            days=Period(start, end),
            hours=data["hours"],
            reason=data["reason"],
            by_hand=data["by_hand"],
            today=self.today,
            user=self.user,
        )
        return letters[0]
