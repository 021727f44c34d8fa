"""For generated years: a reader gets each figure from others, and PDF, XML and ledger agree."""

import re
from datetime import date, timedelta
from fractions import Fraction

from django.db import transaction
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from lxml import etree

from billing.documents import einvoice
from billing.loading.groups import load_member
from billing.loading.heat_sold import load_catalogue
from billing.notices.price_effect import yearly_effect
from heatutility.benchmark.utility import NETWORKS, PARAMETERS
from heatutility.tables.files import read_paths
from heatutility.values.periods import german_day
from tests.billing.bank.helpers import mandate
from tests.billing.documents.reader import NUMBER, Reader, gives, value
from tests.processes import EXAMPLE

DAYS = st.integers(40, 320).map(lambda days: date(2025, 1, 1) + timedelta(days))
YEARS = st.fixed_dictionaries(
    {
        "tariff": st.sampled_from(list(NETWORKS)),
        "kwh": st.integers(3000, 40000),
        "start": st.just(date(2024, 1, 1)) | st.just(date(2025, 2, 1)),
        "swap": st.none() | DAYS,
        "last_read": st.sampled_from(["31.12.2025", "10.12.2025", "12.01.2026"]),
        "instalment": st.integers(50, 700),
        "paid": st.integers(9, 15),
        "by_debit": st.booleans(),
        "sets_off": st.sampled_from(["ja", "nein"]),
        "on": st.sampled_from(["09.02.2026", "24.02.2026"]),
    }
)


def bill(utility, tariff, kwh, start, swap, last_read, instalment, paid, by_debit, sets_off, on):
    columns = {f"Parameter {name}": text for name, text in PARAMETERS.get(tariff, {}).items()}
    columns |= {"Netz": NETWORKS[tariff], "Abschlag": instalment, "Guthaben verrechnen": sets_off}
    if start.year < 2025:
        columns["Abgerechnet bis"] = "31.12.2024"
    first = max(start, date(2025, 1, 1))
    removed = {"Ausbau": german_day(swap)} if swap else None
    utility.contract("1", tariff, german_day(start), business=True, meter=removed, **columns)
    utility.read(
        "Z1", {german_day(first): 5000, german_day(swap) if swap else last_read: 5000 + kwh}
    )
    if swap:
        utility.load(zaehler=f"Zähler;Abnahmestelle;Einheit;Einbau\nZ2;A1;MWh;{german_day(swap)}")
        utility.read("Z2", {german_day(swap): 0, last_read: "4,321"})
    days = (f"20.{month % 12 + 1:02}.{2025 + month // 12}" for month in range(first.month - 1, 13))
    utility.pay("1", instalment, *[*days, "02.02.2026", "03.02.2026"][:paid])
    if by_debit:
        mandate(utility)
    [invoice] = utility.bill(on=on)
    return invoice


def check_heat(reader):
    for row in reader.table("Zähler", "Ermittelt"):
        if len(row) == 4 and "*" in row[2]:
            gives(row[2].partition("* ")[2], row[3], last_digits=50)
    lines = reader.table("Position", "Menge")[:-1]
    for *_, quantity, price, _, amount in lines:
        gives(f"({quantity}) × {price}", amount)
    assert sum(value(line[-1]) for line in lines) == reader.figure("Summe netto")


def check_totals(reader):
    invoiced, *advances, balance = reader.table("Netto", "Umsatzsteuer", "Brutto")
    net, vat, gross = map(value, invoiced[1:])
    assert (net, net + vat) == (reader.figure("Summe netto"), reader.figure("Ihre Kosten"))
    gives(net * Fraction(19, 100), invoiced[2])
    for advance in advances:
        if times := re.search(rf"\d+ × {NUMBER}", advance[0]):
            assert value(times[0]) == -value(advance[3])
    paid = sum(value(advance[3]) for advance in advances)
    assert (paid, gross + paid) == (reader.figure("Ihre gezahlten"), value(balance[3]))


def check_workings_in_rows(reader):
    for row in reader.rows:
        if re.fullmatch(r"Brennstoff \d{4}|CO2", row[0]) and len(row) == 3 and "×" in row[1]:
            gives(row[1], row[2])
        elif row[0] == "CO2-Kosten" and len(row) == 3:
            gives(f"{re.search(f'= ({NUMBER})', row[1])[1]} × 1,19", row[2])
        elif len(row) == 2 and re.search(r": \d.* × ", row[0]):
            gives(row[0].partition(": ")[2], row[1])
            if price := re.search(rf"× ({NUMBER}) (€|ct)/", row[0]):
                assert re.search(rf": {price[1]} (EUR|ct)/", reader.text), row
        elif yearly := re.match(rf"({NUMBER}) € im Jahr ÷ 12", row[0]):
            gives(f"{yearly[1]} ÷ 12", row[1].removesuffix(",00 €"))


def check_against_the_books(reader, invoice, account):
    own = sum(entry.open for entry in account.entries if entry.invoice_id == invoice.pk)
    [*_, (label, figure)] = (
        row for row in reader.tables[1] if row[0].endswith(("Guthaben", "Noch zu zahlen"))
    )
    assert value(figure) * (-1 if "Guthaben" in label else 1) == own
    xml = etree.fromstring(einvoice.xml_of(invoice.details))
    assert Fraction(xml.findtext(".//{*}DuePayableAmount")) == own
    others = [claim for claim in account.open_claims() if claim.invoice_id != invoice.pk]
    overdue = [claim for claim in others if claim.due_on < invoice.date]
    told = [claim for claim in invoice.details.open_claims if claim.due < invoice.date]
    assert sum(claim.open for claim in overdue) == sum(claim.amount for claim in told)
    assert not (overdue and "nichts zu zahlen" in reader.text)


def test_each_figure_follows_from_the_printed_ones(utility):
    files = (EXAMPLE / "2-jahr-2025" / name for name in ("indexwerte.csv", "netzjahre.csv"))
    utility.files(*read_paths(list(files)))
    utility.load(netzjahre="Netz;Jahr;Wärmeabsatz kWh\nGartensiedlung;2025;125851")

    @settings(max_examples=30, phases=[Phase.generate])
    @given(YEARS)
    def check(year):
        with transaction.atomic():
            invoice = bill(utility, **year)
            reader = Reader(invoice.document)
            assert reader.check_equations()
            assert not re.search(r"(runden|zonen|stufe|min|max)\(|Monat −", reader.text)
            check_heat(reader)
            check_totals(reader)
            check_workings_in_rows(reader)
            check_against_the_books(reader, invoice, utility.account())
            transaction.set_rollback(True)

    check()


def test_so_does_each_of_a_flat(utility):
    utility.files(*read_paths([EXAMPLE / "1-stammdaten", EXAMPLE / "2-jahr-2025"]))
    flats = [each for each in utility.bill(network=None) if each.details.calculation.sharing]
    assert flats
    for invoice in flats:
        reader = Reader(invoice.document)
        assert f"Wohnung {invoice.contract.supply_point.number}," in reader.text
        assert "Ihr Anteil an der Wärme" in reader.text
        reader.check_equations()
        check_workings_in_rows(reader)
        for row in reader.table("Verteilt wird"):
            if len(row) == 5:
                gives(f"{row[1]} ÷ {row[2]} × {row[3]}", row[4], last_digits=1)
    catalogue = load_catalogue()
    _, member = load_member(flats[-1].contract, catalogue)
    effect = yearly_effect(member, date(2026, 1, 1), catalogue, example_kwh=0)
    building, share, year = re.search(
        r"nun (\S+)\s€ netto. Bei Ihrem letzten Anteil von (\S+)\s% kostet ein Jahr (\S+)", effect
    ).groups()
    gives(f"{building} × {share} ÷ 100 × 1,19", year, last_digits=1)
