"""Issued documents, their PDF files, and the price derivations that they share."""

import hashlib
from pathlib import Path

from django.conf import settings
from django.db import models
from django.urls import reverse

from contracts.models import Contract
from heatutility.db.records import AppendOnly


class Document(AppendOnly):
    """An issued invoice or letter, with its own copy of all that it shows."""

    INVOICE = "invoice"
    INTERNAL = "internal"

    contract = models.ForeignKey(
        Contract, models.PROTECT, verbose_name="Vertrag", related_name="documents"
    )
    kind = models.CharField(max_length=30)
    title = models.CharField("Betreff", max_length=200)
    date = models.DateField("Datum")
    content = models.TextField()
    once_key = models.CharField(max_length=100, null=True, unique=True)
    """Names a letter that is written only once."""
    issued_by = models.CharField("Ausgestellt von", max_length=150, blank=True)
    issued_at = models.DateTimeField("Ausgestellt am", auto_now_add=True)

    class Meta:
        verbose_name = "Dokument"
        verbose_name_plural = "Dokumente"
        default_permissions = ("view",)

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("admin:billing_document_change", args=[self.pk])


class DocumentFile(AppendOnly):
    """A document's PDF. Two renderings never have the same bytes, so the first is kept for good."""

    document = models.OneToOneField(Document, models.PROTECT, primary_key=True, related_name="file")
    name = models.CharField(max_length=200)
    sha256 = models.CharField(max_length=64)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> Path:
        return Path(settings.DOCUMENT_DIR) / self.name

    @property
    def fault(self) -> str:
        """Reads the file. Empty if it is as it was written."""
        try:
            is_same = hashlib.sha256(self.path.read_bytes()).hexdigest() == self.sha256
        except OSError:
            return f"Die Datei {self.name} fehlt."
        return "" if is_same else f"Die Datei {self.name} wurde verändert."


class Derivation(AppendOnly):
    """A price's derivation, stored once under its digest for all invoices that print it."""

    digest = models.CharField(max_length=64, primary_key=True)
    content = models.TextField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.digest
