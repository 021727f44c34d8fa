import re
from functools import cache
from urllib.parse import urljoin, urlsplit

import pytest
from django.apps import apps
from django.contrib import admin
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import URLPattern, get_resolver, reverse
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from billing.documents import archive, delivery
from billing.models import Entry, Invoice
from contracts.models import Customer
from dunning import runs
from heatutility.access import roles
from heatutility.admin.actions import actions
from heatutility.exports import exports
from heatutility.models import Job
from heatutility.tables.files import File
from tests.billing.bank.files import sparkasse
from tests.heatutility.helpers import member
from tests.processes import Installation
from tests.utility import action, day, plain

LOGIN = "/admin/login/"
REDIRECTS = (301, 302)
OPEN_TO_ALL = {LOGIN, "/health/"}
FOR_ANY_STAFF = re.compile(
    r"/(health/)?|/admin/(suche/|zweiter-faktor/|password_change/(done/)?|jsi18n/|log(in|out)/"
    r"|handbuch/|alles/|search/|toggle-sidebar/|(contracts|billing|dunning|heatutility|auth)/)?"
)
ENGLISH = re.compile(r"\b(Select|Add|Change|Delete|Search|None|Save|Filters?s|object|results|Go)\b")


def patterns(entries, prefix="/"):
    for entry in entries:
        route = prefix + str(entry.pattern).lstrip("^").rstrip("$")
        if isinstance(entry, URLPattern):
            yield route
        else:
            yield from patterns(entry.url_patterns, route)


def first_key(model):
    return model._default_manager.values_list("pk", flat=True).first() or 1


@pytest.fixture
def urls(utility):
    """Every route, for a row that exists wherever the year's routine leaves one."""
    utility.year("1")
    utility.year("2")
    utility.bill()
    utility.files(File("umsaetze.csv", sparkasse(("02.03.26", 5, "?")).data))
    runs.propose(day=day("01.06.2026"))
    Job.objects.create(title="Probe")
    models = {f"/admin/{m._meta.app_label}/{m._meta.model_name}/": m for m in admin.site._registry}
    addresses = set()
    for route in patterns(get_resolver().url_patterns):
        model = models.get("/".join(route.split("/")[:4]) + "/")
        if model or not re.search("[<(]", route):
            addresses.add(re.sub(r"<[^>]+>|\(\[\^/\]\+\)", str(model and first_key(model)), route))
    for kind in actions.values():
        subject = [first_key(kind.model)] if kind.model else []
        addresses.add(reverse("admin:action", args=[kind.slug, *subject]))
    return sorted(addresses)


def test_nobody_gets_only_the_login(urls, client):
    assert len(urls) > 250
    assert "Anmelden" in client.get(LOGIN).text

    def leads_to_the_login(response):
        if response.status_code not in REDIRECTS:
            return False
        return urlsplit(response.url).path == LOGIN or leads_to_the_login(client.get(response.url))

    for url in set(urls) - OPEN_TO_ALL:
        assert leads_to_the_login(client.get(url)), url
        assert leads_to_the_login(client.post(url)), url


def reached(client, urls):
    """The pages that open. Where a page redirects, its target must answer properly too."""
    get = cache(client.get)
    pages = set()
    for url in urls:
        if url == "/admin/logout/" or FOR_ANY_STAFF.fullmatch(url):
            continue
        response = get(url)
        while response.status_code in REDIRECTS:
            response = get(urljoin(url, response.url))
        assert response.status_code in (200, 403, 404, 405), url
        if response.status_code == 200 and response.request["PATH_INFO"] == url:
            pages.add(url)
            assert response.streaming or ENGLISH.findall(plain(response.text)) == [], url
    return pages


def test_a_meter_reader_reaches_only_meters_and_readings(urls):
    allowed = r"/admin/(contracts/(meter|reading)/.*|aktion/(ablesen|ableseliste|import|export)/.*)"
    reader = member(roles.READER)
    pages = reached(reader, urls)
    assert {action("ablesen"), "/admin/contracts/reading/add/"} <= pages
    assert [url for url in pages if not re.fullmatch(allowed, url)] == []
    assert "Nichts gefunden" in reader.get("/admin/suche/?q=Haushalt").text
    for key in set(exports) - {"zaehler", "zaehlerstaende"}:
        assert not reader.post(action("export"), {"kind": key, "format": "csv"}).streaming
    upload = SimpleUploadedFile("zahlungen.csv", b"Vertrag;Datum;Betrag\n1;01.03.2026;5")
    assert "Berechtigung" in reader.post(action("import"), {"uploads": upload}).text


def all_rows():
    return {model: list(model._base_manager.order_by("pk").values()) for model in apps.get_models()}


def test_an_accountant_reads_and_exports_but_changes_nothing(urls, short_pdfs):
    accountant = member(roles.ACCOUNTANT)
    archive.render_all(processes=1)
    [printed] = delivery.merge_post()
    before = all_rows()
    pages = reached(accountant, [*urls, action("druckdatei-pdf", printed)])
    for key in exports:
        days = {"start": "01.01.2025", "end": "31.12.2025"}
        assert accountant.post(action("export"), {"kind": key, "format": "csv", **days}).streaming
    assert {action("export"), action("rechnung-pdf", Invoice.objects.first())} <= pages
    assert [url for url in pages if re.search("/(add|delete)/|/auth/", url)] == []
    reading = {"export", "konto", "preisblatt", "was-waere-wenn", "jahr-in-zahlen"}
    for url in urls:
        if not re.search("/(add|change|delete|aktion)/", url):
            continue
        slug = url.split("/")[3]  # of /admin/aktion/<slug>/
        kind = actions.get(slug)
        if not (kind and (kind.only_reads or kind.slug in reading)):
            assert accountant.post(url).status_code in (403, 404, 302), url
            assert not kind or url not in pages, url
    assert all_rows() == before


def test_a_clerk_does_all_but_users_settings_and_anonymising(urls):
    everything = reached(member(roles.ADMINISTRATOR), urls)
    kept = everything - reached(member(roles.CLERK), urls)
    assert {"/admin/auth/user/add/", action("anonymisieren", Customer.objects.first())} <= kept
    settings = (
        "auth/|anonymis|booksettings|ledgeraccount|ihr-betrieb|mailserver|sicher|zurueckholen"
    )
    assert [url for url in kept if not re.search(settings, url)] == []


def test_not_even_a_superuser_edits_what_is_issued_or_booked(urls, staff):
    for model in (Invoice, Entry):
        base = f"/admin/billing/{model._meta.model_name}/{first_key(model)}"
        for verb in ("change", "delete"):
            assert staff.client.post(f"{base}/{verb}/", {"post": "yes"}).status_code == 403


def test_no_column_is_titled_with_the_path_of_a_field():
    for page in admin.site._registry.values():
        assert [c for c in page.list_display if isinstance(c, str) and "__" in c.strip("_")] == []


def test_the_history_shows_values_as_the_form_does(utility, staff):
    customer = Customer.objects.create(number="H1", name="Haushalt")
    customer.kind = Customer.Kind.values[1]
    customer.member_since = day("01.02.2025")
    customer.save()
    text = plain(staff.client.get(f"/admin/contracts/customer/{customer.pk}/history/").text)
    assert "Verbraucher → Unternehmer" in text
    assert "leer → 01.02.2025" in text


def test_the_history_is_no_way_around_the_right_to_change(utility):
    customer = Customer.objects.create(number="H1", name="Haushalt")
    fields = {"number": "H1", "name": "Anders", "kind": customer.kind, "country": "DE"}
    fields |= {"street": "Weg 1", "postcode": "04109", "city": "Probstadt", "shares": "0"}
    url = f"/admin/contracts/customer/{customer.pk}/history/{customer.history.get().pk}/"
    response = member(roles.ACCOUNTANT).post(url, fields)
    assert Customer.objects.get(pk=customer.pk).name == "Haushalt"
    assert response.status_code == 404


def test_login_attempts_are_limited(utility, client, clock):
    member(roles.CLERK)
    right = {"username": roles.CLERK, "password": "geheim-genug-1"}
    for _ in range(5):
        client.post("/admin/login/", right | {"password": "falsch"})
    assert "Zu viele" in client.post("/admin/login/", right).text
    clock.shift(16 * 60)
    assert client.post("/admin/login/", right).status_code == 302


def test_a_required_second_factor_guards_every_page(utility, settings, clock):
    settings.REQUIRE_TOTP = True
    page = "/admin/zweiter-faktor/"
    client = member(roles.CLERK)
    assert client.get("/admin/contracts/contract/").url == page
    assert "QR-Code" in client.get(page).text
    assert "stimmt nicht" in client.post(page, {"code": "x"}).text
    clock.shift(60)
    client.post(page, {"code": f"{totp(TOTPDevice.objects.get().bin_key):06}"})
    assert client.get("/admin/contracts/contract/").status_code == 200
    settings.REQUIRE_TOTP = False
    again = Client()
    again.force_login(User.objects.get())
    assert "QR-Code" not in again.get("/admin/", follow=True).text
    assert again.get("/admin/").url == page


def test_the_deployment_check_is_clean_behind_tls(tmp_path):
    installation = Installation(tmp_path, HEATUTILITY_URL="https://waerme.example.org")
    assert "no issues" in installation.run("check --deploy --fail-level WARNING")
