import csv
import io
import zipfile

import pytest

from billing.lifecycle import corrections
from billing.models import BookSettings, LedgerAccount
from heatutility.values.errors import Refused
from tests.billing.bank.helpers import datev
from tests.dunning.helpers import dun
from tests.utility import action, day, pdf_pages


def short(bookings):
    return [(booking.amount, booking.side, booking.account, booking.day) for booking in bookings]


@pytest.fixture
def invoice(utility):
    """1,000.00 net and 190.00 VAT, on 9 February 2026."""
    utility.year(kwh=8800, instalment=0)
    return utility.bill()[0]


def test_revenue_goes_gross_to_the_automatic_account(utility, invoice):
    assert short(datev(utility, "01.02.2026", "15.02.2026")) == [("1190,00", "S", "8400", "0902")]
    assert utility.export_bytes("datev", "01.02.2026", "15.02.2026").startswith(
        b'"EXTF";700;21;"Buchungsstapel";13;'
    )
    BookSettings.objects.update(chart="04")
    utility.pay("1", 1190, "20.02.2026")
    assert short(datev(utility, "16.02.2026", "28.02.2026")) == [("1190,00", "H", "1800", "2002")]
    february = datev(utility, "01.02.2026", "28.02.2026")
    assert {booking.voucher for booking in february} == {"R2026-00001"}


def test_an_exported_period_never_changes(utility, invoice):
    february = utility.export_bytes("datev", "01.02.2026", "28.02.2026")
    corrections.cancel(invoice=invoice, reason="Irrtum", today=day("08.04.2026"))
    utility.pay("1", 50, "20.02.2026")
    assert short(datev(utility, "01.04.2026", "30.04.2026")) == [
        ("1190,00", "H", "8400", "0804"),
        ("50,00", "H", "1200", "0104"),
    ]
    assert datev(utility, "01.05.2026", "31.05.2026") == []
    assert utility.export_bytes("datev", "01.02.2026", "28.02.2026") == february


def test_an_unmapped_account_stops_the_export(utility, invoice):
    dun("06.03.2026")
    dun("20.03.2026")
    LedgerAccount.objects.filter(purpose="interest").delete()
    with pytest.raises(Refused, match="„Verzugszinsen“ fehlt das Konto"):
        datev(utility, "01.03.2026", "31.03.2026")


def test_a_file_stays_in_one_fiscal_year(utility):
    with pytest.raises(Refused, match="Wirtschaftsjahr"):
        datev(utility, "01.12.2025", "31.01.2026")


def test_debtors(utility, invoice):
    utility.customer("K1", Name='Bäcker "Korn"; Sohn', Debitorenkonto=12345)
    lines = utility.export_bytes("datev-debitoren").decode("cp1252").splitlines()
    *_, row = csv.reader(lines, delimiter=";")
    assert len(row) == 254
    account, name, postcode = row[0], row[5], row[17]
    assert (account, name, postcode) == ("12345", 'Bäcker "Korn"; Sohn', "04109")


def test_vat_arises_on_payment_and_is_reversed_on_the_invoice(utility):
    utility.year(instalment=119)
    utility.bill()
    rows = [(row["Monat"], row["Art"], row["USt"]) for row in utility.export("umsatzsteuer")]
    assert rows[0] == ("2025-01", "Abschläge", "19,00")
    assert rows[-2:] == [("2026-02", "Abschläge", "-228,00"), ("2026-02", "Rechnungen", "212,80")]


def test_open_items_as_of_a_day_with_their_age(utility, invoice):
    utility.load(saldenvortraege="Vertrag;Datum;Saldo\n1;31.12.2024;80")
    utility.pay("1", 1270, "20.04.2026")
    assert [
        (row["Offen"], row["Alter"]) for row in utility.export("offene-posten", end="31.03.2026")
    ] == [("80,00", "über 90 Tage"), ("1190,00", "31 bis 60 Tage")]
    assert utility.export("offene-posten") == []


def test_revenue_and_accrual(utility, invoice):
    assert [(row["Position"], row["Netto"]) for row in utility.export("erloese")] == [
        ("Arbeitspreis", "880,00"),
        ("Grundpreis", "120,00"),
    ]
    assert [
        (row["Netto"], row["Grundlage"]) for row in utility.export("abgrenzung", end="31.12.2025")
    ] == [("1000,00", "berechnet")]
    [spring] = utility.export("abgrenzung", end="31.03.2026")
    # 45 % of the heat, 90 days
    assert (spring["Verbrauch kWh"], spring["Netto"]) == ("3960", "425,59")


def test_the_audit_archive(utility, invoice):
    packed = zipfile.ZipFile(io.BytesIO(utility.export_bytes("betriebspruefung")))
    assert "R2026-00001" in packed.read("rechnungen.csv").decode()
    assert (
        "rechnungen.csv;Rechnungen;Saldo;Brutto abzüglich Abschläge"
        in packed.read("beschreibung.csv").decode()
    )
    [pdf] = [name for name in packed.namelist() if name.endswith(".pdf")]
    assert "R2026-00001" in pdf_pages(packed.read(pdf))[0]


def test_the_account_statement_says_what_settled_what(utility, invoice, staff):
    utility.pay("1", 1000, "20.02.2026")
    url = action("konto", invoice.contract)
    assert "Für Abrechnung R2026-00001 (1.000,00 €)" in staff.sees(url)
    staff.post(url)
    assert "Offen 190,00" in pdf_pages(staff.response.getvalue())[0]
