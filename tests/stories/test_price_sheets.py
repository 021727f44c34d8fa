"""Price sheets through invoices. Unless a story says otherwise, 2025 has 10,000 kWh."""

import re
from pathlib import Path

import pytest
from django.core.management import call_command

from billing.lifecycle import corrections
from billing.models import Draft, Invoice
from contracts import tariff_files
from contracts.editing import saved
from contracts.models import PriceDecision, Tariff
from contracts.pricing.sections import parse_toml
from heatutility.values.errors import Refused
from tests.utility import action, day, eur, lines, table, text_of

QUARTERS = {"31.03.2025": 4000, "30.06.2025": 6000, "30.09.2025": 7000}


def price(name, unit, formula, *more):
    head = f'name = "{name}"\neinheit = "{unit}"\nstellen = 2\nformel = "{formula}"'
    return "\n".join(["[[fassung.preis]]", head, *more, ""])


def version(*prices, head="", values=""):
    return f"[[fassung]]\n{head}\n{''.join(prices)}[fassung.wert]\n{values}\n"


def sheet(utility, *parts):
    return utility.tariff('tarif = "blatt"\nname = "Blatt"\n' + "".join(parts))


def supply(utility, readings=None, **columns):
    contract = utility.contract(tariff="blatt", **columns)
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 10000} | (readings or {}))
    return contract


def water(utility, cubic_metres):
    utility.load(zaehler="Zähler;Abnahmestelle;Art;Einheit\nW1;A1;Warmwasser;m³")
    utility.read("W1", {"01.01.2025": 0} | cubic_metres)


def amounts(invoice):
    return [(line.name, line.amount) for line in invoice.details.lines]


HEAT = price("Arbeitspreis", "ct/kWh", "10")
WATER = price("Wasser", "EUR/m³", "11,20", 'zaehler = "Warmwasser"', 'umsatzsteuer = "ermäßigt"')
REBATE = price("Rabatt", "%", "-10", 'von = ["Arbeitspreis", "Wasser"]')


def test_the_example_in_the_manual_costs_what_the_manual_says(utility):
    manual = (Path(__file__).parents[2] / "docs/tariffs.md").read_text(encoding="utf-8")
    utility.tariff(re.search(r"```toml\n(.*?)```", manual, re.S)[1])
    utility.contract(tariff="dorf", Leistung_kW="12,4", Parameter_Nachlass=5, Abschlag=100)
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 10000})
    utility.index("GAS", {2024: 125})
    [invoice] = utility.bill()
    assert [amount for _, amount in amounts(invoice)] == [400, 105, 978, eur("-74.15")]
    assert "Quelle: Destatis, Statistik 61241" in text_of(invoice)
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


def test_an_absurd_price_waits_until_someone_confirms_it(utility, staff, capsys):
    summary = sheet(utility, version(price("Arbeitspreis", "ct/kWh", "6.131")))
    assert "6.131 wird als 6131 gelesen" in str(summary)
    supply(utility)
    utility.year("2", instalment=0)
    with pytest.raises(SystemExit) as stopped:
        call_command("bill", "--until=31.12.2025", "--date=09.02.2026", "--issue", "--no-pdf")
    assert stopped.value.code == 3
    assert "„Arbeitspreis“ 6.131,00 ct/kWh" in capsys.readouterr().out
    assert "Wegen eines unplausiblen Preises nicht ausgestellt: Vertrag 1" in staff.post(
        action("ausstellen")
    )
    assert [invoice.contract.number for invoice in Invoice.objects.all()] == ["2"]
    staff.post(action("preis-bestaetigen", Draft.objects.get()))
    assert utility.held() == {}
    [invoice] = utility.issue()
    assert invoice.net == 613100
    assert (
        len(
            corrections.cancel(
                invoice=invoice, reason="Anschrift", today=day("02.03.2026"), rebill=True
            )
        )
        == 2
    )


@pytest.mark.parametrize(("index", "said"), [(300, None), (301, "Dreifache"), (-5, "weniger als")])
def test_a_leap_or_a_negative_sum_is_implausible(utility, index, said):
    indexed = price("Arbeitspreis", "ct/kWh", "G / 10", 'termine = ["01.01.", "01.07."]')
    sheet(utility, version(indexed, values='G = { reihe = "G", fenster = "Stichtag" }'))
    supply(utility)
    utility.index("G", {"01.01.2025": 100, "01.07.2025": index})
    [draft] = utility.draft()
    assert said in draft.doubts if said else not draft.doubts
    assert bool(utility.issue()) is not bool(said)


def test_a_charge_by_the_metre_and_a_credit(utility):
    charges = (
        '[[entgelt]]\nname = "Anschluss"\npauschale = 3500\nje = "m"\nsatz = 180\ninklusive = 10\n'
        'angefangen = true\n[[entgelt]]\nname = "Graben"\nje = "m"\nsatz = -25.5\n'
        '[[entgelt]]\nname = "Zuschuss"\nje = "kW"\nsatz = 40\n'
    )
    sheet(utility, charges, version(HEAT))
    supply(utility, Leistung_kW=15)
    with pytest.raises(Refused, match="Bitte die Menge angeben"):
        utility.load(leistungen="Vertrag;Datum;Leistung\n1;03.03.2025;Anschluss")
    services = {"Anschluss": "17,5", "Graben": 12, "Zuschuss": ""}
    rows = (
        {"Vertrag": 1, "Datum": "03.03.2025", "Leistung": k, "Menge": v}
        for k, v in services.items()
    )
    utility.load(leistungen=table(*rows))
    assert [invoice.net for invoice in utility.bill("31.03.2025", "01.04.2025")] == [
        4940,
        -306,
        600,
    ]
    assert utility.faults() == []


def test_a_charge_by_bracket_or_with_a_minimum(utility):
    formulas = {"Anschluss": "stufe(Leistung; 20; 3000; 4500)", "Einsatz": "max(265; Aufwand)"}
    charges = (
        f'[[entgelt]]\nname = "{name}"\nformel = "{text}"\n' for name, text in formulas.items()
    )
    sheet(utility, *charges, version(HEAT))
    supply(utility, Leistung_kW=25)
    utility.load(
        leistungen="Vertrag;Datum;Leistung;Betrag\n1;03.03.2025;Anschluss;\n1;04.03.2025;Einsatz;180"
    )
    connection, visit = utility.bill("31.03.2025", "01.04.2025")
    assert (connection.net, visit.net) == (4500, 265)
    assert "25 liegt in der Stufe über 20; dort gilt 4.500" in text_of(connection)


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


def editor_fields(response):
    parts = response.context["parts"]
    forms = [parts.head, response.context["trial"]]
    for formset in (parts.prices, parts.values):
        forms += [formset.management_form, *formset]
    values = {field.html_name: field.value() for form in forms for field in form}
    return {
        name: value for name, value in values.items() if value is not None and value is not False
    }


def test_the_editor_keeps_every_key_and_asks_about_a_point(utility, staff):
    text = version(
        price("Schritt", "ct/kWh", "stufe(V; 9500; 12; 10)", "berechnet = false"),
        price("Arbeitspreis", "ct/kWh", "S", 'mindestabnahme_kwh = "500 × P"', "bis_kwh = 150000"),
        price(
            "Grund",
            "EUR/Jahr",
            "9",
            'je = "Meter"',
            "angefangen = 5",
            "mindestmenge = 2",
            "vorgabe = 0",
        ),
        WATER + "monate = [1, 2, 12]\n",
        REBATE,
        head="brutto = true",
        values='V = { menge = "Verbrauch" }\nS = { preis = "Schritt" }\n'
        'P = { parameter = "Leistung", vorgabe = 0 }',
    )
    sheet(utility, text)
    stored = Tariff.objects.get(key="blatt").versions.get()
    url = action("fassung-aendern", stored)
    fields = editor_fields(staff.client.get(url)) | {"save": "1"}
    asked = staff.client.post(url, fields | {"preis-3-formel": "6.131"})
    assert "Schreiben Sie 6,131 für eine Kommazahl oder 6131" in asked.text
    assert staff.client.post(url, fields).status_code == 302
    assert parse_toml(tariff_files.dump(stored.tariff))["fassung"] == parse_toml(text)["fassung"]
