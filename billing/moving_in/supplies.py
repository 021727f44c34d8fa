"""Reads one row as a supply: its customer, its days, its meters and what it has paid."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from billing.moving_in.fields import PAYMENTS, READINGS, SALE, SWAP, Field, Meaning
from billing.moving_in.layout import CHANGE_WORDS, POSTCODE_AND_CITY, SWAP_WORDS, WHOLE_ADDRESS
from billing.moving_in.rows import Row
from contracts.pricing.registers import KWH_PER_UNIT
from heatutility.imports.kinds import PARTS
from heatutility.tables.cells import as_text
from heatutility.tables.reader import Cell
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, euro, german, whole
from heatutility.values.periods import DAY, Period, add_months, billing_year, full_year, german_day

NEAR = 31 * DAY
"""How far from a day a reading may lie and still stand for it."""
LEAST_KWH = 100
HOURS_A_YEAR = 8784
_FIRST_NAME, _HOUSE_NUMBER = PARTS
_LAST_AND_FIRST_NAME = re.compile(r"([^\s,]+), ([^,]+)")
_ONLY_THE_SELLERS = (
    Field.FIRST_NAME, Field.CUSTOMER, Field.POSTAL_ADDRESS, Field.EMAIL, Field.PHONE, Field.KIND,
    Field.SHARES, Field.NOTE, Field.IBAN, Field.HOLDER, Field.REFERENCE, Field.SIGNED_ON,
    Field.LAST_DEBIT, Field.USE, Field.TOTAL, *SALE,
)  # fmt: skip


class Address(NamedTuple):
    street: str
    postcode: str
    city: str


@dataclass
class Counter:
    """A meter with its readings."""

    number: str
    readings: dict[date, Decimal]
    installed: date | None = None
    removed: date | None = None

    def counted(self, days: Period) -> Decimal:
        values = [value for day, value in sorted(self.readings.items()) if day in days]
        return values[-1] - values[0] if values else Decimal(0)


@dataclass
class Supply:
    row: Row
    name: str
    address: Address
    postal_address: Address
    start: date | None
    end: date | None
    unit: str
    meters: list[Counter] = field(default_factory=list)
    kwh: int | None = None
    """In the year; None without a reading at each of its ends."""
    paid_by_month: dict[date, Decimal] = field(default_factory=dict)
    paid_by_year: dict[Period, Decimal] = field(default_factory=dict)
    number: str = ""
    predecessor: "Supply | None" = None

    @property
    def period(self) -> Period:
        return Period.open(self.start, self.end)

    def paid_in(self, year: Period) -> Decimal | None:
        months = [paid for month, paid in self.paid_by_month.items() if month in year]
        return sum(months, ZERO) if months else self.paid_by_year.get(year)


@dataclass(frozen=True)
class Reader:
    """What all rows of a sheet share."""

    year: Period
    today: date
    unit: str
    unit_of_use: str
    """Empty if the title of `Verbrauch` names none."""
    readings: list[Meaning]
    months: list[date]
    """Those for which the sheet says what was paid, be it nothing."""
    last_name_first: bool
    """Whether the title says so, as "Name, Vorname" does."""
    is_billed: bool = False
    """Whether the year was billed elsewhere. Then its payments are of no account here."""

    @property
    def first_day(self) -> date:
        """The first to be billed here."""
        return self.year.after if self.is_billed else self.year.start

    def read(self, row: Row) -> list[Supply]:
        """Two for a sale within the row. Refuses a row that contradicts itself."""
        self._heed_remark(row)
        if not row.all_of(*SALE):
            supplies = [self._supply(row)]
        else:
            supplies = list(map(self._supply, self._sellers_and_buyers(row)))
        self._check_use(row, supplies)
        return supplies

    def _heed_remark(self, row: Row) -> None:
        """Such a row adds up, and would be billed wrongly without a word."""
        remark = row.text(Field.NOTE)
        years = re.findall(r"\b(?:19|20)\d\d\b|(?<=\d[./])\d\d\b(?![./]\d)", remark)
        is_of_old = years and all(full_year(year) < self.year.start.year for year in years)
        is_later = years and all(full_year(year) > self.year.end.year for year in years)
        if row.is_confirmed or is_of_old:
            return
        if SWAP_WORDS.search(remark) and not is_later and not row.all_of(*SWAP):
            raise Refused(f"Laut Notiz wurde der Zähler getauscht: „{remark}“. {_SWAP_ADVICE}")
        days = filter(None, (row.day(Field.START), row.day(Field.END), row.day(Field.SOLD_FROM)))
        if CHANGE_WORDS.search(remark) and all(day < self.year.start for day in days):
            raise Refused(
                f"Laut Notiz gilt die Zeile nicht für alle Tage: „{remark}“. {_DAYS_ADVICE}"
            )

    def _sellers_and_buyers(self, row: Row) -> tuple[Row, Row]:
        day = row.day(Field.SOLD_FROM)
        if not day or "" in (row.cell(Field.BUYER), row.cell(Field.HANDOVER_READING)):
            raise Refused("Zu einem Verkauf gehören „Käufer ab“, „Käufer“ und „Übergabestand“.")
        if row.number(Field.INSTALMENT) and row.cell(Field.BUYERS_INSTALMENT) == "":
            raise Refused("Bitte geben Sie den „Abschlag des Käufers“ an, oder 0.")
        handover = {Meaning(Field.READING, day - DAY): row.cell(Field.HANDOVER_READING)}
        swapped_on = row.day(Field.SWAPPED_ON)
        dated = self._dated_readings(row, self.year)
        seller, buyer = replace(row), replace(row)
        for part, is_later in ((seller, False), (buyer, True)):
            dropped = [each for when, each in dated.items() if (when >= day) != is_later]
            if swapped_on and (swapped_on >= day) != is_later:
                dropped += row.all_of(*SWAP)
            part.change(dict.fromkeys(dropped, "") | handover)
        if swapped_on and swapped_on >= day:
            seller.change({Meaning(Field.METER): row.cell(Field.OLD_METER)})
        seller.change({Meaning(Field.END): day - DAY})
        buyer.change(dict.fromkeys(row.all_of(*_ONLY_THE_SELLERS), ""))
        for paid in row.all_of(*PAYMENTS):
            other = seller if (paid.day or self.year.start) >= day else buyer
            other.change({paid: ""})
        if row.cell(Field.BUYER_PAID) != "":
            year = billing_year(day, self.year.start.month)
            later = year.start if year > self.year else None
            buyer.change({Meaning(Field.PAID, later): row.cell(Field.BUYER_PAID)})
        number = row.text(Field.CONTRACT) or row.text(Field.CUSTOMER)
        own: dict[Field, Cell] = {
            Field.CONTRACT: f"{number}-2" if number else "",
            Field.NAME: row.cell(Field.BUYER),
            Field.START: day,
            Field.INSTALMENT: row.cell(Field.BUYERS_INSTALMENT),
        }
        buyer.change({Meaning(key): cell for key, cell in own.items()})
        return seller, buyer

    def _supply(self, row: Row) -> Supply:
        start, end = row.day(Field.START), row.day(Field.END)
        if start and end and end < start:
            raise Refused("Das Lieferende liegt vor dem Lieferbeginn.")
        if end and end < self.year.start:
            raise Refused(f"Die Lieferung endete schon am {german_day(end)}.")
        name = row.text(Field.NAME)
        if not name:
            raise Refused("Der Name fehlt.")
        if first_name := row.text(Field.FIRST_NAME):
            name = _FIRST_NAME.joined(first_name, name)
        elif self.last_name_first and (parts := _LAST_AND_FIRST_NAME.fullmatch(name)):
            name = _FIRST_NAME.joined(parts[2], parts[1])
        address = _address(row)
        supply = Supply(
            row, name, address, _postal_address(row) or address, start, end, self._unit(row)
        )
        supply.meters = self._meters(supply)
        supply.kwh = self._kwh(supply)
        self._read_payments(supply)
        return supply

    def _unit(self, row: Row) -> str:
        written = row.text(Field.UNIT) or self.unit
        if unit := next((each for each in KWH_PER_UNIT if each.lower() == written.lower()), None):
            return unit
        raise Refused(f"Einheit: „{written}“ geht hier nicht. Möglich sind kWh, MWh und GJ.")

    def _dated_readings(self, row: Row, days: Period) -> dict[date, Meaning]:
        """A reading from before or after the supply was taken when that began or ended."""
        eve = max(days.start, self.year.start) - DAY
        last_day = row.day(Field.READ_ON) or min(days.end, max(self.year.end, eve + DAY))
        undated = {Field.FIRST_READING: eve, Field.LAST_READING: last_day}
        by_day: dict[date, Meaning] = {}
        for meaning in row.all_of(*READINGS):
            day = meaning.day or undated[meaning.field]
            if meaning.day and days.start > self.year.start:
                day = max(day, eve)
            day = min(day, days.end)
            other = by_day.setdefault(day, meaning)
            if row.number(other) != row.number(meaning):
                raise Refused(f"„{other}“ und „{meaning}“ gelten beide am {german_day(day)}.")
        return dict(sorted(by_day.items()))

    def _meters(self, supply: Supply) -> list[Counter]:
        row = supply.row
        dated = self._dated_readings(row, supply.period)
        readings = {day: row.number(each, supply.unit) or Decimal(0) for day, each in dated.items()}
        if future := [day for day in readings if day > self.today]:
            raise Refused(
                f"„{dated[future[0]]}“ wäre vom {german_day(future[0])}, also aus der Zukunft. "
                "Bitte geben Sie „Abgelesen am“ oder den Tag der Spalte an."
            )
        first_day = max(supply.period.start, self.year.start)
        opens = any(day <= first_day + NEAR for day in readings)
        if self.readings and not opens and first_day <= self.year.end:
            advice = _DAYS_ADVICE
            if first_day > self.year.start:
                advice = (
                    f"Tragen Sie ihn unter „{self.readings[0]}“ ein; ein neuer Zähler hat meist 0."
                )
            raise Refused(f"Es fehlt der Stand vom {german_day(first_day - DAY)}. {advice}")
        meters = [Counter(row.text(Field.METER), readings)]
        if row.all_of(*SWAP):
            meters = _swapped(row, meters[0], supply.unit)
        for meter in meters:
            for (_, earlier), (day, later) in pairwise(sorted(meter.readings.items())):
                if later < earlier:
                    raise Refused(
                        f"Der Zählerstand fällt zum {german_day(day)} von {german(earlier)} auf "
                        f"{german(later)}. {_SWAP_ADVICE}"
                    )
        return meters

    def _kwh(self, supply: Supply) -> int | None:
        if not (days := supply.period & self.year):
            return None
        read_on = {day for meter in supply.meters for day in meter.readings}
        ends = [
            min(read_on, key=lambda day: abs(day - end), default=None)
            for end in (days.start - DAY, days.end)
        ]
        first, last = ends
        if not first or not last or first == last or last < days.end - NEAR:
            return None
        counted = sum((meter.counted(Period(first, last)) for meter in supply.meters), Decimal(0))
        kwh = whole(Fraction(counted) * KWH_PER_UNIT[supply.unit])
        capacity = supply.row.number(Field.CAPACITY)
        is_too_much = capacity and kwh > capacity * HOURS_A_YEAR
        if (is_too_much or (counted % 1 and kwh < LEAST_KWH)) and not supply.row.is_confirmed:
            raise Refused(
                f"Die Stände ergeben {german(kwh)} kWh. Stimmt die Einheit {supply.unit}?"
            )
        return kwh

    def _check_use(self, row: Row, supplies: list[Supply]) -> None:
        stated = row.number(Field.USE)
        if stated is None or row.is_confirmed or any(supply.kwh is None for supply in supplies):
            return
        kwh = sum(supply.kwh or 0 for supply in supplies)
        last_digit = Fraction(10) ** min(int(stated.as_tuple().exponent), 0)
        for unit in [self.unit_of_use] if self.unit_of_use else [supplies[0].unit, "kWh"]:
            factor = KWH_PER_UNIT[unit]
            if abs(Fraction(stated) * factor - kwh) <= max(last_digit * factor / 2, Fraction(1)):
                return
        raise Refused(
            f"Die Stände ergeben {german(kwh)} kWh, als Verbrauch steht aber {german(stated)} da."
        )

    def _read_payments(self, supply: Supply) -> None:
        """Money of a month that the contract does not cover goes to the nearest that it does."""
        row = supply.row
        days = supply.period & Period(self.first_day, max(self.today, self.first_day))
        own = list(days.month_starts()) if days else []
        for meaning in row.all_of(Field.PAID):
            year = Period.of_months(meaning.day or self.year.start, 12)
            if year.start >= self.first_day or not self.is_billed:
                supply.paid_by_year[year] = row.number(meaning, "EUR") or ZERO
        by_month = _less_returns(row)
        for month in self.months if by_month else ():
            if self.is_billed and month < self.first_day:
                continue
            paid = by_month.get(month) or ZERO
            near = [each for each in own if add_months(month, -1) <= each <= add_months(month, 1)]
            if month in own or (paid and near and self.year.start <= month <= self.today):
                nearest = min(near, key=lambda each: abs(each - month))
                supply.paid_by_month[nearest] = supply.paid_by_month.get(nearest, ZERO) + paid
            elif paid:
                raise Refused(f"{Meaning(Field.PAID_IN_MONTH, month)}: {_OUTSIDE}")
        for year, total in supply.paid_by_year.items():
            if supply.paid_in(year) != total:
                months = euro(supply.paid_in(year) or ZERO)
                raise Refused(f"Die Monate ergeben {months}, als gezahlt stehen {euro(total)} da.")
            if total and not any(month in year for month in own):
                raise Refused(f"Gezahlt {year.start.year}: {_OUTSIDE}")


_SWAP_ADVICE = (
    "Zu einem Tausch gehören „Zählertausch am“, „Ausgebauter Zähler“, „Ausbaustand“ und "
    "„Einbaustand“."
)
_DAYS_ADVICE = (
    "Begann oder endete die Lieferung, geben Sie bitte „Lieferbeginn“ oder „Lieferende“ an. "
    "Gilt die Zeile auch für einen Käufer, stattdessen „Käufer ab“, „Käufer“ und „Übergabestand“."
)
_OUTSIDE = "Für diese Zeit gibt es hier keinen Abschlag; sie liegt außerhalb der Lieferung."


def _less_returns(row: Row) -> dict[date, Decimal]:
    """By month. A negative amount is a payment that came back, and lowers the months before."""
    cells = {each.day: each for each in row.all_of(Field.PAID_IN_MONTH) if each.day}
    paid = {}
    returned = ZERO
    for month in sorted(cells, reverse=True):
        amount = (row.number(cells[month], "EUR", signed=True) or ZERO) + returned
        paid[month], returned = max(amount, ZERO), min(amount, ZERO)
    if returned:
        raise Refused(f"In den Monaten gehen {euro(-returned)} mehr zurück, als gezahlt wurde.")
    return paid


def _swapped(row: Row, current: Counter, unit: str) -> list[Counter]:
    day = row.day(Field.SWAPPED_ON)
    last, first = row.number(Field.OLD_METERS_LAST, unit), row.number(Field.NEW_METERS_FIRST, unit)
    old_number = row.text(Field.OLD_METER)
    if not day or not old_number or last is None or first is None:
        raise Refused(_SWAP_ADVICE)
    if old_number == current.number:
        raise Refused("Bitte geben Sie unter „Zähler“ die Nummer des neuen Zählers an.")
    before = {when: value for when, value in current.readings.items() if when < day}
    after = {when: value for when, value in current.readings.items() if when > day}
    return [
        Counter(old_number, before | {day: last}, removed=day),
        Counter(current.number, {day: first} | after, installed=day),
    ]


def _address(row: Row) -> Address:
    street, postcode, city = map(row.text, (Field.STREET, Field.POSTCODE, Field.CITY))
    if with_postcode := POSTCODE_AND_CITY.fullmatch(city):
        postcode, city = with_postcode.groups()
    if whole_address := WHOLE_ADDRESS.fullmatch(street):
        street, postcode, city = whole_address.groups()
    if number := row.cell(Field.HOUSE_NUMBER):
        street = _HOUSE_NUMBER.joined(as_text(number), street)
    return Address(street, postcode, city)


def _postal_address(row: Row) -> Address | None:
    if not (text := row.text(Field.POSTAL_ADDRESS)):
        return None
    if not (parts := WHOLE_ADDRESS.fullmatch(text)):
        raise Refused(f"Postanschrift: „{text}“ hat nicht die Form „Weg 1, 12345 Ort“.")
    return Address(*parts.groups())


def contradictions(supplies: list[Supply]) -> Iterator[tuple[Supply, str]]:
    """Between rows. Where one supply follows another on a meter, it gets that as `predecessor`."""
    by_meter: dict[str, list[Supply]] = {}
    by_number: dict[str, list[Supply]] = {}
    for supply in sorted(supplies, key=lambda supply: supply.period):
        by_number.setdefault(supply.number, []).append(supply)
        for meter in supply.meters:
            by_meter.setdefault(meter.number, []).append(supply)
    for number, sharing in by_number.items():
        if number and len(sharing) > 1:
            yield from ((each, f"Vertrag {number} steht {_in_lines(sharing)}.") for each in sharing)
    for number, sharing in by_meter.items():
        for earlier, later in pairwise(sharing) if number else ():
            later.predecessor = earlier
            if earlier.period & later.period:
                reason = f"Zähler {number} steht {_in_lines(sharing)}. {_DAYS_ADVICE}"
                yield from ((each, reason) for each in sharing)


def _in_lines(supplies: list[Supply]) -> str:
    return "in " + " und ".join(
        f"Zeile {line}" for line in sorted({each.row.line for each in supplies})
    )
