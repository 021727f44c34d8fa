"""The record that a customer has been anonymised."""

from django.db import models

from contracts.models import Customer
from heatutility.db.records import AppendOnly
from heatutility.values.periods import german_day


class Anonymisation(AppendOnly):
    """The log of the one occasion on which issued and booked rows are changed."""

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="anonymisations")
    date = models.DateField()
    done_by = models.CharField(max_length=150)

    class Meta:
        default_permissions = ()
        permissions = (("anonymise_customer", "Kann Kunden anonymisieren"),)

    def __str__(self) -> str:
        return f"Am {german_day(self.date)} von {self.done_by} anonymisiert."
