"""A small supplier over four years, and what the story itself remembers of it."""

from collections import Counter, defaultdict
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from itertools import count

from billing.bank import assigning
from billing.models import BankEntry
from contracts.models import Charge, Contract, Tariff
from dunning.models import DunningSettings
from tests.billing.bank.helpers import mandate
from tests.billing.bank.layouts import Booking, camt053, iban_of
from tests.soak import tables
from tests.utility import FLAT_TARIFF, table

START = date(2022, 7, 1)
"""Three months before VAT on heat fell to 7 %."""
FIRST_INVOICES = date(2023, 1, 16)
PAID_IN_2022 = {"1": 300, "3": 960, "5": 420, "9": 360}
LAST_DAY = date(2026, 11, 30)
YEARS = range(2022, 2027)
FAITHFUL = "9"
"""The contract whose customer pays on time whatever a document asks for."""
NUMBERS = ["1", "2", "3", "4", "5"]
INDEXED_TARIFF = """
    tarif = "index"
    name = "Nach Jahreswert"
    [[fassung]]
    wert.I = { reihe = "HOLZ", fenster = "Jahr 0" }
    [[fassung.preis]]
    name = "Arbeitspreis"
    einheit = "ct/kWh"
    stellen = 2
    formel = "I / 10"
    termine = ["01.01."]
"""
ADDRESS = {"Straße": "Hof 1", "PLZ": "04109", "Ort": "Probstadt", "Netz": "Nord", "Tarif": "fest"}


def furnish(utility):
    utility.tariff(INDEXED_TARIFF)
    utility.tariff(FLAT_TARIFF.replace('"fest"', '"teuer"').replace('"10"', '"14"'))
    utility.index("HOLZ", {2021: 100})
    for tariff in Tariff.objects.all():
        for name, flat in (("Mahnstufe 2", "2.50"), ("Rücklastschrift", "3"), ("Besuch", "40")):
            Charge.objects.create(tariff=tariff, name=name, flat=Decimal(flat))
    DunningSettings.objects.update(lump_sum=True)
    # With these averages, no invoice needs to measure the neighbours.
    averages = {"Durchschnitt Verbraucher kWh": 9000, "Durchschnitt Unternehmer kWh": 9000}
    utility.load(netzjahre=table(*({"Netz": "Nord", "Jahr": year} | averages for year in YEARS)))
    start = f"{START}"
    utility.contract("1", start=start, Abschlag=100)
    utility.contract("2", "index", start, business=True, Abschlag=150, Turnus="halbjährlich")
    utility.contract("3", start=start, Abschlag=160, Lieferende="31.03.2023")
    utility.contract(FAITHFUL, start=start, Abschlag=60)
    for number in ("1", "2", "3", FAITHFUL):
        utility.read(f"Z{number}", _readings(10000))
    _add_building(utility)
    # One mandate for two contracts that is in use, and one that has yet to be announced.
    for number, first, used in (("1", 1, start), ("4", 1, start), ("3", 3, "")):
        columns = {"Mandatsreferenz": f"M-{first}", "IBAN": iban_of(first), "Letzter Einzug": used}
        mandate(utility, number, **columns, **{"Unterschrieben am": start})
    for number in ("2", "3", "5", FAITHFUL):
        utility.customer(f"K{number}", IBAN=iban_of(int(number)))
    for number, amount in PAID_IN_2022.items():
        utility.pay(number, amount, "29.07.2022")
    utility.bill("31.12.2022", f"{FIRST_INVOICES}", provisional=True)


def _readings(per_year):
    return {f"{START}": 0} | {f"31.12.{year}": state_at_end_of(year, per_year) for year in YEARS}


def state_at_end_of(year, per_year=10000):
    return per_year * (year - START.year) + per_year // 2


def _add_building(utility):
    """The first flat's customer has the first contract too."""
    utility.customer("K5")
    shares = {"Verbrauchsanteil Heizung %": 70, "Verbrauchsanteil Warmwasser %": 50}
    common = {**ADDRESS, "Gebäude": "G", "Lieferbeginn": f"{START}"}
    flats = [
        {"Vertrag": number, "Kunde": customer, "Abnahmestelle": f"A{number}", **common}
        | {"Fläche m²": area, "Abschlag": 70}
        for number, customer, area in (("4", "K1", 40), ("5", "K5", 60))
    ]
    meters = [{"Zähler": "G", "Abnahmestelle": "G", "Art": "Wärme", "Einheit": "kWh"}] + [
        {"Zähler": f"Z{flat}", "Abnahmestelle": f"A{flat}", "Art": "Wärme", "Einheit": "kWh"}
        for flat in "45"
    ]
    utility.load(gebaeude=table(common | shares), vertraege=table(*flats), zaehler=table(*meters))
    for meter, per_year in (("G", 12000), ("Z4", 5000), ("Z5", 6000)):
        utility.read(meter, _readings(per_year))


class World:
    def __init__(self, utility, clock):
        self.utility = utility
        self.clock = clock
        self.today = START
        self.move_to(FIRST_INVOICES)
        self.cash = defaultdict(Decimal)
        """By contract id, what came in less what went out."""
        self.by_transfer = set()
        """The claims for which the last letter asked for a transfer."""
        self.announced_in_full = set()
        """Claims with their broken plans, of which a later letter has announced the whole."""
        self.blocked = set()
        """The IBANs that a return has put out of use."""
        self.came_back = defaultdict(list)
        """By claim, the days on which its debits were returned or rejected."""
        self.bookings = []
        """What the bank has booked, so that another file can bring it again."""
        self.reported = Counter()
        """The VAT rows that the accountant has been given."""
        self.datev_files = {}
        self.imported = set()
        self.serial = count(1)
        self.reread()
        for number, amount in PAID_IN_2022.items():
            self.cash[self.contract(number).pk] += amount

    def reread(self):
        self.books = tables.read_books()
        self.contracts = {contract.pk: contract for contract in Contract.objects.order_by("pk")}

    def rows(self, contract):
        return tables.rows_of(self.books, getattr(contract, "pk", contract))

    def contract(self, number):
        return next(each for each in self.contracts.values() if each.number == number)

    def all_is_billed(self, contract):
        days = sum((period.end - period.start).days + 1 for period in self.rows(contract).billed)
        return bool(contract.end) and days == (contract.end - contract.start).days + 1

    def move_to(self, day):
        if day > self.today:
            self.today = day
            self.clock.move_to(datetime.combine(day, time(10), UTC))

    def days_ago(self, days):
        return max(self.today - timedelta(days), START)

    def pay_by_hand(self, contract, amount, day):
        """A list knows a payment by contract, day and amount, and takes it only once."""
        is_known = tables.payments(contract.pk, day, amount, through_bank=True)
        self.utility.pay(contract.number, german(amount), f"{day}")
        if not is_known and (contract.pk, day, amount) not in self.imported:
            self.imported.add((contract.pk, day, amount))
            self.cash[contract.pk] += amount

    def arrive(self, day, payments):
        """Call it before the bank's money is booked: what staff have entered is the same money."""
        for (contract_id, amount), times in Counter(payments).items():
            entered = tables.payments(contract_id, day, amount, through_bank=False)
            self.cash[contract_id] += max(times - entered, 0) * amount

    def show(self, *bookings, write=camt053):
        """Imports a statement with all bookings of their day, as a bank's would have."""
        for booking in bookings:
            booking.reference = f"B{next(self.serial)}"
        self.bookings += bookings
        self.utility.files(write(*(each for each in self.bookings if each.day == bookings[0].day)))

    def pay_by_bank(self, contract, amount, day, text, write=camt053):
        """Staff assign what the program leaves waiting."""
        words = f"{text} Beleg{next(self.serial)}x"
        self.arrive(day, [(contract.pk, amount)])
        self.show(Booking(day, amount, words), write=write)
        if row := BankEntry.objects.filter(text=words, assignment__state="open").first():
            assigning.assign(row=row, shares=[(contract, amount)])


def german(amount):
    return f"{amount:.2f}".replace(".", ",")
