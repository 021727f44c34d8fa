"""Two equal flats. The house costs 930.00 net until March and 1,190.00 for the rest of 2025."""

import pytest

from billing.models import Draft, Hold, Invoice
from contracts.models import Building, Contract, ContractChange, Meter, Reading, Tariff
from heatutility.registry import Inherited
from heatutility.values.errors import Refused
from heatutility.values.periods import Period
from tests.billing.test_sharing import ADDRESS
from tests.utility import FLAT_TARIFF, day, eur, table

FIRST_QUARTER = Period(day("01.01.2025"), day("31.03.2025"))
TAKEN_OVER = {"Abgerechnet bis": "31.03.2025"}


def building(utility, **columns):
    shares = {"Verbrauchsanteil Heizung %": 70, "Verbrauchsanteil Warmwasser %": 70}
    row = {"Gebäude": "G", **ADDRESS, "Lieferbeginn": "01.01.2025", **shares}
    utility.load(gebaeude=table(row | columns))


def flat(utility, number, **columns):
    utility.contract(number, **{"Gebäude": "G", "Fläche m²": 50, **columns})
    utility.read(f"Z{number}", {"01.01.2025": 0, "31.03.2025": 4500, "31.12.2025": 10000})


def house(utility, *flats, **columns):
    utility.customer("E")
    building(utility, **columns)
    utility.load(zaehler="Zähler;Abnahmestelle;Einheit\nG;G;kWh")
    utility.read("G", {"01.01.2025": 0, "31.03.2025": 9000, "31.12.2025": 20000})
    for number, of_flat in enumerate(flats, 1):
        flat(utility, str(number), **of_flat)


def billed():
    """The net sum of all documents, by contract."""
    nets = {}
    for invoice in Invoice.objects.all():
        nets[invoice.contract.number] = nets.get(invoice.contract.number, 0) + invoice.net
    return nets


def about(**nets):
    """Leftover cents aside."""
    return {name[1:]: pytest.approx(eur(net), abs=eur("0.02")) for name, net in nets.items()}


def held():
    return [(hold.contract.number, hold.period) for hold in Hold.objects.order_by("pk")]


def test_each_flat_is_billed_from_its_own_takeover(utility):
    house(utility, {}, TAKEN_OVER)
    assert [(i.contract.number, i.gross) for i in utility.bill()] == [
        ("1", eur("553.35")),
        ("1", eur("708.05")),
        ("2", eur("708.05")),
    ]
    assert (utility.bill(), utility.held(), utility.faults()) == ([], {}, [])


def test_days_before_a_takeover_that_lack_readings_wait_alone(utility):
    house(utility, {}, TAKEN_OVER)
    Reading.objects.filter(day=day("01.01.2025")).delete()
    utility.bill()
    assert (billed(), held()) == ({"1": 595, "2": 595}, [("1", FIRST_QUARTER)])
    assert "„Abgerechnet bis“" in utility.held()["1"]
    Contract.objects.update(billed_until=day("31.03.2025"))
    assert (utility.bill(), utility.held()) == ([], {})


def test_the_owner_is_not_billed_unasked_for_days_of_the_earlier_system(utility):
    house(utility, {}, {"start": "01.04.2025", **TAKEN_OVER}, Eigentümer="E")
    utility.bill()
    assert billed() == {"1": 595, "2": 595}
    assert "A2 hat 01.01.2025 – 31.03.2025 keinen Vertrag" in utility.held()["1"]


def test_days_before_the_buildings_supply_are_held_back_until_it_is_moved(utility):
    house(utility, {}, {}, Lieferbeginn="01.04.2025")
    utility.bill()
    assert billed() == {"1": 595, "2": 595}
    assert held() == [("1", FIRST_QUARTER), ("2", FIRST_QUARTER)]
    assert "Lieferbeginn des Gebäudes" in utility.held()["1"]
    building(utility, Lieferbeginn="01.01.2025")
    utility.bill()
    assert (billed(), utility.held(), utility.faults()) == (about(_1=1060, _2=1060), {}, [])


def test_days_after_the_buildings_supply_are_held_back(utility):
    house(utility, {}, {"Lieferende": "31.03.2025"}, Lieferende="31.03.2025")
    utility.bill()
    assert billed() == about(_1=465, _2=465)
    assert held() == [("1", Period(day("01.04.2025"), day("31.12.2025")))]
    assert "Lieferende des Gebäudes" in utility.held()["1"]


def test_a_year_without_any_user_or_owner_is_held_back(utility):
    house(utility, {"start": "01.01.2026"})
    assert utility.draft() == []
    assert "A1 steht 01.01.2025 – 31.12.2025 leer" in utility.held()["1"]
    utility.load(eigentuemer="Abnahmestelle;Eigentümer\nG;E")
    assert ([invoice.net for invoice in utility.bill()], utility.held()) == ([2120], {})


def test_a_building_without_contracts_is_on_the_work_list(utility):
    house(utility)
    assert "Gebäude G, Hof 1 wird nicht abgerechnet" in utility.work()
    flat(utility, "1")
    assert "wird nicht abgerechnet" not in utility.work()


@pytest.mark.parametrize(("columns", "net"), [({}, 1060), (TAKEN_OVER, 595)])
def test_a_flat_that_is_added_late_takes_its_share_from_the_others(utility, columns, net):
    house(utility, {})
    assert utility.bill()[0].net == 2120
    flat(utility, "2", **columns)
    utility.bill()
    assert (billed(), utility.held(), utility.faults()) == (about(_1=1060, _2=net), {}, [])
    assert utility.bill() == []


def test_a_vacant_flat_that_is_added_late_is_held_back(utility):
    house(utility, {})
    utility.bill()
    flat(utility, "2", start="01.01.2026")
    utility.draft()
    assert "A2 steht 01.01.2025 – 31.12.2025 leer" in utility.held()["1"]


def test_a_move_that_was_later_than_billed_is_billed_again(utility):
    house(utility, {}, {"Lieferende": "28.02.2025"})
    utility.contract("3", start="01.03.2025", Abnahmestelle="A2", meter={"Zähler": "Z2"})
    utility.bill()
    Contract.objects.filter(number="3").update(start=day("01.04.2025"))
    Contract.objects.filter(number="2").update(end=day("31.03.2025"))
    utility.bill()
    standing = Invoice.objects.get(contract__number="2", billed_period__isnull=False)
    assert (standing.period, sum(billed().values()), utility.held()) == (FIRST_QUARTER, 2120, {})


def test_a_billed_building_keeps_its_billing_year(utility):
    house(utility, {})
    utility.bill()
    with pytest.raises(Refused, match="Abrechnungsjahr lässt sich nicht mehr ändern"):
        building(utility, **{"Abrechnungsjahr ab": "01.07."})


def test_an_impossible_reading_holds_the_building_back(utility):
    house(utility, {}, {})
    Reading.objects.filter(meter__number="Z2", day=day("31.12.2025")).update(value=4000)
    assert utility.draft() == []
    assert "„4000“ vom 31.12.2025 ist niedriger" in utility.held()["1"]


def billed_from_april_alone(utility):
    """Leaves the books as the first release did, which passed over flat 1's first quarter."""
    utility.draft()
    Draft.objects.filter(end=FIRST_QUARTER.end).delete()
    Hold.objects.all().delete()
    utility.issue()


def test_verify_names_days_that_were_passed_over_and_a_run_bills_them(utility):
    house(utility, {}, TAKEN_OVER)
    billed_from_april_alone(utility)
    [fault] = utility.faults()
    assert isinstance(fault, Inherited)
    assert fault.startswith("Vertrag 1: Der Zeitraum 01.01.2025 – 31.03.2025 wurde übergangen")
    assert ([draft.net for draft in utility.draft()], utility.faults()) == ([465], [])
    utility.issue()
    assert (billed(), utility.faults()) == ({"1": 1060, "2": 595}, [])


def test_verify_names_a_user_who_left_before_the_buildings_supply(utility):
    house(utility, {}, {"Lieferende": "31.03.2025"}, Lieferbeginn="01.04.2025", Eigentümer="E")
    billed_from_april_alone(utility)
    assert [fault[:9] for fault in utility.faults()] == ["Vertrag 1", "Vertrag 2"]
    Contract.objects.filter(number__in="12").update(billed_until=day("31.03.2025"))
    assert (utility.faults(), utility.draft(), utility.held()) == ([], [], {})


def test_verify_notices_days_that_no_run_would_take_up(utility, monkeypatch):
    utility.year(instalment=0)
    utility.bill()
    Contract.objects.update(start=day("01.12.2024"))
    assert utility.faults() == []
    monkeypatch.setattr("billing.checks.days.open_periods", lambda *_: [])
    [fault] = utility.faults()
    assert "01.12.2024 – 31.12.2024 ist nicht abgerechnet" in fault
    assert not isinstance(fault, Inherited)


def test_a_flats_meter_that_shares_nothing_warns(utility):
    house(utility, {}, {})
    Building.objects.update(has_hot_water=False)
    utility.load(zaehler="Zähler;Abnahmestelle;Einheit;Art\nW;A2;m³;Warmwasser")
    assert ["Zähler W" in draft.warnings for draft in utility.draft()] == [False, True]
    Meter.objects.filter(number="W").update(not_billed=True)
    assert not any("keinem Preis" in draft.warnings for draft in utility.draft())


def test_a_flats_own_change_of_tariff_does_not_cancel_its_share(utility):
    house(utility, {}, {})
    utility.bill()
    utility.tariff(FLAT_TARIFF.replace('"fest"', '"neu"').replace("Festpreis", "Neu"))
    ContractChange.objects.create(
        contract=Contract.objects.get(number="1"),
        valid_from=day("01.08.2025"),
        tariff=Tariff.objects.get(key="neu"),
    )
    assert utility.draft(recheck=True) == []
