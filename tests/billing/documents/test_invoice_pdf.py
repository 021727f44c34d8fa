from tests.utility import text_of


def test_page_one_tells_the_story_and_the_rest_has_the_tax_fields(utility):
    utility.year()
    first, *rest = utility.pdf(utility.bill()[0])
    for words in (
        "Probe eG · Werk 1 · 40764 Probstadt", "Haushalt K1 Weg 1 04109 Probstadt", "DE123456788",
        "Datum 09.02.2026", "R2026-00001", "01.01.2025 – 31.12.2025", "Ihr Verbrauch 10.000 kWh",
        "1.332,80 €", "−1.200,00 €", "bis zum 27.02.2026", "132,80 €", "ab Februar 2026",
        "111,00 €",
    ):  # fmt: skip
        assert words in first
    details = " ".join(rest)
    assert "Umsatzsteuer 19 % 1.120,00 € 212,80 € 1.332,80 €" in details
    assert (
        "Januar bis Dezember 2025: 12 × 100,00 € mit 19 % −1.008,36 € −191,64 € −1.200,00 €"
        in details
    )


def test_a_state_that_was_not_read_is_marked(utility):
    utility.contract()
    utility.read("Z1", {"01.01.2025": 0, "30.11.2025": 8400})
    text = text_of(utility.bill()[0])
    assert "31.12.2025 hochgerechnet* 8.400 + 8.400 × 160/840 10.000 kWh" in text
    assert "Grundlage: 8.400 kWh, abgelesen am 30.11.2025" in text


def test_a_name_stays_text(utility):
    utility.year()
    utility.customer("K1", Name="<b>Müller & Söhne</b>")
    assert "<b>Müller & Söhne</b>" in utility.pdf(utility.bill()[0])[0]
