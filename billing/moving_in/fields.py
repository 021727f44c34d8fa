"""What a column of a supplier's own sheet can hold."""

from dataclasses import dataclass
from datetime import date
from enum import Enum

from heatutility.values.periods import german_day, german_month


class Field(Enum):
    CONTRACT = "Vertrag"
    CUSTOMER = "Kundennummer"
    NAME = "Name"
    FIRST_NAME = "Vorname"
    STREET = "Straße"
    HOUSE_NUMBER = "Hausnummer"
    POSTCODE = "PLZ"
    CITY = "Ort"
    POSTAL_ADDRESS = "Postanschrift"
    EMAIL = "E-Mail"
    PHONE = "Telefon"
    KIND = "Kundenart"
    SHARES = "Anteile"
    NOTE = "Notiz"
    TARIFF = "Tarif"
    NETWORK = "Netz"
    CAPACITY = "Leistung kW"
    PARAMETER = "Parameter"
    START = "Lieferbeginn"
    END = "Lieferende"
    YEAR_START = "Abrechnungsjahr ab"
    METER = "Zähler"
    UNIT = "Einheit"
    FIRST_READING = "Anfangsstand"
    LAST_READING = "Endstand"
    READ_ON = "Abgelesen am"
    READING = "Stand"
    USE = "Verbrauch"
    TOTAL = "Rechnungsbetrag"
    INSTALMENT = "Abschlag"
    INSTALMENT_MONTHS = "Abschlagsmonate"
    DUE_DAY = "Abschlag am Tag"
    PAID = "Gezahlt"
    PAID_IN_MONTH = "Gezahlt im"
    IBAN = "IBAN"
    HOLDER = "Kontoinhaber"
    REFERENCE = "Mandatsreferenz"
    SIGNED_ON = "Unterschrieben am"
    LAST_DEBIT = "Letzter Einzug"
    SWAPPED_ON = "Zählertausch am"
    OLD_METER = "Ausgebauter Zähler"
    OLD_METERS_LAST = "Ausbaustand"
    NEW_METERS_FIRST = "Einbaustand"
    SOLD_FROM = "Käufer ab"
    BUYER = "Käufer"
    HANDOVER_READING = "Übergabestand"
    BUYER_PAID = "Vom Käufer gezahlt"
    BUYERS_INSTALMENT = "Abschlag des Käufers"
    PAID_UNTIL = "Gezahlt bis"
    DECIMAL_MARK = "Dezimalzeichen"
    UNREAD = "nicht lesen"


READINGS = (Field.FIRST_READING, Field.LAST_READING, Field.READING)
PAYMENTS = (Field.PAID, Field.PAID_IN_MONTH)
SWAP = (Field.SWAPPED_ON, Field.OLD_METER, Field.OLD_METERS_LAST, Field.NEW_METERS_FIRST)
SALE = (
    Field.SOLD_FROM,
    Field.BUYER,
    Field.HANDOVER_READING,
    Field.BUYER_PAID,
    Field.BUYERS_INSTALMENT,
)
DAYS = (
    Field.START,
    Field.END,
    Field.READ_ON,
    Field.SIGNED_ON,
    Field.LAST_DEBIT,
    Field.SWAPPED_ON,
    Field.SOLD_FROM,
)
NUMBERS = (
    *READINGS,
    *PAYMENTS,
    Field.SHARES,
    Field.CAPACITY,
    Field.PARAMETER,
    Field.USE,
    Field.TOTAL,
    Field.INSTALMENT,
    Field.OLD_METERS_LAST,
    Field.NEW_METERS_FIRST,
    Field.HANDOVER_READING,
    Field.BUYER_PAID,
    Field.BUYERS_INSTALMENT,
)
OF_THE_SHEET = (Field.YEAR_START, Field.PAID_UNTIL, Field.DECIMAL_MARK)
"""These take one value for all rows, and no column."""
QUALIFIED = (Field.PARAMETER, Field.READING, Field.PAID_IN_MONTH)
"""These mean nothing without a name or a day."""


@dataclass(frozen=True)
class Meaning:
    """A field, as one column has it. Its text is a title that is recognised as just this."""

    field: Field
    day: date | None = None
    """That of a reading, or the first of the month, or of the later year, that was paid for."""
    name: str = ""
    """A parameter's."""

    def __str__(self) -> str:
        if not self.day:
            return f"{self.field.value} {self.name}".strip()
        if self.field is Field.PAID_IN_MONTH:
            return f"{self.field.value} {german_month(self.day)}"
        when = self.day.year if self.field is Field.PAID else german_day(self.day)
        return f"{self.field.value} {when}"
