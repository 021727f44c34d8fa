"""The six steps of the first start. Today is 15.12.2026."""

import pytest

from billing.models import Letterhead, UploadedSheet
from contracts.models import Contract, NetworkYear, TariffVersion
from tests.billing.moving_in.helpers import HEAD, ONE_HOUSE, answer, move
from tests.utility import action, eur, text_of

PLACE = {"alle-PLZ": "04109", "alle-Ort": "Probstadt"}
PRICES = {"per_year_0": "300", "included_kw": "15", "per_kw_0": "20", "ct_per_kwh_0": "9,8"}
WITH_CAPACITY = f"{HEAD};kW\n1;Haushalt Eins;Weg 1;Z1;5000;15000;120;1200;20"


def upload(staff, text, billed="no"):
    staff.upload(action("ihre-tabelle"), "file", text, year=2025, billed=billed, tariff="fest")
    return staff.press(**PLACE)


def test_a_cooperative_must_name_its_register_and_board(staff):
    cooperative = {"legal_form": "Eingetragene Genossenschaft", "register": "AG Probstadt, GnR 1"}
    assert "auf jedem Brief" in staff.post(action("ihr-betrieb"), **cooperative)
    staff.post(action("ihr-betrieb"), **cooperative, board="Eins, Zwei")
    staff.post(action("ihr-betrieb"), phone="0123")
    assert Letterhead.current().footer == (
        "Eingetragene Genossenschaft, Sitz Probstadt · AG Probstadt, GnR 1 · Vorstand: Eins, Zwei"
    )


@pytest.mark.parametrize(("basis", "gross"), [("net", "1642.20"), ("gross", "1380.00")])
def test_prices_are_billed_as_typed(utility, staff, basis, gross):
    # 300 + 5 × 20 + 980; with 20,000 kWh for the sample house, 2,360.
    shown = staff.post(action("ihre-preise"), basis=basis, **PRICES)
    assert ("2.808,40 €" if basis == "net" else "Im Jahr 2.360,00 €") in shown
    assert not TariffVersion.objects.filter(tariff__key="preisblatt").exists()
    staff.confirm(action("ihre-preise"), basis=basis, **PRICES)
    move(WITH_CAPACITY, tariff="preisblatt")
    assert [invoice.gross for invoice in utility.bill(on="15.12.2026")] == [eur(gross)]


def test_a_new_price_can_follow_but_a_billed_one_stays(utility, staff):
    staff.confirm(action("ihre-preise"), **PRICES)
    move(WITH_CAPACITY, tariff="preisblatt")
    answer(rest_as_agreed=True)
    utility.bill(on="15.12.2026")
    assert TariffVersion.LOCKED in staff.post(action("ihre-preise"), ct_per_kwh_0="11")
    staff.confirm(action("ihre-preise"), since_1="1.1.26", ct_per_kwh_1="11")
    utility.read("Z1", {"31.12.2026": 25000})
    assert [invoice.net for invoice in utility.bill("31.12.2026", "15.01.2027")] == [400 + 1100]


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"ct_per_kwh_0": "0,098"}, "in Cent je kWh an"),
        ({"since_1": "1.7.25"}, "ein Tag und ein Preis"),
        ({"since_1": "1.7.25", "per_kw_1": "1", "since_2": "1.1.25", "per_kw_2": "2"}, "Reihe"),
    ],
)
def test_prices_that_cannot_be_meant_are_refused(staff, typed, said):
    assert said in staff.post(action("ihre-preise"), **PRICES | typed)


def test_nothing_is_taken_that_she_has_not_seen(staff):
    shown = upload(staff, f"{HEAD};Farbe\n1;Haushalt Eins;Weg 1;Z1;5000;15000;120;1200;100")
    assert "1 Vertrag 10.000 1.200,00 € 120,00 €" in shown
    assert "Die Spalte „Farbe“ wurde nicht gelesen" in shown
    changed = {"spalte-G": "nicht lesen", "spalte-I": "Abschlag"}
    assert "Sie haben etwas geändert" in staff.press("take", **changed)
    assert "veraltet" in staff.press("take", shown="another tab")
    assert not Contract.objects.exists()
    assert "1 Vertrag übernommen" in staff.press("take")
    assert Contract.objects.get().instalment == 100
    assert not bytes(UploadedSheet.current().data)


def test_a_waiting_row_can_be_settled_later(utility, staff):
    upload(staff, f"{ONE_HOUSE}\n2;Haushalt Zwei;Weg 2;Z2;9000;800;100;1200")
    assert "1 Zeile wartet noch" in staff.press("take")
    assert action("tabelle-pruefen") in staff.links("/admin/").values()
    assert "fällt zum 31.12.2025" in staff.open(action("tabelle-pruefen"))
    staff.press(**{"zeile-3-Endstand": "18.000"})
    staff.press("take")
    assert [invoice.kwh for invoice in utility.bill(on="15.12.2026")] == [10000, 9000]
    assert action("tabelle-pruefen") not in staff.links("/admin/").values()


def test_the_statutory_figures_follow_from_the_fuel(utility, staff):
    move(ONE_HOUSE, values={"Lieferbeginn": "01.10.2015"})
    assert "prüfen Sie Mengen und Einheiten" in staff.post(action("pflichtangaben"), chips="2")
    staff.confirm(action("pflichtangaben"), chips="20", oil="100", made="12.000")
    figures = NetworkYear.objects.get(year=2025)
    # 13,000 kWh at 20 g and a factor of 0.2; 1,000 kWh at 310 g and 1.1; 10,000 kWh sold.
    assert figures.energy_mix == "Holzhackschnitzel 93 %, Heizöl 7 %"
    assert (figures.greenhouse_tonnes, figures.primary_energy_factor) == (eur("0.6"), eur("0.37"))
    assert (figures.losses_mwh, figures.fossil_kwh) == (2, 1000)
    [draft] = utility.draft(on="15.12.2026")
    assert draft.warnings.startswith("Für die Pflichtangaben fehlt: Durchschnittsverbrauch. ")
    assert "Universalschlichtungsstelle" in text_of(utility.issue("15.12.2026")[0])


def test_the_drafts_stand_beside_her_totals(staff):
    rows = "1;A;Weg 1;Z1;0;10000;120;1200;1332,80", "2;B;Weg 2;Z2;0;5000;60;600;700"
    upload(staff, "\n".join([f"{HEAD};Rechnungsbetrag", *rows]))
    staff.press("take")
    shown = staff.post(action("erste-entwuerfe"))
    assert "Ihre Tabelle 15.000 1.800,00 € 2.032,80 €" in shown
    assert "Entwürfe und Rechnungen 15.000 1.800,00 € 2.070,60 €" in shown
    assert "Zeile 3 Ihrer Tabelle 5.000 600,00 € 700,00 € Vertrag 2 5.000 600,00 € 737,80" in shown
    assert "Zeile 2 Ihrer" not in shown


def test_a_year_from_july_needs_the_fuel_only_once(utility, staff):
    staff.upload(
        action("ihre-tabelle"),
        "file",
        ONE_HOUSE,
        year=2025,
        first_month="Juli",
        billed="no",
        tariff="fest",
    )
    staff.press(**PLACE, **{"alle-Abschlag am Tag": "15"})
    staff.press("take")
    staff.confirm(action("pflichtangaben"), oil="1.200")
    [draft] = utility.draft("30.06.2026", "15.12.2026")
    assert "Brennstoff" not in draft.warnings
    assert "Wärmeabsatz" not in draft.warnings
    [invoice] = utility.issue("15.12.2026")
    assert invoice.details.new_instalment.due_dates[0].day == 15
    shown = staff.sees(action("jahr-in-zahlen"))
    assert "Das Jahr 2026 in Zahlen" in shown
    assert "Überfällig am Jahresende 0,00 € –" in shown


def test_the_same_file_again_keeps_her_answers(staff):
    sheet = f"{HEAD};Farbe\n1;Haushalt Eins;Weg 1;Z1;5000;800;120;1200;100"
    upload(staff, sheet)
    staff.press(**{"spalte-G": "nicht lesen", "spalte-I": "Abschlag", "zeile-2-Endstand": "9.000"})
    staff.press("take")
    assert "1 Vertrag 4.000 1.200,00 € 100,00 €" in upload(staff, sheet)
    assert "fällt zum 31.12.2025" in upload(staff, sheet.replace("800", "700"))


def test_the_fuel_is_asked_again_for_another_year(utility, staff):
    utility.load(netzjahre="Netz;Jahr;Energieträger\nNord;2024;Holz 100 %")
    upload(staff, ONE_HOUSE)
    assert "und wie viel. offen" in staff.sees("/admin/")
