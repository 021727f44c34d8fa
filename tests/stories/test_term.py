from decimal import Decimal

import pytest

from billing.lifecycle import endings
from billing.models import Draft
from contracts.catalogue import Catalogue
from contracts.models import Contract, Network, Tariff
from contracts.term import capacity_objections, next_term
from heatutility.values.errors import Refused
from tests.utility import FLAT_TARIFF, action, day, text_of


@pytest.mark.parametrize(
    ("tariff", "columns", "on", "ends", "notice_by"),
    [
        ("fest", {}, "31.03.2034", "31.12.2034", "31.03.2034"),
        ("fest", {}, "01.04.2034", "31.12.2039", "31.03.2039"),
        ("genossenschaft-holz", {}, "31.12.2033", "30.06.2034", "31.12.2033"),
        ("genossenschaft-holz", {}, "01.01.2034", "30.06.2039", "31.12.2038"),
        ("genossenschaft-holz", {"Laufzeit Jahre": 10}, "01.01.2030", "31.12.2034", "30.06.2034"),
    ],
)
def test_next_end_and_last_day_for_notice(utility, tariff, columns, on, ends, notice_by):
    contract = utility.contract(tariff=tariff, **columns)
    term = next_term(contract, contract.tariff, day(on))
    assert (term.ends, term.notice_by) == (day(ends), day(notice_by))


@pytest.mark.parametrize("columns", [{}, {"Laufzeit Jahre": 10}])
def test_the_work_list_names_a_notice_period_that_is_running_out(utility, columns):
    utility.contract(**columns)
    days = ("30.12.2033", "31.12.2033", "01.04.2034")
    assert ["verlängert" in utility.work(on) for on in days] == [False, True, False]


def test_termination_ends_in_a_final_invoice(utility):
    contract = utility.contract(Abschlag=100)
    utility.read("Z1", {"01.01.2025": 0})
    notice = {
        "contract": contract,
        "end": day("31.03.2025"),
        "notice_received": day("20.01.2025"),
        "today": day("07.04.2025"),
    }
    with pytest.raises(Refused, match="wirkt zum 31.12.2034"):
        endings.terminate(**notice)
    readings = {contract.supply_point.meters.get(): Decimal(4000)}
    letter = endings.terminate(
        **notice, special_ground="Ende des Mietverhältnisses", readings=readings
    )
    assert "endet damit am 31.03.2025" in text_of(letter)
    [final] = utility.issue("07.04.2025")
    assert final.details.title == "Schlussrechnung"
    assert final.net == 430
    assert len(utility.open_items()) == 1


def test_ending_a_plant_ends_its_contracts(utility, staff):
    utility.year("1")
    utility.year("2")
    utility.year("3", Netz="Süd")
    assert "2 Verträge sind beendet" in staff.confirm(
        action("anlage-beenden", Network.objects.get(name="Nord")), end="31.12.2025"
    )
    assert [contract.end for contract in Contract.objects.all()] == [day("31.12.2025")] * 2 + [None]
    assert [draft.details.title for draft in Draft.objects.all()] == ["Schlussrechnung"] * 2
    with pytest.raises(Refused, match="nur bis zum 31.12.2025"):
        utility.contract("4", start="01.02.2026")


@pytest.mark.parametrize(
    ("capacity", "requested", "renewables", "said"),
    [
        (10, "02.06.2025", False, ""),
        (10, "03.06.2025", False, "vier Wochen"),
        (9, "01.06.2025", False, "Hälfte"),
        (9, "01.06.2025", True, ""),
    ],
)
def test_what_capacity_a_customer_can_demand(utility, capacity, requested, renewables, said):
    agreement = Catalogue().agreement(utility.contract(Leistung_kW=20))
    objections = " ".join(
        capacity_objections(
            agreement, Decimal(capacity), day("01.07.2025"), day(requested), renewables=renewables
        )
    )
    assert said in objections
    assert bool(objections) == bool(said)


def test_capacity_tariff_and_cycle_change_on_a_date(utility, staff):
    per_kw = FLAT_TARIFF.replace('"fest"', '"kw"').replace(
        '"EUR/Monat", stellen = 2, formel = "10"', '"EUR/Monat", stellen = 2, formel = "P"'
    )
    utility.tariff(per_kw + 'wert.P.parameter = "Leistung"')
    contract = utility.year(Leistung_kW=20)
    url = action("vertrag-aendern", contract)
    asked = {"requested_on": "01.01.2025"}
    staff.post(url, valid_from="01.04.2025", tariff=Tariff.objects.get(key="kw").pk, **asked)
    staff.post(url, valid_from="01.07.2025", capacity="15", **asked)
    assert "einmal im Jahr" in staff.post(url, valid_from="01.10.2025", capacity="14", **asked)
    staff.post(url, valid_from="01.10.2025", cycle=3, **asked)
    # The net without the heat, which costs 10 ct/kWh.
    fixed = [
        (invoice.end.month, invoice.net - invoice.kwh / Decimal(10)) for invoice in utility.bill()
    ]
    assert fixed == [(3, 30), (9, 60 + 45), (12, 45)]


@pytest.mark.parametrize(
    ("business", "on", "late"),
    [(True, "30.06.2026", False), (True, "01.07.2026", True), (False, "01.07.2026", False)],
)
def test_a_business_is_invoiced_within_six_months(utility, business, on, late):
    utility.year(business=business)
    assert ("Frist" in utility.draft(on=on)[0].warnings) == late


def test_calibration_remote_reading_and_shares_are_tracked(utility):
    utility.contract(tariff="genossenschaft-holz", meter={"Eichjahr": 2020})
    assert "geeicht" not in utility.work("31.12.2025")
    for words in (
        "nicht über 2026 hinaus geeicht",
        "nicht fernablesbar",
        "weniger Geschäftsanteile",
    ):
        assert words in utility.work("01.01.2026")
    utility.customer("K1", Geschäftsanteile=3)
    assert "Geschäftsanteile" not in utility.work()
