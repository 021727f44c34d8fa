"""A five-digit meter; 50 kW give 1,200 kWh a day."""

from decimal import Decimal

import pytest

from billing.models import Hold
from contracts.models import Contract, Meter, Reading
from heatutility.values.errors import Refused
from tests.contracts.helpers import LOGGER
from tests.utility import action, day, table


def five_digits(utility, **columns):
    contract = utility.contract(meter={"Stellen": 5}, **columns)
    utility.read("Z1", {"01.01.2025": 91000, "29.06.2025": 95000})
    return contract


def store_unchecked(meter, readings):
    """As the first release accepted them."""
    meter = Meter.objects.get(number=meter)
    for on, value in readings.items():
        Reading.objects.update_or_create(meter=meter, day=day(on), defaults={"value": value})


@pytest.mark.parametrize(
    ("columns", "readings", "objection"),
    [
        ({}, {"31.12.2025": 94990}, "99.990 kWh, also mindestens das halbe Zählwerk"),
        ({}, {"31.12.2025": 45000}, "50.000 kWh"),
        ({}, {"31.12.2025": 44999}, ""),
        ({}, {"28.02.2025": 89999}, "niedriger als „91000“"),
        ({}, {"31.12.2024": 92000}, "99.000 kWh"),
        ({}, {"30.06.2025": 0, "31.07.2025": 80000, "31.12.2025": 5}, "zu niedrig"),
        ({"Leistung_kW": 50}, {"30.06.2025": 0}, "5.000 kWh; .* höchstens 1.200 kWh"),
        ({"Leistung_kW": 50}, {"04.07.2025": 1000}, ""),
        ({"Leistung_kW": 50}, {"04.07.2025": 1001}, "höchstens 6.000 kWh"),
        # Each fall would be possible, but not the way back up.
        ({}, {"30.06.2025": 0, "02.07.2025": 95010}, "es folgt „95010“"),
        ({}, {"30.06.2025": 0, "01.07.2025": 0, "02.07.2025": 95010}, "es folgt „95010“"),
        ({}, {"31.03.2025": 0}, "es folgt „95000“"),
    ],
)
def test_a_fall_is_a_rollover_only_if_its_use_is_possible(utility, columns, readings, objection):
    five_digits(utility, **columns)
    if objection:
        with pytest.raises(Refused, match=objection):
            utility.read("Z1", readings)
    else:
        utility.read("Z1", readings)


def test_the_capacity_is_that_of_each_day_in_the_meters_unit(utility):
    utility.contract(meter={"Stellen": 2, "Einheit": "MWh"}, Leistung_kW=50)
    utility.load(vertragsaenderungen="Vertrag;Gültig ab;Leistung kW\n1;16.06.2025;100")
    utility.read("Z1", {"10.06.2025": 95})
    # Five days of 1.2 MWh and five of 2.4.
    with pytest.raises(Refused, match="höchstens 18 MWh"):
        utility.read("Z1", {"20.06.2025": 14})
    utility.read("Z1", {"20.06.2025": 13})


def test_gas_is_limited_by_the_heat_that_it_gives(utility):
    gas = {"Stellen": 4, "Einheit": "m³", "Zustandszahl": 1, "Brennwert": 10}
    utility.contract(meter=gas, Leistung_kW=50, Parameter_Nutzungsgrad="0,8")
    with pytest.raises(Refused, match="höchstens 150 m³"):
        utility.read("Z1", {"10.06.2025": 9900, "11.06.2025": 51})


@pytest.mark.parametrize(
    "text",
    [
        "Zähler;Datum;Stand\nZ1;31.12.2025;94990",
        "Zähler;Datum;Uhrzeit;Stand\nZ1;31.12.2025;23:00;94990",
        "Datum;Z1\n31.12.2025;94990",
        LOGGER + "31.12.25,23:45,1,Z1,ABC,1,94990,kWh,energy,instant.,0,0,0",
        "Vertrag;Stichtag;Neuer Kunde;Neuer Vertrag;Zählerstand\n1;01.10.2025;K2;2;94990",
    ],
)
def test_every_import_refuses_it(utility, text):
    five_digits(utility)
    utility.customer("K2")
    with pytest.raises(Refused, match="Zeile 2: .*halbe Zählwerk"):
        utility.load(liste=text)


def test_every_form_refuses_it(utility, staff):
    contract = five_digits(utility)
    meter = Meter.objects.get()
    typed = {f"meter_{meter.pk}": "94990"}
    on = "31.12.2025"
    grid = f"{action('ablesen')}?network={contract.supply_point.network_id}&day={on}"
    add = {"meter": meter.pk, "day": on, "value": "94990"}
    pages = [
        staff.client.post("/admin/contracts/reading/add/", add).text,
        staff.client.post(grid, {f"m{meter.pk}": "94990"}).text,
        staff.post(action("wechsel", contract), day=on, name="Neu", **typed),
        staff.post(action("kuendigen", contract), end=on, special_ground="Auszug", **typed),
        staff.post(action("zaehlerwechsel", meter), day=on, last_value="94990", number="Z2"),
    ]
    assert ["halbe Zählwerk" in page for page in pages] == [True] * 5
    assert Reading.objects.count() == 2


def test_a_stored_one_holds_the_contract_back_until_it_is_mended(utility):
    five_digits(utility)
    store_unchecked("Z1", {"31.12.2025": 94990})
    assert utility.bill() == []
    assert "„94990“ vom 31.12.2025 ist niedriger" in utility.held()["1"]
    assert "berichtigen oder löschen" in utility.held()["1"]
    utility.read("Z1", {"31.12.2025": 99490})
    assert ([invoice.kwh for invoice in utility.bill()], utility.held()) == ([8490], {})


def test_a_stored_one_does_not_block_a_swap(utility, staff):
    five_digits(utility)
    store_unchecked("Z1", {"30.09.2025": 94990})
    staff.post(action("zaehlerwechsel", Meter.objects.get()), day="31.10.2025", number="Z2")
    assert Meter.objects.count() == 2


def test_an_invoice_that_rests_on_one_is_corrected_once_it_is_mended(utility):
    five_digits(utility)
    utility.read("Z1", {"30.06.2025": 0, "31.12.2025": 2000, "30.06.2026": 6000})
    [invoice] = utility.bill()
    Contract.objects.update(capacity=Decimal(50), end=day("30.06.2026"))
    assert utility.draft("30.06.2026", "10.07.2026") == []
    assert invoice.number in utility.held()["1"]
    assert Hold.objects.get().deadline is None
    Reading.objects.filter(day=day("30.06.2025")).delete()
    utility.read("Z1", {"31.12.2025": 99000})
    drafts = utility.draft("30.06.2026", "10.07.2026")
    assert [(draft.kind, draft.kwh) for draft in drafts] == [
        ("correction", 8000 - 11000),
        ("period", 7000),
    ]


def test_a_correction_sees_a_rollover_that_only_newer_readings_show(utility):
    utility.contract(meter={"Stellen": 5})
    utility.read("Z1", {"01.01.2025": 80000, "31.12.2025": 99000})
    utility.bill()
    utility.read("Z1", {"31.10.2025": 95000, "31.12.2025": 1000})
    assert [draft.kwh for draft in utility.draft()] == [2000]


def test_a_main_meter_is_limited_by_its_buildings_capacity(utility):
    address = {"Straße": "Hof 1", "PLZ": "04109", "Ort": "Probstadt", "Netz": "Nord"}
    terms = {"Tarif": "fest", "Lieferbeginn": "01.01.2025", "Leistung kW": 50}
    utility.load(
        gebaeude=table({"Gebäude": "G", **address, **terms}),
        zaehler="Zähler;Abnahmestelle;Einheit;Stellen\nG;G;kWh;5",
    )
    with pytest.raises(Refused, match="höchstens 1.200 kWh"):
        utility.read("G", {"29.06.2025": 95000, "30.06.2025": 0})


def test_a_reading_of_a_day_to_come_is_refused_in_forms_and_named_by_an_import(utility, staff):
    contract = utility.contract()
    meter = contract.supply_point.meters.get()
    grid = f"{action('ablesen')}?network={contract.supply_point.network_id}&day=16.12.2026"
    typed = {"meter": meter.pk, "day": "16.12.2026", "value": "5"}
    assert "in der Zukunft" in staff.client.post(grid, {f"m{meter.pk}": "5"}).text
    assert "in der Zukunft" in staff.client.post("/admin/contracts/reading/add/", typed).text
    assert not meter.readings.exists()
    assert "Zeile 2: Der Ablesetag liegt in der Zukunft" in str(
        utility.load(zaehlerstaende="Zähler;Datum;Stand\nZ1;16.12.2026;5")
    )


def test_a_sale_an_ending_and_a_swap_take_no_reading_of_a_day_to_come(utility, staff):
    contract = utility.contract()
    meter = contract.supply_point.meters.get()
    reading = {f"meter_{meter.pk}": "5"}
    swap = {"number": "Z2", "last_value": "5", "first_value": "0"}
    answers = [
        staff.post(action("wechsel", contract), day="01.01.2027", name="Neu", **reading),
        staff.post(action("kuendigen", contract), end="31.12.2026", special_ground="x", **reading),
        staff.post(action("zaehlerwechsel", meter), day="16.12.2026", **swap),
    ]
    assert ["Der Ablesetag liegt in der Zukunft" in answer for answer in answers] == [True] * 3
    assert not Reading.objects.exists()
