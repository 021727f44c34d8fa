"""Books in which release 1.0.0 went wrong, one fault to a contract. It uses that release's names.

To record them, run `play()` in that release's shell, in an empty folder. It writes `faulty.zip`.
10,000 kWh in 2025 cost 1,332.80.
"""

import zipfile
from datetime import date
from decimal import Decimal
from pathlib import Path

from django.core.management import call_command

from billing.bank import sepa
from billing.ledger import instalments, payments, store
from billing.lifecycle import corrections, handovers
from billing.models import Entry, Invoice
from contracts.models import Contract, Customer
from contracts.transfers import Handover
from dunning import arrears, securities
from dunning.models import Deposit

TARIFF = """
tarif = "fest"
name = "Festpreis"
entgelt = [{ name = "Mahnstufe 2", pauschale = 1.50 }]
[[fassung]]
preis = [
  { name = "Grundpreis", einheit = "EUR/Monat", stellen = 2, formel = "10" },
  { name = "Arbeitspreis", einheit = "ct/kWh", stellen = 2, formel = "10" },
]
"""
IBAN = "DE89370400440532013000"
TOWN = "04109;Probstadt"
# The instalment, and for how many months it is paid.
CONTRACTS = {
    "sound": (100, 12),
    "paid-late": (0, 0),
    "refunded": (0, 0),
    "deposit": (0, 0),
    "december": (100, 11),
    "returned": (100, 12),
    "paid-again": (100, 12),
    "costs": (0, 0),
    "plan": (100, 6),
    "sale": (100, 12),
}
EXPORTS = {
    "journal.csv": ["journal"],
    "umsatzsteuer.csv": ["umsatzsteuer"],
    "datev-2025.csv": ["datev", "--from", "2025-01-01", "--to", "2025-12-31"],
    "datev-2026.csv": ["datev", "--from", "2026-01-01", "--to", "2026-03-31"],
    "datev-2099.csv": ["datev", "--from", "2099-01-01", "--to", "2099-12-31"],
}


def load(**tables):
    for name, lines in tables.items():
        Path(f"{name}.csv").write_text("\n".join(lines), encoding="utf-8")
    call_command("import_data", *(f"{name}.csv" for name in tables))


def pay(*rows):
    load(zahlungen=["Vertrag;Datum;Betrag", *rows])


def contract(number):
    return Contract.objects.get(number=number)


def open_claims(number):
    claims = store.load_one(contract(number)).open_claims()
    return {"contract": contract(number), "claims": [claim.pk for claim in claims]}


def write_off(number, day):
    arrears.write_off(**open_claims(number), reason="Verlust", today=day)


def move_in():
    Path("tarif.toml").write_text(TARIFF, encoding="utf-8")
    call_command("import_data", "tarif.toml")
    load(
        versorger=[
            "Name;Straße;PLZ;Ort;Bundesland;USt-IdNr.;IBAN;Gläubiger-ID;"
            "Beraternummer;Mandantennummer",
            f"Probe eG;Werk 1;{TOWN};SN;DE123456788;DE02120300000000202051;DE98ZZZ09999999999;"
            "1001;1",
        ],
        kunden=[
            "Kunde;Name;Straße;PLZ;Ort;IBAN",
            *(f"{n};Haushalt;Weg 1;{TOWN};{IBAN}" for n in (*CONTRACTS, "prepaid", "buyer")),
        ],
        vertraege=[
            "Vertrag;Kunde;Abnahmestelle;Straße;PLZ;Ort;Netz;Tarif;"
            "Lieferbeginn;Lieferende;Abschlag",
            *(
                f"{n};{n};{n};Weg 1;{TOWN};Nord;fest;01.01.2025;31.12.2025;{amount}"
                for n, (amount, _) in CONTRACTS.items()
            ),
            f"prepaid;prepaid;prepaid;Weg 1;{TOWN};Nord;fest;01.06.2026;;119",
        ],
        zaehler=["Zähler;Abnahmestelle;Einheit", *(f"{n};{n};kWh" for n in CONTRACTS)],
        zaehlerstaende=[
            "Zähler;Datum;Stand",
            *(f"{n};01.01.2025;0" for n in CONTRACTS),
            *(f"{n};31.12.2025;10000" for n in CONTRACTS),
        ],
    )
    for number, (amount, months) in CONTRACTS.items():
        if months:
            pay(*(f"{number};25.{month}.2025;{amount}" for month in range(1, months + 1)))


def before_the_invoices(day):
    instalments.post_all(today=day)
    write_off("december", day)
    arrears.agree_plan(
        **open_claims("plan"), rate=Decimal(50), first_due=date(2026, 12, 1), today=day
    )
    securities.demand_deposit(
        contract=contract("deposit"), amount=Decimal(300), reason="x", today=day
    )
    write_off("deposit", day)
    buyer = Customer.objects.get(number="buyer")
    sale = Handover(contract("sale"), date(2025, 7, 1), buyer, "buyer")
    transfer = handovers.hand_over(handover=sale, today=day)
    instalments.post_all(today=day)
    handovers.undo(transfer=transfer, today=day)


def after_the_invoices():
    day = date(2026, 2, 16)
    pay("returned;16.02.2026;-100", "paid-again;16.02.2026;-100", "paid-again;20.02.2026;232,80")
    pay(*(f"{n};16.02.2026;132,80" for n in ("sound", "sale")), "deposit;16.02.2026;1332,80")
    for number in ("paid-late", "refunded", "returned"):
        write_off(number, day)
    waiver = Entry.objects.get(contract__number="december", kind="write_off")
    payments.reverse_payment(contract=waiver.contract, entry_id=waiver.pk, day=day, reason="Irrtum")
    pay("refunded;20.02.2026;1332,80")
    sepa.refund(day=date(2026, 2, 23), today=date(2026, 2, 23))
    pay("paid-late;24.02.2026;1332,80")
    securities.release_deposit(deposit=Deposit.objects.get(), today=date(2026, 2, 24))
    for letter_day in ("2026-03-06", "2026-03-20"):
        call_command("dun", "--date", letter_day, "--issue")
    wrong = Invoice.objects.get(contract__number="costs")
    corrections.cancel(invoice=wrong, reason="Irrtum", today=date(2026, 3, 25), rebill=True)
    pay("prepaid;05.06.2026;1428")


def play():
    move_in()
    before_the_invoices(date(2026, 1, 5))
    call_command("bill", "--until", "2025-12-31", "--date", "2026-02-09", "--issue", "--no-pdf")
    after_the_invoices()
    for name, arguments in EXPORTS.items():
        call_command("export", *arguments, "--out", name)
    # This one is dated on a day that is exported already.
    pay("costs;30.03.2026;1332,80")
    for name in ("journal.csv", "umsatzsteuer.csv"):
        call_command("export", *EXPORTS[name], "--out", name)
    call_command("verify")
    call_command("backup", "--out", "backup.zip")
    with zipfile.ZipFile("faulty.zip", "w", zipfile.ZIP_LZMA) as archive:
        for name in ("backup.zip", *EXPORTS):
            archive.write(name)
