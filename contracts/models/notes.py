"""What staff write down about a contract."""

from django.db import models

from contracts.models.contracts import Contract


class Note(models.Model):
    personal = ("text",)

    contract = models.ForeignKey(
        Contract, models.CASCADE, verbose_name="Vertrag", related_name="notes"
    )
    text = models.TextField("Notiz")
    written_by = models.CharField("Von", max_length=150)
    written_at = models.DateTimeField("Am", auto_now_add=True)

    class Meta:
        verbose_name = "Notiz"
        verbose_name_plural = "Notizen"
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return self.text
