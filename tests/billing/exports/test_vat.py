"""VAT is recorded once, when it arises. 119.00 contain 19.00."""

from decimal import Decimal

import pytest

from billing import tasks
from billing.lifecycle import corrections, handovers
from billing.models import BookSettings
from billing.runs import instalment_run
from contracts.models import Customer
from contracts.transfers import Handover
from heatutility import jobs
from tests.billing.bank.helpers import vat_by_month
from tests.utility import day, eur


def reported(utility):
    columns = ("Monat", "Art", "USt", "Nachtrag gebucht am")
    return [tuple(row[title] for title in columns) for row in utility.export("umsatzsteuer")]


@pytest.mark.parametrize(
    ("by_invoice_date", "month", "booked_on"),
    [(False, "2025-12", "09.02.2026"), (True, "2026-02", "")],
)
def test_an_invoice_takes_the_place_of_its_advances(utility, by_invoice_date, month, booked_on):
    BookSettings.objects.update(taxes_by_invoice_date=by_invoice_date)
    utility.year(instalment=119)
    utility.bill()
    rows = reported(utility)
    assert rows[:12] == [(f"2025-{each:02}", "Abschläge", "19,00", "") for each in range(1, 13)]
    assert rows[12:] == [
        (month, "Abschläge", "-228,00", booked_on),
        (month, "Rechnungen", "212,80", booked_on),
    ]


def test_a_prepayment_is_taxed_on_the_day_it_arrives(utility):
    utility.contract(start="01.01.2024", Abschlag=100)
    utility.pay("1", 1200, "05.01.2024")
    assert vat_by_month(utility) == {"2024-01": "78.48"}  # 12 × 6.54, at 7 %
    instalment_run.post_all(today=day("02.12.2024"))
    assert reported(utility) == [("2024-01", "Abschläge", "78,48", "")]


def test_an_instalment_paid_again_after_its_invoice_is_no_new_advance(utility):
    utility.contract(start="01.01.2024", Lieferende="31.03.2024", Abschlag=100)
    utility.read("Z1", {"01.01.2024": 0, "31.03.2024": 4500})
    utility.pay_monthly("1", 100, year=2024, months=range(1, 4))
    utility.bill("31.03.2024", "08.04.2024")
    utility.pay("1", -100, "15.04.2024")
    utility.pay("1", 100, "15.05.2024")
    by_month = vat_by_month(utility)
    assert max(by_month) == "2024-03"
    assert sum(map(eur, by_month.values())) == eur("33.60")  # 480.00 at 7 %


def test_what_arises_for_a_reported_month_gets_a_row_of_its_own(utility):
    utility.contract(Abschlag=119)
    utility.pay("1", 119, "05.01.2025")
    before = reported(utility)
    utility.pay("1", 119, "30.01.2025")
    assert reported(utility) == [*before, ("2025-01", "Abschläge", "19,00", "15.12.2026")]


def test_a_trial_reports_nothing(utility):
    utility.contract(Abschlag=119)
    utility.pay("1", 119, "05.01.2025")
    utility.export_bytes("umsatzsteuer", trial=True)
    utility.pay("1", 119, "30.01.2025")
    assert reported(utility) == [("2025-01", "Abschläge", "38,00", "")]


def test_a_cancellation_names_its_month_and_its_day(utility, invoice):
    corrections.cancel(invoice=invoice, reason="Irrtum", today=day("08.04.2026"))
    assert reported(utility) == [
        ("2025-12", "Rechnungen", "190,00", "09.02.2026"),
        ("2025-12", "Rechnungen", "-190,00", "08.04.2026"),
    ]


def test_a_late_sale_that_is_undone_changes_no_month(utility):
    contract = utility.year(instalment=119)
    before = vat_by_month(utility)
    utility.customer("K2")
    buyer = Customer.objects.get(number="K2")
    handover = Handover(contract, day("01.07.2025"), buyer, "2", instalment=Decimal(100))
    transfer = handovers.hand_over(handover=handover, today=day("29.12.2025"))
    jobs.run(tasks.daily_billing.start(day("30.12.2025")).pk)
    assert vat_by_month(utility) == before
    handovers.undo(transfer=transfer, today=day("05.01.2026"))
    assert vat_by_month(utility) == before
    assert [invoice.prepaid for invoice in utility.bill()] == [12 * 119]
    assert utility.faults() == []
