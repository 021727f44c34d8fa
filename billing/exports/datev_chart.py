"""The account numbers that DATEV gets."""

from billing.exports import journal
from billing.models import BookSettings, LedgerAccount
from billing.models.books import purpose_name
from contracts.models import Customer
from heatutility.values.errors import Refused


class Chart:
    """The account numbers of debtors and ledger accounts."""

    def __init__(self, settings: BookSettings) -> None:
        self.settings = settings
        rows = LedgerAccount.objects.all()
        self.accounts = {
            (row.purpose, row.percent): getattr(row, f"skr{settings.chart}") for row in rows
        }
        self.chosen = dict(
            Customer.objects.exclude(debtor_account=None).values_list("pk", "debtor_account")
        )
        self.taken = set(self.chosen.values())

    def debtor(self, customer_id: int) -> int:
        """The number that staff chose for the customer, or else one that follows from the id."""
        first = 10**self.settings.digits
        number = self.chosen.get(customer_id) or first + customer_id
        in_debtor_range = first <= number < 7 * first
        chosen_for_another = customer_id not in self.chosen and number in self.taken
        if not in_debtor_range or chosen_for_another:
            customer = Customer.objects.get(pk=customer_id)
            raise Refused(
                f"Das Debitorenkonto {number} von {customer} ist vergeben "
                "oder passt nicht zur Länge der Sachkonten. "
                "Bitte beim Kunden oder in den Einstellungen für DATEV ändern."
            )
        return number

    def account(self, booking: journal.Booking) -> int:
        """The ledger account. One of up to four digits is padded with zeros to the set length."""
        number = booking.bank_account or self.accounts.get((booking.purpose, booking.percent))
        if not number:
            name = purpose_name(booking.purpose, booking.percent)
            raise Refused(
                f"Für „{name}“ fehlt das Konto im SKR{self.settings.chart}. "
                "Bitte fragen Sie Ihre Steuerberatung danach, und tragen Sie es unter "
                "„Sachkonten“ ein."
            )
        if number < 10**4:
            number *= 10 ** (self.settings.digits - 4)
        return int(number)
