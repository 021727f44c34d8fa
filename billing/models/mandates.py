"""SEPA mandates, the contracts that they cover, and the accounts that must not be used."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import OuterRef, Q, Subquery
from django.urls import reverse

from billing import return_reasons
from contracts.models import Contract, Customer
from heatutility.db import bulk
from heatutility.db.fields import not_far_ahead, require_sepa_account, valid_bic, valid_iban
from heatutility.db.records import MasterData
from heatutility.values.batches import grouped
from heatutility.values.periods import Period, add_months, german_day

MONTHS_UNTIL_LAPSE = 36
_REFERENCE = re.compile(r"(?!/)(?!.*//)[A-Za-z0-9+?/:().,' -]+(?<!/)")
"""SEPA's characters, with no slash at either end and no two in a row."""


class Mandate(MasterData):
    personal = ("holder", "iban", "known_iban", "bic")
    blocked_because: str | None = None
    """The code of the return that has suspended it. Not stored: `with_blocks` sets it."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, verbose_name="Vertrag", related_name="mandates"
    )
    reference = models.CharField("Mandatsreferenz", max_length=35, unique=True)
    holder = models.CharField(
        "Kontoinhaber", max_length=160, blank=True, help_text="Leer: der Kunde."
    )
    iban = models.CharField(
        "IBAN",
        max_length=42,
        validators=[valid_iban],
        db_index=True,
        help_text="Ein neues Konto desselben Zahlers tragen Sie hier ein. Das Mandat gilt weiter.",
    )
    bic = models.CharField(
        "BIC", max_length=11, blank=True, validators=[valid_bic], help_text="Nur außerhalb des EWR."
    )
    known_iban = models.CharField(max_length=42, blank=True, editable=False)
    """The account of the last collection. A debit from another one declares the change."""
    signed_for = models.ForeignKey(
        Customer, models.SET_NULL, null=True, blank=True, editable=False, related_name="+"
    )
    """Who was the contract's customer then. Another one does not inherit the mandate."""
    signed_on = models.DateField(
        "Unterschrieben am",
        null=True,
        blank=True,
        validators=[not_far_ahead],
        help_text="Ohne diesen Tag wird nichts eingezogen.",
    )
    ended_on = models.DateField(
        "Gilt bis",
        null=True,
        blank=True,
        help_text="Für einen anderen Zahler beenden Sie das Mandat und legen ein neues an.",
    )
    last_used = models.DateField(
        "Letzter Einzug",
        null=True,
        blank=True,
        help_text="Nach 36 Monaten ohne Einzug verfällt das Mandat.",
    )

    class Meta:
        verbose_name = "SEPA-Mandat"
        verbose_name_plural = "SEPA-Mandate"
        ordering = ("reference",)

    def __str__(self) -> str:
        return self.reference

    @property
    def lapses_after(self) -> date:
        return add_months(self.last_used or self.period.start, MONTHS_UNTIL_LAPSE)

    @property
    def period(self) -> Period:
        return Period.open(self.signed_on, self.ended_on)

    @property
    def why_lapsed(self) -> str:
        if not self.signed_on:
            return f"Zum Mandat {self} fehlt der Tag der Unterschrift. Bitte tragen Sie ihn ein."
        since = "dem letzten Einzug" if self.last_used else "der Unterschrift"
        remedy = "Wurde seither eingezogen, tragen Sie den Tag unter „Letzter Einzug“ ein"
        return (
            f"Das Mandat {self} gilt als verfallen, weil seit {since} am "
            f"{german_day(self.last_used or self.signed_on)} mehr als {MONTHS_UNTIL_LAPSE} Monate "
            f"vergangen sind. {remedy}; sonst braucht es ein neues."
        )

    @property
    def is_amended(self) -> bool:
        return bool(self.last_used) and self.known_iban not in ("", self.iban)

    def is_valid_on(self, day: date) -> bool:
        return bool(self.signed_on) and day in self.period and day <= self.lapses_after

    def check_values(self) -> None:
        self.iban = self.iban.replace(" ", "").upper()
        if not (self.known_iban and self.last_used):
            self.known_iban = self.iban
        if self.contract_id and (self.holder or not self.signed_for_id):
            self.signed_for_id = self.contract.customer_id
        if not self.ended_on:
            require_sepa_account(self.iban, self.bic)
        if not _REFERENCE.fullmatch(self.reference):
            allowed = (
                "Erlaubt sind Buchstaben ohne Umlaute, Ziffern und + ? / - : ( ) . , "
                "ohne / am Rand."
            )
            raise ValidationError({"reference": allowed})
        if self.ended_on and self.ended_on < self.period.start:
            raise ValidationError({"ended_on": "Das Ende liegt vor der Unterschrift."})

    @staticmethod
    def lapsed_by(day: date) -> Q:
        limit = add_months(day, -MONTHS_UNTIL_LAPSE)
        return Q(last_used__lt=limit) | Q(last_used=None, signed_on__lt=limit)

    @classmethod
    def with_blocks(cls) -> models.QuerySet["Mandate"]:
        blocks = AccountBlock.objects.filter(
            Q(mandate=OuterRef("pk")) | Q(reason__in=return_reasons.ACCOUNT_IS_GONE),
            iban=OuterRef("iban"),
            lifted_on=None,
        )
        mandates: models.QuerySet[Mandate] = cls.objects.annotate(
            blocked_because=Subquery(blocks.order_by("pk").values("reason")[:1])
        )
        return mandates

    @classmethod
    def covering(cls, contract_ids: Collection[int]) -> defaultdict[int, list["Mandate"]]:
        """By contract id, its own mandates and those that it shares, with their blocks."""
        ids = bulk.among(contract_ids)
        own = cls.with_blocks().filter(contract__in=ids)
        found = grouped(own, lambda mandate: mandate.contract_id)
        if further := list(FurtherContract.objects.filter(contract__in=ids)):
            mandates = cls.with_blocks().select_related("contract__customer")
            shared = mandates.in_bulk({row.mandate_id for row in further})
            for row in further:
                found[row.contract_id].append(shared[row.mandate_id])
        return found

    @classmethod
    def conflicts(cls, rows: Sequence["Mandate"]) -> Iterator[tuple["Mandate", str]]:
        changed = {row.pk for row in rows if row.pk}
        shared = FurtherContract.objects.filter(mandate__in=changed).select_related("contract")
        further = grouped(shared, lambda each: each.mandate_id)
        uses = [
            (row, contract)
            for row in rows
            for contract in (row.contract, *(each.contract for each in further[row.pk]))
        ]
        stored = cls.covering({contract.pk for _, contract in uses})
        given = grouped(uses, lambda use: use[1].pk)
        for row, contract in uses:
            others = [each for each in stored[contract.pk] if each.pk not in changed]
            others += [each for each, _ in given[contract.pk] if each is not row]
            if overlap := row.overlap_on(contract, others):
                yield row, overlap
        used_for_debits = cls.objects.filter(pk__in=changed).exclude(orders=None).in_bulk()
        for row in rows:
            old = used_for_debits.get(row.pk)
            if old and (old.reference, old.contract_id) != (row.reference, row.contract_id):
                reason = (
                    f"Mit dem Mandat {old} wurde schon eingezogen. Referenz und Vertrag bleiben; "
                    "bitte beenden Sie es und legen ein neues an."
                )
                yield row, reason
            elif old and old.iban != row.iban and (reason := old._why_not_same_payer(row)):
                yield row, f"{reason} Für einen anderen Zahler braucht es ein neues Mandat."

    def _why_not_same_payer(self, changed: "Mandate") -> str:
        if self.blocks.filter(reason="MD07", lifted_on=None).exists():
            return f"Der Kontoinhaber des Mandats {self} ist laut Bank verstorben."
        old, new = (
            set(re.findall(r"\w+", (each.holder or self.contract.customer.name).casefold()))
            for each in (self, changed)
        )
        if old <= new or new <= old:
            return ""
        return (
            f"Beim Mandat {self} ändern sich IBAN und Kontoinhaber zugleich. "
            "Ist es dieselbe Person, speichern Sie bitte zuerst nur den Namen."
        )

    def overlap_on(self, contract: Contract, others: Sequence["Mandate"]) -> str:
        for other in others:
            if other.period & self.period:
                return f"Vertrag {contract} hat in dieser Zeit schon das Mandat {other}."
        return ""


class FurtherContract(MasterData):
    """The payer has signed one mandate for this contract too."""

    mandate = models.ForeignKey(
        Mandate, models.CASCADE, verbose_name="Mandat", related_name="further_contracts"
    )
    contract = models.ForeignKey(
        Contract, models.PROTECT, verbose_name="Vertrag", related_name="shared_mandates"
    )

    class Meta:
        verbose_name = "Weiterer Vertrag des Mandats"
        verbose_name_plural = "Weitere Verträge des Mandats"
        constraints = (
            models.UniqueConstraint(fields=["mandate", "contract"], name="covered_once"),
        )

    def __str__(self) -> str:
        return f"Vertrag {self.contract}"

    def clean(self) -> None:
        """The mandate may be one that is being entered in the same form."""
        mandate = getattr(self, "mandate", None)
        if not (self.contract_id and mandate and mandate.reference):
            return
        if mandate.contract_id == self.contract_id:
            raise ValidationError("Das ist schon der erste Vertrag des Mandats.")
        stored = Mandate.covering([self.contract_id])[self.contract_id]
        others = [each for each in stored if each.pk != mandate.pk]
        if overlap := mandate.overlap_on(self.contract, others):
            raise ValidationError(overlap)


class AccountBlock(MasterData):
    """After a return, keeps a mandate out of debits and its account out of refunds."""

    personal = ("iban",)

    contract = models.ForeignKey(
        Contract, models.PROTECT, verbose_name="Vertrag", related_name="account_blocks"
    )
    mandate = models.ForeignKey(
        Mandate, models.CASCADE, verbose_name="Mandat", null=True, related_name="blocks"
    )
    iban = models.CharField("IBAN", max_length=42, db_index=True)
    reason = models.CharField("Rückgabegrund", max_length=35)
    date = models.DateField("Seit")
    lifted_on = models.DateField("Freigegeben am", null=True, blank=True)

    class Meta:
        verbose_name = "Gesperrte Bankverbindung"
        verbose_name_plural = "Gesperrte Bankverbindungen"
        default_permissions = ("view",)

    def __str__(self) -> str:
        return f"Vertrag {self.contract}: {return_reasons.in_words(self.reason)}"

    def get_absolute_url(self) -> str:
        return reverse("admin:billing_accountblock_change", args=[self.pk])
