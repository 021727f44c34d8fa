from decimal import Decimal
from fractions import Fraction

import pytest

from billing.calculation.emissions import emission
from billing.models import Document, Letterhead
from billing.notices import monthly
from billing.notices.price_sheet import price_sheet
from contracts.models import Network
from heatutility.values.errors import Refused
from tests.utility import KETTEN, action, day, eur, pdf_pages, plain, table, text_of

FACTS = {
    "Netz": "Nord",
    "Jahr": 2025,
    "Energieträger": "Erdgas 80 %, Holz 20 %",
    "Erzeugung": "Kessel 100 %",
    "Treibhausgase t": "18,1",
    "Steuern und Abgaben": "Energiesteuer 0,55 ct/kWh",
    "Primärenergiefaktor": "0,9",
    "Erneuerbare %": 20,
    "Gradtagzahl": 3300,
    "Brennstoff": "Erdgas",
    "Brennstoffmenge kWh": 100000,
    "Wärmeabsatz kWh": 80000,
    "Netzverluste MWh": "7,5",
}


def test_gas_is_bought_on_its_gross_value():
    gas = emission(2026, "gas", Fraction(10000), Decimal(60), Decimal(19))
    assert (gas.net_kwh, gas.kg, gas.cost) == (9030, eur("1813.95"), eur("129.52"))


def test_each_statutory_item_is_in_the_pdf(utility):
    utility.year(
        kwh=8000,
        Lieferbeginn="01.01.2024",
        Abgerechnet_bis="31.12.2024",
        instalment=0,
        Leistung_kW=10,
        meter={"Stellen": 5},
    )
    utility.read("Z1", {"01.01.2024": 93000})
    for number in "234":
        utility.year(number, kwh=18000, instalment=0, Leistung_kW=20)
    utility.load(netzjahre=table(FACTS, {"Netz": "Nord", "Jahr": 2024, "Gradtagzahl": 3000}))
    Letterhead.objects.update(disputes="Wir nehmen an keiner Schlichtung teil.")
    assert utility.draft()[0].warnings == ""
    text = " ".join(utility.pdf(utility.issue()[0]))
    for words in (
        "Energieträger 2025 Erdgas 80 %, Holz 20 %",
        "Erzeugung 2025 Kessel 100 %",
        "18,1 t CO2-Äquivalent",
        "Umsatzsteuer wie berechnet. Weitere: Energiesteuer 0,55 ct/kWh",
        "Primärenergiefaktor 0,9",
        "Anteil erneuerbarer Energien 20 %",
        "Vorjahr, witterungsbereinigt 7.700 kWh",
        "Durchschnitt vergleichbarer Kunden 9.000 kWh",
        "energieberatung.de",
        "keiner Schlichtung",
        "9.030 kWh × 0,20088 kg/kWh Heizwert 1.813,95 kg",
        "1.813,95 kg × 55,00 €/t = 99,77 €, mit 19 % Umsatzsteuer 118,73 €",
        "§ 8 Abs. 2 CO2KostAufG",
    ):
        assert words in text


def test_what_is_unknown_is_a_warning_and_never_invented(utility):
    utility.year()
    for word in (
        "Energieträger",
        "Primärenergiefaktor",
        "Brennstoffmenge 2025",
        "Durchschnittsverbrauch",
        "Schlichtung",
    ):
        assert word in utility.draft()[0].warnings
    assert "Primärenergiefaktor liegt noch nicht vor" in text_of(utility.issue()[0])


def test_the_mix_must_add_up(utility):
    with pytest.raises(Refused, match="100 %"):
        utility.load(netzjahre=table(FACTS | {"Energieträger": "Erdgas 80 %"}))


def test_co2_is_split_at_new_year(utility):
    utility.contract(start="01.10.2025", Abrechnungsjahr_ab="01.04.")
    utility.read("Z1", {"01.10.2025": 0, "31.12.2025": 8000, "31.03.2026": 16000})
    utility.load(netzjahre=table(FACTS, FACTS | {"Jahr": 2026}))
    emissions = utility.bill("31.03.2026", "09.04.2026")[0].details.disclosure.emissions
    assert [(e.year, e.cost) for e in emissions] == [(2025, eur("118.73")), (2026, eur("129.52"))]


@pytest.fixture
def chain(utility):
    contract = utility.contract(tariff="kettenindex", **KETTEN)
    utility.index("CO2-PREIS", {2025: 55, 2026: 60})
    for series, value in (("VPI", 102), ("WAERMEPREISINDEX", 100), ("GP-ERDGAS-HAUSHALT", 110)):
        utility.index(series, {2023: 100, 2024: value})
    return contract


def test_apportionable_prices_are_told_apart(utility, chain):
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 10000})
    assert "856,80 € nicht umlagefähig" in text_of(utility.bill()[0])


def test_the_price_letter(utility, chain, staff):
    url = action("preisbrief", chain.tariff)
    assert "1 Brief ausgestellt" in staff.confirm(url, change="01.07.2025")
    assert "schon erhalten" in staff.post(url, change="01.07.2025")
    text = text_of(Document.objects.get())
    assert "Arbeitspreis ct/kWh 10,000 10,800 12,852" in text
    assert "Brennstoffkostenfaktors an der Änderung: 62,5 %" in text  # 0.05 of 0.08
    assert "CO2-Preis ab 01.01.2026 netto 1,365" in text


def test_the_price_sheet_stands_on_its_own(utility):
    tariff = utility.contract(tariff="genossenschaft-holz").tariff
    utility.load(netzjahre=table(FACTS), indexreihen="Reihe;Quelle\nVPI;Destatis 61111")
    sheet = {"tariff": tariff, "network": Network.objects.get(), "day": day("01.01.2026")}
    page = price_sheet(as_pdf=False, **sheet).decode()
    assert not any(word in page for word in ("src=", "href=", "url("))
    for text in (plain(page), " ".join(pdf_pages(price_sheet(as_pdf=True, **sheet)))):
        for words in (
            "98,50 117,22",
            "0,6 × HP/HP0",
            "Quelle: Destatis 61111",
            "7,5 MWh",
            "Primärenergiefaktor 0,9",
        ):
            assert words in text


def test_monthly_information_goes_out_once_and_only_from_real_readings(utility):
    remote = {"meter": {"Fernablesbar": "ja"}, "start": "01.01.2024"}
    utility.contract("1", **remote)
    utility.contract("2", **remote)
    utility.read(
        "Z1",
        {
            "01.02.2024": 0,
            "01.03.2024": 1400,
            "01.01.2025": 9000,
            "01.02.2025": 10800,
            "01.03.2025": 12300,
        },
    )
    utility.read("Z2", {"01.01.2024": 0, "01.03.2025": 9000})
    utility.load(netzjahre="Netz;Jahr;Durchschnitt Verbraucher kWh\nNord;2025;12000")
    assert [monthly.inform(today=day(on)) for on in ("02.03.2025", "03.03.2025")] == [1, 0]
    assert (
        "Februar 2025 1.500 kWh Januar 2025 1.800 kWh Februar 2024 1.400 kWh "
        "Durchschnitt vergleichbarer Kunden 1.800 kWh"
    ) in text_of(Document.objects.get())


def test_reading_cards_and_list_leave_out_remote_meters(utility, staff):
    utility.year("1")
    utility.contract("2", meter={"Fernablesbar": "ja"})
    staff.confirm(action("ablesekarten", Network.objects.get()))
    assert "Z1 10.000 am 31.12.2025" in text_of(Document.objects.get())
    staff.post(action("ableseliste", Network.objects.get()))
    [page] = pdf_pages(staff.response.getvalue())
    assert ("Z1" in page, "Z2" in page) == (True, False)
