"""A real reading arrives after the invoice. 1 kWh costs 0.119 gross."""

import pytest

from billing.lifecycle import handovers
from contracts.models import Meter, Reading
from tests.stories.test_sale import sell
from tests.utility import action, day, eur, table


def estimated(utility, on, value):
    row = {"Zähler": "Z1", "Datum": on, "Stand": value, "Geschätzt, weil": "Kein Zutritt"}
    utility.load(zaehlerstaende=table(row))


def kinds_and_kwh(invoices):
    return [(invoice.kind, invoice.contract.number, invoice.kwh) for invoice in invoices]


def test_a_reading_of_the_last_day_replaces_the_extension(utility):
    utility.contract(Lieferende="31.12.2025")
    utility.read("Z1", {"01.01.2025": 0, "30.11.2025": 8400})
    assert utility.bill()[0].kwh == 10000
    utility.read("Z1", {"31.12.2025": 10760})
    [correction] = utility.bill(on="20.02.2026")
    assert (correction.kind, correction.gross) == ("correction", eur("90.44"))
    assert utility.bill(on="21.02.2026") == []


@pytest.mark.parametrize("issued_before", [True, False])
def test_a_reading_two_weeks_later_replaces_the_estimate(utility, issued_before):
    utility.contract(Lieferende="30.06.2025")
    utility.read("Z1", {"01.01.2025": 0})
    estimated(utility, "30.06.2025", 6857)
    invoices = utility.bill("30.06.2025", "05.07.2025") if issued_before else []
    utility.read("Z1", {"14.07.2025": 5000})
    invoices += utility.bill("30.06.2025", "20.07.2025")
    # January to June weigh 583.33, the two weeks 6.02: 5,000 × 583.33 ÷ 589.35 = 4,949.
    assert [invoice.kwh for invoice in invoices] == ([6857, -1908] if issued_before else [4949])
    assert sum(invoice.net for invoice in invoices) == eur("554.90")
    assert utility.bill("30.06.2025", "21.07.2025") == []
    assert utility.faults() == []


def test_the_last_day_replaces_a_state_between_two_readings(utility):
    utility.contract(Lieferende="30.09.2025")
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 10000})
    assert utility.bill()[0].kwh == 6400
    utility.read("Z1", {"30.09.2025": 6000})
    assert kinds_and_kwh(utility.draft()) == [("correction", "1", -400)]


def test_the_last_invoice_evens_out_an_older_estimate_itself(utility):
    utility.contract(Lieferende="31.01.2026")
    utility.read("Z1", {"01.01.2025": 0})
    estimated(utility, "31.12.2025", 10000)
    utility.bill()
    utility.read("Z1", {"28.02.2026": 13200})
    assert kinds_and_kwh(utility.draft("31.01.2026", "10.03.2026")) == [("period", "1", 1700)]


@pytest.fixture
def sold(utility):
    """The seller's 6,100 kWh by August are extended to 6,400."""
    utility.contract()
    utility.read("Z1", {"01.01.2025": 0, "31.08.2025": 6100})
    sell(utility, reading=None)
    assert utility.issue("06.10.2025")[0].kwh == 6400


def test_a_late_handover_reading_moves_heat_from_buyer_to_seller(utility, sold):
    utility.read("Z1", {"31.12.2025": 12000})
    assert kinds_and_kwh(utility.bill()) == [("period", "2", 5600)]
    utility.read("Z1", {"01.10.2025": 6900})
    assert kinds_and_kwh(utility.bill()) == [("correction", "1", 500), ("correction", "2", -500)]


def test_the_buyers_reading_reopens_the_sellers_invoice_if_it_refutes_it(utility, sold):
    utility.read("Z1", {"31.12.2025": 6230})
    # September has 30 of the 390 parts since the reading in August.
    assert kinds_and_kwh(utility.bill()) == [("correction", "1", -290), ("period", "2", 120)]


def test_no_later_invoice_counts_a_removed_meter(utility):
    utility.contract(meter={"Ausbau": "30.06.2025"})
    utility.load(zaehler="Zähler;Abnahmestelle;Einheit;Einbau\nZ2;A1;kWh;30.06.2025")
    utility.read("Z1", {"01.01.2025": 0, "31.05.2025": 5700})
    utility.read("Z2", {"30.06.2025": 0, "31.12.2025": 4000})
    assert utility.bill()[0].kwh == 9700
    utility.read("Z1", {"30.06.2025": 6000})
    assert kinds_and_kwh(utility.draft()) == [("correction", "1", 300)]


def test_undoing_a_sale_brings_back_the_estimate_under_its_reading(utility):
    utility.contract()
    utility.read("Z1", {"01.01.2025": 0})
    estimated(utility, "01.10.2025", 7000)
    handovers.undo(transfer=sell(utility, reading=6400), today=day("07.10.2025"))
    estimate = Reading.objects.get(day=day("01.10.2025"))
    assert (estimate.value, estimate.estimate_reason) == (7000, "Kein Zutritt")


@pytest.mark.parametrize(
    ("slug", "data"),
    [
        ("wechsel", {"day": "30.09.2025", "name": "Neu"}),
        ("kuendigen", {"end": "30.09.2025", "special_ground": "Auszug"}),
    ],
)
def test_the_forms_take_the_meter_that_was_in_place_on_their_day(utility, staff, slug, data):
    contract = utility.contract(meter={"Ausbau": "30.06.2026"})
    utility.load(zaehler="Zähler;Abnahmestelle;Einheit;Einbau\nZ2;A1;kWh;30.06.2026")
    old, new = (f"meter_{meter.pk}" for meter in Meter.objects.order_by("number"))
    assert "vor dem Einbau" in staff.post(action(slug, contract), **data, **{new: "6400"})
    staff.confirm(action(slug, contract), **data, **{old: "6400"})
    assert Reading.objects.get().meter.number == "Z1"
