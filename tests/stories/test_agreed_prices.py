"""Prices that only some contracts pay, or that each agrees for itself."""

import pytest

from heatutility.values.errors import Refused
from tests.stories.sheets import HEAT, amounts, price, sheet, supply, version
from tests.utility import action, admin_page, text_of


def test_a_price_by_agreement_is_asked_only_of_those_in_its_bracket(utility):
    metering = price("Messung", "EUR/Jahr", "stufe(P; 200; 150; VP) + zonen(P; 100; 2; 1)")
    values = 'P = { parameter = "Leistung" }\nVP = { parameter = "Messpreis" }'
    sheet(utility, version(metering, HEAT, values=values))
    supply(utility, Leistung_kW=150)
    utility.contract("2", "blatt", Leistung_kW=250)
    utility.read("Z2", {"01.01.2025": 0, "31.12.2025": 10000})
    [invoice] = utility.bill()
    assert amounts(invoice)[0] == ("Messung", 400)
    assert "Zone über 100: 50 × 1 = 50" in text_of(invoice)
    assert "Parameter „Messpreis“ fehlt" in utility.held()["2"]


def test_a_yes_or_no_chooses_a_price(utility):
    standing = price("Grundpreis", "EUR/Jahr", "stufe(A; 0; 45; 39)")
    sheet(utility, version(standing, HEAT, values='A = { parameter = "Altbau" }'))
    with pytest.raises(Refused, match="Zeile 2: Parameter Altbau: „ja“ ist keine Zahl"):
        supply(utility, Parameter_Altbau="ja")
    supply(utility, Parameter_Altbau=1)
    assert "1 liegt in der Stufe über 0; dort gilt 39" in text_of(utility.bill()[0])


def block_by_agreement(utility, terms=""):
    lower = price("Zone 1", "ct/kWh", "G / 10", "bis_kwh = 12000", 'termine = ["01.01."]')
    upper = price("Zone 2", "ct/kWh", "VP", "ab_kwh = 12000")
    values = 'VP = { parameter = "Zone2" }\nG = { reihe = "G", fenster = "Stichtag" }'
    sheet(utility, terms, version(lower, upper, price("Nachlass", "ct/kWh", "-1"), values=values))
    utility.index("G", {"01.01.2024": 100, "01.01.2027": 110})
    return supply(utility, Abschlag=100)


def test_a_block_by_agreement_is_not_asked_of_those_who_stay_below_it(utility, staff):
    contract = block_by_agreement(utility)
    [invoice] = utility.bill()
    assert amounts(invoice) == [("Zone 1", 1000), ("Nachlass", -100)]
    # 900.00 × 1.19 ÷ 12
    assert invoice.new_instalment == 89
    page = staff.sees(admin_page(contract))
    assert "nach Vereinbarung" in page
    assert "Zone2" not in page
    letter = staff.post(action("preisbrief", contract.tariff), change="01.01.2027")
    assert (
        "10,00 11,00 13,09 +10,0 % Zone 2 (über 12.000 kWh im Jahr) ct/kWh nach Vereinbarung"
        in letter
    )
    assert utility.faults() == []


def test_a_draft_says_why_the_instalment_stays(utility):
    block_by_agreement(utility)
    utility.load(vertragsaenderungen="Vertrag;Gültig ab;Turnus\n1;01.01.2025;halbjährlich")
    utility.read("Z1", {"30.06.2025": 9000})
    [draft] = utility.draft("30.06.2025", "10.07.2025")
    assert "Der Abschlag bleibt" in draft.warnings
    assert "Parameter „Zone2“ fehlt" in draft.warnings


@pytest.mark.parametrize("terms", ["", "[bedingungen]\nabgerechnete_preise_bleiben = true\n"])
def test_heat_in_a_block_by_agreement_waits_for_its_price(utility, terms):
    block_by_agreement(utility, terms)
    utility.bill()
    utility.read("Z1", {"31.12.2025": 15000})
    assert utility.bill(on="02.03.2026") == []
    assert "erreicht „Zone 2“. Der Parameter „Zone2“ fehlt" in utility.held()["1"]
    utility.load(parameter="Vertrag;Parameter;Gültig ab;Wert\n1;Zone2;01.01.2025;7")
    # 2,000 kWh at 10 ct and 3,000 at 7 ct, less 1 ct on each
    assert [correction.net for correction in utility.bill(on="02.03.2026")] == [360]


def test_a_price_for_some_contracts_makes_no_line_for_the_others(utility):
    own = price("Station", "EUR/Jahr", "30", 'je = "kW Kundenstation"', "vorgabe = 0")
    sheet(utility, version(own, HEAT))
    supply(utility)
    utility.contract("2", "blatt", **{"Parameter kW Kundenstation": 12})
    utility.read("Z2", {"01.01.2025": 0, "31.12.2025": 10000})
    assert [amounts(invoice) for invoice in utility.bill()] == [
        [("Arbeitspreis", 1000)],
        [("Station", 360), ("Arbeitspreis", 1000)],
    ]


def test_an_import_says_how_it_reads_a_parameter_in_percent(utility):
    heat = price("Arbeitspreis", "ct/kWh", "10 (1 − N × 1 %)")
    sheet(utility, version(heat, values='N = { parameter = "Nachlass" }'))
    supply(utility)
    said = utility.load(parameter="Vertrag;Parameter;Wert\n1;Nachlass;5 %")
    assert "„Nachlass“ zählt „5 %“ als 5" in str(said)
    assert utility.bill()[0].net == 950
