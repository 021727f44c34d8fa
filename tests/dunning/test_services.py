import pytest

from billing.lifecycle import services
from billing.models import Service
from heatutility.values.errors import Refused
from tests.utility import action, day, eur, table, text_of


def charged(utility, tariff, name, on, **columns):
    utility.contract(
        tariff=tariff, start="01.01.2024", Abgerechnet_bis="31.12.2025", Leistung_kW=50
    )
    utility.load(leistungen=table({"Vertrag": "1", "Datum": on, "Leistung": name, **columns}))
    return [invoice.gross for invoice in utility.bill()]


@pytest.mark.parametrize(
    ("tariff", "name", "on", "columns", "gross"),
    [
        ("siedlung-gas", "Erstinbetriebnahme", "02.01.2024", {}, None),
        ("siedlung-gas", "Inbetriebsetzung", "31.03.2024", {}, "267.50"),
        ("siedlung-gas", "inbetriebsetzung", "01.04.2024", {}, "297.50"),
        ("contracting-staffel", "Rücklastschrift", "05.03.2025", {"Betrag": "4,50"}, "7.50"),
        ("contracting-staffel", "Wiederherstellung", "11.03.2025", {"Uhrzeit": "19:59"}, "41.65"),
        ("contracting-staffel", "Wiederherstellung", "11.03.2025", {"Uhrzeit": "20:00"}, "58.31"),
        ("contracting-staffel", "Wiederherstellung", "19.06.2025", {"Uhrzeit": "11:00"}, "58.31"),
        (
            "contracting-staffel",
            "Inkassogang",
            "11.03.2025",
            {"Ermäßigt auf": "20", "Grund der Ermäßigung": "Nachweis"},
            "20.00",
        ),
        (
            "contracting-staffel",
            "Inkassogang",
            "11.03.2025",
            {"Ermäßigt auf": "0", "Grund der Ermäßigung": "Kulanz"},
            None,
        ),
        # 50 kW × 48 hours are 2.4 MWh at 98.50, twice
        (
            "genossenschaft-holz",
            "Vertragsstrafe",
            "02.03.2024",
            {"Betrag": "1000", "Entnahme seit": "01.03.2024"},
            "472.80",
        ),
    ],
)
def test_charges(utility, tariff, name, on, columns, gross):
    assert charged(utility, tariff, name, on, **columns) == ([eur(gross)] if gross else [])
    assert (utility.bill(), utility.faults()) == ([], [])


@pytest.mark.parametrize(
    ("name", "columns", "said"),
    [
        ("Kaffee", {}, "Möglich: Inkassogang"),
        ("Trennung", {}, "nach Aufwand"),
        ("Wiederherstellung", {}, "Uhrzeit"),
        ("Inkassogang", {"Betrag": 9}, "Pauschale"),
    ],
)
def test_an_incomplete_service_is_refused(utility, name, columns, said):
    with pytest.raises(Refused, match=f"Zeile 2.*{said}"):
        charged(utility, "contracting-staffel", name, "11.03.2025", **columns)


def test_an_invoiced_service_cannot_change(utility):
    charged(utility, "contracting-staffel", "Trennung", "11.03.2025", Betrag=100)
    service = Service.objects.get()
    service.cost = 50
    with pytest.raises(Refused, match="schon berechnet"):
        services.record(service=service, today=day("01.03.2026"))


def test_the_building_contribution_is_proposed_by_signing_date(utility, staff):
    utility.contract("1", "genossenschaft-holz", Unterschrieben_am="31.08.2013")
    late = utility.contract("2", "genossenschaft-holz", Unterschrieben_am="01.09.2013")
    assert [f"Vertrag {n}: „Baukostenzuschuss“" in utility.work() for n in "12"] == [False, True]
    staff.confirm(action("leistung", late), name="Baukostenzuschuss", day="02.01.2025")
    [invoice] = utility.issue("15.12.2026")
    assert (invoice.gross, "zwei Jahre aufbewahren" in text_of(invoice)) == (1190, True)
    assert "Baukostenzuschuss" not in utility.work()
