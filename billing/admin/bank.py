"""Bank entries in the admin: what waits for staff, and how they resolve it."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from billing.bank import assigning, clues
from billing.models import Assignment, BankAccount, BankEntry, Entry
from contracts.models import Contract
from heatutility.admin.actions import Action, Data, Form, admin_url, searchable
from heatutility.admin.attention import PARAMETER, Attention, attention_filter
from heatutility.admin.base import MasterPage, RecordPage, money
from heatutility.admin.exchange import ImportFiles
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panel
from heatutility.db.formfields import AmountField
from heatutility.printing.blocks import Block, Column, Table, Text, facts, row
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted, euro

MATCH = "billing.add_bankentry"
SHARES = 6
WAITING = Attention(
    "offen", "Noch nicht zugeordnet", lambda today: Q(assignment__state__in=Assignment.WAITING)
)


@admin.register(BankAccount)
class BankAccountPage(MasterPage):
    menu = Menu("Einrichten", 40, "account_balance")
    list_display = ("name", "ledger_account")
    can_add = False
    when_empty = "Ein Konto entsteht mit seinem ersten Kontoauszug."


@admin.register(BankEntry)
class BankEntryPage(RecordPage):
    menu = Menu("Geld", 10, "sync_alt")
    exchanges = ("bankumsaetze",)
    list_display = ("date", money("amount", "Betrag"), "name", "purpose", "state")
    list_filter = (attention_filter(WAITING), "account")
    list_select_related = ("assignment",)
    search_fields = ("name", "text", "iban")
    ordering = ("-pk",)
    actions = ("foreign",)
    when_empty = "Laden Sie einen Kontoauszug hoch: camt, MT940 oder die CSV-Datei Ihrer Bank."

    @admin.display(description="Verwendungszweck")
    def purpose(self, entry: BankEntry) -> str:
        return entry.text[:80]

    @admin.display(description="Stand")
    def state(self, entry: BankEntry) -> str:
        return str(entry.assignment)

    def has_match_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(MATCH)

    @admin.action(description="Betrifft keinen Vertrag", permissions=["match"])
    def foreign(self, request: HttpRequest, rows: QuerySet[BankEntry]) -> None:
        count = assigning.mark_foreign(
            rows=list(rows.values_list("pk", flat=True)), user=request.user.get_username()
        )
        self.message_user(request, f"{counted(count, 'Umsatz ist', 'Umsätze sind')} erledigt.")


class UploadStatement(ImportFiles):
    slug = "kontoauszug"
    title = "Kontoauszug einlesen"
    lists = (BankEntry,)
    primary = True
    on_start_page = False

    def permitted(self) -> bool:
        return self.request.user.has_perm(MATCH)


@panel(BankEntry, 10, "Umsatz", wide=True)
def bank_details(entry: BankEntry, today: date) -> Iterator[Block]:
    yield facts(
        ("Betrag", str(entry)),
        ("Name", f"{entry.name} {entry.iban}".strip()),
        ("Verwendungszweck", entry.text),
        ("Mandat", entry.mandate),
        ("Stand", ", ".join(filter(None, (str(entry.assignment), entry.assignment.reason)))),
    )
    booked = [
        each.entry for each in entry.allocations.select_related("entry__contract__customer")[:100]
    ]
    if rows := [
        row(
            f"Vertrag {e.contract}",
            e.contract.customer.name,
            euro(-e.amount),
            url=admin_url(Entry, e.pk),
        )
        for e in booked
    ]:
        yield Table(
            [Column("Gebucht auf", 34), Column("Kunde", 44), Column("Betrag", 22, True)], rows
        )


class OnWaiting(Action[BankEntry]):
    model = BankEntry
    permission = MATCH

    def available(self) -> bool:
        return self.subject.assignment.state in Assignment.WAITING

    def intro(self) -> Iterator[Block]:
        return bank_details(self.subject, self.today)

    def back(self) -> str:
        return f"{admin_url(BankEntry)}?{PARAMETER}={WAITING.key}"


class AssignForm(Form):
    suggested = forms.TypedChoiceField(
        label="Vorschläge", coerce=int, required=False, widget=forms.RadioSelect
    )
    contract = searchable(Entry, "contract", label="Oder ein anderer Vertrag", required=False)


class Assign(OnWaiting):
    slug = "zuordnen"
    title = "Zuordnen"
    submit = "Buchen"
    form_class = AssignForm
    primary = True

    def adapt(self, form: Any) -> None:
        found = clues.suggestions(self.subject)
        form.fields["suggested"].choices = [
            (c.pk, f"Vertrag {c}, {c.customer.name} (passt: {why})") for c, why in found
        ]
        if not found:
            del form.fields["suggested"]

    def perform(self, data: Data) -> str:
        if not (
            contract := data["contract"]
            or Contract.objects.filter(pk=data.get("suggested") or 0).first()
        ):
            raise Refused("Bitte wählen Sie einen Vertrag.")
        assigning.assign(row=self.subject, shares=[(contract, self.subject.amount)], user=self.user)
        return f"{self.subject} ist auf Vertrag {contract} gebucht."


class Split(OnWaiting):
    slug = "aufteilen"
    title = "Aufteilen"
    submit = "Buchen"

    def adapt(self, form: forms.Form) -> None:
        for n in range(1, SHARES + 1):
            form.fields[f"contract_{n}"] = searchable(
                Entry, "contract", label=f"{n}. Vertrag", required=False
            )
            form.fields[f"amount_{n}"] = AmountField(label=f"{n}. Betrag", required=False)

    def perform(self, data: Data) -> str:
        pairs = [(data[f"contract_{n}"], data[f"amount_{n}"]) for n in range(1, SHARES + 1)]
        if any(bool(contract) != bool(amount) for contract, amount in pairs):
            raise Refused("Zu jedem Vertrag gehört ein Betrag.")
        shares = [
            (contract, Decimal(amount).copy_sign(self.subject.amount))
            for contract, amount in pairs
            if contract
        ]
        assigning.assign(row=self.subject, shares=shares, user=self.user)
        return "Der Umsatz ist aufgeteilt und gebucht."


class ReturnForm(Form):
    contract = searchable(Entry, "contract", label="Vertrag")
    amount = AmountField(
        label="Ursprünglicher Betrag",
        help_text=(
            "Ohne die Gebühren der Bank. Zurückgebucht wird die letzte Zahlung in dieser Höhe."
        ),
    )


class AssignReturn(OnWaiting):
    slug = "rueckbuchung"
    title = "Als Rücklastschrift buchen"
    submit = "Buchen"
    form_class = ReturnForm

    def available(self) -> bool:
        return super().available() and self.subject.amount < 0

    def initial(self) -> Data:
        return {"amount": self.subject.original_amount or -self.subject.amount}

    def perform(self, data: Data) -> str:
        same = data["contract"].entries.filter(
            kind=Entry.Kind.PAYMENT, amount=-abs(data["amount"]), reversal=None, reverses=None
        )
        if not (payment := same.order_by("date", "pk").last()):
            raise Refused("Auf diesem Vertrag ist keine Zahlung in dieser Höhe gebucht.")
        assigning.assign_return(row=self.subject, payment=payment, user=self.user)
        return f"Die {payment} ist zurückgebucht."


class MarkForeign(OnWaiting):
    slug = "fremd"
    title = "Betrifft keinen Vertrag"

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Der Umsatz gilt als erledigt und wird auf kein Kundenkonto gebucht. Mit "
            "„Zuordnung aufheben“ holen Sie ihn zurück."
        )

    def perform(self, data: Data) -> str:
        assigning.mark_foreign(rows=[self.subject.pk], user=self.user)
        return "Der Umsatz ist erledigt."


class UndoMatch(Action[BankEntry]):
    slug = "zuordnung-aufheben"
    title = "Zuordnung aufheben"
    permission = MATCH
    model = BankEntry

    def available(self) -> bool:
        return self.subject.assignment.state not in Assignment.WAITING

    def intro(self) -> Iterator[Block]:
        yield Text("Was gebucht wurde, wird storniert. Danach können Sie den Umsatz neu zuordnen.")

    def perform(self, data: Data) -> str:
        assigning.undo(row=self.subject, today=self.today, user=self.user)
        return "Die Zuordnung ist aufgehoben."
