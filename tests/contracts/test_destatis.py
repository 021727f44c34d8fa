from decimal import Decimal

import pytest

from contracts.models import IndexValue
from heatutility.tables.files import File
from heatutility.values.errors import Refused
from tests.contracts import downloads
from tests.contracts.downloads import COUNTRY, month, new_flat, product
from tests.heatutility.helpers import workbook


def stored(series, base=2020):
    rows = IndexValue.objects.all()
    assert {(row.series.key, row.base_year) for row in rows} == {(series, base)}
    return {row.span: row.value for row in rows}


def products(number, energy):
    rows = [("GP19-35", energy), ("GP19-25", "120,0"), ("GP19-38", "-")]
    values = [(2025, [month(number), COUNTRY, product(c)], v, "2021=100") for c, v in rows]
    return File("download.csv", new_flat(61241, *values).encode())


@pytest.mark.parametrize("layout", downloads.MONTHLY)
def test_months_without_markers_and_rates(utility, layout):
    utility.files(File("download", downloads.MONTHLY[layout]))
    assert stored("VPI") == {"2024-03": 130, "2025-01": Decimal("131.5")}


@pytest.mark.parametrize("layout", downloads.YEARLY)
def test_years(utility, layout):
    utility.files(File("download", downloads.YEARLY[layout]))
    assert stored("VPI") == {"2023": 125, "2024": Decimal("130.5")}


@pytest.mark.parametrize("layout", downloads.QUARTERLY)
def test_quarters_once_the_series_is_named(utility, layout):
    file = File("download", downloads.QUARTERLY[layout])
    with pytest.raises(Refused, match="zu welcher Indexreihe"):
        utility.files(file)
    utility.files(file, series="lohn")
    assert stored("LOHN") == {"2024-Q4": Decimal("109.5"), "2025-Q1": 111}


def test_one_of_several_series_is_chosen_by_code_and_remembered(utility):
    with pytest.raises(Refused, match=r"(?s)2 Reihen.*GP19-25: Ware GP19-25.*GP19-35"):
        utility.files(products(1, "160,5"), series="ENERGIE")
    with pytest.raises(Refused, match="„GP19-3“ bezeichnet keine einzelne Reihe"):
        utility.files(products(1, "160,5"), series="ENERGIE", code="GP19-3")
    utility.files(products(1, "160,5"), series="ENERGIE", code="gp19-35")
    utility.files(products(2, "161,0"))
    assert stored("ENERGIE", 2021) == {"2025-01": Decimal("160.5"), "2025-02": 161}


def test_a_revised_value_is_shown_as_a_change(utility):
    utility.files(products(1, "160,5"), series="ENERGIE", code="GP19-35")
    assert "Wert „160,5“ wird „160,7“" in " ".join(utility.files(products(1, "160,7")))


def test_a_part_of_the_consumer_prices_is_not_the_headline_index(utility):
    text = new_flat(61111, (2024, [COUNTRY, product("CC13-77")], "170,0", "2020=100"))
    with pytest.raises(Refused, match="zu welcher Indexreihe"):
        utility.load(download=text)


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (new_flat(61111, (2024, [COUNTRY], "2,2", "%")).encode(), "keine Indexwerte"),
        (workbook("62361-0009", [None, "Energie"], ["2024", 109.5]), "keine Indexwerte"),
        (downloads.TABLE_YEARS.replace("125,0", "12S").encode(), "Zeile 6: „12S“"),
    ],
    ids=["only rates", "no base year", "no number"],
)
def test_a_download_without_usable_values_is_refused(utility, data, said):
    with pytest.raises(Refused, match=said):
        utility.files(File("download", data), series="X")
