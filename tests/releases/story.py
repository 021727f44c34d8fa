"""A small utility's first year, played on a release so that it leaves data behind.

`record.py` runs this file with the release's code, so it uses only names that every release has.
It ends by killing its own process in the middle of an issuing job.
"""

import os
import signal
from datetime import date
from decimal import Decimal
from pathlib import Path
from textwrap import dedent

from django.core.management import call_command
from django.db import connection

from billing import tasks
from billing.lifecycle import corrections, plans
from billing.models import Draft, Invoice
from contracts.models import Contract, Tariff
from dunning import tasks as dunning_tasks
from heatutility import jobs
from heatutility.celery import app

TARIFF = """
    tarif = "dorf"
    name = "Dorftarif"
    entgelt = [{ name = "Zwischenablesung", pauschale = 30.00 }]
    [[fassung]]
    wert.G = { name = "Gaspreis", reihe = "GAS", fenster = "Jahr -1", basiswert = 100 }
    [[fassung.preis]]
    name = "Grundpreis"
    einheit = "EUR/Monat"
    stellen = 2
    formel = "10"
    [[fassung.preis]]
    name = "Arbeitspreis"
    einheit = "ct/kWh"
    stellen = 2
    formel = "10 × G/G0"
    termine = ["01.01."]
"""
IBAN = "DE89370400440532013000"
TOWN = "04109;Probstadt"
SUPPLY = f"{TOWN};Nord;dorf;01.01.2025"
HOUSES = range(1, 7)
FIRST_YEAR = {
    "versorger": [
        "Name;Straße;PLZ;Ort;Bundesland;USt-IdNr.;IBAN;Gläubiger-ID;Beraternummer;Mandantennummer",
        f"Probe eG;Werk 1;{TOWN};SN;DE123456788;DE02120300000000202051;DE98ZZZ09999999999;1001;1",
    ],
    "kunden": [
        "Kunde;Name;Straße;PLZ;Ort;Kundenart",
        f"K2;Werkstatt 2;Weg 2;{TOWN};Unternehmer",
        *(f"K{n};Haushalt {n};Weg {n};{TOWN};Verbraucher" for n in (1, 3, 4, 5, 6, 7, 8)),
    ],
    "gebaeude": [
        "Gebäude;Straße;PLZ;Ort;Netz;Tarif;Lieferbeginn;"
        "Verbrauchsanteil Heizung %;Verbrauchsanteil Warmwasser %",
        f"G;Hof 1;{SUPPLY};70;50",
    ],
    "vertraege": [
        "Vertrag;Kunde;Abnahmestelle;Straße;PLZ;Ort;Netz;Tarif;Lieferbeginn;"
        "Abschlag;Gebäude;Fläche m²",
        *(f"{n};K{n};A{n};Weg {n};{SUPPLY};100;;" for n in HOUSES),
        *(f"{n};K{n};A{n};Hof 1;{SUPPLY};100;G;50" for n in (7, 8)),
    ],
    "zaehler": [
        "Zähler;Abnahmestelle;Art;Einheit",
        "ZG;G;Wärme;kWh",
        *(f"Z{n};A{n};Wärme;kWh" for n in range(1, 9)),
    ],
    "zaehlerstaende": [
        "Zähler;Datum;Stand",
        *(f"Z{n};01.01.2025;0" for n in (*range(1, 9), "G")),
        *(f"Z{n};31.12.2025;10000" for n in (1, 2, 3, 7, 8)),
        "ZG;31.12.2025;20000",
    ],
    "indexwerte": ["Reihe;Zeitraum;Wert", "GAS;2024;100", "GAS;2025;120"],
    "netzjahre": [
        "Netz;Jahr;Brennstoff;Brennstoffmenge kWh;Wärmeabsatz kWh;Energieträger",
        "Nord;2025;Erdgas;100000;80000;Erdgas 100 %",
    ],
    "zahlungen": [
        "Vertrag;Datum;Betrag",
        *(f"{n};25.{month}.2025;100" for n in (1, 2, 4, 5, 6, 7, 8) for month in range(1, 13)),
    ],
    "mandate": ["Vertrag;Mandatsreferenz;IBAN;Unterschrieben am", f"1;M-1;{IBAN};02.01.2026"],
    "leistungen": ["Vertrag;Datum;Leistung", "1;01.07.2025;Zwischenablesung"],
}
STATEMENT = [
    "Auftragskonto;Buchungstag;Verwendungszweck;Beguenstigter/Zahlungspflichtiger;Betrag;Waehrung",
    "DE02120300000000202051;16.02.2026;Vertrag 2;Werkstatt 2;132,80;EUR",
    "DE02120300000000202051;17.02.2026;Heizung;Unbekannt;55,00;EUR",
]


def load(**tables):
    for name, lines in tables.items():
        Path(f"{name}.csv").write_text("\n".join(lines), encoding="utf-8")
    call_command("import_data", *(f"{name}.csv" for name in tables))


def bill(*arguments):
    """Contracts 4 to 6 are held back until they are read."""
    try:
        call_command("bill", "--until", "2025-12-31", *arguments)
    except SystemExit as held_back:
        if held_back.code != 3:
            raise


def run_job(kind, *values):
    argument = kind.argument_type(*values) if len(values) > 1 else values[0]
    job = kind.start(argument, user="kasse")
    job.refresh_from_db()
    assert job.state == "done", job.report


def die_after_the_first_invoice():
    before = Invoice.objects.count()

    def watch(execute, sql, *rest):
        if sql.startswith('UPDATE "heatutility_job"') and Invoice.objects.count() > before:
            os.kill(os.getpid(), signal.SIGKILL)
        return execute(sql, *rest)

    return connection.execute_wrapper(watch)


def play():
    app.conf.update(CELERY_TASK_ALWAYS_EAGER=True)
    Path("tarif.toml").write_text(dedent(TARIFF), encoding="utf-8")
    call_command("import_data", "tarif.toml")
    load(**FIRST_YEAR)
    tariff = Tariff.objects.get(key="dorf")
    run_job(tasks.announce_prices, tariff.pk, date(2026, 1, 1), date(2026, 1, 2))
    bill("--date", "2026-02-09", "--issue")

    load(umsaetze=STATEMENT, zaehlerstaende=["Zähler;Datum;Stand", "Z2;31.12.2025;9000"])
    bill("--date", "2026-02-20", "--issue")
    wrong = Invoice.objects.get(contract__number="3")
    corrections.cancel(invoice=wrong, reason="Anschrift", today=date(2026, 2, 20), rebill=True)
    contract = Contract.objects.get(number="2")
    plans.change_instalment(contract=contract, amount=Decimal(90), day=date(2026, 2, 20))
    run_job(tasks.adjust_instalments, date(2026, 2, 20), Decimal(50))
    run_job(tasks.collect_debits, date(2026, 3, 16), date(2026, 3, 2), "kasse")
    call_command("dun", "--date", "2026-03-02", "--issue")
    run_job(dunning_tasks.propose_letters, date(2026, 3, 30))
    run_job(dunning_tasks.release_letters, date(2026, 3, 30), "kasse")
    call_command(
        "export", "datev", "--out", "datev.csv", "--from", "2025-01-01", "--to", "2025-12-31"
    )

    load(zaehlerstaende=["Zähler;Datum;Stand", *(f"Z{n};31.12.2025;10000" for n in (4, 5, 6))])
    day = date(2026, 4, 1)
    run_job(tasks.draft_invoices, date(2025, 12, 31), day)
    Draft.objects.filter(contract__number__in=("4", "5")).update(approved=True)
    app.conf.update(CELERY_TASK_ALWAYS_EAGER=False)
    job = tasks.issue_invoices.start(tasks.issue_invoices.argument_type(day, "kasse"), user="kasse")
    with die_after_the_first_invoice():
        jobs.run(job.pk)
