"""What all invoices of a run share, so that it is loaded or worked out only once."""

from decimal import Decimal
from functools import cached_property

from billing.calculation.vat import VatTable
from billing.ledger import store
from billing.loading.comparisons import Neighbours
from billing.loading.heat_sold import load_catalogue
from billing.models import Co2Price, MailServer, PriceConfirmation
from billing.stationery import Stationery
from contracts.pricing.derivation import Derivation
from heatutility.models import SkippedNumbers


class RunContext:
    def __init__(self) -> None:
        self.stationery = Stationery()
        self.catalogue = load_catalogue()
        self.neighbours = Neighbours(self.catalogue)
        self.derivations: dict[str, Derivation] = {}
        """By digest: those that were used and may not be stored yet."""

    @cached_property
    def vat(self) -> VatTable:
        return store.vat_table()

    @cached_property
    def sends_mail(self) -> bool:
        return MailServer.is_set_up()

    @cached_property
    def skipped_numbers(self) -> list[SkippedNumbers]:
        return list(SkippedNumbers.objects.select_related("restoration").order_by("pk"))

    @cached_property
    def co2_prices(self) -> dict[int, Decimal]:
        """Euros per tonne, by year."""
        return dict(Co2Price.objects.values_list("year", "euros"))

    @cached_property
    def confirmed_prices(self) -> set[str]:
        """The warnings of implausible prices that someone has answered."""
        return set(PriceConfirmation.objects.values_list("doubt", flat=True))
