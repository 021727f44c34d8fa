"""On the flat tariff the house costs 120.00 + 2,000.00 net for its 20,000 kWh."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import pytest
from django.db import transaction
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from billing.calculation.sharing import apportion
from billing.models import Draft, Hold
from billing.runs import approval
from contracts.models import Building, Contract, Customer, Meter, Reading, SupplyPoint, Tariff
from heatutility.values.errors import Refused
from tests.utility import action, day, eur, table

ADDRESS = {"Straße": "Hof 1", "PLZ": "04109", "Ort": "Probstadt", "Netz": "Nord", "Tarif": "fest"}
AREAS = {"W1": 20, "W2": 30, "W3": 50}
USERS = [("W1", "01.01.2025", ""), ("W2", "01.01.2025", ""), ("W3", "01.01.2025", "")]
MOVE = [*USERS[:2], ("W3", "01.01.2025", "30.04.2025"), ("W3", "01.05.2025", "")]


def house(utility, users=USERS, heat=(100, 400, 500), water=(10, 10, 26), year=2025, **columns):
    """46 m³ at 60 °C are 5,000 kWh, so hot water costs 530.00 and heating 1,590.00."""
    utility.customer("K")
    shares = {"Verbrauchsanteil Heizung %": 70, "Verbrauchsanteil Warmwasser %": 50}
    building = {"Gebäude": "G", **ADDRESS, "Lieferbeginn": f"01.01.{year}", **shares, **columns}
    contracts = [
        {"Vertrag": number, "Kunde": "K", "Abnahmestelle": flat, **ADDRESS, "Gebäude": "G"}
        | {"Fläche m²": AREAS[flat], "Lieferbeginn": start, "Lieferende": end}
        for number, (flat, start, end) in enumerate(users, 1)
    ]
    devices = [("G", "G", "Wärme", "kWh", 20000)]
    for flat, units in zip(AREAS, heat, strict=False):
        devices.append((f"H{flat}", flat, "HKV", "Einheiten", units))
    for flat, volume in zip(AREAS, water, strict=False):
        devices.append((f"V{flat}", flat, "Warmwasser", "m³", volume))
    meters = [
        {"Zähler": number, "Abnahmestelle": point, "Art": kind, "Einheit": unit}
        for number, point, kind, unit, _state in devices
    ]
    utility.load(gebaeude=table(building), vertraege=table(*contracts), zaehler=table(*meters))
    for number, *_, state in devices:
        utility.read(number, {f"01.01.{year}": 0, f"31.12.{year}": state})


def nets(invoices):
    return [invoice.net for invoice in invoices]


def test_the_shares_can_be_recalculated_from_the_invoice(utility):
    house(utility)
    invoices = utility.bill()
    # 1,113 × 10 % + 477 × 20 % + 265 × 10/46 + 265 × 20 %
    assert [line.net for line in invoices[0].details.lines] == [
        eur(net) for net in ("111.30", "95.40", "57.61", "53.00")
    ]
    assert sum(nets(invoices)) == 2120
    assert sum(invoice.kwh for invoice in invoices) == 20000
    text = " ".join(utility.pdf(invoices[0]))
    assert "2,5 × 46 m³ × (60 °C − 10) ÷ 1,15" in text
    assert "Heizung nach Verbrauch, 70 % 1.113,00 € 1.000 Einheiten 100 Einheiten 111,30 €" in text
    assert utility.faults() == []


@pytest.mark.parametrize(
    ("interim", "expected"),
    [({"HW3": 200, "VW3": 13}, ["222.60", "126.41", "74.89", "43.56"]),
     ({}, ["294.95", "126.41", "49.24", "43.56"])],
)  # fmt: skip
def test_a_move_splits_by_the_interim_reading_or_else_by_season_and_days(
    utility, interim, expected
):
    house(utility, MOVE)
    for meter, state in interim.items():
        utility.read(meter, {"30.04.2025": state})
    assert utility.draft("30.06.2025", "10.07.2025") == []
    leaver = utility.bill()[2]
    for line, net in zip(leaver.details.lines, expected, strict=True):
        assert abs(line.net - eur(net)) <= eur("0.01")


def test_a_flat_interim_reading_charge_goes_to_the_user_who_leaves(utility):
    house(utility, MOVE)
    Tariff.objects.get(key="fest").charges.create(name="Zwischenablesung", flat=eur(25))
    utility.read("HW3", {"30.04.2025": 200})
    names = [[line.name for line in invoice.details.lines] for invoice in utility.bill()]
    assert ["Zwischenablesung" in charged for charged in names] == [False, False, True, False]


def test_vacancy_goes_to_the_owner_and_without_one_holds_the_house_back(utility):
    house(utility, MOVE[:3])
    assert utility.draft() == []
    assert Hold.objects.count() == 3
    assert "W3 steht 01.05.2025" in Hold.objects.first().reasons
    utility.customer("E")
    utility.load(eigentuemer=table({"Abnahmestelle": "G", "Eigentümer": "E"}))
    invoices = utility.bill()
    assert sum(nets(invoices)) == 2120
    assert [(i.start, i.end) for i in invoices if i.contract.customer.number == "E"] == [
        (date(2025, 5, 1), date(2025, 12, 31))
    ]


def test_all_that_is_lacking_is_named(utility):
    house(utility, **{"Verbrauchsanteil Heizung %": ""})
    SupplyPoint.objects.filter(number="W2").update(area=None)
    Reading.objects.filter(meter__number="VW1", day__month=12).delete()
    assert utility.draft() == []
    for words in ("W2 fehlt die Fläche", "Verbrauchsanteil Heizung", "Zähler VW1"):
        assert words in Hold.objects.first().reasons


def test_more_than_70_percent_needs_an_agreement(utility):
    with pytest.raises(Refused, match="vereinbart"):
        house(utility, **{"Verbrauchsanteil Heizung %": 80})


def test_hot_water_by_its_heat_meter_or_by_area(utility):
    house(utility, water=())
    [draft, *_] = utility.draft()
    assert draft.details.calculation.sharing.costs["Warmwasser"] == eur("294.96")
    meter = {"Zähler": "WW", "Abnahmestelle": "G", "Art": "Warmwasser", "Einheit": "MWh"}
    utility.load(zaehler=table(meter))
    utility.read("WW", {"01.01.2025": 0, "31.12.2025": 4})
    assert utility.draft()[0].details.calculation.sharing.costs["Warmwasser"] == 424


def test_a_failed_device_is_estimated_and_past_a_quarter_all_goes_by_area(utility):
    house(utility)
    Meter.objects.filter(number="HW1").update(failed_on=day("01.06.2025"))
    # 900 units on 80 m² make 225 on 20 m², a fifth of 1,125.
    assert utility.draft()[0].details.lines[0].net == eur("222.60")
    Meter.objects.filter(number="HW2").update(failed_on=day("01.06.2025"))
    assert nets(utility.draft()) == [424, 636, 1060]


def test_rating_factors_running_costs_and_allocators_that_start_again(utility):
    house(utility)
    Meter.objects.filter(number="HW1").update(rating=Decimal(3))
    Building.objects.get().running_costs.create(
        day=day("01.03.2025"), name="Gerätemiete", net=eur(10), part="heating"
    )
    utility.read("HW1", {"01.01.2026": 0, "31.01.2026": 17})
    invoices = utility.bill()
    assert invoices[0].details.lines[0].net == 280  # 70 % of 1,600 × 300/1,200
    assert sum(nets(invoices)) == 2130


def test_a_change_of_vat_reaches_each_user_for_their_own_days(utility):
    users = [(flat, "01.01.2024", "") for flat in ("W1", "W2")]
    house(
        utility, [*users, ("W3", "01.01.2024", "31.03.2024"), ("W3", "01.04.2024", "")], year=2024
    )
    invoices = utility.bill("31.12.2024", "10.02.2025")
    rates = [{tax.percent: tax.net for tax in i.details.taxes} for i in invoices]
    assert [set(net_by_rate) for net_by_rate in rates] == [{7, 19}, {7, 19}, {7}, {19}]
    # 30.00 + 45 % of 2,000.00 fall into the first quarter.
    assert abs(rates[0][7] - invoices[0].net * 930 / 2120) < eur("0.03")


def test_a_house_is_issued_and_corrected_as_a_whole(utility):
    house(utility)
    Contract.objects.update(instalment=50)
    first = utility.draft()[0]
    invoices = utility.issue(drafts=Draft.objects.filter(pk=first.pk))
    assert len(invoices) == 3
    assert invoices[0].new_instalment == 31  # 317.31 × 1.19 ÷ 12
    utility.read("HW1", {"31.12.2025": 300})
    approval.discard(draft=utility.draft()[1])
    assert not Draft.objects.exists()
    corrections = utility.bill()
    assert [invoice.kind for invoice in corrections] == ["correction"] * 3
    assert (corrections[0].net, sum(nets(corrections))) == (eur("166.95"), 0)


def test_a_move_is_recorded_in_the_admin_and_billed_later(utility, staff):
    house(utility)
    utility.customer("K2")
    buyer = Customer.objects.get(number="K2")
    flat = Contract.objects.get(number="3")
    staff.confirm(action("wechsel", flat), day="1.5.25", kind="move", customer=buyer.pk, number="4")
    assert Contract.objects.get(number="3").end == date(2025, 4, 30)
    assert not flat.invoices.exists()
    assert sum(nets(utility.bill())) == 2120
    assert "Wohnungen" in staff.sees(
        f"/admin/contracts/building/{Building.objects.get().pk}/change/"
    )


@settings(max_examples=12, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    moves=st.lists(st.sets(st.integers(1, 364), max_size=3), min_size=3, max_size=3),
    heat=st.tuples(*[st.integers(0, 9999)] * 3),
    water=st.tuples(*[st.integers(0, 60)] * 3),
)
def test_the_invoices_add_up_to_the_cost_for_any_users_and_moves(utility, moves, heat, water):
    users = []
    for flat, offsets in zip(AREAS, moves, strict=True):
        days = [date(2025, 1, 1) + timedelta(n) for n in (0, *sorted(offsets), 365)]
        users += [(flat, start, after - timedelta(1)) for start, after in pairwise(days)]
    with transaction.atomic():
        house(utility, users, heat, water)
        drafts = utility.draft()
        assert (len(drafts), sum(nets(drafts))) == (len(users), 2120)
        transaction.set_rollback(True)


@given(st.integers(-(10**8), 10**8), st.lists(st.fractions(0, 1000), min_size=1).filter(any))
def test_apportioning_loses_nothing_and_is_off_by_less_than_one(total, weights):
    parts = apportion(total, weights)
    assert sum(parts) == total
    for part, weight in zip(parts, weights, strict=True):
        assert abs(part - total * Fraction(weight) / sum(weights)) < 1
