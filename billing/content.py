"""What a document keeps of the moment it was issued.

These are stored as JSON. A field that is added needs a default, and none is ever renamed.
"""

import datetime as dt
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from msgspec import Struct

from billing.calculation.emissions import Emission
from billing.calculation.forecast import Forecast
from billing.calculation.heat import MeterUse
from billing.calculation.lines import Line
from billing.calculation.quantities import Piece
from billing.calculation.sharing import Sharing
from billing.calculation.vat import Tax
from contracts.pricing.units import Gauge
from heatutility.printing.blocks import Block, Text
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import Period, german_day, german_month

InvoiceKind = Literal["period", "service", "correction", "cancellation"]
TakenOver = Literal["", "month", "sum"]


class Frozen(Struct, frozen=True, omit_defaults=True):
    """A stored value. Fields that have their default are left out of the JSON."""


class Address(Frozen, frozen=True):
    name: str
    street: str
    postcode: str
    city: str
    country: str = "DE"


class Sender(Frozen, frozen=True):
    address: Address
    iban: str
    vat_id: str = ""
    tax_number: str = ""
    email: str = ""
    phone: str = ""
    footer: str = ""
    logo: str = ""
    greeting: str = "Guten Tag"
    closing: str = "Mit freundlichen Grüßen"

    @property
    def grouped_iban(self) -> str:
        return " ".join(self.iban[start : start + 4] for start in range(0, len(self.iban), 4))


class Envelope(Frozen, frozen=True):
    sender: Sender
    customer: Address
    customer_number: str
    contract_number: str
    supply_address: str
    is_business: bool = False
    recipient: Address | None = None
    """Who gets the letter, if not the customer."""
    salutation: str = ""
    """Empty: the sender's greeting and the addressee's name."""
    leitweg_id: str = ""
    email: str = ""
    """Only for an XRechnung, which must name it."""

    @property
    def takes_e_invoices(self) -> bool:
        return self.is_business or bool(self.leitweg_id)

    @property
    def greeting(self) -> Text:
        return Text(f"{self.salutation or f'{self.sender.greeting} {self.addressee.name}'},")

    @property
    def closing(self) -> Text:
        return Text(f"{self.sender.closing}\n{self.sender.address.name}", "closing")

    @property
    def addressee(self) -> Address:
        return self.recipient or self.customer


class Letter(Frozen, frozen=True):
    envelope: Envelope
    date: dt.date
    subject: str
    blocks: list[Block]
    references: list[tuple[str, str]] = []
    enclosures: list[str] = []
    """The digests of the stored PDF files that follow its own pages."""


class UsedPrice(Frozen, frozen=True):
    name: str
    period: Period
    value: Decimal
    derivation: str
    """The digest under which the derivation is stored."""


class OtherUse(Frozen, frozen=True):
    """What the meters for hot water, steam or the like have measured."""

    gauge: Gauge
    quantity: Fraction
    meters: list[MeterUse]


class Calculation(Frozen, frozen=True):
    """A period as it was worked out, and what later invoices and corrections need to know of it."""

    lines: list[Line]
    kwh: int = 0
    meters: list[MeterUse] = []
    pieces: list[Piece] = []
    prices: list[UsedPrice] = []
    notes: list[str] = []
    closing: dict[int, Fraction] = {}
    """By meter id, the state at which the next period opens."""
    reading_days: dict[int, list[dt.date]] = {}
    """By meter id, the days of the readings that a correction must use again."""
    monthly_weights: list[Fraction] = []
    """Empty if the default weights were used."""
    sharing: Sharing | None = None
    others: list[OtherUse] = []

    @property
    def all_meters(self) -> list[MeterUse]:
        return [*self.meters, *(use for other in self.others for use in other.meters)]

    @property
    def provisional(self) -> bool:
        return any(line.provisional for line in self.lines)


class Advance(Frozen, frozen=True):
    """A payment on an instalment, with the VAT that it contained."""

    month: dt.date
    paid_on: dt.date
    tax: Tax
    taken_over: TakenOver = ""
    """If earlier books hold it, what is known: the month's amount, or only a sum. Never its day."""


class NewInstalment(Frozen, frozen=True):
    amount: Decimal
    vat_percent: Decimal
    first_month: dt.date
    due_dates: list[dt.date]
    previous: Decimal = ZERO
    forecast: Forecast | None = None
    a_year: int = 12
    prices: list[UsedPrice] = []
    """Those of the forecast that the invoice has not billed."""
    part_of_year: Fraction = Fraction(1)
    """The seasonal weight of the period whose kWh the forecast rests on."""

    @property
    def title(self) -> str:
        since = f"Abschlag ab {german_month(self.first_month)}"
        if self.a_year == 12:
            return f"Ihr monatlicher {since}"
        return f"Ihr {since}, {self.a_year}-mal im Jahr"


class Earlier(Frozen, frozen=True):
    """The invoice that a document cancels, corrects or replaces, with its corrections so far."""

    number: str
    date: dt.date
    kwh: int
    taxes: list[Tax]
    prepaid: Decimal
    corrections: list[str] = []
    """Their numbers."""

    @property
    def name(self) -> str:
        name = f"Rechnung {self.number} vom {german_day(self.date)}"
        if not self.corrections:
            return name
        plural = "en" if len(self.corrections) > 1 else ""
        return f"{name} samt Korrektur{plural} {', '.join(self.corrections)}"


def gross_of(taxes: Iterable[Tax]) -> Decimal:
    return sum((tax.gross for tax in taxes), ZERO)


class NetworkFacts(Frozen, frozen=True):
    year: int
    energy_mix: str = ""
    technology_mix: str = ""
    greenhouse_tonnes: Decimal | None = None
    levies: str = ""
    primary_energy_factor: Decimal | None = None
    renewable_percent: Decimal | None = None
    green_fuel_ct: Decimal | None = None
    origin_proof: str = ""


class Comparison(Frozen, frozen=True):
    previous_kwh: int | None = None
    degree_days: tuple[int, int] | None = None
    """A year earlier, and now."""
    average_kwh: int | None = None


class Disclosure(Frozen, frozen=True):
    network: NetworkFacts | None
    comparison: Comparison
    emissions: list[Emission] | None
    """None if a figure is lacking; empty if no fuel with a CO2 price is burnt."""
    advice: str
    disputes: str


class Debit(Frozen, frozen=True):
    """What a pre-notification must name."""

    creditor_id: str
    mandate: str
    iban_ending: str
    other_holder: str = ""
    """The account's holder, if that name is not the customer's."""
    iban: str = ""
    """In full only for an e-invoice, which must name it."""

    def __str__(self) -> str:
        details = (
            f"mit der Endung {self.iban_ending}, Mandat {self.mandate}, "
            f"Gläubiger-ID {self.creditor_id}"
        )
        if not self.other_holder:
            return f"Konto {details}"
        return (
            f"Konto von {self.other_holder} {details} "
            "(ist das nicht Ihr Konto, geben Sie diese Ankündigung bitte weiter)"
        )


class NotAsked(Frozen, frozen=True):
    """A part of an invoice that keeps the standing of the claim that it replaces."""

    standing: str
    amount: Decimal
    note: str = ""
    """What the customer is to do about it."""


class SetOff(Frozen, frozen=True):
    """Another item of the account, and how much of it met the invoice's balance."""

    label: str
    amount: Decimal


class OpenClaim(Frozen, frozen=True):
    """What the customer owes beside the invoice, as the ledger has it once that is booked."""

    label: str
    amount: Decimal
    due: dt.date
    by_debit: bool = False
    standing: str = ""
    """Empty if it may be asked for."""
    covered: Decimal = ZERO
    """The part that is paid or set off, and no longer in `amount`."""
    month: dt.date | None = None
    """Of an instalment, or of the last of several."""
    note: str = ""
    """The rates that are left, where the invoice has made a payment plan smaller."""

    @property
    def name(self) -> str:
        if not self.covered:
            return self.label
        return f"{self.label} ({euro(self.amount + self.covered)} − {euro(self.covered)})"


class Change(Frozen, frozen=True):
    what: str
    before: str
    after: str


class InvoiceContent(Frozen, frozen=True):
    """Figures are signed: a correction holds the difference, a cancellation the negative."""

    kind: InvoiceKind
    title: str
    envelope: Envelope
    date: dt.date
    period: Period
    tariff: str
    calculation: Calculation
    taxes: list[Tax]
    kwh: int = 0
    changed_lines: list[Line] | None = None
    """The document's own lines, where they are not those of the calculation."""
    advances: list[Advance] = []
    unpaid_instalments: Decimal = ZERO
    earlier: Earlier | None = None
    reason: str = ""
    notes: list[str] = []
    new_instalment: NewInstalment | None = None
    number: str = ""
    due: dt.date | None = None
    set_off: Decimal = ZERO
    """The part of the balance that the account settled at once."""
    other_credit: Decimal = ZERO
    """Payments that are left over on an ended contract."""
    credit_is_set_off: bool = False
    debit: Debit | None = None
    disclosure: Disclosure | None = None
    refunded: Decimal = ZERO
    """What was paid out on the cancelled invoice that this one replaces."""
    reopened: Decimal = ZERO
    """What that invoice's credit had covered, and is open again."""
    not_asked: list[NotAsked] = []
    still_debited: Decimal = ZERO
    """Debits that are with the bank, if they will bring in more than is now owed."""
    set_offs: list[SetOff] = []
    """The parts of `set_off`."""
    coming_set_off: SetOff | None = None
    """The instalment of a later month for which the credit is kept."""
    open_claims: list[OpenClaim] = []
    paid_ahead: Decimal = ZERO
    """Payments that wait for later claims than `open_claims`."""
    moved: list[SetOff] = []
    """Where payments went that the reader would look for among the deducted ones."""
    earlier_credits: list[SetOff] = []
    """What is still to be refunded beside the invoice."""
    refund_to: str = ""
    changes: list[Change] = []
    replaced_prices: list[UsedPrice] = []
    """On a correction, the earlier prices that no longer hold."""

    @property
    def derivations(self) -> set[str]:
        """The digests of all that it needs to be shown."""
        coming = self.new_instalment.prices if self.new_instalment else []
        prices = (*self.calculation.prices, *coming, *self.replaced_prices)
        return {price.derivation for price in prices}

    @property
    def lines(self) -> list[Line]:
        return self.calculation.lines if self.changed_lines is None else self.changed_lines

    @property
    def net(self) -> Decimal:
        return sum((tax.net for tax in self.taxes), ZERO)

    @property
    def vat(self) -> Decimal:
        return sum((tax.vat for tax in self.taxes), ZERO)

    @property
    def gross(self) -> Decimal:
        return gross_of(self.taxes)

    @property
    def prepaid(self) -> Decimal:
        return gross_of(advance.tax for advance in self.advances)

    @property
    def balance(self) -> Decimal:
        return self.gross - self.prepaid

    @property
    def payable(self) -> Decimal:
        return self.balance + self.refunded + self.reopened - self.set_off - self.other_credit

    @property
    def payable_now(self) -> Decimal:
        return self.payable - sum(part.amount for part in self.not_asked)
