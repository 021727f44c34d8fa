"""The menu, titles, lists, hints and the handbook, as staff meet them."""

import re

import pytest
from django.contrib import admin

from billing.admin import hints
from billing.models import Draft
from contracts.models import Network, SupplyPoint
from tests.utility import action, admin_page

MOST_MENU_ITEMS = 13


def test_a_short_menu_leads_to_every_list(staff):
    [menu] = staff.client.get("/admin/").context["sidebar_navigation"]
    assert len(menu["items"]) <= MOST_MENU_ITEMS
    listed = {
        f"/admin/{model._meta.app_label}/{model._meta.model_name}/"
        for model, page in admin.site._registry.items()
        if getattr(page, "menu", None)
    }
    assert len(listed) > 2 * MOST_MENU_ITEMS
    assert listed <= set(staff.links("/admin/alles/").values())


def test_numbers_sort_as_people_count_and_pages_bear_names(utility, staff):
    contracts = [utility.contract(number) for number in ("10", "2", "14a", "1")]
    listed = staff.client.get("/admin/contracts/contract/").context["cl"].result_list
    assert [contract.number for contract in listed] == ["1", "2", "10", "14a"]
    assert staff.sees(admin_page(contracts[0])).startswith("Haushalt K10, ")


def test_lists_have_totals_and_balances_have_words(utility, staff):
    utility.year("1")
    utility.year("2", instalment=120)
    utility.draft()
    shown = staff.sees("/admin/billing/draft/")
    assert "Nachzahlung 132,80 €" in shown
    assert "Guthaben 107,20 €" in shown
    assert "2.665,60 €" in shown


def test_a_hint_that_all_drafts_share_stands_once(utility, staff):
    utility.year("1")
    utility.year("2", kwh=0)
    utility.draft()
    assert staff.sees("/admin/billing/draft/").count("fehlt: Energieträger") == 1
    [draft] = Draft.objects.filter(hints.has_own())
    links = staff.links(admin_page(draft))
    remedies = {
        "Energieträger": f"{action('pflichtangaben')}?jahr=2025&netz={Network.objects.get().pk}",
        "Durchschnittsverbrauch": "/admin/contracts/networkyear/",
        "Schlichtung": "/admin/billing/letterhead/",
        "Der Verbrauch ist 0 kWh": admin_page(SupplyPoint.objects.last()),
    }
    for words, remedy in remedies.items():
        assert [url for text, url in links.items() if words in text] == [remedy]


def test_unpaid_instalments_are_named_first_and_lead_to_the_statements(utility, staff):
    utility.contract(Abschlag=100)
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 0})
    [draft] = utility.draft()
    first = " ".join(draft.warnings.splitlines()[0].split())
    assert first.startswith("Für 1.200,00 € von 1.200,00 € Abschlägen ist keine Zahlung")
    assert staff.links(admin_page(draft))[first] == "/admin/billing/bankentry/"


@pytest.mark.parametrize(
    ("url", "chapter"),
    [
        ("/admin/contracts/contract/", "Verträge und Kunden"),
        ("/admin/contracts/reading/", "Zählerstände"),
        ("/admin/billing/draft/", "Die Jahresabrechnung"),
        ("/admin/billing/bankentry/", "Geld"),
        ("/admin/contracts/tariff/", "Preise"),
        ("/admin/billing/invoice/", "Die Jahresabrechnung"),
        ("/admin/billing/exportedperiod/", "Für die Steuerberatung"),
        ("/admin/contracts/network/", "Einrichten"),
        ("/admin/auth/user/", "Benutzer und Rollen"),
        (action("ihre-preise"), "Der erste Start"),
        (action("ihre-tabelle"), "Der erste Start"),
        (action("import"), "Dateien importieren"),
        (action("jahr-in-zahlen"), "Das Jahr in Zahlen"),
    ],
)
def test_the_handbook_opens_at_the_place_for_the_page(staff, url, chapter):
    address, _, anchor = staff.links(url)["Handbuch"].partition("#")
    assert f'<h2 id="{anchor}">{chapter}</h2>' in staff.client.get(address).text


def test_all_that_the_handbook_shows_or_links_to_is_there(staff):
    page = staff.client.get("/admin/handbuch/").text
    relative = re.findall(r'(?:src|href)="(?![/#]|\w+:)([^"]+)"', page)
    assert relative
    for address in relative:
        assert staff.client.get(f"/admin/handbuch/{address}").status_code == 200, address
