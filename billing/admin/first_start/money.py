"""Step 4: what was paid before moving in, and which mandates are in use."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.core.validators import MaxValueValidator
from django.db import transaction
from django.db.models import Max, Min
from django.http import HttpResponseBase
from django.shortcuts import redirect

from billing.admin.accounts import BOOK
from billing.admin.first_start.path import Step
from billing.admin.mandates import LAPSED, UNDATED
from billing.ledger import store
from billing.ledger.account import Account
from billing.models import EarlierMonth, Mandate
from billing.moving_in import money
from contracts.editing import saved
from contracts.models import Contract
from heatutility.admin.actions import Action, Data, Form, styled
from heatutility.db.fields import not_negative
from heatutility.db.formfields import AmountField, DayField
from heatutility.printing.blocks import Block, Column, Table, Text, link, row, total
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, counted, euro
from heatutility.values.periods import Period, german_month, month_start

ROWS_ASKED = 300


def _months_in_words(months: list[date]) -> str:
    return " bis ".join(dict.fromkeys(map(german_month, (months[0], months[-1]))))


def _sum_field(label: str, help_text: str = "") -> AmountField:
    return AmountField(label=label, help_text=help_text, required=False, validators=[not_negative])


class EarlierPaymentsForm(Form):
    way = forms.ChoiceField(
        label="Was wurde gezahlt?",
        widget=forms.RadioSelect,
        choices=[
            ("agreed", "Jeden Monat der heutige Abschlag; Ausnahmen trage ich unten ein"),
            ("sums", "Die Summen, die ich unten eintrage; die übrigen Verträge bleiben offen"),
            ("statements", "Was die Kontoauszüge zeigen, die ich hier einlese"),
        ],
    )
    through = forms.TypedChoiceField(
        label="Bis zum Abschlag für",
        coerce=date.fromisoformat,
        help_text="Die Abschläge für spätere Monate werden hier verlangt und eingezogen.",
    )


class EarlierPayments(Step):
    slug = "zahlungen-vor-dem-umzug"
    title = "Zahlungen vor dem Umzug"
    stage = 4
    permission = BOOK
    submit = "Übernehmen"
    form_class = EarlierPaymentsForm
    has_preview = True

    def available(self) -> bool:
        return EarlierMonth.unknown().exists() or money.answered_months().exists()

    def respond(self) -> HttpResponseBase:
        if not EarlierMonth.unknown().exists():
            return redirect(TakeBackAnswers.url())
        return super().respond()

    def next_page(self) -> str:
        if EarlierMonth.unknown().exists():
            return self.url()
        mandates = CompleteMandates(self.request)
        return (
            mandates.url() if mandates.permitted() and mandates.available() else super().next_page()
        )

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Bis Sie hier antworten, wird für diese Monate nichts abgebucht, gemahnt oder "
            "abgerechnet. Die Rechnung zieht genau das ab, was Sie angeben, und verlangt den Rest. "
            "Dieses Geld steht schon in Ihrer Buchhaltung und wird nicht noch einmal übergeben."
        )
        yield Text(
            "Nur wenn Sie die Kontoauszüge wählen, wird es hier neu gebucht und exportiert. Dann "
            "gilt für jeden Monat der heutige Abschlag, und was fehlt, wird gemahnt oder "
            "eingezogen. Lesen Sie die Auszüge deshalb vorher ein."
        )
        if money.answered_months().exists():
            yield link("Die bisherige Antwort zurücknehmen", TakeBackAnswers.url())

    def adapt(self, form: Any) -> None:
        unknown = EarlierMonth.unknown()
        first, last = unknown.aggregate(Min("month"), Max("month")).values()
        months = Period(month_start(first, -1), last).month_starts()
        choices = [(str(month), german_month(month)) for month in months]
        form.fields["through"].choices = [("", "Bitte wählen"), *reversed(choices)]
        ids = sorted(set(unknown.values_list("contract", flat=True)))[:ROWS_ASKED]
        accounts = store.load(Contract.objects.filter(pk__in=ids))
        for account in sorted(accounts, key=lambda account: account.contract.pk):
            contract = account.contract
            for year, of_year in money.years_of(account, account.unknown_months()).items():
                form.fields[f"sum_{contract.pk}_{year}"] = _sum_field(
                    f"{contract.customer.name}, {contract.supply_point.street}",
                    f"{_months_in_words(of_year)}. Heutiger Abschlag: {euro(contract.instalment)}.",
                )
        first_sum = next(name for name in form.fields if name.startswith("sum_"))
        form.sections = {first_sum: "Gezahlte Summe je Vertrag"}

    def _answer(self, data: Data) -> money.Answered:
        sums = {}
        for name, amount in data.items():
            if name.startswith("sum_") and amount is not None:
                _, contract_id, year = name.split("_")
                sums[int(contract_id), date.fromisoformat(year)] = amount
        if data["way"] == "sums" and not sums:
            raise Refused("Bitte tragen Sie mindestens eine Summe ein.")
        given = money.Answer(
            through=data["through"],
            sums=sums,
            rest_as_agreed=data["way"] == "agreed",
            rest_by_statements=data["way"] == "statements",
        )
        return money.answer(given, today=self.today, user=self.user)

    def preview(self, data: Data) -> Iterator[Block]:
        answered = self._answer(data)
        yield from (Text(reason, "warning") for reason in answered.left)
        rows = [
            row(f"{contract} {contract.customer.name}", _months_in_words(months), euro(amount))
            for contract, months, amount in answered.sums[:ROWS_ASKED]
        ]
        if rows:
            rows.append(total("Alle", euro(sum((each for *_, each in answered.sums), ZERO))))
            columns = [Column("Vertrag", 42), Column("Für", 40), Column("Gezahlt", 18, True)]
            yield Table(columns, rows)
        if by_statements := set(answered.by_statements):
            accounts = store.load(Contract.objects.filter(pk__in=[c.pk for c in by_statements]))
            owed = sum((claim.open for each in accounts for claim in each.open_claims()), ZERO)
            yield Text(
                f"Für {counted(len(accounts), 'Vertrag', 'Verträge')} gelten die Kontoauszüge. "
                f"Nach denen, die eingelesen sind, bleiben dort {euro(owed)} offen.",
                "warning" if owed else "",
            )

    def perform(self, data: Data) -> str:
        answered = self._answer(data)
        for reason in answered.left:
            messages.warning(self.request, reason)
        done = {*answered.by_statements, *(contract for contract, _, _ in answered.sums)}
        return f"Die Zahlungen sind für {counted(len(done), 'Vertrag', 'Verträge')} geklärt."


class TakeBackAnswers(Step):
    slug = "zahlungen-neu-angeben"
    title = "Zahlungen vor dem Umzug neu angeben"
    stage = 4
    permission = BOOK
    submit = "Antwort zurücknehmen"

    def available(self) -> bool:
        return money.answered_months().exists()

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Sie haben schon angegeben, was vor dem Umzug gezahlt wurde. Nehmen Sie die Antwort "
            "zurück, fragt die nächste Seite neu. Was aus Ihrer Tabelle stammt, bleibt. Einen "
            "einzelnen Betrag ändern Sie im Vertrag mit „Übernommene Zahlungen berichtigen“."
        )

    def next_page(self) -> str:
        return EarlierPayments.url() if EarlierMonth.unknown().exists() else self.back()

    def perform(self, data: Data) -> str:
        count, kept = money.take_back_answers(today=self.today, user=self.user)
        if not count:
            raise Refused(*kept[:ROWS_ASKED])
        for reason in kept[:ROWS_ASKED]:
            messages.warning(self.request, reason)
        return f"Für {counted(count, 'Vertrag', 'Verträge')} ist die Antwort zurückgenommen."


class CorrectEarlierPayments(Action[Contract]):
    slug = "uebernommene-zahlungen"
    title = "Übernommene Zahlungen berichtigen"
    permission = BOOK
    submit = "Berichtigen"
    model = Contract
    group = "Abrechnen"

    @cached_property
    def account(self) -> Account:
        return store.load_one(self.subject)

    def available(self) -> bool:
        return self.subject.earlier_months.exists() and bool(money.correctable(self.account))

    def intro(self) -> Iterator[Block]:
        yield Text("Was laut Ihrer früheren Buchhaltung gezahlt wurde. Kein Export ändert sich.")

    def adapt(self, form: Any) -> None:
        for year, months in money.correctable(self.account).items():
            form.fields[str(year)] = _sum_field(_months_in_words(months))
            form.initial[str(year)] = money.paid_in(self.account, months)

    def perform(self, data: Data) -> str:
        sums = {date.fromisoformat(year): paid for year, paid in data.items() if paid is not None}
        money.correct(contract=self.subject, sums=sums, today=self.today, user=self.user)
        return "Die Zahlungen sind berichtigt. Ein Entwurf gilt erst nach dem nächsten Berechnen."


class CompleteMandates(Step):
    slug = "mandate-ergaenzen"
    title = "Mandate ergänzen"
    stage = 4
    permission = "billing.change_mandate"
    submit = "Speichern"
    lists = (Mandate,)

    @cached_property
    def mandates(self) -> list[Mandate]:
        lacking = UNDATED.condition(self.today) | LAPSED.condition(self.today)
        rows = Mandate.objects.filter(lacking).select_related("contract__customer")
        return list(rows.order_by("pk")[:ROWS_ASKED])

    def available(self) -> bool:
        return bool(self.mandates)

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Die Bank braucht zu jeder Lastschrift den Tag, an dem das Mandat unterschrieben "
            "wurde. Nach 36 Monaten ohne Einzug verfällt es. Solange etwas fehlt, bitten die "
            "Rechnungen um Überweisung."
        )

    def adapt(self, form: Any) -> None:
        past = [MaxValueValidator(self.today, "Der Tag liegt in der Zukunft.")]
        form.fields["last_used"] = DayField(
            label="Letzter Einzug",
            required=False,
            validators=past,
            help_text="Gilt für alle Mandate, die Sie hier ankreuzen.",
        )
        choices = [(each.pk, f"{each}, {each.contract.customer.name}") for each in self.mandates]
        form.fields["in_use"] = styled(
            forms.TypedMultipleChoiceField(
                label="In Gebrauch",
                choices=choices,
                coerce=int,
                required=False,
                initial=[each.pk for each in self.mandates if not each.last_used],
                widget=forms.CheckboxSelectMultiple,
            )
        )
        undated = [each for each in self.mandates if not each.signed_on]
        for mandate in undated:
            form.fields[f"signed_{mandate.pk}"] = DayField(
                label=f"{mandate}, {mandate.contract.customer.name}",
                required=False,
                validators=past,
            )
        form.sections = {f"signed_{each.pk}": "Unterschrieben am" for each in undated[:1]}

    def perform(self, data: Data) -> str:
        with transaction.atomic():
            for mandate in self.mandates:
                days = {"signed_on": data.get(f"signed_{mandate.pk}")}
                if mandate.pk in data["in_use"]:
                    days["last_used"] = data["last_used"]
                if given := {name: day for name, day in days.items() if day}:
                    saved(mandate, **given)
        usable = sum(mandate.is_valid_on(self.today) for mandate in self.mandates)
        return f"{usable} von {len(self.mandates)} Mandaten lassen sich jetzt benutzen."
