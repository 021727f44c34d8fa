import pytest
from django.contrib import admin

from contracts.models import Reading
from heatutility.admin.actions import admin_url
from heatutility.values.errors import Refused
from tests.utility import plain


def test_two_contracts_cannot_supply_one_point_on_one_day(utility):
    utility.contract("1", Lieferende="30.06.2025")
    second = {"Abnahmestelle": "A1", "Straße": "Weg 1"}
    with pytest.raises(Refused, match="am 30.06.2025 schon mit Vertrag 1"):
        utility.contract("2", start="30.06.2025", **second)
    assert utility.contract("2", start="01.07.2025", **second).supply_point.contracts.count() == 2


@pytest.mark.parametrize(
    ("digits", "earlier", "accepted"), [(5, 90000, True), (5, 89999, False), ("", 99000, False)]
)
def test_a_falling_reading_is_a_rollover_only_from_the_top_tenth(
    utility, digits, earlier, accepted
):
    utility.contract(meter={"Stellen": digits})
    try:
        utility.read("Z1", {"01.01.2025": earlier, "31.12.2025": 100})
    except Refused as refusal:
        said = str(refusal)
    else:
        said = ""
    assert ("niedriger" not in said) == accepted == Reading.objects.exists()


def test_the_form_checks_a_reading_like_the_import(utility, staff):
    meter = utility.contract().supply_point.meters.get()
    utility.read("Z1", {"01.01.2025": 5000})
    url = "/admin/contracts/reading/add/"
    refused = staff.client.post(url, {"meter": meter.pk, "day": "1.2.25", "value": "4.999"})
    assert "ist niedriger als" in plain(refused.text)
    staff.client.post(url, {"meter": meter.pk, "day": "1.2.25", "value": "5.999,5"})
    assert str(Reading.objects.latest("day").value) == "5999.5"


def test_every_list_and_page_opens(utility, staff):
    utility.year("1", Eigentümer="K1")
    utility.bill()
    utility.year("2")
    utility.contract("3", "genossenschaft-holz")
    utility.index("VPI", {"2025": "121,9"})
    utility.draft()
    for model, page in admin.site._registry.items():
        assert str(model._meta.verbose_name_plural) in staff.sees(admin_url(model))
        if row := model.objects.first():
            staff.sees(admin_url(model, row.pk))
            if hasattr(page, "history_list_display"):
                staff.sees(admin_url(model, row.pk).removesuffix("change/") + "history/")
        if page.has_add_permission(staff.client.get("/admin/").wsgi_request):
            assert staff.client.post(f"{admin_url(model)}add/", {}).status_code == 200


@pytest.mark.parametrize(
    ("row", "said"),
    [("31.12.2042;9000;", "weit in der Zukunft"), ("31.12.2025;4000;Defekt", "niedriger")],
)
def test_a_mistyped_year_and_a_falling_estimate_are_refused(utility, row, said):
    utility.contract()
    with pytest.raises(Refused, match=f"Zeile 3.*{said}"):
        utility.load(
            zaehlerstaende=f"Zähler;Datum;Stand;Geschätzt, weil\nZ1;01.01.2025;5000;\nZ1;{row}"
        )


@pytest.mark.parametrize("change", [{"Kunde": "K2"}, {"Abschlagsmonate": "2-12"}, {"Abschlag": 0}])
def test_an_import_cannot_pull_the_ground_from_under_an_invoice(utility, change):
    utility.year()
    utility.customer("K2")
    utility.bill()
    with pytest.raises(Refused, match="schon etwas ausgestellt"):
        utility.contract(**change)
