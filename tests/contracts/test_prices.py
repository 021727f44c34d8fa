"""The bundled tariffs, with index values that can be worked by hand."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from contracts import tariff_files
from contracts.pricing.book import PriceBook
from contracts.pricing.inputs import Sources
from contracts.pricing.notation import parse_clause, read_clause
from contracts.pricing.price import Decision, movement
from contracts.pricing.sections import parse_toml
from contracts.pricing.series import Series, parse_span
from heatutility.values.errors import Missing, Refused
from heatutility.values.periods import Period, Timeline
from tests.utility import day


def series(key, values, base=None, more=None, factors=None):
    """`values` are on the base year `base`; `more` maps further base years to their values."""
    editions = {base: values} | (more or {})
    rows = [
        (base_year, parse_span(str(span)), Decimal(str(value)))
        for base_year, edition in editions.items()
        for span, value in edition.items()
    ]
    return Series(key, rows, factors)


def monthly(first, count, value):
    return {f"{month:%Y-%m}": value for month in Period.of_months(day(first), count).month_starts()}


def book(tariff, *indices, since="01.01.2020", network=None, decisions=None, **parameters):
    clause = read_clause(parse_toml(tariff_files.bundled()[tariff].read_text())["fassung"][0])
    lines = {
        name: Timeline(value if isinstance(value, list) else [(None, Decimal(value))])
        for name, value in parameters.items()
    }
    extra = {"network": lambda year, figure: Decimal(network[figure])} if network else {}
    sources = Sources(day(since), {index.key: index for index in indices}, lines, **extra)
    return PriceBook(Timeline([(None, clause)]), sources, decisions)


def price(prices, name, on, find="price"):
    return getattr(prices, find)(prices.clause(day(on)).price(name), day(on))


def explained(prices, name, on):
    return repr(prices.derive(price(prices, name, on), day(on)).blocks).replace("\\xa0", " ")


def test_estate_prices_follow_the_billed_year():
    bases = {"HEIZOEL": 173.7, "ERDGAS-GEWERBE": 188.5, "STROM": 144.8, "PELLETS": 158.1}
    shares = {"HEIZOEL": 17.5, "GAS": 40.6, "STROM": 18.1, "ERNEUERBARE": 15.1}
    prices = book(
        "siedlung-gas",
        series("GP-HEIZKESSEL", {2024: "140.36"}),
        series("LOHN-ENERGIE", {2024: "113.85"}),
        *(series(f"GP-{key}", {2024: value}) for key, value in bases.items()),
        *(series(f"ANTEIL-{key}", {"01.01.2023": value}) for key, value in shares.items()),
        network={
            "Brennstoffkosten": 8115,
            "Brennstoffmenge": 100000,
            "Stromkosten": 1000,
            "Wärmeabsatz": 90000,
        },
    )
    assert price(prices, "Grundpreis", "01.06.2023").value == Decimal("63.79")
    assert price(prices, "Grundpreis", "01.06.2024").value == Decimal("70.17")  # both up a tenth
    assert price(prices, "Stromkosten", "01.06.2024").value == Decimal("1.1111")
    energy = price(prices, "Arbeitspreis", "01.06.2024")
    assert energy.value == Decimal("0.18000")  # fuel at half its base, the market unchanged
    assert energy.inputs.values["W0"] == Fraction("171.9898")
    assert movement(energy, None).fuel_share == 1


def test_the_largest_weight_takes_the_remainder():
    clause = parse_clause("""
        preis = [{ name = "P", einheit = "ct/kWh", stellen = 3, formel = "a" }]
        [wert]
        x = { formel = "10,01" }
        y = { formel = "10" }
        z = { formel = "10" }
        a = { anteil = "x", von = ["x", "y", "z"], stellen = 2 }
    """)
    prices = PriceBook(Timeline([(None, clause)]), Sources(date(2020, 1, 1)))
    assert price(prices, "P", "01.01.2024").value == Decimal("0.34")


def contracting(**changes):
    values = {"TVV-LOHN": 3000, "GP-ERDGAS-HAUSHALT": 200, "HEL-RHEINSCHIENE": 90}
    return book(
        "contracting-staffel",
        *(
            series(key, changes.get(key) or monthly("01.10.2022", 12, value))
            for key, value in values.items()
        ),
    )


def test_summands_are_rounded_before_they_are_added():
    # 0.15063 + 0.72993 + 0.91920 = 1.79976, of which 68.75 times is 123.7335
    assert price(contracting(), "Wärmepreis bis 150 MWh", "01.01.2024").value == Decimal("123.73")
    text = explained(contracting(), "Wärmepreis bis 150 MWh", "01.01.2024")
    assert "0,1506334…, auf 5 Stellen gerundet: 0,15063" in text
    assert "Mittel Oktober 2022 bis September 2023" in text
    # (0.27993 + 0.46920) of a move by 0.79976
    assert "an der Änderung gegenüber den Basiswerten: 93,67 %" in text


def test_a_missing_month_is_named_and_never_filled_in():
    gappy = monthly("01.10.2022", 12, 3000)
    del gappy["2023-02"]
    with pytest.raises(Missing, match="TVV-LOHN: Es fehlt der Wert für 2023-02"):
        price(contracting(**{"TVV-LOHN": gappy}), "Wärmepreis bis 150 MWh", "01.01.2024")


def test_a_daily_window_is_the_mean_of_all_its_values():
    prices = book(
        "quartal-boerse",
        series(
            "THE-QUARTAL",
            {
                "02.10.2023": 20,
                "03.10.2023": 20,
                "01.11.2023": 40,
                "01.12.2023": 136,
                "02.01.2024": 9,
            },
        ),
        series("HEL-DEUTSCHLAND", monthly("01.09.2023", 3, 67)),
        series("BESCHAFFUNG", {"01.01.2022": "1.7", "02.01.2024": "9"}),
    )
    assert price(prices, "Arbeitspreis", "31.03.2024").value == Decimal("10.180")  # 5.3 × 1.6 + 1.7


@pytest.mark.parametrize(
    ("factors", "on", "expected"),
    [
        (None, "01.04.2024", "1671.73"),  # the old base still covers it: 1000 × 110 ÷ 65.8
        (None, "01.07.2024", "1702.84"),  # 65.8 × 100 ÷ 110 = 59.82, up to 59.9; 102 ÷ 59.9
        ({(2020, 2023): Decimal("0.9")}, "01.07.2024", "1720.07"),  # 59.22, up to 59.3
    ],
)
def test_rebasing(factors, on, expected):
    wages = series(
        "LOHN-ENERGIE-WASSER",
        {"2023-Q4": 110},
        more={2023: {"2023-Q4": 100, "2024-Q1": 102}},
        factors=factors,
    )
    prices = book("quartal-boerse", wages, A="1000", B="0")
    assert price(prices, "Grundpreis", on).value == Decimal(expected)


def test_a_new_base_without_a_link_holds_the_price_back():
    wages = series("LOHN-ENERGIE-WASSER", {"2024-Q1": 102}, base=2023)
    with pytest.raises(Missing, match="Verkettungsfaktor"):
        price(book("quartal-boerse", wages, A="1000", B="0"), "Grundpreis", "01.07.2024")


CPI = series("VPI", {2020: 100, 2021: 103, 2022: 110, 2023: 121}, base=2020)


def test_a_chain_grows_from_its_own_rounded_value():
    prices = book("kettenindex", CPI, since="01.07.2022", GP="31.50")
    days = ("01.07.2022", "30.06.2023", "01.07.2023", "01.07.2024")
    # 31.50 × (0.5 + 0.5 × 110 ÷ 103) = 32.5704; 32.57 × 1.05 = 34.1985
    assert [str(price(prices, "Wärme-Grundpreis", on).value) for on in days] == [
        "31.50",
        "31.50",
        "32.57",
        "34.20",
    ]


def test_a_start_price_agreed_anew_begins_a_new_chain():
    prices = book(
        "kettenindex",
        CPI,
        since="01.01.2022",
        GP=[(None, Decimal(30)), (day("01.01.2024"), Decimal(40))],
    )
    days = ("01.01.2024", "01.07.2024")
    assert [price(prices, "Wärme-Grundpreis", on).value for on in days] == [40, 42]


def test_a_ratio_takes_the_newest_base_that_covers_both_windows():
    cpi = series(
        "VPI",
        {2020: 100, 2022: 150},
        base=2015,
        more={2020: {2020: 100, 2022: 110}, 2025: {2022: 90}},
    )
    assert price(book("genossenschaft-holz", cpi), "Grundpreis", "01.01.2022").value == 1100
    mixed = series("VPI", {2020: 100}, base=2015, more={2020: {2022: 110}})
    with pytest.raises(Missing, match="verschiedene Basisjahre"):
        price(book("genossenschaft-holz", mixed), "Grundpreis", "01.01.2022")


def test_a_published_year_beats_the_mean_of_its_months():
    months = {2020: 100} | monthly("01.01.2022", 12, 111)
    for values, expected in ((months, 1110), (months | {2022: 110}, 1100)):
        prices = book("genossenschaft-holz", series("VPI", values))
        assert price(prices, "Grundpreis", "01.01.2022").value == expected


def test_a_waived_year_keeps_the_price_before_it():
    prices = book(
        "genossenschaft-holz", CPI, decisions={("", day("01.01.2022")): Decision(None, "Beschluss")}
    )
    days = ("01.06.2021", "01.06.2022", "01.06.2023")
    assert [price(prices, "Grundpreis", on).value for on in days] == [1030, 1030, 1210]


def test_provisionally_the_last_value_counts_then_the_base_then_zero():
    cooperative = book("genossenschaft-holz", CPI)
    assert price(cooperative, "Grundpreis", "01.06.2025", find="newest").value == 1210
    estate = book("siedlung-gas")
    stand_ins = [
        price(estate, name, "01.06.2025", find="newest") for name in ("Arbeitspreis", "Stromkosten")
    ]
    assert [(p.value, p.stands_in_for) for p in stand_ins] == [
        (Decimal("0.24"), day("01.01.2025")),
        (0, day("01.01.2025")),
    ]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("preis = [", "Schreibweise"),
        (
            'preis = [{name="P", einheit="EUR/Monat", stellen=2, formel="X"}]',
            "„X“ ist nicht festgelegt",
        ),
        ('preis = [{name="P", einheit="EUR", stellen=2, formel="1"}]', "„EUR“ ist unbekannt"),
        ('preis = [{name="P", einheit="EUR/Monat", stellen=2, formel="1", stelen=1}]', "„stelen“"),
        ('wert = {a={formel="b"}, b={formel="a"}}', "im Kreis"),
    ],
)
def test_a_faulty_clause_says_where(text, said):
    with pytest.raises(Refused, match=said):
        parse_clause(text)


@pytest.mark.parametrize("key", tariff_files.bundled())
def test_a_tariff_survives_its_file(db, key):
    tariff = tariff_files.install_bundled(key)
    assert tariff_files.load(tariff_files.dump(tariff)) == (tariff, "unverändert")


def test_an_index_of_zero_holds_the_price_back():
    with pytest.raises(Missing, match="0 für 2022 kann nicht stimmen"):
        price(
            book("genossenschaft-holz", series("VPI", {2020: 100, 2022: 0})),
            "Grundpreis",
            "01.01.2022",
        )


def test_a_published_factor_also_links_values_without_a_base_year():
    boilers = series(
        "GP-HEIZKESSEL",
        {2023: 140},
        more={2021: {2024: "63.8"}},
        factors={(2015, 2021): Decimal("0.5")},
    )
    prices = book("siedlung-gas", boilers, series("LOHN-ENERGIE", {2024: "103.5"}))
    assert price(prices, "Grundpreis", "01.01.2024").value == Decimal("63.79")
