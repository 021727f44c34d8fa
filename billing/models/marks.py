"""What has changed, and what the runs have seen of it. See `billing.marks`."""

from django.db import models


class Mark(models.Model):
    """Counts the changes to one group's rows, or to rows that all share. Triggers write it."""

    class Shared(models.IntegerChoices):
        TERMS = -1
        """Any invoice or instalment may come out differently."""
        FIGURES = -2
        """Prices may."""
        LETTERS = -3
        """Only a draft may."""

    key = models.BigIntegerField(primary_key=True)
    """A group's, or one of `Shared`."""
    data = models.BigIntegerField()
    bookings = models.BigIntegerField()
    untouched_until = models.DateField()
    """No change since the last full review bears on a period that has ended by this day."""

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.key)


class Review(models.Model):
    """A run has brought a group up to date. It holds until a count moves or `due` comes."""

    class Purpose(models.TextChoices):
        INVOICES = "invoices"
        INSTALMENTS = "instalments"

    purpose = models.CharField(max_length=12, choices=Purpose)
    key = models.BigIntegerField()
    day = models.DateField()
    """The run's. The review says nothing about earlier ones."""
    due = models.DateField()
    terms = models.CharField(max_length=60)
    figures = models.CharField(max_length=60)
    network = models.BigIntegerField(null=True)
    """Set if its prices depend on the heat that this network sells."""
    changes = models.BigIntegerField()

    class Meta:
        default_permissions = ()
        constraints = (models.UniqueConstraint(fields=["purpose", "key"], name="one_review"),)

    def __str__(self) -> str:
        return f"{self.purpose} {self.key}"
