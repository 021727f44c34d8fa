"""Price sheets through invoices. Unless a story says otherwise, 2025 has 10,000 kWh."""

import re
from pathlib import Path

import pytest

from contracts.editing import saved
from contracts.models import PriceDecision, Tariff
from heatutility.values.errors import Refused
from tests.stories.sheets import (
    HEAT,
    QUARTERS,
    REBATE,
    WATER,
    amounts,
    price,
    sheet,
    supply,
    version,
    water,
)
from tests.utility import action, admin_page, day, eur, lines, text_of


def test_the_example_in_the_manual_costs_what_the_manual_says(utility):
    manual = (Path(__file__).parents[2] / "docs/tariffs.md").read_text(encoding="utf-8")
    utility.tariff(re.search(r"```toml\n(.*?)```", manual, re.S)[1])
    utility.contract(tariff="dorf", Leistung_kW="12,4", Parameter_Nachlass=5, Abschlag=100)
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 10000})
    utility.index("GAS", {2024: 125})
    [invoice] = utility.bill()
    assert [amount for _, amount in amounts(invoice)] == [400, 105, 978, eur("-74.15")]
    assert ": Destatis, Statistik 61241" in text_of(invoice)
    # 1,408.85 × 1.19 = 1,676.53 in eleven instalments
    assert invoice.new_instalment == 152


def test_gross_prices_stay_when_vat_changes_and_are_corrected_gross(utility):
    sheet(utility, version(price("Grund", "EUR/Monat", "50"), HEAT, head="brutto = true"))
    utility.contract(tariff="blatt", start="01.01.2024", Abschlag=100)
    utility.read("Z1", {"01.01.2024": 0, "31.03.2024": 4000, "31.12.2024": 10000})
    [invoice] = utility.bill("31.12.2024", "10.02.2025")
    # 550.00 × 7/107 and 1,050.00 × 19/119
    assert [(tax.gross, tax.vat) for tax in invoice.details.taxes] == [
        (550, eur("35.98")),
        (1050, eur("167.65")),
    ]
    assert sum(line.net for line in invoice.details.lines) == invoice.net == eur("1396.37")
    assert "Summe brutto 1.600,00 €" in text_of(invoice)
    assert invoice.new_instalment == 133
    utility.read("Z1", {"31.12.2024": 10100})
    [correction] = utility.bill("31.12.2024", "03.03.2025")
    assert (correction.gross, correction.vat) == (10, eur("1.59"))
    assert utility.faults() == []


def test_hot_water_has_its_own_meter_rate_and_share_of_the_rebate(utility):
    sheet(utility, version(HEAT, WATER, REBATE))
    supply(utility, Abschlag=100)
    water(utility, {})
    assert utility.draft() == []
    assert "Zähler W1: Es fehlt der Stand" in utility.held()["1"]
    utility.read("W1", {"31.12.2025": "40,5"})
    [invoice] = utility.bill()
    assert [(line.net, line.vat_percent) for line in invoice.details.lines] == [
        (1000, 19),
        (eur("453.60"), 7),
        (-100, 19),
        (eur("-45.36"), 7),
    ]
    assert (invoice.kwh, invoice.vat) == (10000, eur("199.58"))
    assert "Warmwasser 40,5 m³" in text_of(invoice)
    # (900 × 1.19 + 408 × 1.07) ÷ 12
    assert invoice.new_instalment == 126
    utility.read("W1", {"31.12.2025": "30,5"})
    [correction] = utility.bill(on="02.03.2026")
    assert correction.net == eur("-100.80")
    bookings = utility.export_bytes("datev", "01.02.2026", "28.02.2026").decode("cp1252")
    assert re.search(r'^436,82;"S";.*;8300;', bookings, re.M)
    assert utility.faults() == []


def test_a_price_for_another_meter_needs_such_a_meter(utility):
    fee = price("Wasserzähler", "EUR/Monat", "3", 'zaehler = "Warmwasser"')
    sheet(utility, version(HEAT, WATER, fee))
    supply(utility)
    assert amounts(utility.draft()[0]) == [("Arbeitspreis", 1000)]
    utility.load(zaehler="Zähler;Abnahmestelle;Art;Einheit;Einbau\nW1;A1;Warmwasser;m³;01.07.2025")
    utility.read("W1", {"01.07.2025": 0, "31.12.2025": 10})
    assert amounts(utility.draft()[0])[1:] == [("Wasser", 112), ("Wasserzähler", 18)]
    utility.contract(tariff="blatt", Abschlag=100)
    forecast = utility.draft()[0].details.new_instalment.forecast
    assert [line.quantity for line in forecast.lines] == [10000, 20, 12]


def test_a_summer_rebate_takes_the_summers_share_of_a_line(utility):
    summer = price("Sommer", "%", "-50", 'von = ["Arbeitspreis"]', "monate = [4, 5, 6, 7, 8, 9]")
    sheet(utility, version(HEAT, summer))
    supply(utility, QUARTERS, Abschlag=100)
    [invoice] = utility.bill()
    assert amounts(invoice) == [("Arbeitspreis", 1000), ("Sommer", -150)]
    # The forecast has 190 per mille in summer: 905.00 × 1.19 ÷ 12
    assert invoice.new_instalment == 90


def test_a_price_by_the_years_quantity_is_settled_in_the_last_quarter(utility):
    tiered = price("Arbeitspreis", "ct/kWh", "stufe(V; 9500; 12; 10)")
    rebate = price("Rabatt", "%", "-10", 'von = ["Arbeitspreis"]')
    sheet(utility, version(tiered, rebate, values='V = { menge = "Verbrauch" }'))
    supply(utility, QUARTERS, Turnus="vierteljährlich")
    invoices = utility.bill()
    # So far the year looks like 4,000 ÷ 0.45, 6,000 ÷ 0.583 and 7,000 ÷ 0.64 kWh.
    assert [invoice.net for invoice in invoices[:3]] == [432, 180, 90]
    assert sum(invoice.net for invoice in invoices) == 900
    assert utility.draft(on="02.03.2026") == []


BLOCKS = (
    price("Erste", "ct/kWh", "12", "bis_kwh = 5000"),
    price("Weitere", "ct/kWh", "8", "ab_kwh = 5000"),
)
FROM_JULY = "gueltig_ab = 2025-07-01"


@pytest.mark.parametrize("cycle", ["jährlich", "vierteljährlich"])
@pytest.mark.parametrize(
    ("until_june", "expected"),
    [
        (
            version(
                price("Alt", "ct/kWh", "stufe(V; 9500; 12; 9)"),
                values='V = { menge = "Verbrauch" }',
            ),
            540,
        ),
        (version(*BLOCKS), 3000 * eur("0.12") + 3000 * eur("0.08")),
    ],
    ids=["quantity", "blocks"],
)
def test_the_year_is_settled_even_if_a_new_version_drops_the_price(
    utility, cycle, until_june, expected
):
    sheet(utility, until_june, version(HEAT, head=FROM_JULY))
    supply(utility, QUARTERS, Turnus=cycle)
    assert sum(invoice.net for invoice in utility.bill()) == expected + 400


def test_a_rebate_on_blocks_follows_the_reading_of_its_first_day(utility):
    rebate = price("Rabatt", "%", "-10", 'von = ["Erste", "Weitere"]')
    sheet(utility, version(*BLOCKS), version(*BLOCKS, rebate, head=FROM_JULY))
    supply(utility, {"30.06.2025": 5000})
    assert amounts(utility.draft()[0])[-1] == ("Rabatt", -50)


@pytest.mark.parametrize(
    ("prices", "said"),
    [
        ([BLOCKS[0], price("B", "ct/kWh", "8", "ab_kwh = 6000")], "nicht oder doppelt"),
        ([BLOCKS[0]], "mehr als 5.000 kWh im Jahr hat der Tarif keinen Preis"),
        ([price("A", "ct/kWh", "8", "monate = [1, 2, 3]")], "Für 5.500 kWh (01.04.2025"),
    ],
)
def test_a_draft_warns_of_heat_without_a_price(utility, prices, said):
    sheet(utility, version(*prices))
    supply(utility)
    assert said in utility.draft()[0].warnings


def test_a_seasonal_price_is_accrued_at_its_seasons_value(utility):
    winter = price("Winter", "ct/kWh", "12", "monate = [1, 2, 3, 10, 11, 12]")
    sheet(utility, version(winter, price("Sommer", "ct/kWh", "5", "monate = [4, 5, 6, 7, 8, 9]")))
    supply(utility)
    utility.bill()
    [row] = utility.export("abgrenzung", end="31.03.2026")
    assert row["Netto"] == "540,00"


def test_a_limit_per_kw_is_the_mean_of_the_years_capacities(utility):
    heat = price("Arbeitspreis", "ct/kWh", "10", 'mindestabnahme_kwh = "730 × P"')
    sheet(utility, version(heat, values='P = { parameter = "Leistung" }'))
    supply(utility, Leistung_kW=20)
    utility.load(vertragsaenderungen="Vertrag;Gültig ab;Leistung kW\n1;01.07.2025;10")
    # 2 × (181 × 20 + 184 × 10) = 10,920 kWh
    assert amounts(utility.bill()[0]) == [("Arbeitspreis", 1000), ("Mindestabnahme", 92)]


@pytest.mark.parametrize(
    ("keys", "agreed", "expected"),
    [
        (["mindestmenge = 10"], "7", 100),
        (["angefangen = true"], "7,1", 80),
        (["angefangen = 5", "ab_menge = 10"], "20,5", 30),
        (["vorgabe = 2"], "", 20),
    ],
)
def test_a_price_per_any_unit(utility, keys, agreed, expected):
    sheet(utility, version(price("Trasse", "EUR/Jahr", "10", 'je = "Meter"', *keys), HEAT))
    supply(utility, Parameter_Meter=agreed)
    assert amounts(utility.draft()[0])[0] == ("Trasse", expected)


def test_a_price_follows_the_one_it_names_and_shows_that_step(utility):
    step = price(
        "Basis", "ct/kWh", "10 G/G0", 'termine = ["01.01.", "01.07."]', "berechnet = false"
    )
    values = 'B = { preis = "Basis" }\nG = { reihe = "G", fenster = "Stichtag", basiswert = 100 }'
    sheet(utility, version(step, price("Arbeitspreis", "ct/kWh", "min(B; 12)"), values=values))
    supply(utility, QUARTERS)
    utility.index("G", {"01.01.2025": 100, "01.07.2025": 150})
    [invoice] = utility.bill()
    assert lines(invoice) == [("Arbeitspreis", 6000, 10, 600), ("Arbeitspreis", 4000, 12, 480)]
    assert "Basis ab 01.07.2025: 15,00 ct/kWh" in text_of(invoice)
    waiver = {"change_date": day("01.07.2025"), "price_name": "Arbeitspreis", "reason": "Kulanz"}
    saved(PriceDecision(tariff=Tariff.objects.get(key="blatt")), **waiver)
    assert [draft.net for draft in utility.draft(on="02.03.2026")] == [-80]


def test_a_price_letter_announces_a_change_that_comes_through_a_named_price(utility, staff):
    step = price("Basis", "ct/kWh", "G / 10", 'termine = ["01.01.", "01.07."]', "berechnet = false")
    values = 'B = { preis = "Basis" }\nG = { reihe = "G", fenster = "Stichtag" }'
    sheet(utility, version(step, price("Arbeitspreis", "ct/kWh", "B + 1"), values=values))
    contract = supply(utility)
    utility.index("G", {"01.01.2026": 100, "01.01.2027": 110, "01.07.2027": 120})
    seen = staff.post(action("preisbrief", contract.tariff), change="01.01.2027")
    assert "Schon bekannt: Arbeitspreis ab 01.07.2027 netto 13,00 ct/kWh" in seen


def test_a_price_letter_names_the_real_old_net_and_only_the_contracts_prices(utility, staff):
    old = (price("Arbeitspreis", "ct/kWh", "10,70"), price("Grund", "EUR/Monat", "5"), WATER)
    new = (price("Arbeitspreis", "ct/kWh", "11,90"), WATER)
    april = "brutto = true\ngueltig_ab = 2024-04-01"
    sheet(utility, version(*old, head="brutto = true"), version(*new, head=april))
    contract = utility.contract(tariff="blatt", start="01.01.2024")
    seen = staff.post(action("preisbrief", contract.tariff), change="01.04.2024")
    assert "Arbeitspreis ct/kWh 10,00 10,00 11,90 Grund EUR/Monat 4,67 entfällt" in seen
    assert "Bisher galten für Wärme 7 %" in seen
    assert "Wasser" not in seen
    assert "nach der Klausel" not in seen


@pytest.mark.parametrize(("vat", "is_added"), [("keine", False), ("ermäßigt", True)])
def test_the_contracts_page_adds_vat_only_where_there_is_some(utility, staff, vat, is_added):
    sheet(utility, version(price("Arbeitspreis", "ct/kWh", "10", f'umsatzsteuer = "{vat}"')))
    assert ("Zuzüglich Umsatzsteuer" in staff.sees(admin_page(supply(utility)))) is is_added


def test_a_price_stands_from_the_day_of_its_version_and_names_the_real_previous_one(utility):
    values = 'G = { reihe = "G", fenster = "Jahr -1", basiswert = 100 }'
    old, new = (
        price("Preis", "ct/kWh", f"{base} G/G0", 'termine = ["01.01."]') for base in (10, 12)
    )
    later = version(new, head="gueltig_ab = 2025-07-01", values=values)
    sheet(utility, version(old, values=values), later)
    supply(utility, QUARTERS)
    utility.index("G", {2023: 100, 2024: 110})
    text = text_of(utility.bill()[0])
    assert "Zuvor: 11,00 ct/kWh" in text.partition("Preis ab 01.07.2025: 13,20 ct/kWh")[2]


def test_heat_is_priced_by_the_gigajoule_and_steam_by_the_tonne(utility):
    steam = price("Dampf", "EUR/t", "31,50", 'zaehler = "Dampf"')
    sheet(utility, version(price("Wärme", "EUR/GJ", "25"), steam))
    supply(utility)
    utility.load(zaehler="Zähler;Abnahmestelle;Art;Einheit\nD1;A1;Dampf;t")
    utility.read("D1", {"01.01.2025": 0, "31.12.2025": "12,5"})
    assert amounts(utility.bill()[0]) == [("Wärme", 36 * 25), ("Dampf", eur("393.75"))]


def test_a_monthly_chain_runs_for_twenty_years(utility):
    firsts = ", ".join(f'"01.{month:02}."' for month in range(1, 13))
    keys = (f"termine = [{firsts}]", "erstmals = 2005-02-01", 'basispreis = "5"')
    sheet(utility, version(price("Preis", "ct/kWh", "Vorpreis + 0,01", *keys)))
    supply(utility)
    assert lines(utility.draft()[0])[0] == ("Preis", 1700, eur("7.40"), eur("125.80"))


def test_a_chain_keeps_its_past_when_a_parameter_changes(utility):
    keys = ('termine = ["01.01."]', "erstmals = 2024-01-01", 'basispreis = "10"')
    sheet(
        utility,
        version(price("Preis", "ct/kWh", "Vorpreis × F", *keys), values='F = { parameter = "F" }'),
    )
    supply(utility, Erste_Lieferung="01.01.2023", Parameter_F="1,1")
    utility.load(parameter="Vertrag;Parameter;Wert;Gültig ab\n1;F;1,2;01.01.2025")
    assert utility.draft()[0].net == 1320


@pytest.mark.parametrize(
    ("prices", "values", "said"),
    [
        ([price("A", "ct/kWh", "X")], 'X = { preis = "A" }', "im Kreis"),
        ([price("A", "ct/kWh", "X")], 'X = { preis = "B" }', "„B“ gibt es nicht"),
        ([price("A", "ct/kWh", "X")], 'X = { formel = "Vorpreis" }', "Formel des Preises selbst"),
        ([price("A", "EUR/m³", "1")], "", "passt als „zaehler“: Warmwasser"),
        ([HEAT, price("A", "%", "1")], "", "„%“ und „von“"),
        ([HEAT, REBATE], "", "„Wasser“ ist kein Preis"),
        ([price("A", "ct/kWh", "1", "monate = [13]")], "", "1 bis 12"),
        ([price("A", "ct/kWh", "1", 'ab_kwh = "V"')], 'V = { menge = "Verbrauch" }', "nur von"),
    ],
)
def test_a_sheet_that_cannot_be_billed_is_refused(utility, prices, values, said):
    with pytest.raises(Refused, match=said):
        sheet(utility, version(*prices, values=values))


def test_a_name_with_an_umlaut_needs_quotes(utility):
    heat = price("Arbeitspreis", "ct/kWh", "Wärme")
    with pytest.raises(Refused, match="Dort steht: Wärme = .* gehört in Anführungszeichen"):
        sheet(utility, version(heat, values='Wärme = { formel = "9" }'))
    sheet(utility, version(heat, values='"Wärme" = { formel = "9" }'))
    supply(utility)
    assert utility.bill()[0].net == 900
