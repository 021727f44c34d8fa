from tests.utility import table

WARNING = "wird von keinem Preis abgerechnet"


def meter(utility, number, **columns):
    row = {"Zähler": number, "Abnahmestelle": "A1", "Einheit": "kWh"}
    utility.load(zaehler=table(row | columns))


def mark(utility, number):
    meter(utility, number, **{"Wird nicht abgerechnet": "ja"})


def test_a_meter_that_no_price_bills_warns_until_it_is_marked(utility):
    utility.year()
    meter(utility, "W", Art="Warmwasser")
    meter(utility, "alt", Art="Warmwasser", Ausbau="31.12.2024")
    [draft] = utility.draft()
    assert f"Zähler W (Warmwasser) {WARNING}" in draft.warnings
    mark(utility, "W")
    assert WARNING not in utility.draft()[0].warnings


def test_a_marked_heat_meter_is_neither_added_nor_waited_for(utility):
    utility.year()
    mark(utility, "Kontrolle")
    assert [draft.kwh for draft in utility.draft()] == [10000]
    mark(utility, "Z1")
    assert utility.draft() == []
    assert "keinen Zähler, der abgerechnet wird" in utility.held()["1"]


def test_a_flat_rate_needs_no_billed_meter(utility):
    utility.tariff("""
        tarif = "pauschal"
        name = "Pauschale"
        [[fassung]]
        preis = [{ name = "Grundpreis", einheit = "EUR/Monat", stellen = 2, formel = "90" }]
    """)
    utility.year(tariff="pauschal")
    assert f"Zähler Z1 (Wärme) {WARNING}" in utility.draft()[0].warnings
    mark(utility, "Z1")
    [draft] = utility.draft()
    assert (draft.net, "Zähler" in draft.warnings) == (1080, False)
    assert "1.080,00" in " ".join(utility.pdf(utility.issue()[0]))
