"""Bank accounts, their statements' entries, and what has been booked from them."""

from django.db import models
from django.urls import reverse

from heatutility.db.fields import MoneyField
from heatutility.db.records import AppendOnly, MasterData
from heatutility.values.numbers import euro
from heatutility.values.periods import german_day


class BankAccount(MasterData):
    key = models.CharField(max_length=60, unique=True, editable=False)
    """The same whether a statement names the IBAN, or bank code and account number."""
    name = models.CharField("Konto", max_length=80)
    ledger_account = models.PositiveIntegerField(
        "Sachkonto", null=True, blank=True, help_text="Leer: das Sachkonto „Bank“."
    )

    class Meta:
        verbose_name = "Bankkonto"
        verbose_name_plural = "Bankkonten"

    def __str__(self) -> str:
        return self.name


class _NotReplaced(models.Manager["BankEntry"]):
    def get_queryset(self) -> models.QuerySet["BankEntry"]:
        return super().get_queryset().exclude(assignment__state=Assignment.State.REPLACED)


class BankEntry(AppendOnly):
    """One booked transaction of a statement, or one part of a batch whose details add up."""

    personal = ("name", "iban", "text", "mandate")
    contract_path = "allocations__entry__contract"
    further_contract_path = "assignment__replaced_by__allocations__entry__contract"

    account = models.ForeignKey(
        BankAccount, models.PROTECT, verbose_name="Konto", related_name="entries"
    )
    date = models.DateField("Datum")
    amount = MoneyField("Betrag")
    name = models.TextField("Name", blank=True)
    iban = models.TextField("IBAN", blank=True, db_index=True)
    text = models.TextField("Verwendungszweck", blank=True)
    end_to_end = models.TextField(blank=True)
    mandate = models.TextField(blank=True)
    batch = models.TextField(blank=True)
    is_return = models.BooleanField(default=False)
    original_amount = MoneyField(null=True)
    """What a returned debit was for, without the banks' charges."""
    layout = models.CharField(max_length=10)
    whole_amount = MoneyField()
    serial = models.PositiveIntegerField()
    """Counts the transactions of one account with the same day and amount."""
    part = models.PositiveIntegerField()
    kind = models.TextField("Buchungstext", blank=True, default="")
    reference = models.TextField(blank=True, default="")
    """The bank's own, for the whole transaction."""
    reason = models.TextField(blank=True, default="")
    """The code of a return."""
    value_day = models.DateField(null=True)

    with_replaced = models.Manager["BankEntry"]()
    objects = _NotReplaced()
    """Each euro once: without the rows that a later file has given in more detail."""

    class Meta:
        verbose_name = "Bankumsatz"
        verbose_name_plural = "Bankumsätze"
        default_permissions = ("view", "add")
        constraints = (
            models.UniqueConstraint(
                fields=["account", "date", "whole_amount", "serial", "part"], name="imported_once"
            ),
        )

    def __str__(self) -> str:
        return f"{euro(self.amount)} vom {german_day(self.date)}"

    @property
    def is_part(self) -> bool:
        return self.amount != self.whole_amount

    def get_absolute_url(self) -> str:
        return reverse("admin:billing_bankentry_change", args=[self.pk])


class Assignment(models.Model):
    """What has become of a bank entry."""

    class State(models.TextChoices):
        OPEN = "open", "offen"
        UNDONE = "undone", "wieder offen"
        BOOKED = "booked", "gebucht"
        FOREIGN = "foreign", "betrifft keinen Vertrag"
        SHORT = "short", "weicht von der SEPA-Datei ab"
        REPLACED = "replaced", "durch genauere Angaben ersetzt"

    WAITING = (State.OPEN, State.UNDONE, State.SHORT)

    bank_entry = models.OneToOneField(
        BankEntry, models.PROTECT, primary_key=True, related_name="assignment"
    )
    state = models.CharField(
        "Stand", max_length=10, choices=State, default=State.OPEN, db_index=True
    )
    reason = models.CharField("Erkannt an", max_length=200, blank=True)
    replaced_by = models.ForeignKey(BankEntry, models.PROTECT, null=True, related_name="+")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.get_state_display()


class Allocation(models.Model):
    """What a match has booked, so that it can be undone."""

    bank_entry = models.ForeignKey(BankEntry, models.PROTECT, related_name="allocations")
    entry = models.ForeignKey("billing.Entry", models.PROTECT, related_name="allocations")
    order = models.ForeignKey("billing.SepaOrder", models.PROTECT, null=True, related_name="+")
    service = models.ForeignKey("billing.Service", models.SET_NULL, null=True, related_name="+")
    teaches_iban = models.BooleanField(default=True)
    """Whether the entry's IBAN counts as this customer's from now on."""

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.entry)
