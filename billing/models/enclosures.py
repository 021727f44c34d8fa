"""The supplier's own PDF files that go out with a contract's confirmation."""

from django.db import models

from contracts.models import Tariff
from heatutility.db.records import AppendOnly, MasterData


class StoredPdf(AppendOnly):
    """Kept for good, because issued letters refer to it."""

    digest = models.CharField(max_length=64, primary_key=True)
    content = models.BinaryField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.digest


class Enclosure(MasterData):
    title = models.CharField("Titel", max_length=120, help_text="So nennt ihn der Brief.")
    tariff = models.ForeignKey(
        Tariff,
        models.CASCADE,
        verbose_name="Nur für den Tarif",
        null=True,
        blank=True,
        related_name="+",
        help_text="Leer: für alle.",
    )
    pdf = models.ForeignKey(StoredPdf, models.PROTECT, editable=False, related_name="+")

    class Meta:
        verbose_name = "Anlage zur Vertragsbestätigung"
        verbose_name_plural = "Anlagen zur Vertragsbestätigung"
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.title
