import csv
from collections import Counter

import pytest

from billing.exports import datev_periods
from billing.ledger import payments
from billing.lifecycle import corrections
from billing.models import BookSettings, ExportedPeriod, LedgerAccount
from contracts.editing import saved
from contracts.models import VatRate
from dunning import arrears
from heatutility.values.errors import Refused
from tests.billing.bank.helpers import datev
from tests.dunning.helpers import dun, ids
from tests.utility import action, day, eur

FEBRUARY = ("01.02.2026", "28.02.2026")


def short(bookings):
    return [(booking.amount, booking.side, booking.account, booking.day) for booking in bookings]


def test_revenue_goes_gross_to_the_automatic_account(utility, invoice):
    utility.pay("1", 1190, "20.02.2026")
    bookings = datev(utility, *FEBRUARY)
    assert short(bookings) == [("1190,00", "S", "8400", "0902"), ("1190,00", "H", "1200", "2002")]
    assert {booking.voucher for booking in bookings} == {"R2026-00001"}
    assert utility.export_bytes("datev", *FEBRUARY).startswith(
        b'"EXTF";700;21;"Buchungsstapel";13;'
    )


@pytest.mark.parametrize(("by_invoice_date", "supplied_on"), [(False, "31122025"), (True, "")])
def test_an_invoice_carries_its_leistungsdatum(utility, by_invoice_date, supplied_on):
    BookSettings.objects.update(taxes_by_invoice_date=by_invoice_date)
    utility.year(instalment=0)
    utility.bill()
    assert [booking.supplied_on for booking in datev(utility, *FEBRUARY)] == [supplied_on]


def test_a_day_that_is_not_over_can_only_be_tried(utility, invoice):
    with pytest.raises(Refused, match="bis zum 14.12.2026"):
        datev(utility, "01.01.2026", "15.12.2026")
    assert len(datev(utility, "01.01.2026", "31.12.2026", trial=True)) == 1
    assert not ExportedPeriod.objects.exists()
    utility.pay("1", 50, "20.02.2026")
    assert short(datev(utility, "01.01.2026", "14.12.2026"))[1] == ("50,00", "H", "1200", "2002")


def test_the_chart_changes_once_the_years_exports_are_taken_back(utility, invoice, staff):
    datev(utility, *FEBRUARY)
    utility.pay("1", 50, "20.02.2026")
    datev(utility, "01.03.2026", "31.03.2026")
    with pytest.raises(Refused, match="Nehmen Sie zuerst die Exporte"):
        saved(BookSettings.objects.get(), chart="04", digits=5)
    february = ExportedPeriod.objects.earliest("start")
    staff.post(action("datev-zuruecknehmen", february), reason="Falscher Kontenrahmen")
    with pytest.raises(Refused, match="schon zurückgenommen"):
        datev_periods.take_back(export=february, reason="Noch einmal")
    saved(BookSettings.objects.get(), chart="04", digits=5)
    bookings = datev(utility, *FEBRUARY)
    assert short(bookings) == [("1190,00", "S", "44000", "0902"), ("50,00", "H", "18000", "2002")]
    assert {len(booking.debtor) for booking in bookings} == {6}
    assert (datev(utility, "01.03.2026", "31.03.2026"), utility.faults()) == ([], [])


def test_a_set_off_clears_both_open_items(utility):
    contract = utility.year(instalment=120)  # 1,440.00 paid against 1,332.80
    utility.bill()
    assert payments.set_off_credit(contract=contract, day=day("10.02.2026")) == eur("107.20")
    balances = Counter()
    for booking in datev(utility, "01.01.2025", "31.12.2025") + datev(utility, *FEBRUARY):
        amount = eur(booking.amount.replace(",", "."))
        balances[booking.voucher] += amount if booking.side == "S" else -amount
    assert balances == {"R2026-00001": 0, "V1": 0}


def test_letters_outside_windows_1252_are_transliterated(utility):
    utility.customer("K1", Name="Şükrü Çağlayan", Ort="Łódź")
    text = utility.export_bytes("datev-debitoren").decode("cp1252")
    assert '"Sükrü Çaglayan"' in text
    assert '"Lódz"' in text


def test_a_loss_at_16_percent_has_its_account_or_a_question(utility):
    VatRate.objects.create(valid_from=day("01.01.2025"), heat=16, standard=16)
    contract = utility.year(kwh=8800, instalment=0)
    utility.bill()
    arrears.write_off(contract=contract, claims=ids(utility), reason="x", today=day("27.02.2026"))
    assert [each.account for each in datev(utility, *FEBRUARY, trial=True)] == ["8340", "2405"]
    BookSettings.objects.update(chart="04")
    with pytest.raises(Refused, match="Forderungsverluste 16.%“ fehlt das Konto im SKR04"):
        datev(utility, *FEBRUARY)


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
