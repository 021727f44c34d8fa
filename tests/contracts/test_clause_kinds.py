"""One worked example for each kind of clause. The flat year has 10,000 kWh."""

from datetime import date

import pytest
from django.core.exceptions import ValidationError

from contracts import tariff_files
from contracts.models import IndexValue, Tariff, TariffVersion
from contracts.pricing.book import PriceBook
from contracts.pricing.inputs import Sources
from contracts.pricing.notation import parse_clause
from contracts.pricing.review import review
from contracts.pricing.sections import parse_toml
from heatutility.values.periods import Timeline
from tests.utility import action, eur, table

YEARLY = 'termine = ["01.01."]'
GAS = 'G = { reihe = "GAS", fenster = "Jahr -1", basiswert = 100 }'


def clause(*prices, values=""):
    """Each price is its unit, its formula and any further keys."""
    text = "".join(
        f'[[preis]]\nname = "P{number}"\neinheit = "{unit}"\nstellen = 2\nformel = "{formula}"\n'
        + "".join(f"{line}\n" for line in more)
        for number, (unit, formula, *more) in enumerate(prices)
    )
    return f"{text}[wert]\n{values}"


def supply(utility, text, parameters=None, **columns):
    TariffVersion.objects.create(tariff=Tariff.objects.create(key="neu", name="Neu"), text=text)
    utility.contract(tariff="neu", **columns)
    rows = [
        {"Vertrag": "1", "Parameter": name, "Wert": v} for name, v in (parameters or {}).items()
    ]
    if rows:
        utility.load(parameter=table(*rows))
    utility.read("Z1", {"01.01.2025": 0, "30.06.2025": 6000, "31.12.2025": 10000})


def nets(utility):
    [invoice] = utility.bill()
    return [line.net for line in invoice.details.lines]


@pytest.mark.parametrize(
    ("per", "parameter"),
    [("kW", "Leistung"), ("m²", "Fläche"), ("Wohnung", "Wohnungen"), ("l/h", "Durchfluss")],
)
def test_a_price_per_unit(utility, per, parameter):
    supply(utility, clause(("EUR/Monat", "1,25", f'je = "{per}"')), {parameter: "12,5"})
    [invoice] = utility.bill()
    assert invoice.net == eur("187.50")
    assert f"12,5 {per} × 12 Monate" in " ".join(utility.pdf(invoice))


@pytest.mark.parametrize(("kw", "expected"), [(8, [400]), (45, [400, 20 * 35, 15 * 28])])
def test_capacity_zones_with_a_flat_first_block(utility, kw, expected):
    text = clause(
        ("EUR/Jahr", "400"),
        ("EUR/Jahr", "35", 'je = "kW"', "ab_menge = 10", "bis_menge = 30"),
        ("EUR/Jahr", "28", 'je = "kW"', "ab_menge = 30"),
    )
    supply(utility, text, {"Leistung": kw})
    assert nets(utility) == expected


@pytest.mark.parametrize(
    ("formula", "size", "expected"),
    [
        ("stufe(Q; 1,5; 60; 6; 90; 150)", "1,5", 60),
        ("stufe(Q; 1,5; 60; 6; 90; 150)", "2,5", 90),
        ("stufe(Q; 1,5; 60; 6; 90; 150)", "10", 150),
        ("Q × stufe(Q; 20; 40; 30)", "25", 750),
        ("400 + zonen(Q; 10; 0; 30; 35; 28)", "45", 1520),
    ],
)
def test_brackets_and_zones_in_a_formula(utility, formula, size, expected):
    supply(utility, clause(("EUR/Jahr", formula), values='Q = { parameter = "Qn" }'), {"Qn": size})
    assert nets(utility) == [expected]


def test_a_surcharge_by_return_temperature(utility):
    price = ("ct/kWh", "10 × (1 + 1 % × max(0; T − 50))")
    supply(utility, clause(price, values='T = { parameter = "Rücklauf" }'), {"Rücklauf": 57})
    assert nets(utility) == [1070]


@pytest.mark.parametrize(("gas", "expected"), [(200, 1300), (110, 1100), (50, 800)])
def test_a_cap_by_a_second_formula_and_a_floor(utility, gas, expected):
    values = f'{GAS}\nD = {{ formel = "10 × (0,7 + 0,3 × G/G0)" }}'
    supply(utility, clause(("ct/kWh", "max(8; min(10 × G/G0; max(D; 11)))", YEARLY), values=values))
    utility.index("GAS", {"2024": gas})
    assert nets(utility) == [expected]


def test_a_weighted_mean_that_is_rounded_before_use(utility):
    weights = "gewichte = [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 4]"
    values = f'G = {{ reihe = "GAS", fenster = "Quartal -1", stellen = 1, {weights} }}'
    supply(utility, clause(("EUR/MWh", "G", YEARLY), values=values))
    utility.index("GAS", {"2024-10": 100, "2024-11": 110, "2024-12": 120})
    [invoice] = utility.bill()
    assert invoice.net == 1143  # 800 ÷ 7 = 114.29
    assert "(100 × 1 + 110 × 2 + 120 × 4) ÷ 7" in " ".join(utility.pdf(invoice))


def test_a_chain_with_an_unindexed_part(utility):
    more = (YEARLY, "erstmals = 2024-01-01", 'basispreis = "10"')
    values = 'G = { reihe = "GAS", fenster = "Jahr -1", basisfenster = "Jahr -2" }'
    supply(utility, clause(("ct/kWh", "Vorpreis × (0,5 + 0,5 × G/G0)", *more), values=values))
    utility.index("GAS", {"2022": 100, "2023": 120, "2024": 132})
    assert nets(utility) == [1155]  # 10 × 1.1 × 1.05


def test_a_levy_changes_on_any_day(utility):
    values = 'U = { reihe = "UMLAGE", fenster = "Stichtag" }'
    supply(utility, clause(("ct/kWh", "U", "laufend = true"), values=values))
    utility.index("UMLAGE", {"01.10.2021": "0,25", "17.07.2025": "0,40"})
    utility.read("Z1", {"16.07.2025": 6200})
    assert nets(utility) == [eur("15.50"), eur("15.20")]


@pytest.mark.parametrize(("new", "expected"), [(80, 1200), (88, 1320)])
def test_a_successor_takes_over_without_a_jump(utility, new, expected):
    values = GAS.replace(" }", ', nachfolger = "NEU", verkettet_am = 2024-01-01 }')
    supply(utility, clause(("ct/kWh", "10 × G/G0", YEARLY), values=values))
    utility.index("GAS", {"2023": 120})
    utility.index("NEU", {"2023": 80, "2024": new})
    [invoice] = utility.bill()
    assert invoice.net == expected
    assert f"{new} × 120 ÷ 80" in " ".join(utility.pdf(invoice))


def warnings(formula, values):
    versions = Timeline([(None, parse_clause(clause(("ct/kWh", formula, YEARLY), values=values)))])
    return " ".join(review(PriceBook(versions, Sources(date(2020, 1, 1))), date(2025, 1, 1)))


def test_the_clause_check():
    gas = GAS.replace(" }", ', basisjahr = 2015, element = ["Brennstoff"] }')
    both = f"{gas}\n{gas.replace('G', 'W').replace('Brennstoff', 'Markt')}"
    assert warnings("10 × (0,4 × G/G0 + 0,6 × W/W0)", both) == ""
    assert "9,00 statt 10,00" in warnings("10 × (0,3 × G/G0 + 0,6 × W/W0)", both)
    assert "kein Marktelement" in warnings("10 × G/G0", both)
    assert "kein Kostenelement" in warnings("10 × W/W0", both)
    assert "mischt Basisjahre" in warnings("5 × (G/G0 + W/W0)", both.replace("2015", "2021", 1))


@pytest.fixture
def indexed(utility):
    supply(utility, clause(("ct/kWh", "10 × G/G0", YEARLY), values=GAS))
    utility.index("GAS", {"2023": 90, "2024": 120, "2025": 130})
    return Tariff.objects.get(key="neu")


def test_the_tariff_page_charts_prices_and_names_a_factor_past_the_threshold(indexed, staff):
    Tariff.objects.update(review_threshold=25)
    seen = staff.sees(f"/admin/contracts/tariff/{indexed.pk}/change/")
    assert "über dem Basiswert" in seen
    assert "Tiefster Wert 9,00, höchster 13,00" in seen


def test_a_revised_value_shows_the_invoices_that_used_it(utility, indexed, staff):
    [invoice] = utility.bill()
    utility.index("GAS", {"2023": 91, "2024": 121})
    seen = {
        value.span: staff.sees(f"/admin/contracts/indexvalue/{value.pk}/change/")
        for value in IndexValue.objects.all()
    }
    assert "von 120 auf 121" in seen["2024"]
    assert [span for span in seen if invoice.number in seen[span]] == ["2024"]
    assert [text for text in utility.work().splitlines() if "Indexwert" in text] == [
        "Indexwert GAS 2024 wurde von 120 auf 121 geändert; 1 Rechnung nutzt den alten"
    ]
    assert [each.kind for each in utility.bill()] == ["correction"]
    assert "Indexwert" not in utility.work()


def test_a_what_if_compares_and_books_nothing(utility, indexed, staff):
    url = action("was-waere-wenn", indexed)
    assert "1.300,00 € 1.500,00 € 200,00 €" in staff.post(url, day="1.1.27", reihe_GAS="150")
    draft = indexed.versions.create(
        valid_from=date(2025, 1, 1), text=clause(("ct/kWh", "9")), is_draft=True
    )
    assert "1.300,00 € 900,00 €" in staff.post(url, day="1.1.27", draft=draft.pk)
    assert nets(utility) == [1200]


def editor_fields(staff, url):
    context = staff.client.get(url).context
    parts = context["parts"]
    forms = [parts.head, context["trial"]]
    for formset in (parts.prices, parts.values):
        forms += [formset.management_form, *formset]
    values = {field.html_name: field.value() for form in forms for field in form}
    return {name: v for name, v in values.items() if v is not None and v is not False}


@pytest.mark.parametrize("key", list(tariff_files.bundled()))
def test_the_editor_keeps_every_bundled_clause(utility, staff, key):
    version = tariff_files.install_bundled(key).versions.first()
    before = parse_toml(version.text)
    url = action("fassung-aendern", version)
    assert staff.client.post(url, editor_fields(staff, url)).context["preview"]
    assert staff.client.post(url, editor_fields(staff, url) | {"save": ""}).status_code == 302
    version.refresh_from_db()
    assert parse_toml(version.text) == before


def test_a_billed_version_is_locked_and_a_new_one_follows(utility, indexed, staff):
    utility.bill()
    version = indexed.versions.get()
    assert "nicht möglich" in staff.sees(action("fassung-aendern", version))
    with pytest.raises(ValidationError, match="schon abgerechnet"):
        version.clean()
    url = action("fassung-anlegen", indexed)
    fields = editor_fields(staff, url) | {"save": ""}
    assert "10 × ▸× G" in staff.client.post(url, fields | {"preis-0-formel": "10 × × G"}).text
    staff.client.post(url, fields | {"preis-0-formel": "11 × G/G0"})
    assert [v.valid_from for v in indexed.versions.all()] == [None, date(2027, 1, 1)]
