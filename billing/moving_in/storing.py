"""Stores supplies through the ordinary imports, so that all their checks apply."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from billing.ledger import store
from billing.ledger.account import Account
from billing.moving_in import money, other_year
from billing.moving_in.fields import Field
from billing.moving_in.months import last_day_for, with_those_paid_ahead, without_the_coming
from billing.moving_in.supplies import Reader, Supply
from contracts.catalogue import Catalogue
from contracts.editing import saved
from contracts.imports.resources import PARAMETER_PREFIX
from contracts.models import Contract, Customer, Meter, Network, Note, SupplyPoint, Tariff, Transfer
from heatutility.imports.context import Import, Record, Records
from heatutility.imports.kinds import kinds
from heatutility.tables.reader import Cell, simplified
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import DAY, Period, german_month


@dataclass
class RowImport(Import):
    """Keeps each fault with its line, since only that row has to wait."""

    by_line: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))

    def fault(self, source: str, line: int, text: str) -> None:
        self.by_line[line].append(text)


def _customer_number(supply: Supply) -> str:
    return supply.row.text(Field.CUSTOMER) or supply.number


def _first_at_point(supply: Supply) -> Supply:
    return _first_at_point(supply.predecessor) if supply.predecessor else supply


def meter_number(supply: Supply, number: str) -> str:
    return number or f"ohne Nummer {_first_at_point(supply).number}"


def has_mandate(supply: Supply) -> bool:
    """Where there is none, the column often says so in words."""
    return bool(supply.row.text(Field.IBAN) and re.search(r"\d", supply.row.text(Field.REFERENCE)))


def give_numbers(supplies: list[Supply]) -> None:
    """A row without one gets that of its stored contract, or else the next that is free."""
    for supply in supplies:
        supply.number = supply.row.text(Field.CONTRACT) or supply.row.text(Field.CUSTOMER)
    if all(supply.number for supply in supplies):
        return
    stored = Contract.objects.values_list("customer__name", "supply_point__street", "number")
    known = {(name, street): number for name, street, number in stored}
    used = {supply.number for supply in supplies}
    for model in (Contract, Customer, SupplyPoint):
        used.update(model.objects.values_list("number", flat=True))
    free = (
        str(number) for number in range(1, len(used) + len(supplies) + 1) if str(number) not in used
    )
    for supply in supplies:
        supply.number = (
            supply.number or known.get((supply.name, supply.address.street)) or next(free)
        )


class Storing:
    def __init__(
        self,
        supplies: list[Supply],
        source: str,
        reader: Reader,
        tariff: Tariff,
        context: RowImport,
    ) -> None:
        self.supplies = supplies
        self.source = source
        self.year = reader.year
        self.first_day = reader.first_day
        self.tariff = tariff
        self.context = context
        self.stored = self._contracts()
        self.continued = dict(self.stored)
        """The stored contracts whose first year stays as it is."""
        networks = list(Network.objects.all()[:2])
        self.network = networks[0].name if len(networks) == 1 else ""

    def _contracts(self) -> dict[str, Contract]:
        rows = Contract.objects.select_related("customer", "supply_point__network", "tariff")
        return rows.in_bulk([supply.number for supply in self.supplies], field_name="number")

    def run(self, *, replaces: bool, paid_until: date) -> None:
        """Stops after the first step that finds a fault. The caller then rolls back."""
        self._refuse_strangers()
        if replaces:
            self._reset()
        else:
            for supply, reason in other_year.conflicts(
                self.supplies, self.stored, self.year, self.first_day
            ):
                self._fault(supply, reason)
        tables = {
            "kunden": self._customers,
            "vertraege": self._contract_rows,
            "zaehler": self._meters,
            "zaehlerstaende": self._readings,
            "mandate": self._mandates,
        }
        for kind, rows in tables.items():
            if self.context.by_line:
                return
            numbers = self.supplies[0].row.numbers
            kinds[kind].run(Records(self.source, list(rows()), numbers), self.context)
        if not self.context.by_line:
            self._add_what_imports_lack(paid_until)

    def _fault(self, supply: Supply, text: str) -> None:
        self.context.fault(self.source, supply.row.line, text)

    def _reset(self) -> None:
        replaceable = other_year.replaceable()
        for supply in (each for each in self.supplies if each.number in replaceable):
            contract = self.continued.pop(supply.number)
            try:
                done = other_year.reset(contract, self.year, self.context.today, self.context.user)
                self.context.changed(done)
            except Refused as refusal:
                self._fault(supply, str(refusal))

    def _refuse_strangers(self) -> None:
        """A number that is in use for someone else must not overwrite them."""
        numbers = [_customer_number(supply) for supply in self.supplies]
        names = {
            key: row.name
            for key, row in Customer.objects.in_bulk(numbers, field_name="number").items()
        }
        points = SupplyPoint.objects.in_bulk(
            [each.number for each in self.supplies], field_name="number"
        )
        meter_numbers = [meter.number for supply in self.supplies for meter in supply.meters]
        meters = Meter.objects.select_related("supply_point").in_bulk(
            meter_numbers, field_name="number"
        )
        for supply in self.supplies:
            contract = self.stored.get(supply.number)
            point = self._point_number(supply)
            known = [meters[each.number] for each in supply.meters if each.number in meters]
            name = names.setdefault(_customer_number(supply), supply.name)
            is_same = simplified(contract.customer.name if contract else name) == simplified(
                supply.name
            )
            if elsewhere := [meter for meter in known if meter.supply_point.number != point]:
                self._fault(
                    supply, f"Zähler {elsewhere[0]} gehört schon zu {elsewhere[0].supply_point}."
                )
            elif not is_same:
                other = contract.customer.name if contract else name
                self._fault(
                    supply, f"Die Nummer {_customer_number(supply)} gehört schon zu {other}."
                )
            elif not contract and not known and point in points:
                self._fault(supply, f"Die Nummer {point} gehört schon zu {points[point]}.")

    def _point_number(self, supply: Supply) -> str:
        first = _first_at_point(supply)
        contract = self.stored.get(supply.number) or self.stored.get(first.number)
        return contract.supply_point.number if contract else first.number

    def _customer_of(self, supply: Supply) -> str:
        contract = self.stored.get(supply.number)
        return contract.customer.number if contract else _customer_number(supply)

    def _customers(self) -> Iterator[Record]:
        """Of several rows for one customer, the first counts."""
        first_rows = {self._customer_of(supply): supply for supply in reversed(self.supplies)}
        for number, supply in reversed(first_rows.items()):
            row = supply.row
            cells: dict[str, Cell] = {"Kunde": number, "Name": supply.name}
            cells |= zip(("Straße", "PLZ", "Ort"), supply.postal_address, strict=True)
            cells |= {each.value: row.cell(each) for each in (Field.EMAIL, Field.PHONE, Field.KIND)}
            cells["Geschäftsanteile"] = row.cell(Field.SHARES)
            if row.cell(Field.IBAN) and not has_mandate(supply):
                cells |= {"IBAN": row.cell(Field.IBAN), "Kontoinhaber": row.cell(Field.HOLDER)}
            yield row.line, cells

    def _contract_rows(self) -> Iterator[Record]:
        taken_as_they_are = (
            Field.CAPACITY,
            Field.INSTALMENT,
            Field.INSTALMENT_MONTHS,
            Field.DUE_DAY,
            Field.END,
        )
        for supply in self.supplies:
            row, first = supply.row, _first_at_point(supply)
            stored = self.stored.get(supply.number)
            continued = self.continued.get(supply.number)
            start = supply.start or (continued.start if continued else self.year.start)
            network = stored.supply_point.network.name if stored else self.network
            cells: dict[str, Cell] = {each.value: row.cell(each) for each in taken_as_they_are}
            cells |= zip(("Straße", "PLZ", "Ort"), first.address, strict=True)
            cells |= {
                "Vertrag": supply.number,
                "Kunde": self._customer_of(supply),
                "Abnahmestelle": self._point_number(supply),
                "Netz": first.row.cell(Field.NETWORK) or network or self.supplies[0].address.city,
                "Tarif": row.cell(Field.TARIFF) or (stored or self).tariff.key,
                "Lieferbeginn": start,
            }
            for parameter in row.all_of(Field.PARAMETER):
                cells[PARAMETER_PREFIX + parameter.name] = row.cell(parameter)
            if not continued:
                cells["Abrechnungsjahr ab"] = self.year.start
                if start <= self.first_day:
                    cells["Abgerechnet bis"] = min(self.first_day - DAY, supply.period.end)
                if supply.predecessor:
                    cells["Erste Lieferung"] = first.start or self.year.start
            yield row.line, cells

    def _meters(self) -> Iterator[Record]:
        """A meter that two rows share is named once, with what either knows of it."""
        found: dict[str, Record] = {}
        for supply in self.supplies:
            for meter in supply.meters:
                number = meter_number(supply, meter.number)
                _, cells = found.setdefault(number, (supply.row.line, {"Zähler": number}))
                if cells.setdefault("Einheit", supply.unit) != supply.unit:
                    self._fault(supply, f"Zähler {number} steht mit zwei Einheiten da.")
                cells["Abnahmestelle"] = self._point_number(supply)
                days = {"Einbau": meter.installed, "Ausbau": meter.removed}
                cells |= {title: day for title, day in days.items() if day}
        yield from found.values()

    def _readings(self) -> Iterator[Record]:
        """Seller and buyer share one."""
        lines = {
            (meter_number(supply, meter.number), day, value): supply.row.line
            for supply in self.supplies
            for meter in supply.meters
            for day, value in meter.readings.items()
        }
        for (number, day, value), line in lines.items():
            yield line, {"Zähler": number, "Datum": day, "Stand": value}

    def _mandates(self) -> Iterator[Record]:
        fields = (Field.REFERENCE, Field.IBAN, Field.HOLDER, Field.SIGNED_ON, Field.LAST_DEBIT)
        for supply in filter(has_mandate, self.supplies):
            cells = {each.value: supply.row.cell(each) for each in fields}
            yield supply.row.line, cells | {"Vertrag": supply.number}

    def _add_what_imports_lack(self, paid_until: date) -> None:
        contracts = self._contracts()
        new = [contract for number, contract in contracts.items() if number not in self.continued]
        money.open_months(new, self.context.today)
        by_id = {contracts[supply.number].pk: supply for supply in self.supplies}
        written = set(Note.objects.filter(contract__in=by_id).values_list("contract", "text"))
        catalogue = Catalogue()
        for batch in store.contract_batches(by_id):
            for account in store.load(batch, catalogue, self.context.user):
                contract = account.contract
                supply = by_id[contract.pk]
                remark = supply.row.text(Field.NOTE)
                if remark and (contract.pk, remark) not in written:
                    Note.objects.create(
                        contract=contract, text=remark, written_by=self.context.user
                    )
                earlier = supply.predecessor
                if earlier and earlier.period.after == contract.start:
                    old = contracts[earlier.number]
                    if not Transfer.objects.filter(old=old).exists():
                        saved(Transfer(old=old, new=contract), day=contract.start)
                try:
                    self._require_parameters(account)
                    self._record_payments(supply, account, paid_until)
                except Refused as refusal:
                    self._fault(supply, str(refusal))

    def _require_parameters(self, account: Account) -> None:
        day = max(account.contract.start, self.year.start)
        if lacking := account.agreement.lacking_parameters(day):
            raise Refused(f"Für die Preise fehlt: {', '.join(lacking)}.")

    def _record_payments(self, supply: Supply, account: Account, paid_until: date) -> None:
        today, source = self.context.today, money.Source.SHEET
        by_month = supply.paid_by_month
        if not by_month.keys() <= account.earlier_months.keys():
            raise _booked_here()
        if any(account.earlier_months[month].paid != paid for month, paid in by_month.items()):
            as_of = self._admit(account, sorted(by_month), sum(by_month.values(), ZERO))
            money.record(account, by_month, source=source, as_of=as_of, today=today)
        for year, total in supply.paid_by_year.items():
            if any(month in year for month in by_month):
                continue
            begun = sorted(
                each for each in account.earlier_months if each in year and each <= today
            )
            if not begun and total:
                raise _booked_here()
            stated = [month for month in begun if month <= paid_until] or begun[:1]
            due = without_the_coming(account, total, stated, today)
            is_known = all(account.earlier_months[month].paid is not None for month in due)
            if not (is_known and money.paid_in(account, due) == total):
                covered = with_those_paid_ahead(account, total, due, today)
                as_of = self._admit(account, covered, total)
                money.record_sum(account, total, covered, source=source, as_of=as_of, today=today)

    def _admit(self, account: Account, months: list[date], total: Decimal) -> date:
        """Reports what is about to be recorded, and returns the last day whose money it holds."""
        today = self.context.today
        as_of = min(today, last_day_for(account, months[-1]))
        if doubt := money.booked_already(account, Period(months[0], as_of)):
            raise Refused(doubt)
        begun = [month for month in months if month <= today]
        if any(account.earlier_months[month].paid is not None for month in begun):
            before = money.paid_in(account, begun)
            self.context.changed(
                f"{account.contract}: Gezahlt „{euro(before)}“ wird „{euro(total)}“."
            )
        if months[-1] > today:
            self.context.changed(
                f"{account.contract}: {euro(total)} reichen bis {german_month(months[-1])}; "
                "bis dahin wird kein Abschlag verlangt."
            )
        self.context.count(self.source, "Verträge mit Zahlungen", "übernommen")
        return as_of


def _booked_here() -> Refused:
    return Refused(
        "Die Zahlungen dieser Zeit werden hier gebucht, und nicht aus der Tabelle übernommen."
    )
