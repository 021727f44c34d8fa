"""A contract's account: entries, the settlements between them, and instalment plans."""

import datetime as dt
from decimal import Decimal

from django.db import models
from django.db.models import F, Q

from billing.calculation.vat import Tax
from billing.models.bank import BankEntry
from billing.models.invoices import Invoice
from contracts.models import Contract
from heatutility.db.fields import MoneyField, NumberField
from heatutility.db.records import AppendOnly
from heatutility.values.numbers import euro, vat_in
from heatutility.values.periods import german_day, german_month


class Entry(AppendOnly):
    """A claim (positive) or a credit (negative) on a contract's account."""

    personal = ("text",)

    TAKEN_OVER = "laut früherer Buchhaltung"
    """The text of the payments that were copied from earlier books."""

    class Kind(models.TextChoices):
        INSTALMENT = "instalment", "Abschlag"
        CLOSING = "closing", "Abschlag abgerechnet"
        INVOICE = "invoice", "Rechnung"
        FEE = "fee", "Mahnkosten"
        INTEREST = "interest", "Verzugszinsen"
        PAYMENT = "payment", "Zahlung"
        PAYOUT = "payout", "Auszahlung"
        WRITE_OFF = "write_off", "Ausbuchung"
        WAIVER = "waiver", "Erlass"
        CARRIED = "carried", "Übertrag"
        """Moves what is owed again to the invoice that had counted it as settled."""
        OPENING = "opening", "Saldovortrag"
        DEPOSIT = "deposit", "Sicherheit"
        DEPOSIT_INTEREST = "deposit_interest", "Zinsen auf die Sicherheit"
        SHARES = "shares", "Geschäftsanteile"
        REFUND_INTEREST = "refund_interest", "Zinsen auf ein Guthaben"

    contract = models.ForeignKey(
        Contract, models.PROTECT, verbose_name="Vertrag", related_name="entries"
    )
    kind = models.CharField("Art", max_length=20, choices=Kind)
    date = models.DateField("Datum")
    due = models.DateField("Fällig", null=True)
    amount = MoneyField("Betrag")
    text = models.CharField("Text", max_length=300, blank=True)
    month = models.DateField(null=True)
    invoice = models.ForeignKey(Invoice, models.PROTECT, null=True, related_name="entries")
    reverses = models.OneToOneField("self", models.PROTECT, null=True, related_name="reversal")
    bank_entry = models.ForeignKey(BankEntry, models.PROTECT, null=True, related_name="entries")
    once_key = models.CharField(max_length=100, null=True, unique=True)
    """Names what is booked only once, such as an instalment month or an imported payment."""
    booked_by = models.CharField("Gebucht von", max_length=150, blank=True)
    booked_at = models.DateTimeField("Gebucht am", auto_now_add=True)

    open: Decimal
    """What no settlement covers, with the amount's sign. Not stored: its `Account` sets it."""

    class Meta:
        verbose_name = "Buchung"
        verbose_name_plural = "Buchungen"
        default_permissions = ("view", "add")
        constraints = (models.CheckConstraint(condition=~Q(amount=0), name="entry_has_amount"),)

    def __str__(self) -> str:
        return f"{self.label} vom {german_day(self.date)}, {euro(abs(self.amount))}"

    @classmethod
    def not_reversed(cls) -> models.QuerySet["Entry"]:
        """Those that are neither reversed nor a reversal."""
        # With `reverses=None`, SQLite takes that column's index and reads every entry.
        rows: models.QuerySet[Entry] = cls.objects.exclude(reverses__isnull=False)
        return rows.filter(reversal=None)

    @property
    def due_on(self) -> dt.date:
        """An entry without a due date is due on the day it was booked."""
        return self.due or self.date

    @property
    def label(self) -> str:
        name = self.Kind(self.kind).label
        if self.month:
            name += f" {german_month(self.month)}"
        elif self.kind == self.Kind.INVOICE and self.invoice:
            return f"{self.invoice.get_kind_display()} {self.invoice.number}"
        elif self.kind == self.Kind.CARRIED and self.invoice and self.due:
            return f"Nachforderung zu {self.invoice.number}"
        return f"{name} (Storno)" if self.reverses_id else name


class Settlement(AppendOnly):
    """A credit covers this much of a claim. A negative one undoes an earlier settlement."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="settlements")
    claim = models.ForeignKey(Entry, models.PROTECT, related_name="claim_settlements")
    credit = models.ForeignKey(Entry, models.PROTECT, related_name="credit_settlements")
    date = models.DateField()
    amount = MoneyField()
    vat_percent = NumberField(null=True)
    """Set where an instalment is paid: the rate on the day of the payment."""
    taxed_on = models.DateField(null=True)
    """The day of that payment, or of the release. The journal says when the VAT was booked."""

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return euro(self.amount)

    @property
    def tax(self) -> Tax:
        vat = vat_in(self.amount, self.vat_percent or Decimal(0))
        return Tax(self.vat_percent, self.amount - vat, vat)


class InstalmentPlan(AppendOnly):
    """The instalment from a month on. Of two plans for a month, the later one counts."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="plans")
    first_month = models.DateField()
    amount = MoneyField()
    date = models.DateField()
    instalment_day = models.PositiveSmallIntegerField(null=True)
    instalment_working_day = models.PositiveSmallIntegerField(null=True)
    instalment_months = models.CharField(max_length=50, default="")
    """With the two days, the dates that its letter named. Empty in a plan of release 1.0.0."""

    class Meta:
        default_permissions = ("add",)
        verbose_name = "Abschlagsplan"
        verbose_name_plural = "Abschlagspläne"

    def __str__(self) -> str:
        return f"{euro(self.amount)} ab {german_month(self.first_month)}"


class OpenItem(models.Model):
    """An index of the entries that are not settled, so that lists need not add up the ledger.

    Nothing is booked from it, and `verify` compares it with the sums.
    """

    entry = models.OneToOneField(Entry, models.PROTECT, primary_key=True, related_name="open_item")
    contract = models.ForeignKey(
        Contract, models.PROTECT, verbose_name="Vertrag", related_name="open_items"
    )
    kind = models.CharField("Art", max_length=20, choices=Entry.Kind)
    due = models.DateField("Fällig")
    amount = MoneyField("Offen")

    class Meta:
        verbose_name = "Offener Posten"
        verbose_name_plural = "Offene Posten"
        indexes = (models.Index(fields=["due", "entry", "amount"]),)
        default_permissions = ("view",)

    def __str__(self) -> str:
        return str(self.entry)


class _TakenOver(models.Manager["EarlierMonth"]):
    def get_queryset(self) -> models.QuerySet["EarlierMonth"]:
        return super().get_queryset().exclude(source=EarlierMonth.Source.COLLECTED_HERE)


class EarlierMonth(models.Model):
    """A month to be billed here whose instalment an earlier system has collected."""

    class Source(models.TextChoices):
        SHEET = "sheet"
        STAFF = "staff"
        COLLECTED_HERE = "here"
        """Staff have made it a month like any other. The row stays so that they can undo that."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="earlier_months")
    month = models.DateField()
    paid = MoneyField(null=True)
    """Until staff have said it, the month is neither debited, dunned nor billed."""
    is_part_of_sum = models.BooleanField(default=False)
    """Only a year's sum is known, and this is the month's part of it."""
    as_of = models.DateField()
    """The last day whose money `paid` may include."""
    payment = models.ForeignKey(Entry, models.PROTECT, null=True, related_name="+")
    source = models.CharField(max_length=5, choices=Source, blank=True)

    objects = _TakenOver()
    with_collected = models.Manager["EarlierMonth"]()

    class Meta:
        default_permissions = ()
        constraints = (
            models.UniqueConstraint(fields=["contract", "month"], name="one_earlier_month"),
        )

    def __str__(self) -> str:
        return german_month(self.month)

    @classmethod
    def unknown(cls) -> models.QuerySet["EarlierMonth"]:
        """Without those that the contract no longer covers."""
        rows = cls.objects.filter(paid=None, contract__is_void=False)
        supplied = rows.filter(month__gte=F("contract__start"))
        return supplied.exclude(contract__end__lt=F("month"))
